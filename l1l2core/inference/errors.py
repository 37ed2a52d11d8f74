"""Standard errors, intervals and p-values."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc, ndtri, stdtr, stdtrit

from ..design import Design, as_design
from ..fits import fit_l1, fit_l1l2, fit_lse
from ..linalg import norm
from ..results import AnyFit, Fit, L1Fit, L1L2Fit, LseFit, MMFit
from ..validation import Floats, InputError, as_between, as_count, require_choice
from .rounding import is_heavily_tied, recording_step
from .sandwich import cluster_codes, clustered_meat, sandwich_meat, square_root
from .serial import serial_inflation

ERRORS = {
    "classical": "",
    "sandwich": "sandwich (HC3)",
    "serial": "allowing for serial correlation",
    "clustered": "clustered (jackknife)",
}
# An MM fit that disregards all rows of some direction has no error to offer there.
_LEAST_WEIGHT = 1e-200


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The coefficients have estimated covariance `root` `root`ᵀ, on `df` degrees of freedom.

    For classical errors of the three convex fits, that is `scale`² (XᵀX)⁻¹.
    """

    method: str
    scale: float
    df: float
    standard_error: Floats
    p_value: Floats
    root: Floats = field(repr=False)

    def quantile(self, level: float) -> float:
        return float(stdtrit(self.df, (1 + as_between(level, "level", 0, 1)) / 2))

    def limits(self, coef: Floats, level: float) -> Floats:
        return coef[:, None] + np.outer(self.quantile(level) * self.standard_error, (-1, 1))

    def half_widths(self, rows: Floats, level: float, noise: Floats | float = 0.0) -> Floats:
        """Half the interval for the mean response at `rows`; with `noise`, for a new one."""
        return self.quantile(level) * np.hypot(np.hypot.reduce(rows @ self.root, axis=1), noise)

    def joint_test(self, coef: Floats, columns: slice) -> tuple[float, float]:
        """Wald's F and its p-value for all of these coefficients being zero."""
        error = self.standard_error[columns]
        if not (error > 0).all() or len(error) > np.linalg.matrix_rank(
            unit := self.root[columns] / error[:, None]
        ):
            return np.nan, np.nan
        f = float(np.square(np.linalg.lstsq(unit, coef[columns] / error)[0]).sum()) / len(error)
        return f, float(fdtrc(len(error), self.df, f))


def require_fit_of(design: Design, fit: AnyFit) -> None:
    if not isinstance(fit, LseFit | L1Fit | L1L2Fit | MMFit):
        raise InputError("fit must be a result of fit_lse, fit_l1, fit_l1l2 or fit_mm.")
    if (len(fit.residual), len(fit.coef)) != (design.n, design.p):
        raise InputError(
            f"The fit is of a {len(fit.residual)} × {len(fit.coef)} design, but X is "
            f"{design.n} × {design.p}. Pass the X that was fitted."
        )


def uncertainty(
    X: ArrayLike | Design,
    fit: AnyFit,
    *,
    errors: str = "classical",
    clusters: ArrayLike | None = None,
    spread_parameters: int = 0,
) -> Uncertainty:
    """Standard errors, and two-sided p-values for a zero coefficient.

    Parameters
    ----------
    X : (n, p) array_like or Design
    fit : a fit of X
    errors : "classical", "sandwich", "serial" or "clustered"
        For independent noise of one spread; of any spread; correlated between neighbouring
        rows; or correlated within `clusters`.
    clusters : (n,) array_like, optional
        A label for each row. It implies "clustered".
    spread_parameters : int
        How many were fitted to these data to get the weights that X and y carry.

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
    errors, fitted = (
        errors if clusters is None else "clustered",
        as_count(spread_parameters, "spread_parameters"),
    )
    return estimate_errors(design, fit, errors, clusters, spread_parameters=fitted)


def estimate_errors(
    design: Design,
    fit: AnyFit,
    errors: str,
    clusters: ArrayLike | None = None,
    *,
    step: float | None = None,
    spread_parameters: int = 0,
) -> Uncertainty:
    """`step` is y's recording step if known. `spread_parameters` were fitted for the weights."""
    require_choice(errors, "errors", tuple(ERRORS))
    if isinstance(fit, MMFit):
        design = _counted_rows(design, fit)
    method, scale, df, score, slope = _classical(fit, design.p)
    shape = np.eye(design.p)
    if errors != "classical" and scale > 0:
        method, score = f"{method}, {ERRORS[errors]}", score / scale
        if errors == "serial":
            meat, serial_df = serial_inflation(design, score)
            df = min(df, serial_df)
        elif errors == "sandwich":
            meat = sandwich_meat(design, score, slope())
        else:
            codes = cluster_codes(clusters, design.n)
            meat, df = clustered_meat(design, score, slope(), codes), min(df, float(codes.max()))
        method = method.replace("classical t, ", "t, ")
        shape = square_root(meat)
    root = design.root_inverse_gram @ shape * scale
    if spread_parameters:
        # Fitted weights add variance of order 1 / n and hide as much (Kenward and Roger).
        # The choice of their shape adds more, for which simulation raises the factor from 4.
        root = root * (1 + 6 * spread_parameters / (design.n - design.p)) ** 0.5
    if isinstance(fit, L1Fit) and is_heavily_tied(fit.residual, design.p):
        if step is None:
            step = recording_step(fit.fitted + fit.residual, fit.residual, design.p)
        if step:
            # However many the rows, each fitted value can be half a step from the true one.
            jump = step / 2 * design.n**0.5 / float(ndtri(0.975))
            root, scale = root + design.root_inverse_gram * jump, scale + jump
            method += ", widened by half a recording step for ties"
    error = np.array([norm(row) for row in root])
    exact = np.where(fit.coef == 0, 0.0, np.inf)
    t = np.divide(np.abs(fit.coef), error, out=exact, where=error > 0)
    return Uncertainty(method, scale, df, error, 2 * stdtr(df, -t), root)


def _counted_rows(design: Design, fit: MMFit) -> Design:
    weights = np.maximum(fit.weights / fit.weights.mean(), _LEAST_WEIGHT)
    try:
        return Design(design.X * np.sqrt(weights)[:, None])
    except InputError:
        return Design(design.X * np.sqrt(np.maximum(weights, 1e-12))[:, None])


def _classical(fit: AnyFit, p: int) -> tuple[str, float, float, Floats, Callable[[], Floats]]:
    """The method, τ, its degrees of freedom, each row's score, and that score's slope."""
    n, residual = len(fit.residual), fit.residual
    df = float(n - p)
    if isinstance(fit, LseFit):
        return "classical t", fit.objective / df**0.5, df, residual, lambda: np.ones(n)
    if isinstance(fit, MMFit):
        slope = 5 * fit.weights - 4 * np.sqrt(fit.weights)
        mean, variance = max(float(slope.mean()), 0.1), slope.var()
        score = np.multiply(fit.weights / mean, residual, out=slope)
        scale = (1 + p / n * variance / mean**2) * norm(score) / df**0.5
        return "Huber's H1 on the rows that MM counts", scale, df, score, lambda: np.ones(n)
    if isinstance(fit, L1L2Fit) and _enough_inside(fit, p):
        inside = float(np.mean(fit.s == 0))
        scale = (1 + p / n * (1 - inside) / inside) * norm(fit.b) / df**0.5 / inside
        method = "Huber's H1 with its small-sample correction"
        return method, scale, df, fit.b, lambda: 1.0 * (fit.s == 0)
    scale, df = _sparsity_scale(residual, p)

    def density() -> Floats:
        """Powell's kernel, scaled so that its mean is 1 / τ."""
        width = scale * (2 / np.pi) ** 0.5 * float(ndtri(0.5 + _bandwidth(n - p)))
        kernel = np.exp(-0.5 * (residual.clip(-9 * width, 9 * width) / width) ** 2)
        return kernel / kernel.mean()

    method = "sparsity from residual quantiles (Hall–Sheather bandwidth)"
    signs = np.where(residual == 0, fit.dual if isinstance(fit, L1Fit) else 1.0, residual)
    return method, scale, df, np.copysign(scale, signs), density


def confidence_intervals(
    X: ArrayLike | Design,
    fit: AnyFit,
    level: float = 0.95,
    *,
    errors: str = "classical",
    clusters: ArrayLike | None = None,
    spread_parameters: int = 0,
) -> Floats:
    """An interval for each coefficient.

    Parameters
    ----------
    X : (n, p) array_like or Design
    fit : a fit of X
    level : float
    errors, clusters, spread_parameters
        As in `uncertainty`.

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
    spread = uncertainty(
        X, fit, errors=errors, clusters=clusters, spread_parameters=spread_parameters
    )
    return spread.limits(fit.coef, level)


def explained_share(fit: Fit, y: Floats, baseline: Floats | None) -> float:
    """R² in the fit's own loss: 1 − loss / the loss of the `baseline` column alone, or of zero."""
    column = None if baseline is None else baseline[:, None]
    if isinstance(fit, L1L2Fit) and column is not None:
        loss = fit_l1l2(column, y, fit.sigma).objective
    elif isinstance(fit, L1L2Fit):
        b = y.clip(-fit.sigma, fit.sigma)
        loss = float(b @ (y - b / 2))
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
