"""Data with errors in x: those with bars on it, and comparisons of two methods."""

from typing import Any

import numpy as np

from l1l2core import InputError
from l1l2core.design import Design
from l1l2core.inference.errors import Uncertainty
from l1l2core.inference.outliers import OutlierTest
from l1l2core.lazy import lazy
from l1l2core.losses import LOSSES, Loss
from l1l2core.measured.errors import jackknife_uncertainty, measured_uncertainty
from l1l2core.measured.points import Points
from l1l2core.measured.search import MeasuredSearch
from l1l2core.measured.starts import posed_curve, posed_line, posed_linear
from l1l2core.measured.york import with_linnets_bars
from l1l2core.validation import Floats, Indices, Mask

from ..model import Model
from .base import FitData
from .curves import CurveData

# Squares of distances along a line must stay finite, also in units of a short bar.
_LARGEST = 1e60


class MeasuredData(FitData):
    """Each fit has weights of its own, since they depend on its slope. The `model` gets MM's."""

    @lazy
    def measured(self) -> MeasuredSearch:
        return _search(self.given_model, self.y)

    @lazy
    def model(self) -> Model:
        return self.given_model.with_effective_bars(self.root_weights(self.mm), self.measured.bar)

    @property
    def is_unweighted(self) -> bool:
        return False

    def solve(self, loss: Loss, sigma: float | None = None) -> Any:
        return self.measured.solve(loss, sigma)

    @lazy
    def mm(self) -> Any:
        return self.solve(LOSSES["mm"])

    @lazy
    def noise(self) -> float:
        return self.measured.noise

    @lazy
    def weighted_step(self) -> float:
        return self.measured.step

    @lazy
    def levels(self) -> Indices | None:
        return None  # Rows with one measured x need not have one true x.

    def root_weights(self, fit: Any) -> Floats:
        return fit.root

    @property
    def carrying(self) -> Mask:
        return self.measured.left_out

    def tangent(self, fit: Any) -> tuple[Design, Floats]:
        return self.measured.tangent(fit)

    def errors(self, loss: Loss, fit: Any, kind: str) -> Uncertainty:
        is_deming = loss is LOSSES["lse"] and self.model.bar is None
        if is_deming and kind == "sandwich":
            return jackknife_uncertainty(self.measured.for_squares, fit)
        is_trusted = self.known_noise(kind) is not None
        return measured_uncertainty(self.measured, loss, fit, kind, self.clusters(), is_trusted)

    def test_outliers(self, fdr: float) -> OutlierTest:
        return self.measured.outliers(fdr)

    def _clean_fit(self) -> Floats | None:
        try:
            fit = _search(self.model, self.model.y + self.z).solve(LOSSES["lse"])
        except InputError:
            return None
        return fit.coef if fit.converged else None


class MeasuredCurveData(MeasuredData, CurveData):
    """The test against a flat line and the checks use the curve of y on x, with MM's weights."""


def _search(model: Model, y: Floats) -> MeasuredSearch:
    name, formula = str(model.only_predictor), model.formula
    points = _points(model, model.values(name), y)

    def columns_at(x: Floats) -> Floats:
        return model.encoding.encode({name: x}, len(x))

    if model.curve and formula.curve:
        posed = posed_curve(points, columns_at, model.curve, model.fixed, dict(formula.curve.start))
    elif model.is_straight_line:
        posed = posed_line(points)
    else:
        posed = posed_linear(points, columns_at)
    if formula.agreement is None or formula.bars.y:
        return MeasuredSearch(points, posed, model.shape)
    if formula.agreement.constant_cv:
        return MeasuredSearch(points, posed, model.shape, for_squares=with_linnets_bars(points))
    level = (points.x + points.y) / 2
    growing = Points(points.x, points.y, points.x_sd * level, points.y_sd * level)
    return MeasuredSearch(points, posed, model.shape, rival=growing if level.min() > 0 else None)


def _points(model: Model, x: Floats, y: Floats) -> Points:
    if max(np.abs(x).max(), np.abs(y).max()) > _LARGEST:
        row = model.rows[np.maximum(np.abs(x), np.abs(y)).argmax()]
        raise InputError(
            f"With errors in x, values must stay within ±{_LARGEST:g}, and row {row} does not. "
            "Exclude it, or use larger units."
        )
    agreement = model.formula.agreement
    if model.formula.bars.y or agreement is None:
        return Points(x, y, model.x_bars(model.used), model.y_bars(model.used))
    level = (x + y) / 2 if agreement.constant_cv else np.ones(len(x))
    if level.min() <= 0:
        raise InputError(
            f"A constant CV needs a positive mean of the two methods, and in row "
            f"{model.rows[level.argmin()]} it is {level.min():g}. Exclude such rows, or take the "
            "errors as even."
        )
    return Points(x, y, level, agreement.sd_ratio * level)
