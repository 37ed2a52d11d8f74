"""Checks of what the intervals and the outlier test assume. docs/checks.md states their rates.

Each needs a fault that is both significant and large enough to matter, so that a million rows
raise no alarm over nothing.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtr

from ...design import Design
from ...linalg import norm, spread_rows, spread_sample
from ...noise.spread import Spread
from ...solutions import L1L2Fit, MMFit
from ...solvers.mm.solve import solve_mm
from ...validation import Floats, Indices, InputError, Mask
from ..outliers import outlier_test
from ..serial import lag_one

CURVE_FALSE_ALARMS, SERIAL_FALSE_ALARMS = 0.005, 0.015
LEAST_CURVE = 0.1  # its rms, in noise sd
_LEAST_SERIAL = 0.1  # which widens an interval by a tenth
_LEAST_PULL = 0.02  # its rms, in noise sd
_TOGETHER_LEVEL = 0.115
_FEWEST_SPARE_ROWS = 4
# Enough rows to see any fault that matters.
_SAMPLE_ROWS, _SAMPLE_CELLS = 5000, 500_000


@dataclass(frozen=True, eq=False)
class Symptoms:
    """This holds the faults that the residuals show.

    `curve` is the index of the extra column that the fit lacks, and `serial` the correlation of
    neighbours. `tested` names the faults that were looked for, among "curve" and "serial".
    """

    curve: int | None = None
    serial: float | None = None
    tested: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Weighted:
    """This holds X and y without weights, the weights of a fit, that fit, and its outliers."""

    X: Floats
    y: Floats
    root: Floats
    coef: Floats
    residual: Floats
    flagged: Mask

    def refitted(self, X: Floats, root: Floats) -> "Weighted":
        design = Design(X * root[:, None])
        mm = solve_mm(design, self.y * root)
        return Weighted(
            X, self.y, root, mm.coef, mm.residual, outlier_test(design, mm, 0.01).flagged
        )

    def dithered(self, noise: Floats) -> "Weighted":
        """Return the rows with this noise added, to fill in the sawtooth that rounding leaves."""
        return replace(self, y=self.y + noise, residual=self.residual + noise * self.root)

    def take(self, rows: Indices | slice) -> "Weighted":
        parts = self.X[rows], self.y[rows], self.root[rows]
        return Weighted(*parts, self.coef, self.residual[rows], self.flagged[rows])


def judged_rows(n: int, p: int) -> Indices:
    count = max(min(_SAMPLE_ROWS, _SAMPLE_CELLS // p), 10 * p)
    return np.arange(n) if n < 2 * count else spread_rows(n, count)


def can_be_judged(data: Weighted, mm: MMFit) -> bool:
    return mm.scale > 0 and len(data.y) - data.flagged.sum() - len(data.coef) >= _FEWEST_SPARE_ROWS


def check_shape(
    whole: Weighted,
    extra: Callable[[Floats], Floats],
    step: float,
    spread: Spread | None,
) -> Symptoms:
    """Test the columns `extra`(X) and the order of the rows, with the `spread` allowed for.

    A bend and drift mimic each other, so drift is judged with the bend allowed for.
    """
    n, p = whole.X.shape
    draws = np.asarray(np.random.RandomState(0).random_sample(n)) - 0.5 if step else np.zeros(0)
    rows = judged_rows(n, p)
    if step and len(rows) == n:
        draws[np.lexsort((whole.y, *whole.X.T))] = draws.copy()  # a row's own, wherever it stands
    is_sorted = _sorted_by_y(whole.X, whole.y, whole.coef)
    whole = whole.dithered(step * draws) if step else whole
    even, curve = whole.take(rows), None
    tested = set[str]()
    with suppress(InputError):  # a sample that misses a rare group
        if spread:
            even = even.refitted(even.X, even.root / spread.sd(even.X))
        curve = _curve(even, extra(even.X), step)
        tested.add("curve")
    if is_sorted:
        return Symptoms(curve, None, frozenset(tested))
    if len(rows) < n:
        # Neighbours must stay neighbours, so this test takes stretches of rows.
        even = whole.take(np.unique((spread_rows(n - 250, 80)[:, None] + np.arange(250)).ravel()))
        if spread:
            sd = spread.sd(even.X)
            even = replace(even, root=even.root / sd, residual=even.residual / sd)
    columns = even.X if curve is None else np.column_stack([even.X, extra(even.X)[:, curve]])
    return Symptoms(curve, _serial(even, columns), frozenset({*tested, "serial"}))


def span_of(columns: Floats) -> Floats:
    """Return an orthonormal basis of the columns, without the directions that these rows lack."""
    sizes = np.abs(columns).max(axis=0)
    Q, lengths, _ = np.linalg.svd(columns / np.where(sizes > 0, sizes, 1.0), full_matrices=False)
    return Q[:, lengths > 1e-13 * lengths[0]]


def kept_fit(data: Weighted, columns: Floats) -> tuple[Floats, Floats]:
    """Return an orthonormal basis for the unflagged rows, and their least-squares residual.

    The residual is scaled to unit length.
    """
    kept = ~data.flagged
    Q = span_of(columns[kept] * data.root[kept, None])
    residual = data.residual[kept] - Q @ (data.residual[kept] @ Q)
    return Q, residual / (norm(residual) or 1.0)


def _curve(data: Weighted, extra: Floats, step: float) -> int | None:
    """Return the index of the `extra` column that the fit most clearly lacks, or None.

    Each column gets a t test. Serial correlation is left to the ranking.
    """
    Q, residual = kept_fit(data, data.X)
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
        p_value = 2 * stdtr(df, -t)
        height = abs(float(column @ data.residual[kept])) / len(Q) ** 0.5
        is_significant = p_value <= CURVE_FALSE_ALARMS / extra.shape[1]
        if is_significant and ratio >= LEAST_CURVE and height > step / 8:
            found[j] = ratio
    return max(found, key=found.__getitem__, default=None)


def _serial(data: Weighted, columns: Floats) -> float | None:
    Q, residual = kept_fit(data, columns)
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
    data = Weighted(X, residual, np.ones(len(X)), X[0], residual, flagged).take(rows)
    return _serial(data, data.X)
