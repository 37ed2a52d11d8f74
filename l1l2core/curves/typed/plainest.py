"""Of a typed formula's fits that the data cannot tell apart, choose the plainest.

That is the one with the lowest frequencies, the fewest negative values, and phases within ±π.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from ...validation import Floats, Indices
from ..descent import Surface
from ..slopes import solve_normal
from .waves import Wave, waves_of

# An alias must gain this much in deviance to be kept. Only uneven x lets it gain at all.
_ALIAS_MARGIN = 12.0
# Two curves are the same where they differ by less than this share of their size.
_SAME = 1e-9

Improve = Callable[[Floats], tuple[Floats, Floats]]


def without_aliases(
    surface: Surface, theta: Floats, variance: Floats, improve: Improve
) -> tuple[Floats, Floats]:
    """Move each fit of a batch to its lowest frequencies, unless it then fits clearly worse.

    `improve` descends from a batch, and returns it with a score like `variance`.
    """
    waves = waves_of(surface.curve, surface.free)
    # A parameter that tunes several waves follows the slowest, of which the others are harmonics.
    slowest: dict[int, Wave] = {}
    for wave in sorted(waves, key=lambda wave: abs(wave.frequency(theta[:1])[0])):
        if wave.tuner is not None:
            slowest.setdefault(wave.tuner, wave)
    # A wave that is squared repeats after half a turn.
    for wave, share in product(slowest.values(), (1.0, 0.5)):
        lower = _matched(surface, wave.unaliased(theta, surface.X, share * wave.turn), theta)
        highest = 0.999 * np.abs(wave.frequency(theta))
        if not (np.abs(wave.frequency(lower)) < highest).any():
            continue
        lower, found = improve(lower)
        is_lower = np.abs(wave.frequency(lower)) < np.minimum(highest, wave.highest(surface.X))
        exact = (1e6 * surface.rounding) ** 2
        loss = len(surface.y) * np.log((found + exact) / (variance + exact))
        moves = is_lower & (loss < _ALIAS_MARGIN)
        theta, variance = np.where(moves[:, None], lower, theta), np.where(moves, found, variance)
    return theta, variance


def plainest(surface: Surface, theta: Floats) -> Floats:
    """Return parameters that give the very same curve, with plain signs and phases."""
    if not surface.curve.reads_its_formula:
        return theta
    waves = waves_of(surface.curve, surface.free)
    if not waves and (theta >= 0).all():
        return theta
    f = surface.curve.evaluate(theta[None], surface.X)[0]
    best = theta
    for _ in range(2 * len(theta)):
        rivals = _rewritten(surface, waves, best[None])
        differences = np.abs(surface.curve.evaluate(rivals, surface.X)[0] - f).max(axis=1)
        same = rivals[differences <= _SAME * np.abs(f).max()]
        plainer = min([best, *same], key=lambda each: _oddness(each, waves, surface.curve.linear))
        if plainer is best:
            break
        best = plainer
    return best


def _oddness(theta: Floats, waves: list[Wave], linear: Indices) -> tuple[int, int, int]:
    """Count the phases beyond half a turn, the negative values that bend, and all negative ones."""
    row = theta[None]
    phases = [wave.shifter for wave in waves if wave.shifter is not None]
    wrapped = [wave.shifted(row, 0.0, wave.angle(row, 0.0))[0] for wave in waves]
    beyond = sum(not np.allclose(each, theta, rtol=1e-6, atol=0) for each in wrapped)
    is_negative = theta < 0
    is_negative[phases] = False
    return beyond, int(np.delete(is_negative, linear).sum()), int(is_negative.sum())


def _rewritten(surface: Surface, waves: list[Wave], theta: Floats) -> Floats:
    """Return other parameters that may give the same curve as the one row of `theta`."""
    flipped = np.eye(theta.shape[1], dtype=bool)[surface.free & (theta[0] < 0)]
    rivals = [theta, np.where(flipped, -theta, theta)]
    for wave in waves:
        angle = wave.angle(theta, 0.0)
        mirrored = wave.tuned(theta, -wave.frequency(theta))
        for half_turn in (0.0, np.pi):
            rivals.append(wave.shifted(theta, 0.0, angle + half_turn))
            rivals.append(wave.shifted(mirrored, 0.0, half_turn - angle))
    return _matched(surface, np.concatenate(rivals), theta)


def _matched(surface: Surface, rivals: Floats, theta: Floats) -> Floats:
    """Return `rivals` with the linear parameters that bring them nearest to the curves `theta`."""
    # The curves take the place of the response, whose far values would cost the sums their digits.
    surface = replace(surface, y=surface.curve.evaluate(theta, surface.X)[0])
    rivals = rivals.copy()
    for _ in range(2):  # The second pass takes up the rounding of the first.
        residual, columns = surface.linear_part(rivals)
        pull = (columns @ residual[..., None])[..., 0]
        rivals[:, surface.curve.linear] += solve_normal(
            columns, np.ones_like(residual), pull, 1e-15
        )
    return rivals
