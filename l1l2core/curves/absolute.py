"""The ℓ1 fit of a curve, from a start in its valley."""

from dataclasses import replace

import numpy as np

from ..fits import fit_l1
from ..losses import LOSSES
from ..validation import Floats, InputError
from .descent import Reached, Surface

_MOST_STEPS = 12


def least_absolute(surface: Surface, theta: Floats, noise: float) -> Reached:
    """Descend from `theta` to the curve's ℓ1 fit, and return where the descent ends.

    Exact ℓ1 steps on the tangent plane end at a vertex, where the curve meets p rows. A minimum
    between vertices makes them zigzag; Huber's loss at ever smaller σ then finds it.
    """
    r = surface.residual(theta)
    for taken in range(_MOST_STEPS):
        step, gain = _tangent_step(surface, theta, r[0])
        if gain <= 1e-10 * noise + len(surface.y) * surface.rounding:
            if taken:
                theta = surface.moved(theta, step)
            return Reached(theta, r, np.zeros(1), None, np.array([True]), taken)
        trials = surface.moved(theta.repeat(3, axis=0), step * np.array([[1], [0.5], [0.1]]))
        new = surface.residual(trials)
        changes = surface.total(trials, _growth(r, _change(surface, theta, trials)))
        if not changes.min() < -0.05 * gain:
            break
        theta, r = trials[[changes.argmin()]], new[[changes.argmin()]]
    for sigma in noise * np.array([1e-2, 1e-3, 1e-4, 1e-5, 1e-7]):
        near = _drawn_in(surface, theta, noise)
        reached = near.descend(theta, LOSSES["l1l2"], sigma, 60, 1e-10, damping=0.01)
        theta = reached.theta
    return reached


def _drawn_in(surface: Surface, theta: Floats, noise: float) -> Surface:
    f, reach = surface.curve.evaluate(theta, surface.X)[0][0], 1e3 * noise / surface.root
    return replace(surface, y=surface.y.clip(f - reach, f + reach))


def _change(surface: Surface, theta: Floats, trials: Floats) -> Floats:
    old, new = (surface.curve.evaluate(each, surface.X)[0] for each in (theta, trials))
    return (old - new) * surface.root


def _growth(r: Floats, change: Floats) -> Floats:
    """Return |r + change| − |r|, computed so that it keeps its digits where r is very large."""
    return np.where(np.abs(r) > np.abs(change), np.sign(r) * change, np.abs(r + change) - np.abs(r))


def _tangent_step(surface: Surface, theta: Floats, r: Floats) -> tuple[Floats, float]:
    """Return the exact ℓ1 step on the tangent plane, and what it would gain on that plane.

    A parameter that pushes against one of its limits stays on it. The gain is infinite if the step
    cannot be found.
    """
    J, edges = surface.slopes(theta)[0], surface.box.edges(theta)[0]
    moving, step = J.any(axis=1), np.zeros(len(J))
    while moving.any():
        try:
            step[moving] = fit_l1(J[moving].T, r).coef
        except InputError:
            return step, np.inf
        if not (held := edges * step > 0).any():
            break
        moving, step = moving & ~held, 0 * step
    return step, abs(float(_growth(r, -step @ J).sum()))
