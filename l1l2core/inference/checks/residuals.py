"""Checks of what the intervals and the outlier test assume. docs/checks.md states their rates.

Each needs a fault that is both significant and large enough to matter, so that a million rows
raise no alarm over nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtr

from ...design import Design
from ...lazy import lazy
from ...linalg import median, norm, seeded_draws, spans, spread_rows, spread_sample, times
from ...noise.spread import Spread
from ...solutions import L1L2Fit, MMFit
from ...solvers.mm.solve import solve_mm
from ...stacks import on_stacks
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
_MOST_NEIGHBOURS = 20_000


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

    def kept(self, columns: Floats) -> Floats:
        """Return the unflagged rows of these columns, weighted."""
        return (columns * self.root[:, None])[~self.flagged]


def judged_rows(n: int, p: int) -> Indices:
    count = max(min(_SAMPLE_ROWS, _SAMPLE_CELLS // p), 10 * p)
    return np.arange(n) if n < 2 * count else spread_rows(n, count)


def can_be_judged(data: Weighted, mm: MMFit) -> bool:
    return mm.scale > 0 and len(data.y) - data.flagged.sum() - len(data.coef) >= _FEWEST_SPARE_ROWS


@dataclass(frozen=True, eq=False)
class ShapeTest:
    """A test of the columns `extra`(X) and of the rows' order, with the `spread` allowed for.

    y is recorded in this `step`. A bend and drift mimic each other, so drift is judged with the
    bend allowed for.
    """

    given: Weighted
    extra: Callable[[Floats], Floats]
    step: float
    spread: Spread | None

    @lazy
    def _rows(self) -> Indices:
        return judged_rows(*self.given.X.shape)

    @lazy
    def _whole(self) -> Weighted:
        given = self.given
        if not self.step:
            return given
        draws = seeded_draws(len(given.y)) - 0.5
        if len(self._rows) == len(draws):  # Each row gets its own, wherever it stands.
            draws[np.lexsort((given.y, *given.X.T))] = draws.copy()
        return given.dithered(self.step * draws)

    @lazy
    def _even(self) -> Weighted | None:
        """The judged rows with an even spread, or None if that sample misses a rare group."""
        rows = self._whole.take(self._rows)
        try:
            return (
                rows.refitted(rows.X, rows.root / self.spread.sd(rows.X)) if self.spread else rows
            )
        except InputError:
            return None

    def for_a_bend(self) -> tuple[Floats, Floats, Floats, float] | None:
        """Return the arguments of `_bends`, or None if that cannot be judged."""
        if (even := self._even) is None:
            return None
        columns = even.kept(np.hstack([even.X, self.extra(even.X)]))
        return columns, even.residual[~even.flagged], even.coef, self.step

    def for_drift(self, bend: int | None) -> tuple[Floats, Floats] | None:
        """Return the arguments of `_serials`, or None if the rows' order means nothing."""
        if _sorted_by_y(self.given.X, self.given.y, self.given.coef):
            return None
        n = len(self.given.y)
        if len(self._rows) == n:
            even = self._even or self._whole
        else:  # Neighbours must stay neighbours, so this test takes stretches of rows.
            stretches = spread_rows(n - 250, 80)[:, None] + np.arange(250)
            even = self._whole.take(np.unique(stretches.ravel()))
            if self.spread:
                sd = self.spread.sd(even.X)
                even = replace(even, root=even.root / sd, residual=even.residual / sd)
        columns = even.X if bend is None else np.column_stack([even.X, self.extra(even.X)[:, bend]])
        return even.kept(columns), even.residual[~even.flagged]


def check_shapes(tests: Sequence[ShapeTest]) -> list[Symptoms]:
    for_bends = [each.for_a_bend() for each in tests]
    bends = on_stacks(_bends, for_bends)
    for_drifts = list(map(ShapeTest.for_drift, tests, bends))
    found = []
    for at, serial in enumerate(on_stacks(_serials, for_drifts)):
        given = {"curve": for_bends[at], "serial": for_drifts[at]}
        tested = frozenset(name for name, arguments in given.items() if arguments)
        found.append(Symptoms(bends[at], serial, tested))
    return found


def _unit_length(vectors: Floats) -> Floats:
    """Return each vector along the last axis at a length of 1, unless it is 0."""
    vectors = vectors / np.maximum(np.abs(vectors).max(axis=-1, keepdims=True), 1e-300)
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _left_by(Q: Floats, residual: Floats) -> Floats:
    """Return what least squares on each orthonormal Q leaves of its residuals, at unit length."""
    return _unit_length(residual - times(Q, times(Q.mT, residual)))


@np.errstate(all="ignore")
def _bends(columns: Floats, residual: Floats, coef: Floats, step: Floats) -> list[int | None]:
    """Return the index of the extra column that each fit most clearly lacks, or None.

    The extra columns follow the fit's own, and each gets a t test. Serial correlation is left to
    the ranking.
    """
    (count, n, _), p = columns.shape, coef.shape[1]
    (Q, rank), extra = spans(columns[..., :p]), _unit_length(columns[..., p:].mT)
    if extra.size == 0:
        return [None] * count
    for _ in range(2):
        extra = extra - extra @ Q @ Q.mT
    lengths, df = np.linalg.norm(extra, axis=2), n - rank[:, None] - 1
    extra, left = extra / lengths[..., None], _left_by(Q, residual)
    along = times(extra, left)
    rest = np.linalg.norm(left[:, None] - along[..., None] * extra, axis=2)
    ratio = np.abs(along) / np.maximum(rest, 1e-100)
    is_bent = (df >= 2) & (lengths > 1e-12) & (ratio >= LEAST_CURVE)
    is_bent &= 2 * stdtr(df, -ratio * np.sqrt(df)) <= CURVE_FALSE_ALARMS / extra.shape[1]
    is_bent &= np.abs(times(extra, residual)) / n**0.5 > step[:, None] / 8
    clearest = np.where(is_bent, ratio, -1.0).argmax(axis=1).tolist()
    return [j if own[j] else None for j, own in zip(clearest, is_bent, strict=True)]


@np.errstate(all="ignore")
def _serials(columns: Floats, residual: Floats) -> list[float | None]:
    """Return the correlation of each fit's neighbouring residuals, or None if it is no fault."""
    if residual.shape[1] == 0:
        return [None] * len(residual)
    Q, rank = spans(columns)
    rho, z = lag_one(Q, rank, _left_by(Q, residual))
    is_fault = (z >= -ndtri(SERIAL_FALSE_ALARMS)) & (rho >= _LEAST_SERIAL)
    is_fault &= residual.shape[1] - rank >= _FEWEST_SPARE_ROWS
    return [own if fault else None for own, fault in zip(rho.tolist(), is_fault, strict=True)]


def _sorted_by_y(X: Floats, y: Floats, coef: Floats) -> bool:
    """Return whether the rows appear to have been sorted by the response.

    Such sorting makes neighbouring residuals alike, whatever the noise.
    """

    def is_sorted(values: Floats) -> bool:
        steps = values[1:] - values[:-1]
        return bool(steps.min() >= 0 or steps.max() <= 0)

    if not is_sorted(y):
        return False
    fitted = spread_sample(X) @ coef
    return not is_sorted(fitted) or np.ptp(fitted) == 0


def is_pulled(
    design: Design, fit: L1L2Fit, flagged: Mask, shift: Floats, error: Floats, noise: float
) -> bool:
    """Return whether the flagged rows pull the fit further than its `error` explains.

    `shift` is how the coefficients would move if those rows were left out.

    One standard error counts; half of one counts if the rows pull together, as chance would not.
    """
    level = spread_sample(design.X) @ shift
    size = norm(level) / len(level) ** 0.5
    if size <= max(_LEAST_PULL * noise, 1e-9 * median(np.abs(spread_sample(fit.fitted)))[0]):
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


def serial_correlations(curves: Sequence[tuple[Floats, Floats, Mask]]) -> list[float | None]:
    """Return the correlation of each curve's neighbouring residuals, or None if it is no fault.

    Each is given as its weighted Jacobian, its residuals and its flags.
    """
    problems = []
    for J, residual, flagged in curves:
        kept = np.flatnonzero(~flagged[:_MOST_NEIGHBOURS])
        problems.append((J[kept], residual[kept]))
    return on_stacks(_serials, problems)
