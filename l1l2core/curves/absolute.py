"""The ℓ1 fit of a curve, from a start in its valley."""

from dataclasses import replace

import numpy as np

from ..fits import fit_l1
from ..losses import LOSSES
from ..solvers.l1.batch import is_short, solve_l1_batch
from ..validation import Floats, InputError, Mask
from .descent import Reached, Surface

_MOST_STEPS = 12
_LENGTHS = np.array([1, 0.5, 0.1])


def least_absolute(surface: Surface, theta: Floats, noise: Floats) -> Reached:
    """Descend from each group's `theta` to its ℓ1 fit, and return where the descent ends.

    Exact ℓ1 steps on the tangent plane end at a vertex, where the curve meets p rows. A minimum
    between vertices makes them zigzag; Huber's loss at ever smaller σ then finds it.
    """
    count, theta = len(theta), theta.copy()
    has_arrived = np.zeros(count, bool)
    steps = np.zeros(count, np.intp)
    live = np.arange(count)
    for taken in range(_MOST_STEPS):
        part, old = surface.of(live), theta[live]
        r = part.residual(old)
        step, gain = _tangent_steps(part, old, r)
        arrives = gain <= np.ravel(1e-10 * noise[live] + part.n * part.rounding)
        has_arrived[live], steps[live] = arrives, taken
        if taken:
            theta[live[arrives]] = part.moved(old, step)[arrives]
        if arrives.all():
            break
        trial, change = _best_lengths(part, old, r, step)
        goes_on = ~arrives & (change < -0.05 * gain)
        if len(live := live[goes_on]) == 0:
            break
        theta[live] = trial[goes_on]
    reached = Reached(theta, surface.residual(theta), np.zeros(count), None, has_arrived, steps)
    if has_arrived.all():
        return reached
    rest = np.flatnonzero(~has_arrived)
    return reached.updated(rest, _smoothly(surface.of(rest), theta[rest], noise[rest]))


def _smoothly(surface: Surface, theta: Floats, noise: Floats) -> Reached:
    for share in (1e-2, 1e-3, 1e-4, 1e-5, 1e-7):
        f, reach = surface.curve.evaluate(theta, surface.X)[0], 1e3 * noise / surface.root
        near = replace(surface, y=np.clip(surface.y, f - reach, f + reach))
        reached = near.descend(theta, LOSSES["l1l2"], share * noise, 60, 1e-10, damping=0.01)
        theta = reached.theta
    return reached


def _best_lengths(
    surface: Surface, theta: Floats, r: Floats, step: Floats
) -> tuple[Floats, Floats]:
    """Return the best of a few points along each step, and the change of the loss there."""
    owners = np.arange(len(theta)).repeat(len(_LENGTHS))
    each = surface.of(owners)
    trials = each.moved(theta[owners], step[owners] * np.tile(_LENGTHS, len(theta))[:, None])
    old = surface.curve.evaluate(theta, surface.X)[0][owners]
    moves = (old - each.curve.evaluate(trials, each.X)[0]) * each.root
    changes = each.total(trials, _growth(r[owners], moves))
    best = changes.reshape(len(theta), -1).argmin(axis=1) + len(_LENGTHS) * np.arange(len(theta))
    return trials[best], changes[best]


def _growth(r: Floats, change: Floats) -> Floats:
    """Return |r + change| − |r|, computed so that it keeps its digits where r is very large."""
    return np.where(np.abs(r) > np.abs(change), np.sign(r) * change, np.abs(r + change) - np.abs(r))


def _tangent_steps(surface: Surface, theta: Floats, r: Floats) -> tuple[Floats, Floats]:
    """Return the exact ℓ1 step on each tangent plane, and what it would gain on that plane.

    A parameter that pushes against one of its limits stays on it. The gain is infinite if the step
    cannot be found.
    """
    J, edges = surface.all_slopes(theta).dense(), surface.box.edges(theta)
    moving, step = np.asarray(J.any(axis=2)), np.zeros(theta.shape)
    has_failed, is_open = np.zeros(len(theta), bool), np.asarray(moving.any(axis=1))
    while is_open.any():
        # The groups in which the same parameters move are solved together.
        own = moving[is_open.argmax()].copy()
        alike = np.flatnonzero(is_open & (moving == own).all(axis=1))
        step[alike[:, None], own], has_failed[alike] = _l1_fits(J[alike][:, own], r[alike])
        held = edges[alike] * step[alike] > 0
        moving[alike] &= ~held
        step[alike[held.any(axis=1)]] = 0.0
        is_open[alike] = held.any(axis=1) & moving[alike].any(axis=1)
    gain = np.abs(_growth(r, -(step[:, None] @ J)[:, 0]).sum(axis=1))
    return step, np.where(has_failed, np.inf, gain)


def _l1_fits(columns: Floats, y: Floats) -> tuple[Floats, Mask]:
    """Return the ℓ1 fit of each y on its columns, and which of them have none."""
    count, p, n = columns.shape
    coef, is_solved = np.zeros((count, p)), np.zeros(count, bool)
    if is_short(n, p):
        coef, is_solved, _ = solve_l1_batch(columns, y)
    for at in np.flatnonzero(~is_solved):
        try:
            coef[at], is_solved[at] = fit_l1(columns[at].T, y[at]).coef, True
        except InputError:
            coef[at] = 0.0
    return coef, ~is_solved
