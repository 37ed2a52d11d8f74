import re

import pytest

import l1l2core
from l1l2lab.reading.limits import DEFAULTS
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
LIBRARY = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")


def test_the_library_example_prints_what_it_says(capsys):
    source = re.search(r"```python\n(.*?)```", LIBRARY, re.DOTALL)[1]
    exec(source, {})
    assert capsys.readouterr().out.splitlines()[-2:] == re.findall(r"print\(.*# (.*)", source)


def test_every_public_name_and_limit_is_documented():
    assert [name for name in l1l2core.__all__ if f"`{name}" not in LIBRARY] == []
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in DEFAULTS if f"L1L2_{name}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([^)#:]+)#?([^):]*)\)", page.read_text(encoding="utf-8")
    ):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
