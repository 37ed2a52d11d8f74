"""A change on a page gives a valid analysis and can be undone, or is refused at its control."""

import re

import numpy as np
import pandas as pd
import pytest

from l1l2core import InputError
from l1l2lab.editing import edits
from l1l2lab.editing.auto import with_remedies
from l1l2lab.models.parameters import derived
from l1l2lab.question.expressions import correction
from l1l2lab.reading.table import Recipe
from l1l2lab.report.renderers.html import html_report
from l1l2lab.spec.formula import CurveChoice, Formula, Term
from l1l2lab.spec.remedies import with_errors, with_ranked_shape, without_remedies
from l1l2lab.spec.spec import Errors, Injection
from l1l2lab.storage.saved import save_analysis
from l1l2lab.teaching import datasets
from l1l2lab.ui import history
from l1l2lab.ui.panels import bounds
from l1l2lab.ui.state import new_session
from tests.lab.ui.pages import (
    click,
    html_of,
    opened,
    plain_session_with,
    session_with,
    tables_in,
    text_of,
)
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
    session = session_with("opposed_groups.csv")
    session.change(by="batch")
    app = opened("Bounds", session)
    assert "the slope would stay negative" in text_of(app) and "positive" not in text_of(app)
    _, *rows = tables_in(html_of(app), "signs")[0]
    assert [row[0] for row in rows] == list(session.fits().fits)
    assert all(float(row[1]) < 0 < int(row[2]) < int(row[3]) for row in rows)
    app.selectbox[0].select("B").run()
    click(app, "Turn it")
    assert session.fits().fits["B"].l1l2.coef[1] > 0 > session.fits().fits["A"].l1l2.coef[1]
    assert "batch “B”" in text_of(opened("Theorems", session))


def test_a_row_that_a_groups_remedy_left_out_can_be_brought_back():
    stars = pd.read_csv(EXAMPLES / "starsCYG.csv")
    both = pd.concat([stars.assign(field="east"), stars.assign(field="west")])
    session = plain_session_with("stars.csv", both.to_csv(index=False).encode())
    session.change(by="field")
    click(opened("Fit", session), "Leave out the outliers, where a group needs it")
    row, *others = session.analysis().spec.selection.left_out
    session.apply(edits.with_row_toggled(session.fits(), row))
    used = session.analysis().model.rows
    assert row in used and others and not np.isin(others, used).any()


def test_a_derived_value_waits_while_its_curve_is_undone_and_then_returns():
    session = plain_session_with("enzyme.csv")
    session.apply(with_remedies(session.fits()).spec)
    session.change(questions={"derived": ("ratio = vmax/km",)})
    ratio = derived(session.analysis())["ratio"]
    click(app := opened("Fit", session), "Back to the plain fit")
    session = session_with("saved.json", save_analysis(session.fits()))
    for text in (text_of(app), text_of(opened("Fit", session)), html_report(session.fits())):
        assert "Not in use until it applies: “ratio = vmax/km”" in text
    assert "notice error" not in html_of(app)
    session.apply(with_remedies(session.fits()).spec)
    assert derived(session.analysis())["ratio"] == ratio and not session.fits().inactive


def test_a_stale_case_does_not_stop_the_report():
    session = plain_session_with("enzyme.csv")
    session.change(questions={"cases": ("-3", "2")})
    session.change(formula={"terms": (Term("S", "log"),)})
    assert session.analysis().spec.questions.cases == ("2",)
    assert "Not in use until it applies: “-3”" in html_report(session.fits())


def test_what_belongs_to_a_response_or_a_model_is_dropped_and_undo_brings_it_back():
    session = plain_session_with("growing_spread.csv")
    session.apply(with_remedies(session.fits()).spec)
    session.change(sigma=3.0, injection={"count": 2})
    before = session.spec
    session.change(formula={"response_form": "^2"})
    assert session.spec.sigma is None and not session.spec.formula.spread
    assert not session.spec.injection.active
    text = text_of(opened("Fit", session))
    assert all(words in text for words in ("automatic again", "suit the old model", "injected"))
    session.undo()
    assert session.spec == before and before.formula.spread


def test_an_automatic_value_is_in_the_formula_and_becomes_the_users_own_once_they_change_it():
    session = plain_session_with("enzyme.csv")
    session.apply(with_remedies(session.fits()).spec)
    formula = session.spec.formula
    assert formula.curve == CurveChoice("saturation") and formula.by_hand.curve is None
    session.change(formula={"curve": CurveChoice("saturation", fix=(("vmax", 20.0),))})
    assert without_remedies(session.spec) == session.spec and session.analysis().model.fixed


def test_an_automatic_logarithm_does_not_pass_to_another_response():
    session = plain_session_with("log_response.csv")
    session.apply(with_ranked_shape(session.spec, "log y"))
    session.change(sigma=0.2)
    session.change(formula={"response": "x", "terms": (Term("y"),)})
    assert session.spec.formula == Formula("x", (Term("y"),)) and session.spec.sigma is None


def test_a_refused_formula_stays_in_its_box_and_an_edited_one_keeps_its_options():
    session = session_with("enzyme.csv")
    session.change(formula={"curve": CurveChoice("a*x/(k + x) + c", fix=(("c", 0.0),))})
    session.change(questions={"derived": ("ratio = a/k",)})
    app, step = opened("Fit", session, shapes_0=True), session.now
    type_in(app, "Or type a formula", "a*x/(k + x", shapes_0=True)
    assert session.now is step and field(app, "Or type a formula").value == "a*x/(k + x"
    box = next(each for each in app.get("popover") if "Shape" in str(each.proto))
    assert "notice error refusal" in html_of(box) and html_of(app).count("notice error") == 1
    type_in(app, "Or type a formula", "a*x^h/(k + x^h) + c", shapes_0=True)
    assert session.analysis().model.fixed == {"c": 0} and "ratio" in derived(session.analysis())
    assert "h" in session.analysis().model.names and "notice error" not in html_of(app)


def test_the_shape_button_names_the_curve_that_the_groups_were_given():
    session = plain_session_with("two_agonists.csv")
    session.change(by="drug")
    click(app := opened("Fit", session), "Fit a logistic dose–response curve to each group")
    assert shape_label(app) == "Shape: Dose–response (4PL)"
    session.apply(edits.with_shape(session.spec, ""))
    assert shape_label(opened("Fit", session)) == "Shape: Straight line"


def test_an_error_inside_a_fold_leaves_the_rest_of_the_page(monkeypatch):
    def refuse(*_):
        raise InputError("The search is refused.")

    monkeypatch.setattr(bounds.worst_case, "charted_ks", refuse)
    app = opened("Bounds", new_session(), ranges_fold=True, guard_fold=True, sigma_fold=True)
    assert "The search is refused." in text_of(app) and field(app, "Type σ")


def test_marks_are_edits_of_one_analysis_that_keep_its_curve_and_agree_with_corrections():
    session = session_with("plate.csv")
    session.apply(with_remedies(session.fits()).spec)
    first, coef = session.now, session.analysis().l1l2.coef
    session.apply(
        edits.with_marks(session.fits(), edits.layout_of(session.fits()) | {"H12": "new"})
    )
    assert (session.now.identity, session.now.table) == (first.identity, first.table)
    np.testing.assert_allclose(session.analysis().l1l2.coef, coef)
    corrected = correction(session.table, 1, "concentration", "1900")
    session.apply(edits.with_correction(session.fits(), corrected))
    assert (
        edits.layout_of(session.fits())["A1"] == "1900" and session.analysis().model.X[0, 0] == 1900
    )
    session.apply(
        edits.with_marks(session.fits(), edits.layout_of(session.fits()) | {"A1": "1950"})
    )
    assert session.analysis().model.X[0, 0] == 1950
    for _ in range(3):
        session.undo()
    assert session.now is first


@pytest.mark.parametrize("name", ["Data", "Fit", "Bounds", "Theorems", "Algorithm"])
def test_data_that_are_not_the_users_own_say_so(name):
    def badge(session):
        found = re.search('"badge">(.*?)<', html_of(opened(name, session, algorithm_mine=True)))
        return found and found[1]

    session = session_with("weak_slope.csv")
    assert badge(session) is None and "Simulated" in badge(new_session())
    session.change(injection={"planted": ((20, -100.0),)})
    session = session_with("saved.json", save_analysis(session.fits()))
    assert "Altered" in badge(session)
    click(opened(name, session, algorithm_mine=True), "Restore my data")
    assert badge(session) is None and not session.analysis().data.e.any()
    session.load(*datasets.example("telef"))
    assert "Example" in badge(session)


def test_a_newcomer_can_go_back_from_the_counterexample():
    session = new_session()
    click(app := opened("Theorems", session), "Load the counterexample")
    assert session.table.name == "Counterexample"
    click(app, "Undo: back to your previous data")
    assert session.table.recipe == datasets.FIRST_RECIPE and not session.history


def test_many_small_changes_do_not_push_earlier_data_out_of_the_undo(monkeypatch):
    monkeypatch.setattr(history, "_MOST_STEPS", 5)
    session = session_with("weak_slope.csv")
    session.change(sigma=0.7)
    session.load(*datasets.generated(Recipe(seed=5), Injection()))
    for sigma in range(1, 20):
        session.change(sigma=float(sigma))
    assert len(session.history) == 5
    while session.table.recipe:
        session.undo()
    assert (session.table.name, session.spec.sigma) == ("weak_slope.csv", 0.7)


def test_restoring_the_data_takes_back_the_remedies_that_the_injection_called_for():
    session = plain_session_with("weak_slope.csv")
    session.apply(with_errors(session.spec, Errors("sandwich")))
    own = session.spec
    session.change(injection={"planted": ((20, -100.0), (21, -100.0))})
    session.apply(with_remedies(session.fits()).spec)
    assert session.spec.selection.left_out
    click(app := opened("Fit", session), "Restore my data")
    assert session.spec == own and "altered data is undone" in text_of(app)


def test_restoring_the_data_keeps_the_remedies_that_came_before_the_injection():
    session = session_with("enzyme.csv")
    session.apply(with_remedies(session.fits()).spec)
    own = session.spec
    session.change(injection={"planted": ((5, 9.0),)})
    click(opened("Fit", session), "Restore my data")
    assert session.spec == own and own.formula.curve


def test_groups_that_differ_are_one_click_from_their_own_curves():
    session = plain_session_with("Puromycin.csv", (EXAMPLES / "Puromycin.csv").read_bytes())
    app = opened("Fit", session)
    assert "The 2 groups of “state” differ" in text_of(app) and "a dilution series" in text_of(app)
    click(app, "Fit each group")
    vmax = [each.l1l2.coef[0] for each in session.fits().fits.values()]
    assert vmax == pytest.approx([212, 160], rel=0.05) and "Saturation" in shape_label(app)
    session.undo()
    assert session.spec.by is None and session.analysis().model.is_linear


def test_the_shape_box_ranks_the_shapes_and_takes_a_formula_into_the_ranking():
    session = session_with("enzyme.csv")
    app = opened("Fit", session, shapes_0=True)
    labels = [each.label for each in app.button if each.key and each.key.startswith("shape_")]
    assert labels[0] == "Saturation (Michaelis–Menten)" and labels.index("Straight line") > 5
    type_in(app, "Compare with other formulas", "a*tanh(x/k)", shapes_0=True)
    assert "Formula 1: a*tanh(x/k)" in text_of(app)
    app.session_state.shapes_0 = True
    click(app, "Line in log x")
    assert session.analysis().model.names == ["intercept", "log(S)"]
    assert shape_label(app) == "Shape: Line in log x"


def test_new_data_are_drawn_without_the_remedies_of_the_last_draw():
    session = new_session()
    own = session.spec.formula
    session.apply(with_ranked_shape(session.spec, "parabola"))
    click(opened("Simulate", session), "Draw new data")
    assert (
        session.spec.formula == own and session.table.recipe.seed == datasets.FIRST_RECIPE.seed + 1
    )
