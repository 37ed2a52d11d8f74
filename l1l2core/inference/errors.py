"""Standard errors, intervals and p-values."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc, ndtri, stdtr, stdtrit

from ..censored import Censoring
from ..design import Design, as_design
from ..linalg import norm
from ..losses import LOSSES, Loss
from ..noise.rounding import is_heavily_tied, recording_step
from ..solutions import AnyFit, Fit, L1Fit, MMFit
from ..validation import Floats, Indices, InputError, as_between, as_count, require_choice
from .levels import level_covariances, level_spreads
from .sandwich import (
    cluster_codes,
    clustered_meat,
    one_cluster_directions,
    sandwich_meat,
    square_root,
)
from .serial import serial_inflation, wandering_meat

ERRORS = {
    "classical": "",
    "sandwich": "sandwich (HC3)",
    "serial": "allowing for serial correlation",
    "clustered": "clustered (jackknife)",
    "wandering": "allowing for a random walk",
    "levels": "each level with its own spread (Welch)",
}
# With this many degrees of freedom, Student's t is the normal distribution to nine digits.
KNOWN_DF = 1e10


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The coefficients have estimated covariance F Fᵀ, where F is the `cov_factor`.

    For classical errors of the three convex fits, that is `scale`² (XᵀX)⁻¹.
    """

    method: str
    scale: float
    df: float
    standard_error: Floats
    p_value: Floats
    cov_factor: Floats = field(repr=False)
    # Columns like those of `cov_factor`, for what rests on one cluster and so has no interval.
    blind: Floats | None = field(default=None, repr=False, kw_only=True)
    # Where levels have their own spreads: each one's part of `cov_factor`, and its df.
    by_level: tuple[Floats, Floats] | None = field(default=None, repr=False, kw_only=True)

    def quantile(self, level: float) -> float:
        return float(stdtrit(self.df, (1 + as_between(level, "level", 0, 1)) / 2))

    def errors_of(self, rows: Floats) -> Floats:
        """Return the standard error of each of `rows` @ coefficients."""
        return _unless_blind(np.hypot.reduce(rows @ self.cov_factor, axis=1), rows, self.blind)

    def df_of(self, rows: Floats) -> Floats:
        """Return the degrees of freedom of each of those errors."""
        return (
            _satterthwaite(rows, *self.by_level) if self.by_level else np.full(len(rows), self.df)
        )

    def _quantiles(self, rows: Floats, level: float) -> Floats | float:
        return stdtrit(self.df_of(rows), (1 + level) / 2) if self.by_level else self.quantile(level)

    def limits(self, coef: Floats, level: float) -> Floats:
        reach = self._quantiles(np.eye(len(coef)), level) * self.standard_error
        return coef[:, None] + np.outer(reach, (-1, 1))

    def half_widths(self, rows: Floats, level: float, noise: Floats | float = 0.0) -> Floats:
        """Return half the width of the interval for the mean response at each of the `rows`.

        Given the sd of the `noise`, the interval is for a new response instead.
        """
        return self._quantiles(rows, level) * np.hypot(self.errors_of(rows), noise)

    def joint_test(
        self, coef: Floats, columns: slice, containing: Sequence[slice] = ()
    ) -> tuple[float, float]:
        """Return Wald's F and its p-value, for all coefficients in `columns` being zero.

        The columns of terms `containing` these, such as their interactions, are left aside. That is
        the test of type II, which no choice of a baseline changes.

        Both are NaN where the errors of those coefficients do not allow the test.
        """
        places = np.arange(len(coef))
        own, others = places[columns], [j for each in containing for j in places[each]]
        f = abs(self._wald(coef, [*own, *others]) - self._wald(coef, others)) / len(own)
        return f, float(fdtrc(len(own), self.df, f))

    def _wald(self, coef: Floats, columns: list[int]) -> float:
        if not columns:
            return 0.0
        error = self.standard_error[columns]
        if not (error > 0).all():
            return np.nan
        unit = self.cov_factor[columns] / error[:, None]
        if len(error) > np.linalg.matrix_rank(unit):
            return np.nan
        return float(np.square(np.linalg.lstsq(unit, coef[columns] / error)[0]).sum())


def _satterthwaite(rows: Floats, factors: Floats, dfs: Floats) -> Floats:
    parts = np.array([np.hypot.reduce(rows @ factor, axis=1) for factor in factors])
    shares = np.square(parts / np.hypot.reduce(parts, axis=0).clip(1e-300))
    return 1 / (np.square(shares).T @ (1 / dfs)).clip(1 / dfs.sum())


def _unless_blind(error: Floats, rows: Floats, blind: Floats | None) -> Floats:
    if blind is None or blind.size == 0:
        return error
    return np.where(np.abs(rows @ blind).max(axis=1) > 1e-6 * error, np.nan, error)


def loss_of(design: Design, fit: AnyFit) -> Loss:
    """Return the loss that gave this fit. Raise InputError unless its size matches the design."""
    loss = next((loss for loss in LOSSES.values() if isinstance(fit, loss.solution)), None)
    if loss is None:
        raise InputError("fit must be a result of fit_lse, fit_l1, fit_l1l2 or fit_mm.")
    if (len(fit.residual), len(fit.coef)) != (design.n, design.p):
        raise InputError(
            f"The fit is of a {len(fit.residual)} × {len(fit.coef)} design, but X is "
            f"{design.n} × {design.p}. Pass the X that was fitted."
        )
    return loss


def uncertainty(
    X: ArrayLike | Design,
    fit: AnyFit,
    *,
    errors: str = "classical",
    clusters: ArrayLike | None = None,
    spread_parameters: int = 0,
) -> Uncertainty:
    """Return the standard errors, and the two-sided p-values for a zero coefficient.

    Parameters
    ----------
    X : (n, p) array_like or Design
    fit : a fit of X
    errors : "classical", "sandwich", "serial", "clustered", "wandering" or "levels"
        For independent noise of one spread; of any spread; correlated between neighbouring
        rows; correlated within `clusters`; adding up from the first row, as a random walk; or
        independent, with a spread of its own in each of the `clusters`.
    clusters : (n,) array_like, optional
        A label for each row. It implies "clustered", unless the errors are "levels".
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
    loss = loss_of(design, fit)
    if clusters is not None and errors != "levels":
        errors = "clustered"
    fitted = as_count(spread_parameters, "spread_parameters")
    return estimate_errors(design, loss, fit, errors, clusters, spread_parameters=fitted)


def estimate_errors(
    design: Design,
    loss: Loss,
    fit: AnyFit,
    errors: str,
    clusters: ArrayLike | None = None,
    *,
    step: float | None = None,
    spread_parameters: int = 0,
    known_noise: float | None = None,
    censoring: Censoring | None = None,
) -> Uncertainty:
    """Return the uncertainty of a fit's coefficients, by the method that `errors` names.

    `step` is the recording step of y, if it is known. `spread_parameters` is how many parameters
    were fitted to get the weights. With a `known_noise`, the errors come from that sd alone.
    With `censoring`, some of y were filled in beyond their limits.
    """
    require_choice(errors, "errors", tuple(ERRORS))
    design = loss.counted_rows(design, fit)
    method, scale, df, score, slope = loss.scores(fit, design.p)
    if known_noise is not None:
        method, df = "from the error bars alone", KNOWN_DF
        scale = known_noise * _under_normal_noise(
            loss, (getattr(fit, "sigma", 0) or 0) / known_noise
        )
    shape = np.eye(design.p)
    blind = None
    by_level = None
    if errors != "classical" and scale > 0:
        method, score = f"{method}, {ERRORS[errors]}", score / scale
        if errors == "serial":
            meat, serial_df = serial_inflation(design, score)
            df = min(df, serial_df)
        elif errors == "wandering":
            meat = wandering_meat(design, fit.residual / scale)
        elif errors == "sandwich":
            meat = sandwich_meat(design, score, slope())
        elif errors == "levels":
            parts, dfs = _parts_of_the_levels(
                design, loss, fit, cluster_codes(clusters, design.n, 1), scale
            )
            meat, df = parts.sum(axis=0), min(df, _welch_df(dfs))
            by_level = design.root_inverse_gram @ np.array(list(map(square_root, parts))), dfs
        else:
            codes = cluster_codes(clusters, design.n)
            meat, df = clustered_meat(design, score, slope(), codes), min(df, float(codes.max()))
            blind = design.root_inverse_gram @ one_cluster_directions(design, codes) * scale
        method = method.replace("classical t, ", "t, ")
        shape = square_root(meat)
    if censoring:
        shape = censoring.widening(design.X @ design.root_inverse_gram) @ shape
        method += ", widened for the values beyond a limit"
        df = min(df, censoring.n_measured - design.p) if known_noise is None else df
    root = design.root_inverse_gram @ shape * scale
    if spread_parameters:
        # Fitted weights add variance of order 1 / n and hide as much (Kenward and Roger).
        # The choice of their shape adds more, for which simulation raises the factor from 4.
        root = root * (1 + 6 * spread_parameters / (design.n - design.p)) ** 0.5
    if jump := _jump_of_ties(design, fit, step):
        root, scale = root + design.root_inverse_gram * jump, scale + jump
        method += ", widened by half a recording step for ties"
    error = _unless_blind(np.hypot.reduce(np.abs(root), axis=1), np.eye(design.p), blind)
    exact = np.where(fit.coef == 0, 0.0, np.inf)
    t = np.divide(np.abs(fit.coef), error, out=exact, where=error != 0)
    p_value = 2 * stdtr(_satterthwaite(np.eye(design.p), *by_level) if by_level else df, -t)
    return Uncertainty(method, scale, df, error, p_value, root, blind=blind, by_level=by_level)


def _jump_of_ties(design: Design, fit: AnyFit, step: float | None) -> float:
    """Return what ties add to the scale of ℓ1: each fitted value can be half a step off."""
    if not (isinstance(fit, L1Fit) and is_heavily_tied(fit.residual, design.p)):
        return 0.0
    if step is None:
        step = recording_step(fit.fitted + fit.residual, fit.residual, design.p)
    return step / 2 * design.n**0.5 / float(ndtri(0.975))


def _parts_of_the_levels(
    design: Design, loss: Loss, fit: AnyFit, codes: Indices, scale: float
) -> tuple[Floats, Floats]:
    """Return each level's part of the covariance in units of `scale`, and its df."""
    if isinstance(fit, MMFit):
        raise InputError('The errors "levels" are for fit_lse, fit_l1 and fit_l1l2.')
    residual = fit.residual / scale
    found = level_spreads(residual, codes, design.p)
    found = found._replace(sd=np.where(found.sd > 0, found.sd, 1.0))
    sigma = (getattr(fit, "sigma", 0) or 0) / scale
    return level_covariances(design, loss, residual, sigma, codes, found), found.df


def _welch_df(dfs: Floats) -> float:
    """Return the df of Welch's test of several levels, where all weigh alike in it."""
    count = len(dfs)
    return float(count**2 * (count + 1) / (3 * max(count - 1, 1) * (1 / dfs).sum()))


def _under_normal_noise(loss: Loss, sigma: float) -> float:
    """Return √E ψ² / E ψ′ for standard normal noise. By Stein's lemma, E ψ′ is E zψ."""
    z = np.linspace(-9, 9, 3601)[:-1] + 0.0025
    density, psi = np.exp(-z * z / 2), loss.psi(z, max(sigma, 1e-9))
    density /= density.sum()
    return float(np.sqrt(density @ psi**2) / (density @ (z * psi)))


def confidence_intervals(
    X: ArrayLike | Design,
    fit: AnyFit,
    level: float = 0.95,
    *,
    errors: str = "classical",
    clusters: ArrayLike | None = None,
    spread_parameters: int = 0,
) -> Floats:
    """Return a confidence interval for each coefficient.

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


def explained_share(
    loss: Loss, fit: Fit, y: Floats, baseline: Floats | None, sigma: float
) -> float:
    """Return R² in the fit's own loss: 1 − the fit's loss / the loss of a null model.

    The null model is a fit of the `baseline` column alone, or zero if there is no baseline. Return
    NaN if that model leaves nothing to explain.
    """
    if baseline is not None:
        null = loss.solve(Design(baseline[:, None]), y, sigma).objective
    else:
        null = loss.objective(y, sigma)
    if null <= (0 if loss.has_sigma else 1e-14 * norm(y)):
        return np.nan
    return 1 - min(fit.objective / null, 1.0) ** loss.power
