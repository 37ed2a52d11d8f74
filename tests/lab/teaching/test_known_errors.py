"""The card's errors are distances between the curves of the chart."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from l1l2lab.models.analysis import analyse
from l1l2lab.reading.table import Recipe
from l1l2lab.report.figures import residuals
from l1l2lab.report.figures.fits import overview
from l1l2lab.report.tables.known_errors import known_errors
from l1l2lab.spec.spec import Injection, Selection
from l1l2lab.teaching import datasets

REFERENCES = {"Gap to true f": "True f", "Gap to fₙ": "Clean fit fₙ"}
recipes = st.builds(
    Recipe,
    n=st.integers(15, 80),
    p=st.integers(2, 6),
    design=st.sampled_from(["gaussian", "polynomial", "high-leverage", "decay", "logistic"]),
    noise=st.sampled_from([0.0, 0.3, 1.0]),
    seed=st.integers(0, 99),
)
injections = st.builds(
    Injection, count=st.integers(0, 3), noise=st.sampled_from([0.0, 0.5]), seed=st.integers(0, 99)
)


def made(recipe, injection, **changes):
    table, settings = datasets.generated(recipe, injection)
    return analyse(table, replace(settings, **changes))


def named(figure):
    return {trace.name: trace for trace in figure.data}


def assert_the_table_is_the_charts(analysis, with_bound):
    traces, table = named(overview(analysis)), known_errors(analysis, with_bound)
    in_use = [
        each for each in traces.values() if each.mode == "markers" and "Left" not in each.name
    ]
    x = np.concatenate([each.x for each in in_use])
    assert len(table.rows) >= 3
    for label, *cells in table.rows:
        row = dict(zip(table.header[1:], cells, strict=True))
        for column in REFERENCES.keys() & row.keys():
            fit, other = traces[label], traces[REFERENCES[column]]
            gaps = np.interp(x, fit.x, fit.y) - np.interp(x, other.x, other.y)
            assert row[column] == pytest.approx(np.abs(gaps).sum(), rel=1e-6, abs=1e-5)
        if row.get("Proven bound", "none") != "none":
            assert row["Gap to fₙ"] <= row["Proven bound"]


@given(recipes, injections, st.sampled_from([None, 0.2, 50.0]), st.booleans())
def test_each_error_is_the_summed_gap_between_two_traces(recipe, injection, sigma, excludes):
    selection = Selection(excluded=(4,) if excludes else ())
    analysis = made(recipe, injection, sigma=sigma, selection=selection)
    assert_the_table_is_the_charts(analysis, analysis.model.is_linear and recipe.p == 2)


@pytest.mark.parametrize("name", ["stackloss", "telef", "DNase"])
def test_real_data_with_outliers_put_in_have_their_clean_fit_drawn(name):
    table, settings = datasets.example(name)
    assert known_errors(analyse(table, settings)) is None
    analysis = analyse(table, replace(settings, injection=Injection(count=2, size=1.0)))
    assert known_errors(analysis).header == ["Fit", "Gap to fₙ"]
    assert_the_table_is_the_charts(analysis, False)


def test_the_gap_to_the_clean_fit_is_the_papers_error_whoever_is_suspected():
    analysis = made(Recipe(), datasets.FIRST_INJECTION)
    table, paper = known_errors(analysis, True), analysis.bounds()
    assert [row[2] for row in table.rows[:2]] == pytest.approx([paper.l1l2.error, paper.l1.error])
    suspicious = made(Recipe(), datasets.FIRST_INJECTION, suspects=(1, 2))
    assert known_errors(suspicious, True) == table


@pytest.mark.parametrize("design", ["gaussian", "polynomial", "saturation", "decay"])
@pytest.mark.parametrize("sigma", [None, 0.05])
def test_without_noise_the_split_shows_the_outliers_and_no_dust(design, sigma):
    analysis = made(Recipe(design=design, noise=0.0), Injection(count=3), sigma=sigma)
    figure = residuals.split(analysis)
    s, b = (named(figure)[name].y for name in ("Outlier part s", "Noise b"))
    assert figure.layout.yaxis.range is None
    np.testing.assert_allclose(s, analysis.data.e, atol=0.1)
    assert known_errors(analysis).rows[1][1:] == [0, 0]
    assert sigma or (not b.any() and np.count_nonzero(s) == 3)


def test_real_noise_on_a_large_offset_is_not_taken_for_dust():
    table, settings = datasets.generated(Recipe(), Injection())
    shifted = table.with_column(replace(table["y"], values=table["y"].values + 1.7e9))
    assert np.all(named(residuals.split(analyse(shifted, settings)))["Noise b"].y != 0)


@pytest.mark.parametrize("recipe", [Recipe(), Recipe(p=5), Recipe(design="saturation")])
@pytest.mark.parametrize("draw", [overview, residuals.against_fitted])
def test_a_large_sigma_does_not_flatten_a_chart(recipe, draw):
    figure = draw(made(recipe, Injection(count=3), sigma=500.0))
    y = np.concatenate([trace.y for trace in figure.data if trace.mode == "markers"])
    low, high = figure.layout.yaxis.range
    assert low < y.min() and y.max() < high and np.ptp(y) > (high - low) / 2


def test_without_noise_no_residual_is_divided_by_it():
    analysis = made(Recipe(n=30, noise=0.0), Injection(count=4, wrong_x=2))
    figure = residuals.against_distance(analysis)
    assert max(np.abs(trace.y).max() for trace in figure.data) < 100
