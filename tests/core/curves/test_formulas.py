"""Typed formulas: linear ones, columns' names, waves, constants, and sheer length."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import formulas
from l1l2core import InputError, fit_curve, fit_l1, fit_l1l2, fit_lse
from l1l2core.losses import LOSSES

from ...support import FAULTS, noisy_line, seeds, with_intercept

SIX_PEAKS = "c0 + c1*x + " + " + ".join(f"h{i}*exp(-((x - m{i})/w{i})^2)" for i in range(6))


def columns(name):
    return np.loadtxt(FAULTS / name, delimiter=",", skiprows=1).T


@pytest.mark.slow
@given(seeds, st.sampled_from(["l1l2", "lse"]))
@settings(max_examples=40)
def test_a_random_formula_recovers_noiseless_data_in_any_units(seed, loss):
    problem = formulas.draw(np.random.default_rng(seed))
    assert formulas.outcome(problem, loss) == "recovered", problem.formula


@given(seeds, st.sampled_from([0.0, 2000.0]))
@settings(max_examples=8)
def test_a_formula_that_is_linear_in_its_parameters_is_the_linear_fit(seed, offset):
    x, y = noisy_line(seed)
    x, y[3] = x + 1 + offset, 500
    for formula, column in (("b + a*x", x), ("b + a*log(x)", np.log(x))):
        X = with_intercept(column)
        peers = {"lse": fit_lse(X, y), "l1": fit_l1(X, y), "l1l2": fit_l1l2(X, y, 1.5)}
        for loss, peer in peers.items():
            fit = fit_curve(formula, x, y, loss, 1.5)
            assert fit.converged and fit.objective == pytest.approx(peer.objective, rel=1e-7)


def test_fixing_every_other_parameter_leaves_a_linear_fit():
    x, y = columns("decay.csv")
    fit = fit_curve("a*exp(-x/tau)+c", x, y, "lse", fix={"tau": 14})
    constant, height = np.linalg.lstsq(with_intercept(np.exp(-x / 14)), y)[0]
    np.testing.assert_allclose(fit.coef, [height, 14, constant], rtol=1e-7)


def test_an_x_outside_the_domain_is_named():
    with pytest.raises(InputError, match="not finite at x = 0"):
        fit_curve("a*log(x) + b", np.arange(6.0), np.arange(6.0))


@pytest.mark.parametrize(
    "names", [("x2", "x1"), ("x1", "x0"), ("x", "t"), ("t", "x"), ("a b", "x1")]
)
def test_a_columns_own_name_means_that_column_in_any_order(names):
    data = pd.DataFrame(np.random.default_rng(0).uniform(0, 4, (30, 2)), columns=names)
    first, second = sorted(names)
    y = 2 * data[first] + 5 * np.exp(-data[second])
    fit = fit_curve(f"p*{first} + q*exp(-k*{second})", data, y)
    np.testing.assert_allclose(fit.coef, [2, 5, 1], rtol=1e-6)
    np.testing.assert_allclose(fit.predict(data[list(names[::-1])]), y, rtol=1e-6)


def test_a_formula_in_places_keeps_a_parameter_that_a_column_is_called_after():
    data = pd.DataFrame(np.random.default_rng(0).uniform(0, 4, (30, 2)), columns=["u", "b"])
    np.testing.assert_allclose(fit_curve("a*x1 + b*x2", data, 2 * data.u + 3 * data.b).coef, [2, 3])


def test_a_squared_wave_has_its_lowest_frequency_too():
    x, formula = np.arange(51) / 5, "A*(sin(k*(x - c))/(k*(x - c)))^2"
    y = 5 * np.sinc(0.6 * (x - 5.1)) ** 2 + 0.05 * np.random.default_rng(0).normal(size=51)
    alias = {"k": 5 * np.pi + 0.6 * np.pi, "c": 5.1, "A": 400}
    np.testing.assert_allclose(
        fit_curve(formula, x, y, start=alias).coef, [5, 1.885, 5.1], rtol=0.03
    )


def test_a_place_that_clashes_with_a_name_is_refused():
    data = pd.DataFrame(np.random.default_rng(0).uniform(0, 4, (30, 2)), columns=["x2", "x3"])
    with pytest.raises(InputError, match="by their names: x2, x3"):
        fit_curve("a*x1 + b*x2", data, data.x2 + data.x3)


WAVES = {
    "a*cos(w*x + p)": lambda x, w, p: (3 * np.cos(w * x + p), [3, w, p]),
    "a*sin(w*x - p) + c": lambda x, w, p: (3 * np.sin(w * x - p) + 9, [3, w, p, 9]),
    "a*sin(2*pi*x/T + p)": lambda x, w, p: (3 * np.sin(w * x + p), [3, 2 * np.pi / w, p]),
    "a*sin(w*(x - s))": lambda x, w, p: (3 * np.sin(w * x - p), [3, w, p / w]),
    "a*sin(w*x) + b*cos(w*x)": lambda x, w, p: (p * np.sin(w * x) + 3 * np.cos(w * x), [p, w, 3]),
    "a*exp(-x/t)*cos(w*x + p)": lambda x, w, p: (
        3 * np.exp(-x / 30) * np.cos(w * x + p),
        [3, 30, w, p],
    ),
}


@pytest.mark.slow
@given(seeds, st.sampled_from(list(WAVES)), st.sampled_from(list(LOSSES)))
def test_a_typed_wave_has_its_lowest_frequency_and_a_phase_within_half_a_turn(seed, formula, loss):
    random = np.random.default_rng(seed)
    # A third is not exact in two decimals, so its aliases are only nearly as good.
    x = (np.arange(60) * random.choice([1, 1 / 3, 0.5])).round(2)
    y, truth = WAVES[formula](x, random.uniform(0.3, 2.8), random.uniform(-3, 3))
    fit = fit_curve(formula, x, y + 0.01 * random.normal(size=60), loss)
    np.testing.assert_allclose(fit.coef, truth, rtol=0.03, atol=0.03)


def test_uneven_x_shows_a_frequency_above_its_usual_spacing():
    x = np.sort(np.random.default_rng(0).uniform(0, 50, 80))
    fit = fit_curve("a*cos(w*x + p)", x, 3 * np.cos(9 * x + 1), start={"w": 9.01})
    np.testing.assert_allclose(fit.coef, [3, 9, 1], rtol=1e-6)


def test_a_width_that_is_squared_is_positive():
    x = np.linspace(0, 10, 40)
    y = 4 * np.exp(-(((x - 6) / 1.5) ** 2))
    fit = fit_curve("h*exp(-((x - m)/s)^2)", x, y, start={"h": 4, "m": 6, "s": -1.5})
    np.testing.assert_allclose(fit.coef, [4, 6, 1.5], rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("A*exp(-E/(1.380649e-23*x))", {}),
        ("A*exp(-E/(1.380649e-23*x))", {"start": {"A": 5e6, "E": 7e-20}}),
        ("A*exp(-E/(kB*x))", {"fix": {"kB": 1.380649e-23}}),
    ],
)
def test_a_physical_constant_does_not_defeat_the_search(formula, options):
    fit = fit_curve(formula, *columns("constants.csv"), **options)
    assert fit.coef[0] == pytest.approx(5e6, rel=0.1) and fit.coef[1] / 7e-20 == pytest.approx(
        1, 0.01
    )


@pytest.mark.slow
def test_no_fit_is_worse_by_its_own_loss_than_the_parameters_of_another():
    x, y = columns("six_peaks.csv")
    fits = {loss: fit_curve(SIX_PEAKS, x, y, loss, 0.2) for loss in ("lse", "l1", "l1l2")}
    assert np.square(y - fits["lse"].predict(x)).sum() <= 9.49
    for loss, fit in fits.items():
        for other in fits.values():
            assert fit.objective <= LOSSES[loss].objective(y - other.predict(x), 0.2) * (1 + 1e-7)


@pytest.mark.parametrize("step", ["+x", "*x/x", "/k*k", "-k"])
def test_the_longest_permitted_formula_is_fitted(step):
    formula = "a*exp(-k*x)" + step * (489 // len(step))
    x = np.linspace(1, 3, 12)
    y = eval(formula, {"a": 7.0, "k": 1.2, "x": x, "exp": np.exp})
    fit = pickle.loads(pickle.dumps(fit_curve(formula, x, y, "lse")))
    np.testing.assert_allclose(fit.coef, [7, 1.2], rtol=1e-5)
