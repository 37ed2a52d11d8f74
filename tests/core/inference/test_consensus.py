"""Which replicates agree."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from l1l2core.inference.consensus import Noise, consensus

UNIT = Noise(1.0, 1.0, 20)


@pytest.mark.parametrize("df", [1, 4, 30])
def test_a_pair_is_judged_by_students_t(df):
    gap, noise = 2**0.5 * stats.t.ppf(0.995, df), Noise(1.0, 1.0, df)
    doubtful = 2**0.5 * stats.t.ppf(0.975, df)
    assert not consensus(np.array([0, 0.999 * doubtful]), noise, 0.01).in_doubt
    assert consensus(np.array([0, 1.001 * doubtful]), noise, 0.01).in_doubt
    assert consensus(np.array([0, 1.999 * gap]), noise, 0.01).kept.all()
    assert not consensus(np.array([0, 2.001 * gap]), noise, 0.01).kept.any()


@pytest.mark.parametrize(("count", "df"), [(3, 3), (3, 20), (8, 6)])
def test_clean_samples_lose_a_reading_no_more_often_than_the_level(count, df):
    random = np.random.default_rng(count + df)
    lost = [
        not consensus(random.normal(size=count), Noise(sd, sd, df), 0.05).kept.all()
        for sd in np.sqrt(random.chisquare(df, 1500) / df)
    ]
    assert 0.005 < np.mean(lost) < 0.065


@given(st.lists(st.floats(-1, 1), min_size=2, max_size=9), st.data())
def test_any_minority_of_far_readings_is_left_out(good, data):
    far = st.floats(20, 1e300) | st.floats(-1e300, -20)
    bad = data.draw(st.lists(far, max_size=len(good) - 1))
    readings = np.array(data.draw(st.permutations(good + bad)))
    assert consensus(readings, UNIT, 0.01).kept.tolist() == (np.abs(readings) <= 1).tolist()


@pytest.mark.parametrize("readings", [[0, 20, 40], [0, 0, 20, 20]])
def test_nothing_is_kept_without_a_majority(readings):
    assert not consensus(np.array(readings, float), UNIT, 0.01).kept.any()


def test_no_reading_is_blamed_where_either_end_could_be_wrong():
    found = consensus(np.array([0, 3.5, 7.1]), UNIT, 0.01)
    assert found.kept.all() and found.in_doubt


def test_a_reading_that_only_the_largest_noise_explains_is_kept_in_doubt():
    found = consensus(np.array([0, 0, 8.0]), Noise(1.0, 10.0, 20), 0.01)
    assert found.kept.all() and found.in_doubt
