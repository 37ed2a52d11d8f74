"""scikit-learn regressors. They need the extra "sklearn"."""

import warnings
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from l1l2core.curves.fit import fit_curve
from l1l2core.losses import LOSSES

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils._param_validation import Interval, InvalidParameterError, StrOptions
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        'These regressors need scikit-learn 1.6 or later. In the checkout: pip install ".[sklearn]"'
    ) from error

from l1l2core import Design, InputError, fit_l1, fit_l1l2
from l1l2core.solvers.counted import counted_l1, counted_l1l2
from l1l2core.solvers.mm.solve import solve_mm
from l1l2core.validation import Floats, as_between, as_vector, row_labels, warn_if_unpaired

__all__ = ["CurveRegressor", "L1L2Regressor", "L1Regressor", "MMRegressor"]
# Directions of the standardised X this much shorter than the longest are taken as rounding.
_RANK_TOLERANCE = 1e-11


_SIGMA = [Interval(Real, 0, None, closed="neither"), None]


class _BadParameter(InputError, InvalidParameterError):
    """A bad parameter raises this, which is both this package's error and scikit-learn's."""


def _start_afresh(estimator: BaseEstimator) -> None:
    """Check the parameters, and drop what an earlier fit left."""
    try:
        estimator._validate_params()
    except InvalidParameterError as error:
        raise _BadParameter(str(error)) from None
    for name in [name for name in vars(estimator) if name.endswith("_") and name[0] != "_"]:
        delattr(estimator, name)


class _Regressor(RegressorMixin, BaseEstimator):
    _parameter_constraints: ClassVar[dict[str, Any]] = {"fit_intercept": ["boolean"]}

    def __init__(self, *, fit_intercept: bool = True) -> None:
        self.fit_intercept = fit_intercept

    def _solve(self, design: Design, y: Floats, counts: Floats | None) -> tuple[Floats, bool]:
        """Return the coefficients, and whether they converged."""
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. A sample weight of 2 counts its row twice."""
        _start_afresh(self)
        warn_if_unpaired(row_labels(X), y)
        rows, target = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        target, counts = as_vector(target, len(rows)), _counts(sample_weight, len(rows))
        if counts is not None:
            rows = rows[counts > 0]
            target = target[counts > 0]
            counts = counts[counts > 0]
        matrix = np.column_stack([np.ones(len(rows)), rows]) if self.fit_intercept else rows
        try:
            design = Design(matrix)
        except InputError:
            coef, self.converged_ = self._solve_undetermined(matrix, target, counts)
        else:
            coef, self.converged_ = self._solve(design, target, counts)
        if not self.converged_:
            warnings.warn("The fit did not converge. Do not rely on it.", ConvergenceWarning, 2)
        self.intercept_ = float(coef[0]) if self.fit_intercept else 0.0
        self.coef_ = np.array(coef[1:] if self.fit_intercept else coef)
        return self

    def _solve_undetermined(
        self, X: Floats, y: Floats, counts: Floats | None
    ) -> tuple[Floats, bool]:
        """Warn that X does not determine the coefficients, and fit within the span of its rows.

        A pipeline that keeps every dummy of a category needs this.
        """
        warnings.warn(
            "The columns are collinear, or as many as the rows, so the data do not determine the "
            "coefficients. Drop columns before interpreting them.",
            stacklevel=3,
        )
        standardise = np.eye(X.shape[1])
        if self.fit_intercept:
            standardise[0, 1:] = -np.average(X[:, 1:], axis=0, weights=counts)
        sizes = np.abs(X @ standardise).max(axis=0)
        standardise /= np.where(sizes > 1e-13 * np.abs(X).max(axis=0), sizes, np.inf)
        _, lengths, directions = np.linalg.svd(X @ standardise, full_matrices=False)
        to_coef = standardise @ directions[lengths > _RANK_TOLERANCE * lengths[0]].T
        if to_coef.shape[1] in (0, len(X)):
            self._note_exact_fit()
            return to_coef @ np.linalg.lstsq(X @ to_coef, y)[0], True
        coef, converged = self._solve(Design(X @ to_coef), y, counts)
        return to_coef @ coef, converged

    def _note_exact_fit(self) -> None:
        """Set what `_solve` would have, where no solver is needed."""

    def predict(self, X: ArrayLike) -> Floats:
        """Return the fitted value of each row of X."""
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False) @ self.coef_ + self.intercept_


def _counts(sample_weight: Any, n: int) -> Floats | None:
    """Return the sample weights as counts of their rows, or None if every row counts once.

    Counts need not be whole. If the positive ones have a mean below 1, they are scaled up to it.
    """
    if sample_weight is None:
        return None
    weights = np.asarray(sample_weight)
    weights = as_vector(np.full(n, weights) if weights.ndim == 0 else weights, n, "sample_weight")
    if weights.min() < 0 or weights.max() == 0:
        raise InputError("Sample weights must not be negative, nor all zero.")
    return None if (weights == 1).all() else weights / min(1.0, weights[weights > 0].mean())


class L1L2Regressor(_Regressor):
    """The exact ℓ1□ℓ2 fit: Huber's estimator with a fixed threshold.

    Parameters
    ----------
    sigma : float, optional
        The threshold, in the units of y. By default 1.96 × a robust noise sd.
    fit_intercept : bool

    Attributes
    ----------
    coef_, intercept_, sigma_, converged_, n_features_in_, feature_names_in_

    Examples
    --------
    >>> x = [[0], [1], [2], [3], [4], [5], [6]]
    >>> L1L2Regressor(sigma=0.1).fit(x, [1, 3, 5, 70, 9, 11, 13]).coef_.round(2)
    array([2.])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "fit_intercept": ["boolean"],
        "sigma": _SIGMA,
    }

    def __init__(self, sigma: float | None = None, *, fit_intercept: bool = True) -> None:
        self.sigma, self.fit_intercept = sigma, fit_intercept

    def _note_exact_fit(self) -> None:
        self.sigma_ = 0.0 if self.sigma is None else self.sigma

    def _solve(self, design: Design, y: Floats, counts: Floats | None) -> tuple[Floats, bool]:
        if counts is None:
            fit = fit_l1l2(design, y, self.sigma)
            coef = fit.coef
            converged = fit.converged
            self.sigma_ = fit.sigma
        else:
            sigma = None if self.sigma is None else as_between(self.sigma, "sigma", 0)
            coef, converged, self.sigma_ = counted_l1l2(design.X, y, counts, sigma)
        return coef, converged


class L1Regressor(_Regressor):
    """The exact ℓ1 fit, or median regression.

    Parameters
    ----------
    fit_intercept : bool

    Attributes
    ----------
    coef_, intercept_, converged_, n_features_in_, feature_names_in_

    Examples
    --------
    >>> L1Regressor().fit([[0], [1], [2], [3], [4]], [1, 3, 50, 7, 9]).predict([[10]]).round(9)
    array([21.])
    """

    def _solve(self, design: Design, y: Floats, counts: Floats | None) -> tuple[Floats, bool]:
        if counts is not None:
            return counted_l1(design.X, y, counts)
        fit = fit_l1(design, y)
        return fit.coef, fit.converged


class MMRegressor(_Regressor):
    """The MM estimator, which also survives rows whose x is wrong. See `l1l2core.fit_mm`.

    Parameters
    ----------
    fit_intercept : bool

    Attributes
    ----------
    coef_, intercept_, scale_, converged_, n_features_in_, feature_names_in_

    Examples
    --------
    >>> x = [[0], [1], [2], [3], [4], [5], [60]]  # the last should be 6
    >>> MMRegressor().fit(x, [1, 3, 5, 7, 9, 11, 13]).coef_.round(9)
    array([2.])
    """

    def _solve(self, design: Design, y: Floats, counts: Floats | None) -> tuple[Floats, bool]:
        fit = solve_mm(design, y, counts)
        self.scale_ = fit.scale
        return fit.coef, fit.converged

    def _note_exact_fit(self) -> None:
        self.scale_ = 0.0


class CurveRegressor(RegressorMixin, BaseEstimator):
    """A robust curve, with no starting values. See `l1l2core.fit_curve` for the parameters.

    Attributes
    ----------
    coef_, names_, converged_, sigma_ (None unless the loss is "l1l2"), n_features_in_

    Examples
    --------
    >>> x = np.array([[1.0], [2], [4], [8], [16], [32], [64]])
    >>> y = 10 * x[:, 0] / (3 + x[:, 0]) * [1, 1, 1, 10, 1, 1, 1]
    >>> CurveRegressor("saturation").fit(x, y).coef_.round(3)
    array([10.,  3.])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "curve": [str],
        "loss": [StrOptions(set(LOSSES))],
        "sigma": _SIGMA,
        "fix": [dict, None],
        "start": [dict, None],
    }

    def __init__(
        self,
        curve: str = "logistic",
        loss: str = "l1l2",
        sigma: float | None = None,
        fix: dict[str, float] | None = None,
        start: dict[str, float] | None = None,
    ) -> None:
        self.curve = curve
        self.loss = loss
        self.sigma = sigma
        self.fix = fix
        self.start = start

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the curve. A named one takes one column of X."""
        _start_afresh(self)
        warn_if_unpaired(row_labels(X), y)
        rows, target = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        if hasattr(self, "feature_names_in_"):  # A formula can call the columns by these.
            rows = pd.DataFrame(rows, columns=self.feature_names_in_)
        self.fit_ = fit = fit_curve(
            self.curve, rows, target, self.loss, self.sigma, self.fix, self.start
        )
        self.coef_, self.names_ = np.array(fit.coef), fit.names
        self.converged_, self.sigma_ = fit.converged, fit.sigma
        if not fit.converged:
            warnings.warn("The fit did not converge. Do not rely on it.", ConvergenceWarning, 2)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Return the value of the curve at each row of X."""
        check_is_fitted(self)
        return self.fit_.predict(validate_data(self, X, dtype=np.float64, reset=False))
