from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kurtosis

from l1l2core import InputError, Study, contaminate, make_design, run_study

SMALL = Study(ks=(1, 6), reps=12, n=40, p=4)


@pytest.mark.parametrize(("kind", "excess_kurtosis"), [("normal", 0), ("laplace", 3)])
def test_outliers_have_the_papers_distribution(kind, excess_kurtosis):
    drawn = contaminate(np.ones((100_000, 1)), np.ones(100_000), noise=2, k=50_000, kind=kind)
    outliers = drawn.e[drawn.e != 0]
    assert len(outliers) == 50_000
    assert (outliers.std(), drawn.z.std()) == pytest.approx((5, 2), rel=0.02)
    assert kurtosis(outliers) == pytest.approx(excess_kurtosis, abs=0.4)
    np.testing.assert_allclose(drawn.y, 1 + drawn.z + drawn.e)


def test_adversarial_outliers_imitate_other_coefficients():
    X = make_design(50, 3)
    e = contaminate(X, np.zeros(50), k=10, kind="adversarial").e
    np.testing.assert_allclose(np.linalg.lstsq(X[e != 0], e[e != 0])[0], 50)


def test_one_more_outlier_keeps_the_others():
    few, more = (contaminate(make_design(30, 2), np.zeros(30), k=k, seed=4).e for k in (3, 4))
    assert np.count_nonzero(more - few) == 1


@pytest.mark.parametrize("option", [{"k": 31}, {"noise": -1}, {"kind": "cauchy"}, {"seed": -1}])
def test_bad_injections_are_refused(option):
    with pytest.raises(InputError, match="must be"):
        contaminate(make_design(30, 2), np.zeros(30), **option)


def test_the_default_study_is_the_papers():
    study = Study()
    assert (study.n, study.p, study.reps, study.ks) == (512, 128, 1000, tuple(range(1, 192)))


def test_a_study_depends_on_its_seed_alone():
    blocks = []
    rows = run_study(SMALL, on_block=blocks.append)
    with ThreadPoolExecutor(2) as pool:
        assert run_study(SMALL, executor=pool, done=blocks[::-2]) == rows
    part = run_study(replace(SMALL, contaminations=("laplace",), ks=(6,)))
    assert part == [row for row in rows if (row.contamination, row.k) == ("laplace", 6)]
    assert run_study(replace(SMALL, seed=1)) != rows
    assert {row.reps for row in rows} == {12}


def test_the_study_agrees_with_an_independent_run():
    independent = {
        "normal": (0.81, 0.98, 1.61),
        "laplace": (0.77, 0.94, 1.59),
        "adversarial": (1.25, 1.16, 206),
    }
    rows = run_study(Study(ks=(51,), reps=40))
    for row, mean in zip(rows, np.ravel(list(independent.values())), strict=True):
        # Both runs have 40 repetitions, so their difference has √2 standard errors.
        assert abs(row.mean - mean) < 3 * 2**0.5 * row.se
