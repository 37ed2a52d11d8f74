import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import stdtrit

from benchmarks.curves import DESIGNS
from l1l2core import InputError, fit_curve
from l1l2core.curves.catalogue import CURVES, curve_for
from l1l2core.curves.errors import ErrorRule, curve_uncertainties
from l1l2core.curves.fit import searching
from l1l2core.curves.trees.formula import FUNCTIONS
from l1l2core.losses import LOSSES

from ...support import seeds

# The table of shapes, written out again.
WRITTEN = {
    "decay": lambda x, plateau, span, rate: plateau + span * np.exp(-rate * x),
    "growth": lambda x, start, rate: start * np.exp(rate * x),
    "two-decays": lambda x, c, a, k, b, m: c + a * np.exp(-k * x) + b * np.exp(-m * x),
    "saturation": lambda x, vmax, km: vmax * x / (km + x),
    "logistic": lambda x, b, t, e, h: b + (t - b) * x**h / (x**h + e**h),
    "logistic5": lambda x, b, t, e, h, s: (
        b + (t - b) * (x**h / (x**h + (2 ** (1 / s) - 1) * e**h)) ** s
    ),
    "sigmoid": lambda x, b, t, m, w: b + (t - b) / (1 + np.exp((m - x) / w)),
    "power": lambda x, scale, exponent: scale * x**exponent,
    "peak": lambda x, b, h, c, w: b + h * np.exp(-0.5 * ((x - c) / w) ** 2),
    "lorentzian": lambda x, b, h, c, w: b + h / (1 + ((x - c) / w) ** 2),
    "sine": lambda x, b, a, period, phase: b + a * np.sin(2 * np.pi * x / period + phase),
}
shapes = st.sampled_from(list(WRITTEN))


def drawn(name, seed, noise=0.01, slip=True):
    truth, levels = DESIGNS[name]
    x, random = levels.repeat(3), np.random.default_rng(seed)
    f = WRITTEN[name](x, *truth)
    y = f + noise * f.max() * random.normal(size=len(x))
    y[random.integers(len(x))] *= 10 if slip else 1
    return x, y, f, truth


@pytest.mark.parametrize("name", WRITTEN)
def test_exact_data_give_the_true_parameters_by_every_loss(name):
    x, y, _, truth = drawn(name, 0, 0, slip=False)
    for loss in LOSSES:
        fit = fit_curve(name, x, y, loss)
        assert fit.converged
        np.testing.assert_allclose(fit.coef, truth, rtol=1e-5)


@given(shapes, seeds)
def test_a_fit_is_no_worse_than_scipys_from_the_truth_and_splits_its_residual(name, seed):
    x, y, _, truth = drawn(name, seed)
    fit = fit_curve(name, x, y)
    peer = least_squares(lambda p: WRITTEN[name](x, *p) - y, truth, loss="huber", f_scale=fit.sigma)
    residual = y - WRITTEN[name](x, *fit.coef)
    assert fit.converged and fit.objective <= peer.cost * (1 + 1e-6)
    np.testing.assert_allclose(
        [fit.b + fit.s, fit.b], [residual, residual.clip(-fit.sigma, fit.sigma)], atol=1e-8
    )


@given(shapes, seeds)
def test_no_small_change_lowers_the_l1_loss(name, seed):
    x, y, *_ = drawn(name, seed)
    fit = fit_curve(name, x, y, "l1")
    nearby = fit.coef * (1 + 1e-4 * np.random.default_rng(seed).normal(size=(200, len(fit.coef))))
    assert fit.converged and min(
        np.abs(y - WRITTEN[name](x, *p)).sum() for p in nearby
    ) >= fit.objective * (1 - 1e-7)


@given(shapes, seeds, st.sampled_from(list(LOSSES)), st.sampled_from([1e-9, 1e6]))
def test_units_and_the_order_of_rows_change_nothing(name, seed, loss, factor):
    x, y, f, _ = drawn(name, seed, slip=loss != "lse")
    order, plain = np.random.default_rng(seed).permutation(len(x)), fit_curve(name, x, y, loss)
    assert (fit_curve(name, x[order], y[order], loss).coef == plain.coef).all()
    np.testing.assert_allclose(
        fit_curve(name, x * factor, y / factor, loss).fitted * factor,
        plain.fitted,
        atol=1e-3 * np.ptp(f),
    )


@given(shapes, seeds, st.sampled_from(["l1l2", "l1", "mm"]))
def test_an_overload_code_does_no_harm(name, seed, loss):
    x, y, f, _ = drawn(name, seed, slip=False)
    y[seed % len(y)] = 9.9e37
    fit = fit_curve(name, x, y, loss)
    assert fit.converged and np.abs(fit.fitted - f).max() < 0.08 * f.max()


def test_a_typed_formula_is_the_named_curve_and_a_poor_start_does_no_harm():
    x, y, *_ = drawn("decay", 1)
    named = fit_curve("decay", x, y, sigma=2.0)
    for start in (None, {"tau": 1e-6}, {"a": -1, "tau": 1e5, "c": 0}):
        typed = fit_curve("a*exp(-x/tau) + c", x, y, sigma=2.0, start=start)
        assert typed.names == ("a", "tau", "c")
        np.testing.assert_allclose(
            typed.coef, [named.coef[1], 1 / named.coef[2], named.coef[0]], rtol=1e-6
        )
    assert pickle.loads(pickle.dumps(typed)).predict(3.0) == pytest.approx(named.predict([3])[0])


def test_fixed_values_and_weights_match_scipy():
    x, y, *_ = drawn("logistic", 2, slip=False)
    weights = 1 / (1 + x) ** 0.3
    fit = fit_curve("logistic", x, y, "lse", fix={"top": 90}, weights=weights)
    peer = least_squares(
        lambda p: (WRITTEN["logistic"](x, p[0], 90, *p[1:]) - y) * weights**0.5,
        [5, 30, 1],
        xtol=1e-14,
        ftol=1e-14,
    )
    np.testing.assert_allclose(fit.coef, np.insert(peer.x, 1, 90), rtol=1e-5)


def test_a_long_table_gets_the_fit_of_all_its_rows():
    random = np.random.default_rng(0)
    x = np.exp(random.uniform(0, 7, 20_000))
    y = WRITTEN["logistic"](x, 5, 100, 30, 1.1) + random.standard_t(2, len(x))
    fit = fit_curve("logistic", x, y)
    peer = least_squares(
        lambda p: WRITTEN["logistic"](x, *p) - y,
        fit.coef,
        loss="huber",
        f_scale=fit.sigma,
        ftol=1e-14,
    )
    np.testing.assert_allclose(fit.coef, peer.x, rtol=1e-6)


def test_a_profile_limit_is_where_the_refitted_sum_of_squares_has_risen_by_f():
    x, y, *_ = drawn("saturation", 3, 0.1, slip=False)
    search = searching(CURVES["saturation"], x[:, None], y, None, {}, {})
    fit = search.solve(LOSSES["lse"])
    (found,) = curve_uncertainties([search], LOSSES["lse"], [fit], [ErrorRule()])
    for km in found.limits(fit.coef, 0.95)[1]:
        squares = minimize_scalar(lambda v, km=km: np.square(y - v * x / (km + x)).sum()).fun
        assert (squares / fit.objective**2 - 1) * 22 == pytest.approx(
            stdtrit(22, 0.975) ** 2, rel=0.01
        )


@pytest.mark.parametrize("function", FUNCTIONS)
def test_each_derivative_matches_a_difference(function):
    curve = curve_for(f"-{function}(a*x)^b / (c + x)")
    X = np.linspace(0.4, 0.7, 5)[:, None] + 0.6 * function.startswith("log")
    theta = np.array([1.3, 2.0, 0.7])
    differences = [
        (curve.predict(X, theta + step) - curve.predict(X, theta - step)) / 2e-6
        for step in 1e-6 * np.eye(3)
    ]
    np.testing.assert_allclose(curve.jacobian(X, theta).T, differences, rtol=1e-5, atol=1e-9)


def test_powers_bind_as_in_mathematics():
    X, one = np.array([[3.0]]), np.ones(1)
    assert [
        curve_for(text).predict(X, one)[0]
        for text in ("-x^2*a", "a*2^x^2", "a*x**-1", "lambda - x - 1")
    ] == [-9, 512, 1 / 3, -3]


X = np.arange(1.0, 9)


@pytest.mark.parametrize(
    ("curve", "x", "y", "options", "cause"),
    [
        ("logistc", X, X, {}, "Did you mean “logistic”"),
        ("a*epx(x)", X, X, {}, "Did you mean “exp”"),
        ("2*x", X, X, {}, "no parameters"),
        ("a + b", X, X, {}, "does not use the predictor"),
        ("a*b*x", X, X, {}, "“a” and “b” cannot be told apart"),
        ("a*exp(b + x)", X, X, {}, "cannot be told apart"),
        ("2a*x", X, X, {}, "every product with"),
        ("a*(x", X, X, {}, "ends too soon"),
        ("__import__('os').system('x')", X, X, {}, "not a function"),
        ("a*x.real", X, X, {}, "cannot have"),
        ("(" * 40 + "a*x" + ")" * 40, X, X, {}, "nested"),
        ("a*x+" * 200 + "1", X, X, {}, "over 500 characters"),
        ("a*x2", X, X, {}, "takes 2 predictor"),
        ("a*log(-x)", X, X, {}, "outside its domain"),
        ("logistic", X // 4, X, {}, "3 distinct x"),
        ("logistic", X - 3, X, {}, "choose sigmoid"),
        ("decay", X, 0 * X, {}, "constant"),
        ("decay", X + 1.7e9, 0.5**X, {}, "Count x from the start"),
        ("decay", X, X, {"fix": {"rte": 1}}, "Did you mean “rate”"),
        ("decay", X, X, {"fix": {"rate": -1}}, "positive"),
        ("power", X, X, {"fix": {"scale": 1, "exponent": 1}}, "nothing to fit"),
        ("decay", X, X, {"loss": "huber"}, "one of"),
    ],
)
def test_bad_input_names_its_cause(curve, x, y, options, cause):
    with pytest.raises(InputError, match=cause):
        fit_curve(curve, x, y, **options)


@given(st.text("abx12.+-*/^() ", max_size=14))
def test_any_formula_is_fitted_or_refused(text):
    with suppress(InputError):
        assert np.isfinite(fit_curve(text, X, np.sqrt(X)).fitted).all()
