"""A feature takes one new file, and one line of a list."""

import json

import pandas as pd
import pytest

import l1l2lab
from l1l2lab.commands.cli import main
from l1l2lab.editing.from_options import spec_for
from l1l2lab.features import listing
from l1l2lab.question.fit_options import FitOptions
from tests.lab.toy_assay import POSITIVES
from tests.lab.ui.pages import html_of, opened, session_with, text_of
from tests.screens import dose_screen
from tests.support import EXAMPLES

DATA = EXAMPLES / "stackloss.csv"
ABOVE = int((pd.read_csv(DATA)["stack.loss"] > 17.5).sum())
SENTENCE, HEADER = f"{ABOVE} responses are positive.", "Side of the cut-off"


@pytest.fixture(autouse=True)
def the_one_line(monkeypatch):
    monkeypatch.setattr(listing, "OF_EACH_FIT", [*listing.OF_EACH_FIT, POSITIVES])


def test_it_is_in_the_terminal_the_report_the_json_and_the_saved_analysis(tmp_path, capsys):
    report, saved = tmp_path / "r.html", tmp_path / "a.json"
    outputs = ["--report", str(report), "--save", str(saved), "--time-limit", "0.01"]
    assert main(["fit", str(DATA), "--y", "stack.loss", "--cut-off", "17.5", *outputs]) == 0
    for text in (capsys.readouterr().out, report.read_text("utf-8")):
        assert SENTENCE in text and HEADER in text
    assert main(["fit", str(saved), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["above"] == ABOVE
    assert "above" not in l1l2lab.fit(DATA, y="stack.loss", time_limit=0.01).to_dict()


def test_each_group_of_a_screen_answers_it():
    result = l1l2lab.fit(dose_screen(9), by="compound", cut_off=50)
    assert result.summary().count("responses are positive") == 9


def test_a_bad_value_is_refused():
    with pytest.raises(ValueError, match="The cut-off"):
        l1l2lab.fit(DATA, y="stack.loss", cut_off="high")


@pytest.mark.slow
def test_it_is_on_the_page_with_a_field_for_its_option():
    session = session_with("stackloss.csv", DATA.read_bytes())
    session.apply(spec_for(session.table, FitOptions(y="stack.loss"), None)[0])
    app = opened("Fit", session)
    assert HEADER not in html_of(app)
    next(each for each in app.text_input if each.label == "Count the responses above").set_value(
        "17,5"
    )
    assert not app.run().exception and SENTENCE in text_of(app) and HEADER in html_of(app)
    session.undo()
    assert SENTENCE not in text_of(opened("Fit", session))
