"""A fit and a check each take one object and one line of a list."""

import numpy as np
import pytest

import l1l2lab
from l1l2core.fits import fit_l1l2
from l1l2core.inference.errors import confidence_intervals
from l1l2core.losses import Huber
from l1l2lab.analysis import fits
from l1l2lab.analysis.checks import diagnosis
from l1l2lab.analysis.checks.check import Check, Outcome
from l1l2lab.analysis.fits import FitKind

from ...support import EXAMPLES, classic


class WideHuber(Huber):
    def solve(self, design, y, sigma=None):
        return super().solve(design, y, 3 * sigma)


class OddCheck(Check):
    name, fault, passed = "odd", "the rows are odd in number", "The rows are even in number."

    def test(self, analysis):
        return Outcome("One row has no partner.") if len(analysis.model.y) % 2 else None


@pytest.fixture
def extended():
    fits.FITS.append(FitKind("wide", "Wide Huber", "#123456", "dash", WideHuber()))
    diagnosis.CHECKS.append(OddCheck())
    yield
    fits.FITS.pop()
    diagnosis.CHECKS.pop()


def test_a_toy_loss_and_a_toy_check_reach_the_analysis_and_its_report(extended, tmp_path):
    result = l1l2lab.fit(
        EXAMPLES / "stackloss.csv", sigma=1.0, report=tmp_path / "r.html", time_limit=0.05
    )
    found, report = result.to_dict(), (tmp_path / "r.html").read_text("utf-8")
    (X, y), fit = classic("stackloss"), fit_l1l2(*classic("stackloss"), 3.0)
    np.testing.assert_allclose(found["coef"]["wide"], fit.coef)
    np.testing.assert_allclose(found["ci"]["wide"], confidence_intervals(X, fit))
    assert len(y) % 2 and found["checks"][-1]["text"] == "One row has no partner."
    assert all(text in report for text in ("Wide Huber", "One row has no partner.", OddCheck.fault))
