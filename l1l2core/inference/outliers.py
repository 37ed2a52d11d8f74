"""A test for outlying responses, with a stated false-discovery rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri, stdtr

from ..design import COLLINEAR, Design, as_design
from ..fits import fit_lse
from ..linalg import row_blocks
from ..noise.rounding import recording_step
from ..noise.scale import rounding_scale, rounding_scales
from ..solutions import AnyFit, MMFit
from ..solvers.l1.batch import is_short
from ..solvers.mm.solve import solve_mm
from ..stacks import in_batches
from ..validation import Floats, Indices, InputError, Mask, as_between
from .errors import loss_of

Counts = NDArray[np.int32]
# After the free turns rows only return, so the test cannot cycle.
_FREE_TURNS, _MOST_TURNS = 2, 12


@dataclass(frozen=True, eq=False)
class OutlierTest:
    """This holds the outcome of the outlier test.

    `t` is each row's statistic against the other unflagged rows, and `noise` is the sd of the
    unflagged rows.

    `spared` rows failed the test, but are not to blame: their replicates agree with them.
    `undecided` rows disagree with each other, and nothing says which is right.
    """

    flagged: Mask
    t: Floats
    df: Counts
    noise: float
    spared: Mask | None = None
    undecided: Mask | None = None

    def p_values(self, rows: Indices | slice = slice(None)) -> Floats:
        return _two_sided(self.t[rows], self.df[rows])


def flag_outliers(X: ArrayLike | Design, fit: AnyFit, fdr: float = 0.01) -> Mask:
    """Flag the rows that normal noise cannot explain.

    Parameters
    ----------
    X : (n, p) array_like or Design
    fit : a fit of X
        Any will do: the test starts from MM, so that wrong rows cannot mask each other.
    fdr : float
        The false-discovery rate: the expected share of false flags.

    Returns
    -------
    (n,) ndarray of bool

    Examples
    --------
    >>> X = np.column_stack([np.ones(7), np.arange(7)])
    >>> y = np.array([1.1, 2.9, 5.1, 70.0, 8.9, 11.1, 12.9])
    >>> from l1l2core import fit_l1
    >>> np.flatnonzero(flag_outliers(X, fit_l1(X, y)))
    array([3])
    """
    design = as_design(X)
    loss_of(design, fit)
    y = fit.fitted + fit.residual
    return outlier_test(design, fit if isinstance(fit, MMFit) else solve_mm(design, y), fdr).flagged


def outlier_test(
    design: Design,
    mm: MMFit,
    fdr: float,
    step: Floats | float | None = None,
) -> OutlierTest:
    """Set aside the rows far from the MM fit, then readmit those that pass a t test.

    Each row is predicted by least squares on the trusted other rows, which makes its t statistic
    exact at any n. Benjamini and Hochberg's rule turns the p-values into flags, and the test
    repeats on the unflagged rows until it is stable. No row within two recording steps is flagged.
    """
    fdr, residual = as_between(fdr, "fdr", 0, 1), mm.residual
    if step is None:
        step = _step_about(mm)
    floor = rounding_scale(residual, mm.fitted)
    beyond_rounding = np.abs(residual) > 2 * step
    flagged = _suspects(design, mm) & beyond_rounding
    for turn in range(_MOST_TURNS):
        t, df, noise = _studentise(design, residual, ~flagged, floor)
        found = _benjamini_hochberg(t, df, fdr) & beyond_rounding
        previous = flagged
        flagged = found if turn < _FREE_TURNS else found & previous
        # In long data, a few rows more or less no longer move the fit or the scale.
        if np.count_nonzero(flagged != previous) <= design.n // 10_000:
            break
    return OutlierTest(flagged, t, df, noise)


def _suspects(design: Design, mm: MMFit) -> Mask:
    scale = max(mm.scale, rounding_scale(mm.residual, mm.fitted))
    return np.abs(mm.residual) > 3 * scale * (1 + design.p / design.n)


def linear_outliers(
    designs: Sequence[Design], mms: Sequence[MMFit], fdr: float, steps: Sequence[Floats | None]
) -> list[OutlierTest]:
    """Return the `outlier_test` of each fit. Short ones of one shape are tested together."""

    def test(some: list[Design], fits: list[MMFit], given: list[Any]) -> list[OutlierTest]:
        if len(some) == 1 or not is_short(some[0].n, some[0].p):
            return list(map(outlier_test, some, fits, repeat(fdr), given))
        step = np.empty((len(some), some[0].n))
        for at, (mm, own) in enumerate(zip(fits, given, strict=True)):
            step[at] = _step_about(mm) if own is None else own
        bases = np.linalg.qr(np.array([design.basis for design in some])).Q
        residual, fitted = np.array([(mm.residual, mm.fitted) for mm in fits]).swapaxes(0, 1)
        suspects = np.array(list(map(_suspects, some, fits)))
        return outlier_tests(bases, residual, fitted, fdr, step, suspects)

    return in_batches(test, [design.X.shape for design in designs], designs, mms, steps)


def _step_about(mm: MMFit) -> float:
    return recording_step(mm.fitted + mm.residual, mm.residual, len(mm.coef))


def outlier_tests(
    bases: Floats, residual: Floats, fitted: Floats, fdr: float, step: Floats, suspects: Mask
) -> list[OutlierTest]:
    """Run `outlier_test` on a batch of orthonormal `bases` (·, n, p), from the given `suspects`."""
    fdr, (count, n, _) = as_between(fdr, "fdr", 0, 1), bases.shape
    floor = rounding_scales(residual, fitted)[:, None]
    beyond_rounding = np.abs(residual) > 2 * step
    flagged, live = suspects & beyond_rounding, np.arange(count)
    t = np.empty((count, n))
    df = np.empty((count, n), np.int32)
    noise = np.empty(count)
    for turn in range(_MOST_TURNS):
        previous = flagged[live]
        t[live], df[live], noise[live] = _studentise_batch(
            bases[live], residual[live], ~previous, floor[live]
        )
        found = _benjamini_hochberg(t[live], df[live], fdr) & beyond_rounding[live]
        flagged[live] = found if turn < _FREE_TURNS else found & previous
        live = live[np.count_nonzero(flagged[live] != previous, axis=1) > n // 10_000]
        if len(live) == 0:
            break
    return list(map(OutlierTest, flagged, t, df, noise.tolist()))


def _studentise_batch(
    bases: Floats, residual: Floats, trusted: Mask, floor: Floats
) -> tuple[Floats, Counts, Floats]:
    _, n, p = bases.shape
    # In these coordinates the trusted rows are orthonormal, as all rows are to begin with.
    unit_rows, partial = bases.copy(), np.flatnonzero(~trusted.all(axis=1))
    if len(partial):
        rest = bases[partial] * trusted[partial, :, None]
        _, lengths, directions = np.linalg.svd(np.linalg.qr(rest, mode="r"))
        is_sound = (lengths[:, -1] > COLLINEAR) & (trusted[partial].sum(axis=1) > p)
        to_unit = directions[is_sound] / lengths[is_sound, :, None]
        unit_rows[partial[is_sound]] = bases[partial[is_sound]] @ to_unit.transpose(0, 2, 1)
        trusted[partial[~is_sound]] = True  # The trusted rows alone do not determine a fit.
    coordinates = np.where(trusted, residual, 0.0)[:, None] @ unit_rows
    error = residual - (unit_rows @ coordinates.transpose(0, 2, 1))[..., 0]
    unit = np.maximum(np.abs(error * trusted).max(axis=1, keepdims=True), floor)
    error = (error / unit).clip(-1e100, 1e100)
    squares = np.square(error * trusted).sum(axis=1, keepdims=True)
    spare = trusted.sum(axis=1, keepdims=True) - p
    leverage = np.einsum("bnp,bnp->bn", unit_rows, unit_rows)
    t = _t_values(error, leverage, trusted, squares, spare, n - p - spare, floor / unit)
    df = np.maximum(spare - trusted, 1).astype(np.int32)
    return t, df, (unit * np.sqrt(squares / spare))[:, 0]


def _t_values(
    error: Floats, leverage: Floats, inside: Mask, squares: Any, spare: Any, aside: Any, floor: Any
) -> Floats:
    """Return each row's t against the other trusted rows. `inside` says if it is one of them.

    Those rows leave these `squares` on `spare` degrees of freedom, and so many are set `aside`.
    """
    # Rows set aside together would vouch for each other; count one as noise at 3 sd.
    allowance = np.where(aside > 1, 1 + 8 / np.maximum(spare, 1), 1.0)
    variance, df = np.where(inside, 1 - leverage, 1 + leverage), spare - inside
    testable = (variance > 1e-9) & (df > 0)
    variance = np.where(testable, variance, 1.0)
    others = np.maximum(squares - inside * error**2 / variance, 0.0)
    others *= np.where(inside, 1.0, allowance) * variance / np.maximum(df, 1)
    return testable * error / np.maximum(np.sqrt(others), np.maximum(floor, 1e-100))


def _studentise(
    design: Design, residual: Floats, trusted: Mask, floor: float
) -> tuple[Floats, Counts, float]:
    try:
        rest = Design(design.basis[trusted])
    except InputError:  # the trusted rows alone do not determine a fit
        rest, trusted = Design(design.basis), np.ones(design.n, dtype=bool)
    to_unit = rest.root_inverse_gram
    error = design.residual(residual, fit_lse(rest, residual[trusted]).coef)
    unit = max(float(np.abs(error[trusted]).max()), floor)
    error = (error / unit).clip(-1e100, 1e100)
    squares, spare = float(np.square(error[trusted]).sum()), rest.n - design.p
    for rows in row_blocks(design.n, design.p):
        leverage = np.square(design.basis[rows] @ to_unit) @ np.ones(design.p)
        error[rows] = _t_values(
            error[rows], leverage, trusted[rows], squares, spare, design.n - rest.n, floor / unit
        )
    df = np.where(trusted, np.int32(max(spare - 1, 1)), np.int32(max(spare, 1)))
    return error, df, unit * (squares / spare) ** 0.5


def _two_sided(t: Floats, df: Counts) -> Floats:
    return 2 * stdtr(df, -np.abs(t))


def _benjamini_hochberg(t: Floats, df: Counts, fdr: float) -> Mask:
    """Return the discoveries among each row of statistics."""
    # A row that a normal tail would pass, Student's wider one passes too.
    flagged = np.abs(t) >= -ndtri(fdr / 2)
    p_value = _two_sided(t[flagged], df[flagged])
    owners = np.nonzero(np.atleast_2d(flagged))[0]
    ranked = p_value[np.lexsort((p_value, owners))]
    ranks = np.arange(1, len(owners) + 1) - owners.searchsorted(owners)
    is_passing = ranked <= fdr * ranks / t.shape[-1]
    bars = np.full(len(np.atleast_2d(t)), -1.0)
    np.maximum.at(bars, owners[is_passing], ranked[is_passing])
    flagged[flagged.copy()] = p_value <= bars[owners]
    return flagged


def discovery_bar(p_values: Floats, fdr: float) -> float:
    """Return the level that Benjamini and Hochberg's rule sets for these tests. NaN is no test."""
    ranked = np.sort(p_values[~np.isnan(p_values)])
    bars = fdr * np.arange(1, len(ranked) + 1) / max(len(ranked), 1)
    return float(bars[ranked <= bars].max(initial=bars.min(initial=fdr)))


def undecided(design: Design, flagged: Mask) -> Mask:
    """Return a mask of the rows that disagree where either could be the wrong one.

    It holds the flagged rows whose only judge is one other row, and that row too.
    """
    found = np.zeros(design.n, dtype=bool)
    try:
        rest = Design(design.basis[~flagged])
    except InputError:
        return found
    for at in np.flatnonzero(~flagged)[rest.leverage > 1 - 1e-9]:
        lean = design.basis @ (rest.root_inverse_gram @ (design.basis[at] @ rest.root_inverse_gram))
        if (judged := flagged & (np.abs(lean) > 1e-6)).any():
            found |= judged | (np.arange(design.n) == at)
    return found
