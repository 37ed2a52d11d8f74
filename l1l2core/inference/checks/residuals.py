"""Checks of what the intervals and the outlier test assume. docs/checks.md states their rates.

Each needs a fault that is both significant and large enough to matter, so that a million rows
raise no alarm over nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtr

from ...design import Design
from ...linalg import norm, spread_rows, spread_sample
from ...solutions import L1L2Fit, MMFit
from ...solvers.mm.solve import solve_mm
from ...validation import Floats, Indices, InputError, Mask
from ..outliers import outlier_test
from ..serial import lag_one, serial_inflation
from .spread import MOST_POWER, Spread, Trend, changing_spread

CURVE_FALSE_ALARMS, SERIAL_FALSE_ALARMS = 0.005, 0.015
LEAST_CURVE = 0.1  # its rms, in noise sd
_WIDE_RANGE = 15
_LEAST_SERIAL = 0.1  # which widens an interval by a tenth
_LEAST_PULL = 0.02  # its rms, in noise sd
_TOGETHER_LEVEL = 0.115
_FEWEST_SPARE_ROWS, _SHORT = 4, 60
# Enough rows to see any fault that matters.
_SAMPLE_ROWS, _SAMPLE_CELLS = 5000, 500_000


@dataclass(frozen=True, eq=False)
class Symptoms:
    """This holds the faults that the residuals show.

    `curve` is the index of the extra column that the fit lacks.

    `tested` names the faults that were looked for, among "spread", "curve" and "serial".
    """

    trend: Trend | None = None
    spread: Spread | None = None
    curve: int | None = None
    serial: float | None = None
    tested: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class _Weighted:
    """This holds X and y without weights, the weights of a fit, that fit, and its outliers."""

    X: Floats
    y: Floats
    root: Floats
    coef: Floats
    residual: Floats
    flagged: Mask

    def refitted(self, X: Floats, root: Floats) -> "_Weighted":
        design = Design(X * root[:, None])
        mm = solve_mm(design, self.y * root)
        return _Weighted(
            X, self.y, root, mm.coef, mm.residual, outlier_test(design, mm, 0.01).flagged
        )

    def take(self, rows: Indices | slice) -> "_Weighted":
        parts = self.X[rows], self.y[rows], self.root[rows]
        return _Weighted(*parts, self.coef, self.residual[rows], self.flagged[rows])


def check_shape(
    X: Floats,
    y: Floats,
    root: Floats,
    mm: MMFit,
    flagged: Mask,
    extra: Callable[[Floats], Floats],
    step: float,
    format_2: bool = False,
) -> Symptoms:
    """Test the spread, the columns `extra`(X) and the rows' order. `mm` has the weights `root`.

    The three faults mimic each other, so each is judged with the others allowed for.
    `format_2` judges as analyses of that format were, whose groups must get the same remedies.
    """
    n, p = X.shape
    most_power = np.inf if format_2 else MOST_POWER
    if mm.scale == 0 or n - flagged.sum() - p < _FEWEST_SPARE_ROWS:
        return Symptoms()
    count = max(min(_SAMPLE_ROWS, _SAMPLE_CELLS // p), 10 * p)
    rows = np.arange(n) if n < 2 * count else spread_rows(n, count)
    # Rounding leaves a sawtooth in the residuals. Noise of one step fills it in.
    dither: Floats | float = 0.0
    dithered_y = y
    if step:
        draws = np.asarray(np.random.RandomState(0).random_sample(n)) - 0.5
        if not format_2 and n < 2 * count:
            draws[np.lexsort((y, *X.T))] = draws.copy()  # a row's own, wherever it stands
        dither = step * root * draws
        dithered_y = y + dither / root
    whole = _Weighted(X, dithered_y, root, mm.coef, mm.residual + dither, flagged)
    sample = whole.take(rows)
    # Where rounding is most of the noise, it also decides how large each residual can be.
    trend = None
    spread = None
    tested = set[str]()
    if mm.scale > 0.7 * step * root.min():
        trend, spread = _spread(sample, most_power)
        tested.add("spread")
    try:
        even = sample.refitted(sample.X, sample.root / spread.sd(sample.X)) if spread else sample
        curve = _curve(even, extra(even.X), step, format_2)
        tested.add("curve")
        if curve is not None and trend:
            bent = sample.refitted(
                np.column_stack([sample.X, extra(sample.X)[:, curve]]), sample.root
            )
            if _spread(bent, most_power)[0] is None:
                trend, spread = None, None
    except InputError:  # a sample that misses a rare group
        even, curve = sample, None
    if len(rows) < n:
        # Neighbours must stay neighbours, so this test takes stretches of rows.
        rows = np.unique((spread_rows(n - 250, 80)[:, None] + np.arange(250)).ravel())
        even = whole.take(rows)
        if spread:
            sd = spread.sd(even.X)
            even = _Weighted(
                even.X, even.y, even.root / sd, even.coef, even.residual / sd, even.flagged
            )
    columns = even.X if curve is None else np.column_stack([even.X, extra(even.X)[:, curve]])
    if _sorted_by_y(X, y, mm.coef):
        return Symptoms(trend, spread, curve, None, frozenset(tested))
    return Symptoms(trend, spread, curve, _serial(even, columns), frozenset({*tested, "serial"}))


def span_of(columns: Floats) -> Floats:
    """Return an orthonormal basis of the columns, without the directions that these rows lack."""
    sizes = np.abs(columns).max(axis=0)
    Q, lengths, _ = np.linalg.svd(columns / np.where(sizes > 0, sizes, 1.0), full_matrices=False)
    return Q[:, lengths > 1e-13 * lengths[0]]


def _kept_fit(data: _Weighted, columns: Floats) -> tuple[Floats, Floats]:
    """Return an orthonormal basis for the unflagged rows, and their least-squares residual.

    The residual is scaled to unit length.
    """
    kept = ~data.flagged
    Q = span_of(columns[kept] * data.root[kept, None])
    residual = data.residual[kept] - Q @ (data.residual[kept] @ Q)
    return Q, residual / (norm(residual) or 1.0)


def _spread(data: _Weighted, most_power: float) -> tuple[Trend, Spread] | tuple[None, None]:
    freedom = np.ones(len(data.y))
    freedom[~data.flagged] -= np.square(_kept_fit(data, data.X)[0]).sum(axis=1)
    # In a short table the noisy end is too few rows to prove itself, and shows as flags.
    leverage = np.square(span_of(data.X)[data.flagged]).sum(axis=1)
    if len(data.y) <= _SHORT and (leverage < 0.3).any():
        suspects = data.flagged
    else:
        suspects = np.zeros_like(data.flagged)
    residual = data.residual / np.sqrt(freedom.clip(0.01))
    found = changing_spread(data.X, data.y, data.root, data.coef, residual, suspects, most_power)
    return found or (None, None)


def _curve(data: _Weighted, extra: Floats, step: float, in_row_order: bool) -> int | None:
    """Return the index of the `extra` column that the fit most clearly lacks, or None.

    Each column gets a t test. With `in_row_order`, its error is widened for any serial correlation.
    Otherwise that is left to the rivals, which weigh it in an order of their own.
    """
    Q, residual = _kept_fit(data, data.X)
    kept = ~data.flagged
    df = len(Q) - Q.shape[1] - 1
    found = {}
    for j, column in enumerate((extra[kept] * data.root[kept, None]).T):
        size = norm(column)
        for _ in range(2):
            column = column - Q @ (column @ Q)
        if df < 2 or not 1e-12 * size < norm(column) < np.inf:
            continue
        column /= norm(column)
        along = float(column @ residual)
        rest = residual - along * column
        ratio = abs(along) / max(norm(rest), 1e-100)
        t = ratio * df**0.5
        freedom = float(df)
        wider = np.column_stack([Q, column])
        if in_row_order and t > 2 and lag_one(wider, rest)[1] > 2:
            meat, freedom = serial_inflation(Design(wider), rest)
            t /= max(meat[-1, -1], 1.0) ** 0.5
        p_value = 2 * stdtr(freedom, -t)
        height = abs(float(column @ data.residual[kept])) / len(Q) ** 0.5
        is_significant = p_value <= CURVE_FALSE_ALARMS / extra.shape[1]
        if is_significant and ratio >= LEAST_CURVE and height > step / 8:
            found[j] = ratio
    return max(found, key=found.__getitem__, default=None)


def _serial(data: _Weighted, columns: Floats) -> float | None:
    Q, residual = _kept_fit(data, columns)
    if len(Q) - Q.shape[1] < _FEWEST_SPARE_ROWS:
        return None
    rho, z = lag_one(Q, residual)
    return rho if z >= -ndtri(SERIAL_FALSE_ALARMS) and rho >= _LEAST_SERIAL else None


def _sorted_by_y(X: Floats, y: Floats, coef: Floats) -> bool:
    """Return whether the rows appear to have been sorted by the response.

    Such sorting makes neighbouring residuals alike, whatever the noise.
    """

    def is_sorted(values: Floats) -> bool:
        steps = np.diff(values)
        return bool((steps >= 0).all() or (steps <= 0).all())

    fitted = spread_sample(X) @ coef
    return is_sorted(y) and (not is_sorted(fitted) or np.ptp(fitted) == 0)


def is_pulled(
    design: Design, fit: L1L2Fit, flagged: Mask, shift: Floats, error: Floats, noise: float
) -> bool:
    """Return whether the flagged rows pull the fit further than its `error` explains.

    `shift` is how the coefficients would move if those rows were left out.

    One standard error counts; half of one counts if the rows pull together, as chance would not.
    """
    level = spread_sample(design.X) @ shift
    size = (
        float(np.sqrt(np.mean(np.square(level / (np.abs(level).max() or 1.0)))))
        * np.abs(level).max()
    )
    if size <= max(_LEAST_PULL * noise, 1e-9 * float(np.median(np.abs(spread_sample(fit.fitted))))):
        return False
    pulls = design.basis[flagged] @ design.whitener * (fit.b[flagged] / fit.sigma)[:, None]
    # Chance has one try for each coefficient, so the bar rises beyond a straight line's.
    bar = -ndtri(_TOGETHER_LEVEL / 2 / max(design.p, 2))
    together = np.abs(pulls.sum(axis=0)) > bar * np.linalg.norm(pulls, axis=0)
    inside = max(float(np.mean(spread_sample(fit.s) == 0)), 0.1)
    overall = (
        size * design.n**0.5 * inside / max(norm(fit.b) / design.n**0.5, 1e-300) / design.p**0.5
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        moved = max(np.nanmax(np.abs(shift) / error), overall)
    return bool(moved > (0.5 if together.any() else 1.0))


def serial_correlation(X: Floats, residual: Floats, flagged: Mask) -> float | None:
    """Return the correlation of a curve's neighbouring residuals, or None if it is no fault.

    X is the curve's weighted Jacobian. Only the first 20,000 rows are tested.
    """
    rows = slice(20_000)
    data = _Weighted(X, residual, np.ones(len(X)), X[0], residual, flagged).take(rows)
    return _serial(data, data.X)


def proportional_gain(X: Floats, y: Floats) -> tuple[Spread, float] | None:
    """Weigh noise in proportion to the signal against even noise, for a short calibration.

    Return the proportional spread, and its gain in restricted log-likelihood. Return None unless
    the signal is positive and spans a wide range.
    """
    if y.min() <= 0 or y.max() < _WIDE_RANGE * y.min():
        return None
    coef = np.linalg.lstsq(X / y[:, None], np.ones(len(y)))[0]
    if (fitted := X @ coef).min() <= 0:
        return None

    def likelihood(sd: Floats) -> float:
        Q, R = np.linalg.qr(X / sd[:, None])
        size = norm(y / sd - Q @ (y / sd @ Q)) + 1e-12 * norm(y / sd)
        return float(
            -np.log(sd).sum()
            - np.log(np.abs(R.diagonal())).sum()
            - (len(y) - len(R)) * np.log(size)
        )

    low = float(fitted.min())
    gain = likelihood(fitted) - likelihood(np.ones(len(y)))
    return Spread(tuple(coef.tolist()), False, low, low, 1.0), gain
