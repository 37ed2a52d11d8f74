import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from l1l2core import fit_curve, fit_l1, fit_l1l2, fit_lse
from l1l2core.inference.checks.kinks import knot_p_value

LINEAR = {"lse": fit_lse, "l1": fit_l1, "l1l2": lambda X, y: fit_l1l2(X, y, 1.0)}


@given(
    st.integers(0, 10**6),
    st.sampled_from(["broken-line", "step"]),
    st.sampled_from(list(LINEAR)),
    st.sampled_from([0, 1, 5]),
)
@settings(max_examples=30)
def test_no_knot_of_a_fine_grid_fits_better(seed, shape, loss, size):
    random = np.random.default_rng(seed)
    x = np.sort(random.uniform(0, 10, 25).round(1))

    def beyond(knot):
        return x > knot if shape == "step" else np.maximum(x - knot, 0)

    y = x + size * beyond(4.05) + random.normal(size=25) + 15 * (random.random(25) < 0.1)
    levels = np.unique(x)[1:-1]
    knots = (
        levels[:-1] if shape == "step" else np.union1d(levels, np.linspace(*levels[[0, -1]], 60))
    )
    designs = (np.column_stack([np.ones(25), x, beyond(knot)]) for knot in knots)
    least = min(LINEAR[loss](X, y).objective for X in designs)
    fit = fit_curve(shape, x, y, loss, 1.0 if loss == "l1l2" else None)
    assert fit.converged and fit.objective <= least * (1 + 1e-8)


def test_a_jump_among_many_rows_is_found_to_the_row():
    x = np.arange(20_000.0)
    y = 8 * (x > 12_345) + np.random.default_rng(0).normal(size=len(x))
    assert 12_345 < fit_curve("step", x, y).coef[3] < 12_346


@pytest.mark.parametrize("is_a_jump", [False, True])
def test_the_p_value_of_a_knot_is_uniform_under_a_line(is_a_jump):
    random, x = np.random.default_rng(1), np.arange(20.0)
    found = [
        knot_p_value(x, x + random.normal(size=20), np.ones(20), is_a_jump, 1.0) for _ in range(400)
    ]
    assert np.quantile(found, [0.05, 0.5, 0.9]) == pytest.approx([0.05, 0.5, 0.9], abs=0.06)
