import re
import runpy

import pytest

import l1l2core
from l1l2lab.reading.limits import DEFAULTS
from tests.manual import PAGES, SCRIPTS, blocks_in, link_the_data, run_page
from tests.support import ROOT

LIBRARY = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch):
    link_the_data(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", list(filter(blocks_in, PAGES)), ids=lambda page: str(page.relative_to(ROOT))
)
def test_every_block_runs_and_prints_what_it_says(page, in_a_clone):
    run_page(page)


SAYS = {
    "line_with_outliers": "[63.0, 64.0, 65.0, 66.0, 67.0, 68.0, 69.0, 70.0]\n"
    "The robust slope is 0.11.\nLeast squares on all rows gives 0.50.",
    "several_predictors": "Air.Flow       0.805",
    "standard_curve": "Sample 1: 1.5",
    "treatments": "horsebean − casein: -163 g",
    "trend_and_season": "CO2 rises by 1.2",
    "two_curves": "vmax differs",
    "two_methods": "166",
    "wrong_rows_survived": "proven to stay positive",
}


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_each_example_gives_its_answer_and_is_listed(script, in_a_clone, capsys):
    runpy.run_path(script, run_name="__main__")
    assert SAYS[script.stem] in capsys.readouterr().out
    assert f"({script.name})" in script.with_name("README.md").read_text("utf-8")


def test_every_public_name_and_limit_is_documented():
    assert [name for name in l1l2core.__all__ if f"`{name}" not in LIBRARY] == []
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in DEFAULTS if f"L1L2_{name}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = target or page.name
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
