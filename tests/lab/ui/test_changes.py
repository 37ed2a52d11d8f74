"""A change on a page gives a valid analysis and can be undone, or is refused at its control."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from l1l2core import InputError
from l1l2lab.analysis.choosing.expressions import correction
from l1l2lab.analysis.editing import edits
from l1l2lab.analysis.editing.mending import mended
from l1l2lab.analysis.questions.parameters import derived
from l1l2lab.analysis.settings import CurveChoice, Injection, Term
from l1l2lab.presentation.documents.report import html_report
from l1l2lab.reading.table import Recipe
from l1l2lab.storage.saved import save_analysis
from l1l2lab.teaching import datasets
from l1l2lab.ui import history
from l1l2lab.ui.panels import bounds
from l1l2lab.ui.state import newcomer
from tests.lab.ui.pages import click, html_of, opened, tables_in, text_of, visitor_with
from tests.support import EXAMPLES

pytestmark = pytest.mark.slow


def field(app, label):
    return next(each for each in (*app.text_input, *app.text_area) if each.label == label)


def type_in(app, label, text, **folds):
    field(app, label).set_value(text)
    for key, value in folds.items():
        app.session_state[key] = value
    assert not app.run().exception


def shape_label(app):
    return next(
        each.proto.popover.label for each in app.get("popover") if "Shape" in str(each.proto)
    )


def test_bounds_counts_for_each_group():
    guest = visitor_with("opposed_groups.csv")
    guest.change(by="batch")
    app = opened("Bounds", guest)
    assert "A: “temp” stays negative" in text_of(app) and "positive" not in text_of(app)
    _, *rows = tables_in(html_of(app), "signs")[0]
    assert [row[0] for row in rows] == list(guest.fits().fits)
    assert all(float(row[1]) < 0 < int(row[2]) < int(row[3]) for row in rows)
    app.selectbox[0].select("B").run()
    click(app, "Turn it")
    assert guest.fits().fits["B"].l1l2.coef[1] > 0 > guest.fits().fits["A"].l1l2.coef[1]
    assert "batch “B”" in text_of(opened("Theorems", guest))


def test_a_row_that_a_groups_remedy_left_out_can_be_brought_back():
    stars = pd.read_csv(EXAMPLES / "starsCYG.csv")
    both = pd.concat([stars.assign(field="east"), stars.assign(field="west")])
    guest = visitor_with("stars.csv", both.to_csv(index=False).encode())
    guest.change(by="field")
    click(opened("Fit", guest), "Apply each group's remedies")
    row, *others = guest.analysis().settings.remedies.left_out
    guest.apply(edits.with_row_toggled(guest.fits(), row))
    used = guest.analysis().model.rows
    assert row in used and others and not np.isin(others, used).any()


def test_a_derived_value_waits_while_its_curve_is_undone_and_then_returns():
    guest = visitor_with("enzyme.csv")
    guest.apply(mended(guest.fits()).settings)
    guest.change(questions={"derived": ("ratio = vmax/km",)})
    ratio = derived(guest.analysis())["ratio"]
    click(app := opened("Fit", guest), "Undo the remedies")
    guest = visitor_with("saved.json", save_analysis(guest.fits()))
    for text in (text_of(app), text_of(opened("Fit", guest)), html_report(guest.fits())):
        assert "Set aside until it applies: “ratio = vmax/km”" in text
    assert "notice error" not in html_of(app)
    guest.apply(mended(guest.fits()).settings)
    assert derived(guest.analysis())["ratio"] == ratio and not guest.fits().asides


def test_a_stale_case_does_not_stop_the_report():
    guest = visitor_with("enzyme.csv")
    guest.change(questions={"cases": ("-3", "2")})
    guest.change(formula={"terms": (Term("S", "log"),)})
    assert guest.analysis().settings.questions.cases == ("2",)
    assert "Set aside until it applies: “-3”" in html_report(guest.fits())


def test_what_belongs_to_a_response_or_a_model_comes_back_with_it():
    guest = visitor_with("growing_spread.csv")
    guest.apply(mended(guest.fits()).settings)
    guest.change(sigma=3.0, injection={"count": 2})
    before = guest.settings
    guest.change(formula={"response_form": "^2"})
    assert guest.settings.sigma is None and not guest.settings.remedies.spread
    assert "set aside" in text_of(opened("Fit", guest))
    guest.change(formula={"response_form": "linear"})
    assert replace(guest.settings, shelved=before.shelved) == before and before.remedies.spread


def test_a_refused_formula_stays_in_its_box_and_an_edited_one_keeps_its_options():
    guest = visitor_with("enzyme.csv")
    guest.change(formula={"curve": CurveChoice("a*x/(k + x) + c", fix=(("c", 0.0),))})
    guest.change(questions={"derived": ("ratio = a/k",)})
    app, step = opened("Fit", guest, shapes_0=True), guest.now
    type_in(app, "Or type a formula", "a*x/(k + x", shapes_0=True)
    assert guest.now is step and field(app, "Or type a formula").value == "a*x/(k + x"
    box = next(each for each in app.get("popover") if "Shape" in str(each.proto))
    assert "notice error refusal" in html_of(box) and html_of(app).count("notice error") == 1
    type_in(app, "Or type a formula", "a*x^h/(k + x^h) + c", shapes_0=True)
    assert guest.analysis().model.fixed == {"c": 0} and "ratio" in derived(guest.analysis())
    assert "h" in guest.analysis().model.names and "notice error" not in html_of(app)


def test_the_shape_button_names_the_curve_that_the_groups_were_given():
    guest = visitor_with("two_agonists.csv")
    guest.change(by="drug")
    click(app := opened("Fit", guest), "Apply each group's remedies")
    assert shape_label(app) == "Shape: Dose–response (4PL)"
    guest.apply(edits.with_shape(guest.settings, ""))
    assert shape_label(opened("Fit", guest)) == "Shape: Straight line"


def test_an_error_inside_a_fold_leaves_the_rest_of_the_page(monkeypatch):
    def refuse(*_):
        raise InputError("The search is refused.")

    monkeypatch.setattr(bounds.worst_case, "charted_ks", refuse)
    app = opened("Bounds", newcomer(), ranges_fold=True, guard_fold=True, sigma_fold=True)
    assert "The search is refused." in text_of(app) and field(app, "Type σ")


def test_marks_are_edits_of_one_analysis_that_keep_its_curve_and_agree_with_corrections():
    guest = visitor_with("plate.csv")
    guest.apply(mended(guest.fits()).settings)
    first, coef = guest.now, guest.analysis().l1l2.coef
    guest.apply(edits.with_marks(guest.fits(), edits.layout_of(guest.fits()) | {"H12": "new"}))
    assert (guest.now.identity, guest.now.table) == (first.identity, first.table)
    np.testing.assert_allclose(guest.analysis().l1l2.coef, coef)
    corrected = correction(guest.table, 1, "concentration", "1900")
    guest.apply(edits.with_correction(guest.fits(), corrected))
    assert edits.layout_of(guest.fits())["A1"] == "1900" and guest.analysis().model.X[0, 0] == 1900
    guest.apply(edits.with_marks(guest.fits(), edits.layout_of(guest.fits()) | {"A1": "1950"}))
    assert guest.analysis().model.X[0, 0] == 1950
    for _ in range(3):
        guest.undo()
    assert guest.now is first


@pytest.mark.parametrize("name", ["Data", "Fit", "Bounds", "Theorems", "Algorithm"])
def test_data_that_are_not_the_users_own_say_so(name):
    def badge(guest):
        found = re.search('"badge">(.*?)<', html_of(opened(name, guest, algorithm_mine=True)))
        return found and found[1]

    guest = visitor_with("weak_slope.csv")
    assert badge(guest) is None and "Simulated" in badge(newcomer())
    guest.change(injection={"planted": ((20, -100.0),)})
    guest = visitor_with("saved.json", save_analysis(guest.fits()))
    assert "Altered" in badge(guest)
    click(opened(name, guest, algorithm_mine=True), "Restore my data")
    assert badge(guest) is None and not guest.analysis().sample.e.any()
    guest.load(*datasets.example("telef"))
    assert "Example" in badge(guest)


def test_a_newcomer_can_go_back_from_the_counterexample():
    guest = newcomer()
    click(app := opened("Theorems", guest), "Load the counterexample")
    assert guest.table.name == "Counterexample"
    click(app, "Undo: back to your previous data")
    assert guest.table.recipe == Recipe() and not guest.history


def test_many_small_changes_do_not_push_earlier_data_out_of_the_undo(monkeypatch):
    monkeypatch.setattr(history, "_MOST_STEPS", 5)
    guest = visitor_with("weak_slope.csv")
    guest.change(sigma=0.7)
    guest.load(*datasets.generated(Recipe(seed=5), Injection()))
    for sigma in range(1, 20):
        guest.change(sigma=float(sigma))
    assert len(guest.history) == 5
    while guest.table.recipe:
        guest.undo()
    assert (guest.table.name, guest.settings.sigma) == ("weak_slope.csv", 0.7)


def test_restoring_the_data_takes_back_the_remedies_that_the_injection_called_for():
    guest = visitor_with("weak_slope.csv")
    guest.change(remedies={"errors": "sandwich"})
    own = guest.settings.remedies
    guest.change(injection={"planted": ((20, -100.0), (21, -100.0))})
    guest.apply(mended(guest.fits()).settings)
    assert guest.settings.remedies != own
    for intercept in (False, True):  # A change of the model and back must not lose them either.
        guest.change(formula={"intercept": intercept})
    click(app := opened("Fit", guest), "Restore my data")
    assert guest.settings.remedies == own and "altered data are undone" in text_of(app)


def test_groups_that_differ_are_one_click_from_their_own_curves():
    guest = visitor_with("Puromycin.csv", (EXAMPLES / "Puromycin.csv").read_bytes())
    app = opened("Fit", guest)
    assert "The 2 groups of “state” differ" in text_of(app) and "a dilution series" in text_of(app)
    click(app, "Fit each group")
    vmax = [each.l1l2.coef[0] for each in guest.fits().fits.values()]
    assert vmax == pytest.approx([212, 160], rel=0.05) and "Saturation" in shape_label(app)
    guest.undo()
    assert guest.settings.by is None and guest.analysis().model.is_linear


def test_the_shape_box_ranks_the_shapes_and_takes_a_formula_into_the_ranking():
    guest = visitor_with("enzyme.csv")
    app = opened("Fit", guest, shapes_0=True)
    labels = [each.label for each in app.button if each.key and each.key.startswith("shape_")]
    assert labels[0] == "Saturation (Michaelis–Menten)" and labels.index("Straight line") > 5
    type_in(app, "Compare with other formulas", "a*tanh(x/k)", shapes_0=True)
    assert "Formula 1: a*tanh(x/k)" in text_of(app)
    app.session_state.shapes_0 = True
    click(app, "Line in log x")
    assert guest.analysis().model.names == ["intercept", "log(S)"]
    assert shape_label(app) == "Shape: Line in log x"
