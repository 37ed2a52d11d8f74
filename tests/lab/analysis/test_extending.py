"""A fit and a check each take one object and one line of a list."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import l1l2lab
from l1l2core import InputError
from l1l2core.fits import fit_l1l2
from l1l2core.inference.errors import confidence_intervals
from l1l2core.losses import Huber, Loss
from l1l2lab.diagnostics import diagnosis
from l1l2lab.diagnostics.checks.check import Check, Outcome
from l1l2lab.spec import fits
from l1l2lab.spec.fits import FitKind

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
        EXAMPLES / "stackloss.csv",
        auto=False,
        sigma=1.0,
        report=tmp_path / "r.html",
        time_limit=0.05,
    )
    found, report = result.to_dict(), (tmp_path / "r.html").read_text("utf-8")
    (X, y), fit = classic("stackloss"), fit_l1l2(*classic("stackloss"), 3.0)
    np.testing.assert_allclose(found["coef"]["wide"], fit.coef)
    np.testing.assert_allclose(found["ci"]["wide"], confidence_intervals(X, fit))
    assert len(y) % 2 and found["checks"][-1]["text"] == "One row has no partner."
    assert all(text in report for text in ("Wide Huber", "One row has no partner.", OddCheck.fault))


class PseudoHuber(Loss):
    has_sigma = True
    power = 1

    def rho(self, r, scale):
        return scale**2 * (np.sqrt(1 + (r / scale) ** 2) - 1)

    def psi(self, r, scale):
        return r / np.sqrt(1 + (r / scale) ** 2)

    def weights(self, r, scale):
        weight = 1 / np.sqrt(1 + (r / scale) ** 2)
        return weight, weight**3


@pytest.mark.parametrize("share", [[], ["km"]])
def test_a_toy_loss_fits_each_groups_curve_as_scipy_does(share, tmp_path):
    fits.FITS.append(FitKind("pseudo", "Pseudo-Huber", "#123456", "dash", PseudoHuber()))
    table = pd.read_csv(EXAMPLES / "Puromycin.csv")
    options = {"curve": "saturation", "by": "state", "share": share, "sigma": 5.0}
    try:
        result = l1l2lab.fit(table, report=tmp_path / "r.html", **options)
        with pytest.raises(InputError, match="no solver of its own"):
            l1l2lab.fit(table, by="state")
    finally:
        fits.FITS.pop()
    group = (table.state == "untreated").to_numpy(int)

    def residual(theta):
        km = theta[2] if share else theta[2 + group]
        return theta[group] * table.conc / (km + table.conc) - table.rate

    start = [200, 150, 0.06] if share else [200, 150, 0.06, 0.05]
    peer = least_squares(residual, start, loss="soft_l1", f_scale=5.0, xtol=1e-14, ftol=1e-14).x
    np.testing.assert_allclose(result.coef.pseudo, peer[[0, 2, 1, -1]], rtol=1e-4)
    assert "Pseudo-Huber" in (tmp_path / "r.html").read_text("utf-8")


def test_a_toy_loss_reaches_the_groups_of_a_line_and_is_refused_where_a_curve_cannot_use_it(
    extended,
):
    table = pd.read_csv(EXAMPLES / "Puromycin.csv")
    found = l1l2lab.fit(table, by="state", sigma=4.0, time_limit=0.01).coef
    for level, rows in table.groupby("state"):
        X = np.column_stack([np.ones(len(rows)), rows.conc])
        np.testing.assert_allclose(found.wide[level], fit_l1l2(X, rows.rate, 12.0).coef)
    for by in (None, "state"):
        with pytest.raises(InputError, match="cannot be fitted by the loss WideHuber"):
            l1l2lab.fit(table, curve="saturation", by=by)
