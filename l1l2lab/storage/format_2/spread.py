"""The test for a changing spread that format 2 used. It is frozen, and serves nothing else."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import digamma, polygamma, stdtr

from l1l2core.design import Design
from l1l2core.fits import fit_l1
from l1l2core.inference.checks.tails import likelihood_with_strays
from l1l2core.noise.scale import NORMAL_QUARTILE
from l1l2core.noise.spread import Spread
from l1l2core.solvers.mm.solve import solve_mm
from l1l2core.validation import Floats, InputError, Mask

# The rank test nominates a trend at this level.
_NOMINATING_LEVEL = 0.4
# The test's −log p and the gain in log-likelihood must then add up to this much, which simulation
# sets for 1 to 2% of false alarms.
_EVIDENCE_NEEDED = 9.2
# Less is needed where rows are flagged: sound data rarely get that far, and a wrong "outlier"
# does more harm.
_EVIDENCE_WITH_FLAGS = 3.5
# Rank correlations below this leave the sd within about a fifth of its mean.
_LEAST_CORRELATION = 0.08
_MOST_DRIVERS = 30
_OFFSETS = np.logspace(-4, 1, 11)  # in ranges of the driver
_LOG_RATIOS = np.linspace(0, 10, 41)  # of the largest sd to the smallest
# A shape with one free parameter gets this head start in log-likelihood.
_POWER_BONUS = 1.5
# A shape with no free parameter gets this one.
_PROPORTIONAL_BONUS = 2.5
_GROSS = 4.0  # robust sd beyond which a row says nothing about the spread
# The noisy end begins at this quantile of the driver.
_NOISY_END = 0.6
# Flags or scatter that gather at the noisy end are worth this much log-likelihood.
_GATHERED_SLACK = 3.5
_FEWEST_LEVELS = 4
_MOST_REPLICATED_ROWS = 60
_FAN_Z = 2.0
_BLANK_ROWS = 6
_MOST_UNEXPLAINED = 0.2  # a spread that leaves more of the rows far out is a run of outliers


@dataclass(frozen=True)
class Trend:
    """A Trend says that the noise's sd follows `sign` × a driver.

    The driver is the `column` of X, or the fitted value where `column` is None.
    """

    column: int | None
    folded: bool  # the driver's size, whatever its sign
    sign: int


def _ranks(values: Floats) -> Floats:
    """Return the ranks of the values, centred and of unit length. Ties share their mean rank."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[inverse] - len(values) / 2
    return ranks / (np.linalg.norm(ranks) or 1.0)


def _one_sided(correlation: float, n: int) -> float:
    t = correlation * (max(n - 2, 1) / max(1 - correlation**2, 1e-12)) ** 0.5
    return float(stdtr(max(n - 2, 1), -t))


def _driver(X: Floats, coef: Floats, trend: Trend) -> tuple[Floats, Floats]:
    direction = trend.sign * (coef if trend.column is None else np.eye(len(coef))[trend.column])
    return direction, np.abs(X @ direction) if trend.folded else X @ direction


def changing_spread(
    X: Floats,
    y: Floats,
    root: Floats,
    coef: Floats,
    residual: Floats,
    suspects: Mask,
) -> tuple[Trend, Spread] | None:
    """Return the trend and the fitted spread of the noise, or None if its sd does not change.

    This is the spread that is left after the weights `root`. `residual` is that of `coef`.

    A rank test names the driver, and the fitted spread must explain the residuals better than
    even noise with stray rows. It must also explain how each row differs from its neighbours,
    which a cluster of outliers, a curve or a slow drift would not. `suspects` are flagged rows
    that may be no more than the noisy end.
    """
    trend, p_value = _likeliest_trend(X, coef, np.abs(residual))
    if trend is None:
        return None
    driver = _driver(X, coef, trend)[1]
    # Stray rows would fall anywhere. Several, all at the noisy end, are evidence in themselves.
    gathered = suspects.sum() > 1 and driver[suspects].min() > np.quantile(driver, _NOISY_END)
    # So are replicates that scatter more there, unless one row could be the cause.
    gathered = gathered or (suspects.sum() != 1 and _replicates_fan_out(driver, y * root))
    if p_value > _NOMINATING_LEVEL and not gathered:
        return None
    n, p = X.shape
    try:
        # One start trusts the bulk, and one takes all that grows with the signal for noise.
        fits = [_fit_spread(X, y, root, coef, trend, robust) for robust in (True, False)]
    except InputError:
        return None
    scores = [_likelihood((y - X @ each) * root, spread.sd(X)) for spread, each in fits]
    spread, better = fits[int(np.argmax(scores))]
    sd = spread.sd(X)
    sizes = np.abs((y - X @ better) * root / sd)
    if np.mean(sizes > 2 * _GROSS * np.median(sizes) / NORMAL_QUARTILE) > _MOST_UNEXPLAINED:
        return None
    # One far row makes no trend, but replicates of it do.
    rest = (sd < sd.max()) | ((sd == sd.max()).sum() > 1)
    even, uneven = (((y - X @ each) * root)[rest] for each in (coef, better))
    gain = (_likelihood(uneven, sd[rest]) - likelihood_with_strays(even)) * ((n - p) / n) ** 3
    needed = _EVIDENCE_WITH_FLAGS if suspects.any() else _EVIDENCE_NEEDED
    slack = _GATHERED_SLACK if gathered else 0.0
    if gain + slack < max(0.0, needed + np.log(max(p_value, 1e-300))):
        return None
    driver = _driver(X, better, trend)[1]
    # Ties in a random order: in the file's, they could share a drift.
    order = np.lexsort((np.random.RandomState(0).permutation(n), driver))
    rough = _roughness(driver[order], ((y - X @ better) * root)[order])
    explained = _likelihood(rough, sd[order][1:-1]) + slack > likelihood_with_strays(rough)
    return (trend, spread) if explained else None


def _replicates_fan_out(driver: Floats, y: Floats) -> bool:
    """Return whether the variance among replicates rises with the driver. No fit is used."""
    levels, at, counts = np.unique(driver, return_inverse=True, return_counts=True)
    deviations = y - (np.bincount(at, y) / counts)[at]
    squares = np.bincount(at, np.square(deviations / (np.abs(deviations).max() or 1.0)))
    usable = (counts > 1) & (squares > 1e-20)
    if usable.sum() < _FEWEST_LEVELS or len(y) > _MOST_REPLICATED_ROWS:
        return False
    half_df, place = (counts[usable] - 1) / 2, levels[usable] / np.abs(levels).max()
    logs, precision = np.log(squares[usable]) - digamma(half_df), 1 / polygamma(1, half_df)
    place -= np.average(place, weights=precision)
    return bool((precision * place) @ logs > _FAN_Z * (precision @ place**2) ** 0.5)


def _likelihood(residual: Floats, sd: Floats) -> float:
    return likelihood_with_strays(residual / sd) - float(np.log(sd).sum())


def _roughness(x: Floats, residual: Floats) -> Floats:
    """Return each inner residual's scaled distance from the line through its two neighbours."""
    left, right = x[1:-1] - x[:-2], x[2:] - x[1:-1]
    near = np.divide(right, left + right, out=np.full(len(left), 0.5), where=left + right > 0)
    between = near * residual[:-2] + (1 - near) * residual[2:]
    return (residual[1:-1] - between) / np.sqrt(1 + near**2 + (1 - near) ** 2)


def _likeliest_trend(X: Floats, coef: Floats, sizes: Floats) -> tuple[Trend | None, float]:
    """Return the trend that `sizes` follow most clearly, and its p-value.

    Each driver gets Spearman's test, with Bonferroni's correction. Return (None, 1.0) if no
    correlation is large enough to matter.
    """
    varied = np.flatnonzero(np.ptp(X, axis=0) > 0).tolist()
    columns = varied[:_MOST_DRIVERS] if len(varied) > 1 else []
    shares = {Trend(None, False, 1): 1.0} | {Trend(j, False, 1): 1 / len(columns) for j in columns}
    if np.prod(np.sign(np.quantile(X @ coef, [0.15, 0.85]))) < 0:
        shares[Trend(None, True, 1)] = 0.5
    ranked, found = _ranks(sizes), []
    for trend, share in shares.items():
        correlation = float(_ranks(_driver(X, coef, trend)[1]) @ ranked)
        sign = 1 if correlation > 0 or trend.folded else -1
        if sign * correlation >= _LEAST_CORRELATION:
            p_value = _one_sided(sign * correlation, len(sizes)) * (1 if trend.folded else 2)
            found.append(
                (
                    Trend(trend.column, trend.folded, sign),
                    p_value * sum(shares.values()) / share,
                    abs(correlation),
                )
            )
    if not found:
        return None, 1.0
    return min(found, key=lambda each: (each[1], -each[2]))[:2]


def _fit_spread(
    X: Floats,
    y: Floats,
    root_weights: Floats,
    coef: Floats,
    trend: Trend,
    robust: bool,
) -> tuple[Spread, Floats]:
    """Return the spread that follows this trend, and the coefficients fitted with its weights.

    The spread is fitted by restricted likelihood, on all rows but gross outliers.
    """
    direction, v = _driver(X, coef, trend)
    sizes = np.abs(y - X @ coef) * root_weights
    low, span = float(v.min()), float(np.ptp(v))
    offset = low if 1e-4 * span < low < span else span / 20
    spread = Spread(tuple(direction.tolist()), trend.folded, low, offset, 1.0)
    root, residual = root_weights / spread.sd(X), np.zeros(len(y))
    if robust:
        rough = np.column_stack([np.ones(len(y)), np.log(spread.sd(X))])
        logs = np.log(sizes.clip(1e-6 * np.quantile(sizes, 0.75) or 1e-300))
        spread = replace(spread, power=float(np.clip(fit_l1(rough, logs).coef[1], 0, None)))
        root = root_weights / spread.sd(X)
        residual = solve_mm(Design(X * root[:, None]), y * root).residual
    for _ in range(4):
        sizes = np.abs(residual)
        kept = sizes <= _GROSS * (1 + 8 / len(y)) * np.median(sizes) / NORMAL_QUARTILE
        try:
            design = Design(X[kept] * root[kept, None])
        except InputError:
            break
        coef = design.coefficients(design.project(y[kept] * root[kept]))
        error = (y - X @ coef) * root_weights
        direction, v = _driver(X, coef, trend)
        if np.ptp(v[kept]) == 0 or not error[kept].any():
            break
        # A lowest level within its own noise of zero is a blank, from which no power law starts.
        lowest = np.argsort(v)[:_BLANK_ROWS]
        blank = trend.column is None and v.min() < np.abs(error / root_weights)[lowest].mean()
        shape = _likeliest(v[kept], error[kept], 1 - design.leverage, blank)
        spread = Spread(tuple(direction.tolist()), trend.folded, *shape)
        root = root_weights / spread.sd(X)
        residual = (y - X @ coef) * root
    return spread, coef


def _likeliest(
    v: Floats, error: Floats, freedom: Floats, blank: bool
) -> tuple[float, float, float]:
    """Return the low end, offset and power of the spread that best explains `error`.

    `freedom` is 1 − leverage for each row.
    """
    low, span = float(v.min()), float(np.ptp(v))
    squares = np.square(error / np.abs(error).max())

    def best(offset: float, bonus: float, power: float | None = None) -> tuple[float, float, float]:
        z = np.log1p((v - low) / offset)
        powers = _LOG_RATIOS / z.max() if power is None else np.array([power])
        mean = np.exp(-2 * np.outer(powers, z)) @ squares
        likelihood = -powers * (freedom @ z) - freedom.sum() / 2 * np.log(mean + 1e-300)
        return float(likelihood.max()) + bonus, offset, float(powers[likelihood.argmax()])

    choices = [best(offset, 0.0) for offset in (span * _OFFSETS).tolist()]
    choices += [best(offset, _POWER_BONUS, 1.0) for offset in (span * _OFFSETS[:-2]).tolist()]
    if low > 1e-5 * span and not blank:
        choices += [best(low, _POWER_BONUS), best(low, _PROPORTIONAL_BONUS, 1.0)]
    return low, *max(choices)[1:]
