"""The sines, cosines and tangents of a typed formula: their frequencies and their phases.

The loss has a narrow valley at the right frequency, so a search must scan for it. On evenly spaced
x, each valley also has aliases at higher frequencies, which fit equally well.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...validation import Floats, Mask
from ..curve import Curve
from ..trees.calculus import Program, derivative
from ..trees.formula import LEAVES, Tree, leaves, post_order, substituted

_TURNS = {"sin": 2 * np.pi, "cos": 2 * np.pi, "tan": np.pi}
_MOST_FREQUENCIES, _MOST_WAVES = 1200, 12
# The scan steps by this share of a cycle over the whole range of x.
_SCAN_STEP = 0.25
_PHASES_TRIED = 4
# No name in a formula can start with a digit.
_COLUMN = "0 column"


@dataclass(frozen=True, eq=False)
class Wave:
    """A function that repeats whenever its angle, frequency·x + phase, grows by `turn`.

    `tuner` is the parameter that sets the frequency, and `shifter` one that sets only the phase.
    """

    column: int
    turn: float
    tuner: int | None
    shifter: int | None
    # It works out the angle, the frequency, and the angle's derivative by the shifter.
    _parts: Program

    def _at(self, theta: Floats, x: float) -> list[Floats]:
        X = np.full((1, self.column + 1), x)
        return [np.broadcast_to(each, (len(theta), 1))[:, 0] for each in self._parts(theta, X)]

    def frequency(self, theta: Floats) -> Floats:
        return self._at(theta, 0.0)[1]

    def angle(self, theta: Floats, x: float) -> Floats:
        return self._at(theta, x)[0]

    def tuned(self, theta: Floats, frequency: Floats) -> Floats:
        """Return `theta` with this frequency, which is taken to be a power of the tuner."""
        if self.tuner is None:
            return theta
        new = theta.copy()
        new[:, self.tuner] *= 2
        present = self.frequency(theta)
        power, ratio = np.log2(self.frequency(new) / present), frequency / present
        new[:, self.tuner] = theta[:, self.tuner] * np.sign(ratio) * np.abs(ratio) ** (1 / power)
        return new

    def shifted(self, theta: Floats, x: float, angle: Floats) -> Floats:
        """Return `theta` with this angle at `x`, less whole turns that keep the shifter small."""
        if self.shifter is None:
            return theta
        new = theta.copy()
        present, _, rate = self._at(theta, x)
        shift = theta[:, self.shifter] * rate + angle - present
        new[:, self.shifter] = ((shift + self.turn / 2) % self.turn - self.turn / 2) / rate
        return new

    def highest(self, X: Floats) -> float:
        """Return Nyquist's frequency, above which evenly spaced x shows only aliases."""
        return self.turn / spacing(X[:, self.column]) / 2

    def scan(self, theta: Floats, X: Floats) -> Floats:
        """Return one row of `theta` at each frequency that the spacing of x shows, and phase."""
        x = X[:, self.column]
        cycles = np.arange(1, _MOST_FREQUENCIES) * _SCAN_STEP
        frequencies = self.turn * cycles / (np.ptp(x) or 1.0)
        frequencies = frequencies[frequencies <= self.highest(X)]
        phases = 1 if self.shifter is None else _PHASES_TRIED
        nodes = self.tuned(
            theta.repeat(phases * len(frequencies), axis=0), frequencies.repeat(phases)
        )
        angles = np.tile(np.arange(phases) * self.turn / 2 / phases, len(frequencies))
        return self.shifted(nodes, float(np.median(x)), angles)

    def unaliased(self, theta: Floats, X: Floats, turn: float) -> Floats:
        """Return `theta` at the lowest frequency whose angles on even x differ by whole `turn`s."""
        x = X[:, self.column]
        middle, sampling = float(np.sort(x)[len(x) // 2]), turn / spacing(x)
        lowest = (self.frequency(theta) + sampling / 2) % sampling - sampling / 2
        return self.shifted(self.tuned(theta, lowest), middle, self.angle(theta, middle))


def spacing(x: Floats) -> float:
    """Return the step of x where it is even, gaps or not, and otherwise its usual step."""
    gaps = np.diff(np.unique(x))
    if not len(gaps):
        return 1.0
    # The narrowest gap that is common gives the count of steps, and the whole range their size.
    steps = np.round(gaps / np.sort(gaps)[len(gaps) // 10]).sum()
    step = float(gaps.sum() / steps)
    is_even = np.abs(gaps / step - np.round(gaps / step)).max() < 0.25
    return step if is_even else float(np.median(gaps))


def waves_of(curve: Curve, free: Mask) -> list[Wave]:
    """Return the waves of a typed formula whose angle is a straight line in one predictor."""
    return _waves(curve, tuple(free.tolist())) if curve.reads_its_formula else []


@lru_cache(maxsize=64)
def _waves(curve: Curve, free: tuple[bool, ...]) -> list[Wave]:
    found = [_wave(curve, node, free) for node in post_order(curve.tree) if node[0] in _TURNS]
    return [wave for wave in found if wave][:_MOST_WAVES]


def _outside_waves(tree: Tree) -> set[str]:
    """Return the parameters that the formula also uses outside every angle."""
    outside: dict[int, set[str]] = {}
    for node in post_order(tree):
        if node[0] == "par":
            outside[id(node)] = {node[1]}
        elif node[0] in LEAVES or node[0] in _TURNS:
            outside[id(node)] = set()
        else:
            outside[id(node)] = set().union(*(outside[id(branch)] for branch in node[1:]))
    return outside[id(tree)]


def _wave(curve: Curve, node: Tree, free: tuple[bool, ...]) -> Wave | None:
    angle = node[1]
    if len(columns := leaves(angle, "x")) != 1:
        return None
    frequency = derivative(substituted(angle, {("x", columns[0]): ("par", _COLUMN)}), _COLUMN)
    in_frequency = leaves(frequency, "par")
    if _COLUMN in in_frequency:
        return None
    held = [j for j, name in enumerate(curve.names) if free[j] and name in leaves(angle, "par")]
    tuner = next((j for j in held if curve.names[j] in in_frequency), None)
    taken = {*in_frequency, *_outside_waves(curve.tree)}
    shifter = next((j for j in held if curve.names[j] not in taken), None)
    rate = derivative(angle, _COLUMN if shifter is None else curve.names[shifter])
    parts = Program([angle, frequency, rate], curve.names)
    return Wave(columns[0], _TURNS[node[0]], tuner, shifter, parts)
