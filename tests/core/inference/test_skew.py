"""Skewed noise is told from normal noise with gross values on one side."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from benchmarks import skew
from l1l2core.inference.checks.tails import gross_rows, skew_of

from ...support import seeds


@given(
    seeds,
    st.integers(27, 300),
    st.floats(0.03, 0.3),
    st.sampled_from([30, 1e3, 1e6, 9.9e37]),
    st.sampled_from([1, 3, 1000]),
    st.sampled_from([-1, 1]),
)
def test_gross_values_on_one_side_are_no_skew(seed, n, share, size, widest, side):
    count = round(share * n)
    noise = norm.ppf((np.arange(n - count) + 0.5) / (n - count))
    gross = size * widest ** np.random.default_rng(seed).random(count)
    residual = side * np.append(noise, gross)
    assert skew_of(residual) == 0
    assert np.flatnonzero(gross_rows(residual)).tolist() == list(range(n - count, n))


@pytest.mark.parametrize("name", ["lognormal, log sd 1", "lognormal, log sd 2", "gamma, shape 0.5"])
def test_skewed_noise_is_called_so(name):
    random = np.random.default_rng(0)
    assert sum(skew.is_called_skewed(skew.NOISES[name], 100, random) for _ in range(30)) >= 27
