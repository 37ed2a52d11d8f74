"""Standard errors, intervals and p-values. All assume independent noise of one spread."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtr, stdtrit

from ..design import Design, as_design
from ..fits import fit_l1, fit_l1l2, fit_lse
from ..linalg import norm
from ..results import Fit, L1Fit, L1L2Fit, LseFit
from ..validation import Floats, InputError, as_between


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The coefficients have estimated covariance `scale`² (XᵀX)⁻¹, on `df` degrees of freedom."""

    method: str
    scale: float
    df: float
    standard_error: Floats
    p_value: Floats

    def quantile(self, level: float) -> float:
        return float(stdtrit(self.df, (1 + as_between(level, "level", 0, 1)) / 2))


def require_fit_of(design: Design, fit: Fit) -> None:
    if not isinstance(fit, LseFit | L1Fit | L1L2Fit):
        raise InputError("fit must be a result of fit_lse, fit_l1 or fit_l1l2.")
    if (len(fit.residual), len(fit.coef)) != (design.n, design.p):
        raise InputError(
            f"The fit is of a {len(fit.residual)} × {len(fit.coef)} design, but X is "
            f"{design.n} × {design.p}. Pass the X that was fitted."
        )


def uncertainty(X: ArrayLike | Design, fit: Fit) -> Uncertainty:
    """Standard errors, and two-sided p-values for a zero coefficient.

    Parameters
    ----------
    X : (n, p) array_like or Design
    fit : a fit of X

    Returns
    -------
    Uncertainty
        `standard_error`, `p_value`, `method`, `df` and `scale`.

    Examples
    --------
    >>> X = np.column_stack([np.ones(7), np.arange(7)])
    >>> y = np.array([1.1, 2.9, 5.1, 70.0, 8.9, 11.1, 12.9])
    >>> uncertainty(X, fit_l1l2(X, y)).p_value < 0.01
    array([ True,  True])
    """
    design = as_design(X)
    require_fit_of(design, fit)
    n, p = design.n, design.p
    df = float(n - p)
    if isinstance(fit, LseFit):
        method, scale = "classical t", fit.objective / df**0.5
    elif isinstance(fit, L1L2Fit) and _enough_inside(fit, p):
        inside = float(np.mean(fit.s == 0))
        correction = 1 + p / n * (1 - inside) / inside
        method = "Huber's H1 with its small-sample correction"
        scale = correction * norm(fit.b) / df**0.5 / inside
    else:
        method = "sparsity from residual quantiles (Hall–Sheather bandwidth)"
        scale, df = _sparsity_scale(fit.residual, p)
    error = scale * np.array([norm(row) for row in design.root_inverse_gram])
    exact = np.where(fit.coef == 0, 0.0, np.inf)
    t = np.divide(np.abs(fit.coef), error, out=exact, where=error > 0)
    return Uncertainty(method, scale, df, error, 2 * stdtr(df, -t))


def confidence_intervals(X: ArrayLike | Design, fit: Fit, level: float = 0.95) -> Floats:
    """An interval for each coefficient.

    Parameters
    ----------
    X : (n, p) array_like or Design
    fit : a fit of X
    level : float

    Returns
    -------
    (p, 2) ndarray
        The lower and upper limits.

    Examples
    --------
    >>> X = np.column_stack([np.ones(7), np.arange(7)])
    >>> y = np.array([1.1, 2.9, 5.1, 70.0, 8.9, 11.1, 12.9])
    >>> confidence_intervals(X, fit_l1l2(X, y))[1].round(1)
    array([1.8, 2.1])
    """
    spread = uncertainty(X, fit)
    return fit.coef[:, None] + np.outer(spread.quantile(level) * spread.standard_error, (-1, 1))


def half_widths(
    design: Design, spread: Uncertainty, rows: Floats, level: float, noise: float = 0.0
) -> Floats:
    """Half the interval for the mean response at `rows`; with `noise`, for a new observation."""
    reach = np.linalg.norm(rows @ design.root_inverse_gram, axis=1)
    return spread.quantile(level) * np.hypot(spread.scale * reach, noise)


def explained_share(fit: Fit, y: Floats, baseline: Floats | None) -> float:
    """R² in the fit's own loss: 1 − loss / the loss of the `baseline` column alone, or of zero."""
    column = None if baseline is None else baseline[:, None]
    if isinstance(fit, L1L2Fit):
        b = y.clip(-fit.sigma, fit.sigma)
        loss = (
            float(b @ (y - b / 2)) if column is None else fit_l1l2(column, y, fit.sigma).objective
        )
    elif isinstance(fit, L1Fit):
        loss = float(np.abs(y).sum()) if column is None else fit_l1(column, y).objective
    else:
        loss = norm(y) if column is None else fit_lse(column, y).objective
    if (loss <= 1e-14 * norm(y) and not isinstance(fit, L1L2Fit)) or loss == 0:
        return np.nan
    return 1 - min(fit.objective / loss, 1.0) ** (2 if isinstance(fit, LseFit) else 1)


def _bandwidth(count: int) -> float:
    """Hall and Sheather's half-width, in probability, at the median and the 95% level."""
    return min(0.4, float(ndtri(0.975) ** 2 * 1.5 / (2 * np.pi) / count) ** (1 / 3))


def _enough_inside(fit: L1L2Fit, p: int) -> bool:
    """Huber's formula needs rows inside ±σ beyond the p that a tiny σ always leaves there."""
    free = len(fit.s) - p
    return bool(np.count_nonzero(fit.s == 0) - p >= min(0.5, 2 * _bandwidth(free)) * free)


def _sparsity_scale(residual: Floats, p: int) -> tuple[float, float]:
    """1 / (2 × the noise density at its median), and the degrees of freedom of that estimate."""
    free = residual[np.argpartition(np.abs(residual), p)[p:]]
    if len(free) < 4:
        return float(np.abs(free).mean()) * np.pi / 2, float(len(free))
    width = _bandwidth(len(free))
    low, high = np.quantile(free, [0.5 - width, 0.5 + width])
    # Ties can fill the window; a wider one then keeps the interval from collapsing.
    while low == high and width < 0.4:
        width = min(0.4, 1.5 * width)
        low, high = np.quantile(free, [0.5 - width, 0.5 + width])
    # Dividing by the normal quantile, not by the width, removes the bias of a wide window.
    sparsity = float((high - low) / ndtri(0.5 + width)) * (np.pi / 8) ** 0.5
    return sparsity, max(1.0, 4 * width * len(free))
