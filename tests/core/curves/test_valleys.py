"""A run of rows that the formula explains is no stray, and one slipped row still is."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import valleys
from l1l2core import fit_curve
from l1l2core.curves.catalogue import curve_for
from l1l2core.curves.valleys.poles import has_pole

from ...support import FAULTS, seeds

KINK = "sy+E*(x-k)+(H-E)*(x-k+abs(x-k))/2"


def columns(name):
    return np.loadtxt(FAULTS / name, delimiter=",", skiprows=1).T


@pytest.mark.parametrize("loss", ["l1l2", "l1", "mm"])
@pytest.mark.parametrize("start", [None, {"sy": 500, "E": 2e5, "k": 0.0025, "H": 0}])
def test_a_short_plateau_is_kept(loss, start):
    fit = fit_curve(KINK, *columns("yield_plateau.csv"), loss, start=start)
    assert fit.coef[0] == pytest.approx(500, abs=1)


def test_a_short_plateau_is_kept_beside_a_slipped_decimal():
    x, y = columns("yield_plateau.csv")
    y[40] *= 10
    assert fit_curve(KINK, x, y).coef[0] == pytest.approx(500, abs=1)


@pytest.mark.parametrize("loss", ["l1l2", "mm"])
@pytest.mark.parametrize("start", [None, {"a": 9, "k": 0.4}])
def test_no_pole_is_put_among_smooth_data(loss, start):
    fit = fit_curve("a/(1+k*x)+c", *columns("pole.csv"), loss, fix={"c": 1.4}, start=start)
    assert fit.coef[:2] == pytest.approx([8.95, 0.41], rel=0.02)


@given(seeds, st.sampled_from(["plateau", "hinge", "decay", "Padé"]), st.booleans())
@settings(max_examples=20)
def test_the_loss_is_that_of_scipy_from_the_truth(seed, name, slips):
    design = valleys.DESIGNS[name]
    ratio, apart = valleys.excess(design, *valleys.draw(design, np.random.default_rng(seed), slips))
    assert ratio < 1.1 and apart < 0.2


@pytest.mark.parametrize("rows", [[20], [20, 21]])
def test_a_peak_does_not_move_to_slipped_rows(rows):
    x = np.arange(30.0)
    f = 50 + 40 * np.exp(-np.square((x - 8) / 3))
    y = f + np.random.default_rng(0).normal(0, 0.5, 30)
    y[rows] *= 10
    assert np.abs(fit_curve("b + h*exp(-((x-c)/w)^2)", x, y).fitted - f).max() < 2


def test_mm_still_ignores_a_wrong_x_at_which_the_curve_shoots_off():
    x = np.arange(20.0)
    y = 5 * np.exp(0.2 * x) + np.random.default_rng(0).normal(0, 0.3, 20)
    x[4] *= 10
    assert fit_curve("a*exp(k*x)", x, y, "mm").coef == pytest.approx([5, 0.2], rel=0.05)


@pytest.mark.parametrize("formula", ["1/(x-k)", "1/(2*(x-k)^2)", "(x-k)^-1", "tan(pi/2+(x-k)/9)"])
def test_a_pole_is_found_between_rows_and_not_beyond_them(formula):
    X = np.arange(1.0, 6)[:, None]
    assert has_pole(curve_for(formula), np.array([[2.5], [7.0]]), X).tolist() == [True, False]
