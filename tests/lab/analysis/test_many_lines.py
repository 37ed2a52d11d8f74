"""Many lines at once: a batch gives each group the numbers and the checks that it gets alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import l1l2lab
from l1l2lab.diagnostics.among_many import quick_remedies
from l1l2lab.diagnostics.diagnosis import quick_diagnoses, quick_diagnosis
from l1l2lab.diagnostics.shapes.noise import growing_spread
from l1l2lab.features.screening.results import better_shape
from l1l2lab.models.estimates import estimates
from l1l2lab.pipeline import fit_set
from l1l2lab.reading.frames import frame_table
from l1l2lab.reading.options import ReadOptions
from l1l2lab.spec.formula import Formula, Term
from l1l2lab.spec.spec import Spec

DESIGNS = np.arange(8.0).repeat(2), np.arange(24.0), 1e6 + np.arange(24.0), np.arange(5.0)


def troubled(random):
    """Two groups of each trouble, so that every check has something to find."""
    x, parts = DESIGNS[random.integers(len(DESIGNS))], []
    t = x - x[0]
    for group in range(20):
        noise = random.normal(size=len(x))
        y = 2 + 3 * t
        y = [
            y + noise,
            y + noise + 40 * (random.random(len(x)) < 0.15),
            y + noise + t**2 / 4,
            y + noise * t**2 / 10,
            y + noise.cumsum(),
            np.round(t / 4 + noise / 2),
            y,
            np.where(t == 2, 1e90, y + noise),
            np.minimum(y + noise, 12),
            np.where(t == 1, np.nan, noise),
        ][group // 2]
        more = {"z": random.normal(size=len(x)), "w": random.uniform(0.5, 2, len(x))}
        parts.append(pd.DataFrame({"g": f"g{group}", "x": x, "y": y, **more}))
    return pd.concat(parts, ignore_index=True)


def fitted(frame, by, terms=("x",), weights=None, **more):
    formula = Formula("y", tuple(map(Term, terms)), weights=weights)
    return fit_set(frame_table(frame, "frame", ReadOptions()), Spec(formula, by=by, **more))


@settings(max_examples=12)
@given(
    seed=st.integers(0, 2**32),
    more=st.sampled_from([{}, {"weights": "w"}, {"sigma": 0.3}, {"terms": ("x", "z")}]),
)
def test_a_batch_gives_the_answers_of_one_line_at_a_time(seed, more):
    frame = troubled(np.random.default_rng(seed))
    together = fitted(frame, "g", **more).fits
    assert len(together) == 20
    diagnoses = quick_diagnoses(list(together.values()))
    for (level, each), found in zip(together.items(), diagnoses, strict=True):
        alone = fitted(frame[frame.g == level], None, **more).first
        assert each.flagged_rows.tolist() == alone.flagged_rows.tolist()
        expected = quick_diagnosis(alone)
        assert (found.failed, found.judged) == (expected.failed, expected.judged)
        if alone.data.noiseless:
            np.testing.assert_allclose(each.l1l2.fitted, alone.l1l2.fitted, atol=1e-8)
            continue
        assert each.sigma == pytest.approx(alone.sigma, rel=1e-8)
        np.testing.assert_allclose(each.data.mm.fitted, alone.data.mm.fitted, atol=1e-6)
        for key in ("l1", "l1l2"):
            assert each.fits[key].unique == alone.fits[key].unique
            np.testing.assert_allclose(each.fits[key].fitted, alone.fits[key].fitted, atol=1e-7)
        numbers = [[row[2:] for row in estimates(one)] for one in (each, alone)]
        np.testing.assert_allclose(*numbers, rtol=1e-6, atol=1e-9)
        spreads = [growing_spread(one, is_quick=True) for one in (each, alone)]
        gains = [one.gain if one else np.nan for one in spreads]
        np.testing.assert_allclose(*gains, atol=1e-4)


@pytest.mark.parametrize(("bend", "shape"), [(0, None), (2, "parabola")])
@pytest.mark.parametrize(("groups", "levels"), [(20, 4), (210, 7)])
def test_a_screen_of_plain_lines_is_told_of_a_shape_that_suits(groups, levels, bend, shape):
    random, x = np.random.default_rng(0), np.linspace(-1, 1, levels).repeat(2)
    y = random.normal(10 * x + 2 * bend * x**2, 1, (groups, len(x)))
    frame = pd.DataFrame({"g": np.arange(groups).repeat(len(x)), "x": np.tile(x, groups)})
    assert better_shape(fitted(frame.assign(y=y.ravel()), "g")) == shape


def test_groups_with_other_terms_and_as_many_columns_are_checked_apart():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(240, 3)), columns=[*"xzy"])
    frame = frame.assign(g=np.arange(10).repeat(24), c=[*"ab"] * 120)
    frame.loc[:23, "z"], frame.loc[:23, "c"] = 1.0, [*"abcd"] * 6
    groups = l1l2lab.fit(frame, y="y", x=["x", "z", "c"], by="g", no_auto=True).groups
    assert groups.x.notna().all() and groups.z.isna().tolist() == [True] + [False] * 9


def test_a_line_that_is_nearly_constant_in_x_keeps_its_own_rank_in_a_batch():
    random, t = np.random.default_rng(0), np.arange(24.0)
    y = random.normal(3 * t, 1 + t / 4, (10, 24))
    x = np.concatenate([1e12 + t, np.tile(t, 9)])
    frame = pd.DataFrame({"g": np.arange(10).repeat(24), "x": x, "y": y.ravel()})
    together = list(fitted(frame, "g").fits.values())
    quick_diagnoses(together)
    gains = [
        growing_spread(one, True).gain for one in (together[0], fitted(frame[:24], None).first)
    ]
    assert gains[0] == pytest.approx(gains[1], abs=1e-3)


@pytest.mark.parametrize("growth", [0, 1])
def test_in_a_large_screen_only_a_spread_beyond_chance_gives_weights(growth):
    random, x = np.random.default_rng(1), np.arange(1.0, 25)
    y = random.normal(3 * x, x**growth, (600, 24))
    y[0] = random.normal(3 * x, x**3 / 3000)
    frame = pd.DataFrame({"g": np.arange(600).repeat(24), "x": np.tile(x, 600), "y": y.ravel()})
    fits = fitted(frame, "g")
    remedies = quick_remedies(fits)
    failing = [each for each in remedies if "spread" in quick_diagnosis(each).failed]
    assert len(failing) > 1
    offered = [each for each in failing if remedies[each]]
    assert offered == (failing if growth else [fits.first])
