"""What was chosen for the user can be undone alone, and what the user chose is never changed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from l1l2lab.editing import edits
from l1l2lab.editing.changes import changed
from l1l2lab.spec.formula import Term
from l1l2lab.spec.remedies import choices_in, declining
from l1l2lab.spec.spec import Injection
from l1l2lab.storage.saved import load_analysis, save_analysis
from tests.lab.support import fitted
from tests.lab.ui.pages import click, opened, session_with, text_of
from tests.support import EXAMPLES, FAULTS, FIXTURES


def fits_of(file, **options):
    return l1l2lab.fit(FAULTS / file, **options)._fits


@pytest.mark.parametrize(
    ("file", "kind", "others"),
    [
        ("far_apart_drugs.csv", "shape", ["groups"]),
        ("replicate_column.csv", "groups", ["shape"]),
        ("spoiled_groups.csv", "outliers", ["groups"]),
        ("hook.csv", "limit", ["shape"]),
        ("dy_column.csv", "bars", []),
        ("growing_spread.csv", "spread", []),
        ("random_walk.csv", "errors", []),
    ],
)
def test_a_choice_is_undone_alone_and_stays_so_when_reopened(file, kind, others):
    before = fits_of(file)
    assert kind in choices_in(before.spec)
    after, _ = changed(before, declining(before.spec, kind))
    assert kind not in choices_in(after.spec) and set(others) <= set(choices_in(after.spec))
    assert load_analysis(save_analysis(after)).fits.spec == after.spec


def test_the_plain_fit_chooses_nothing():
    table = pd.read_csv(FAULTS / "far_apart_drugs.csv")
    slope, intercept = np.polyfit(table.dose, table.viability, 1)
    for options in ({"auto": False}, {"no_auto": True}):
        result = fitted("far_apart_drugs.csv", **options)
        assert result["coef"]["lse"] == pytest.approx([intercept, slope])


def test_what_the_user_chose_is_kept():
    assert all(
        g["curve"] is None for g in fitted("far_apart_drugs.csv", curve="line")["groups"].values()
    )
    assert list(fitted("two_group_columns.csv", by="drug")["groups"]) == ["Cis", "Dox"]
    random = np.random.default_rng(0)
    a, b = random.uniform(1, 5, (2, 80))
    result = fitted(pd.DataFrame({"a": a, "b": b, "y": random.normal(a**2 + b, 0.1)}), x=["a", "b"])
    assert result["terms"] == ["intercept", "a", "b"]
    assert any("curves" in check["text"] for check in result["checks"] if not check["ok"])


def test_another_question_gets_its_own_explanation():
    before = fits_of("inhibitor_levels.csv", x="inhibitor_uM", y="rate")
    formula = replace(before.spec.formula, terms=(Term("substrate_mM"),))
    after, _ = changed(before, replace(before.spec, formula=formula))
    assert after.spec == fits_of("inhibitor_levels.csv").spec


def test_an_injection_and_a_sigma_hold_the_model():
    before = fits_of("far_apart_drugs.csv")
    after, _ = changed(
        before, replace(before.spec, injection=Injection(count=8, size=200), sigma=5)
    )
    assert replace(after.spec, injection=Injection(), sigma=None) == before.spec


def test_a_row_that_was_brought_back_is_not_left_out_again():
    before = fits_of("wrong_x.csv")
    back, _ = changed(before, edits.with_row_toggled(before, 16))
    again, _ = changed(back, edits.with_job(back.table, back.spec, "time"))
    assert 16 in again.first.model.rows


def test_a_stored_analysis_keeps_its_model_until_it_is_asked_anew(tmp_path):
    l1l2lab.fit(FAULTS / "far_apart_drugs.csv", auto=False, save=tmp_path / "a.json")
    assert "groups" not in fitted(tmp_path / "a.json")
    assert list(fitted(tmp_path / "a.json", auto=True)["groups"]) == ["drugA", "drugB"]
    assert not l1l2lab.fit(FIXTURES / "analysis-v4.json")._fits.spec.auto


def test_the_page_states_the_question_and_undoes_a_choice():
    session = session_with("replicate_column.csv")
    app = opened("Fit", session)
    assert "Dose–response of viability on dose_uM, for each compound" in text_of(app)
    click(app, "Fit all rows as one")
    assert session.fits().by is None and session.analysis().model.curve
    session.undo()
    assert session.fits().by == "compound"


def test_the_switch_gives_the_plain_fit_and_back():
    session = session_with("replicate_column.csv")
    explained, app = session.spec, opened("Fit", session)
    for is_plain in (True, False):
        next(each for each in app.toggle if each.label == "Plain fit").set_value(is_plain).run()
        assert session.analysis().model.is_straight_line == is_plain
    assert session.spec == explained


@pytest.mark.parametrize("page", ["Data", "Fit", "Bounds", "Theorems"])
def test_a_page_asks_and_one_click_answers(page):
    session = session_with("stackloss.csv", (EXAMPLES / "stackloss.csv").read_bytes())
    app = opened(page, session)
    assert "Which of these do you want to fit?" in text_of(app) and "m(X)" not in text_of(app)
    click(app, "Fit on all of them")
    assert len(session.analysis().model.names) == 4 and "Which of these" not in text_of(app)


def test_green_is_for_a_shape_and_outliers_that_were_judged():
    few = pd.DataFrame({"x": [1, 2, 3, 4], "y": [2.13, 3.91, 6.27, 7.94]})
    assert "notice good" not in l1l2lab.fit(few)._repr_html_()
    assert "notice good" in l1l2lab.fit(FAULTS / "counter.csv")._repr_html_()


def test_bounds_names_the_model_of_its_count():
    text = text_of(opened("Bounds", session_with("wrong_x.csv")))
    assert "The count is for the model y = " in text and "without row 16" in text


def test_the_answer_to_the_question_keeps_earlier_edits():
    session = session_with("stackloss.csv", (EXAMPLES / "stackloss.csv").read_bytes())
    session.change(selection={"excluded": (5,)})
    click(opened("Fit", session), "Fit on all of them")
    assert not session.spec.is_unclear and 5 not in session.analysis().model.rows


def test_choosing_x_as_the_response_swaps_the_two():
    before = fits_of("response_first.csv")
    formula = replace(before.spec.formula, response="load_N")
    after, _ = changed(before, replace(before.spec, formula=formula))
    assert after.first.model.names == ["intercept", "extension_mm"]


def test_found_bars_and_a_held_line_outlast_other_changes(tmp_path):
    l1l2lab.fit(FAULTS / "far_apart_drugs.csv", curve="line", save=tmp_path / "a.json")
    assert fitted(tmp_path / "a.json", auto=True)["groups"]["drugA"]["curve"] is None
    assert fitted("dy_column.csv", sigma=2)["roles"]["dy (m)"] == "error"


def test_two_columns_that_could_be_reversed_are_swapped_by_one_click():
    stage = np.random.default_rng(0).uniform(1, 3, 30)
    table = pd.DataFrame({"Flow": np.random.default_rng(1).normal(7 * stage, 0.1), "Stage": stage})
    session = session_with("river.csv", table.to_csv(index=False).encode())
    click(opened("Fit", session), "Swap x and y")
    assert session.analysis().l1l2.coef[1] == pytest.approx(7, rel=0.03)
    labels = [each.label for each in opened("Fit", session_with("nitrate.csv")).button]
    assert "Swap x and y" not in labels


def test_a_stored_automatic_analysis_opens_with_its_choices():
    fits, notes = load_analysis((FIXTURES / "analysis-v5-auto.json").read_bytes())
    assert (fits.by, fits.spec.declined, notes) == ("batch", ("shape",), [])
    assert fits.spec.auto and choices_in(fits.spec) == ["groups", "outliers"]
