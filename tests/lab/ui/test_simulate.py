"""The Simulate page, and its chart of the errors beside their bounds."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from l1l2core import fit_l1, fit_l1l2
from l1l2lab.models.analysis import analyse
from l1l2lab.models.data.base import draw
from l1l2lab.reading.table import Recipe
from l1l2lab.spec.spec import Injection
from l1l2lab.teaching import datasets
from l1l2lab.teaching.growing_outliers import growth_figure, growth_of
from l1l2lab.ui.page import PAGES
from l1l2lab.ui.state import Session, new_session
from tests.lab.ui.pages import click, html_of, opened, session_with, tables_in, text_of


def widget(app, label):
    widgets = (*app.slider, *app.select_slider, *app.selectbox, *app.number_input)
    return next(each for each in widgets if each.label == label)


def change(app, label, value):
    assert not widget(app, label).set_value(value).run().exception


def test_at_first_the_three_fits_are_visibly_apart():
    analysis = new_session().analysis()
    pixels = 300 / np.ptp(analysis.data.y)
    for one, other in combinations(analysis.fits, 2):
        assert pixels * np.abs(analysis.fitted(one) - analysis.fitted(other)).max() > 10


@settings(max_examples=8)
@given(st.integers(0, 99), st.integers(2, 3), st.sampled_from([0.0, 1.0]), st.booleans())
def test_each_point_of_the_chart_is_a_refit_and_lies_below_its_bound(seed, p, noise, is_hostile):
    injection = Injection(noise, 3, "adversarial" if is_hostile else "normal", 50.0, seed)
    analysis = analyse(*datasets.generated(Recipe(20, p, noise=0.0, seed=seed), injection))
    found, X, clean = growth_of(analysis), analysis.model.X, analysis.data.clean_target
    reference = X @ np.linalg.lstsq(X, clean, rcond=None)[0]
    assert {3, found.m, found.m + 1} <= set(found.counts)
    for place, count in enumerate(found.counts.tolist()):
        y = clean + draw(analysis.model, replace(injection, count=count))[1]
        for key, fit in (("l1", fit_l1(X, y)), ("l1l2", fit_l1l2(X, y, analysis.sigma))):
            gap, bound = np.abs(fit.fitted - reference).sum(), found.bounds[key][place]
            assert found.gaps[key][place] == pytest.approx(gap, abs=1e-6)
            assert gap <= bound + 1e-6 or (np.isnan(bound) and count > found.m)
    assert np.isnan(found.bounds["l1"][-1])


@pytest.mark.parametrize("beyond_m", [0, 2])
def test_the_card_has_the_best_bound_of_the_theorems_page(beyond_m):
    session = new_session()
    session.change(injection={"count": session.analysis().certificate.m_lower + beyond_m})
    (card,) = tables_in(html_of(opened("Simulate", session)), "card")
    (bounds,) = tables_in(html_of(opened("Theorems", session)), "bounds")
    best = next(row for row in bounds if row[0] == "Proven for these very rows")
    assert [float(row[3]) for row in card[1:3]] == pytest.approx(list(map(float, best[1:])), 0.01)


def test_a_new_design_keeps_the_outliers_the_noise_and_sigma():
    session = new_session()
    session.change(sigma=0.7, injection={"count": 8, "kind": "laplace"})
    app, injection = opened("Simulate", session), session.spec.injection
    for label, value in (("Predictors", 2), ("Design", "decay"), ("Rows", 25)):
        change(app, label, value)
        assert (session.spec.sigma, session.spec.injection) == (0.7, injection)
    assert session.table.recipe == replace(datasets.FIRST_RECIPE, n=25, p=3, design="decay")
    change(app, "Rows", 2)
    assert "number of rows" in text_of(app) and session.table.recipe.n == 25


def test_the_one_control_shows_and_sets_all_the_noise_of_an_old_link():
    session = Session(*datasets.generated(Recipe(noise=3.0), Injection(noise=4.0)))
    app = opened("Simulate", session)
    assert widget(app, "Noise sd").value == 5
    change(app, "Noise sd", 0.0)
    assert session.analysis().data.noiseless


def test_the_users_own_data_stay_until_the_simulated_ones_are_asked_for():
    session = session_with("decay.csv")
    own, steps = session.now, len(session.history)
    app = opened("Simulate", session)
    change(app, "Outliers", 9)
    click(app, "Draw new data")
    click(app, "Undo")
    assert (session.now, len(session.history)) == (own, steps)
    assert "decay.csv" in text_of(app.switch_page(PAGES["Data"]).run())
    app = opened("Simulate", session)
    assert widget(app, "Outliers").value == 9
    click(app, "Analyse these data")
    assert session.table.recipe and session.spec.injection.count == 9
    session.undo()
    assert session.now.table is own.table


@pytest.mark.parametrize(
    "name", ["Playground", "Simulate", "Theorems", "Algorithm", "Experiment", "Signal"]
)
def test_a_page_that_cites_the_paper_names_it(name):
    assert "Flores and L. M. Briceño-Arias" in text_of(opened(name, new_session()))


def test_an_outlier_that_is_excluded_does_not_count_in_the_chart():
    session = new_session()
    wrong = session.analysis().model.rows[session.analysis().data.e != 0]
    session.change(selection={"excluded": tuple(wrong[1:].tolist())})
    line = next(each for each in growth_figure(session.analysis(), 300).data if each.name == "ℓ1")
    assert set(line.x[line.marker.size > 0]) == {1}
