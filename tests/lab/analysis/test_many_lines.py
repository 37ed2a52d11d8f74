"""Many lines at once: a batch gives each group the numbers and the checks that it gets alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import l1l2lab
from l1l2lab.diagnostics.diagnosis import quick_diagnoses, quick_diagnosis
from l1l2lab.diagnostics.shapes.noise import growing_spread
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


@pytest.mark.parametrize("hits", [60, 20])
def test_a_screen_of_plain_lines_is_still_told_of_a_curve_that_suits(hits):
    random, x = np.random.default_rng(0), np.geomspace(0.01, 30, 8).repeat(2)
    heights = np.where(np.arange(60) < hits, 95, 0)[:, None]
    y = random.normal(5 + heights / (1 + (1 / x) ** 1.2), 2)
    frame = pd.DataFrame({"g": np.arange(60).repeat(16), "dose": np.tile(x, 60), "y": y.ravel()})
    assert "--curve" in str(l1l2lab.fit(frame, y="y", x="dose", by="g", no_auto=True))
    straight = frame.assign(y=random.normal(frame.dose, 2))
    assert "--curve" not in str(l1l2lab.fit(straight, y="y", x="dose", by="g", no_auto=True))
