"""Typed formulas that have a wrong valley, against SciPy from the truth. Takes RUNS and a SEED.

The data are precise, most have a slight misfit, and some feature rests on two to eight rows. Each
set is fitted as drawn, and again with a slipped decimal among the other rows.
"""

import sys
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import huber

from l1l2core import fit_curve
from l1l2core.validation import Floats

from .common import print_row


class Design(NamedTuple):
    """`x` makes the levels from the counts of the many rows and of the few.

    With a `law`, the data follow that formula instead, and the `truth` is only SciPy's start.
    """

    formula: str
    truth: dict[str, float]
    x: Callable[[int, int], Floats]
    law: str = ""


def _then(end: float) -> Callable[[int, int], Floats]:
    """Many rows from 0 to 1, and then a few up to `end`."""
    return lambda many, few: np.append(np.linspace(0, 1, many), np.linspace(1, end, few + 1)[1:])


def _even(low: float, high: float) -> Callable[[int, int], Floats]:
    return lambda many, few: np.linspace(low, high, many + few)


DESIGNS = {
    "plateau": Design(
        "s + E*(x-k) + (H-E)*(x-k+abs(x-k))/2", {"s": 500, "E": 500, "k": 1, "H": 5}, _then(3)
    ),
    "hinge": Design("a + b*x + c*abs(x-k)", {"a": 1, "b": 6, "c": 4, "k": 1}, _then(1.5)),
    "hyperbola": Design("a/(1+k*x)", {"a": 9, "k": 0.4}, _even(0, 30)),
    "rational": Design("(a+b*x)/(1+c*x)", {"a": 10, "b": 1, "c": 2}, _even(0, 20)),
    "late rise": Design("a + b*x + c*exp(k*x)", {"a": 2, "b": 5, "c": 0.002, "k": 5}, _then(2)),
    "true pole": Design("a/(x-k) + c", {"a": 2, "k": 4.03, "c": 1}, _even(0, 10)),
    "decay": Design("a/(1+k*x) + 1.4", {"a": 9, "k": 0.4}, _even(0, 40), "1.5 + 8*exp(-x/5)"),
    "threshold": Design(
        "c + b*(x-k+abs(x-k))/2", {"c": 3, "b": 8, "k": -1}, lambda *n: -_then(2.5)(*n)[::-1]
    ),
    "soft ceiling": Design("a*x/(1+(x/k)^8)^0.125 + c", {"a": 5, "k": 1.1, "c": 1}, _then(5)),
    "line and step": Design(
        "a + b*x + h*tanh(40*(x-k))", {"a": 5, "b": 3, "h": 2, "k": 1.03}, _then(1.8)
    ),
    "Padé": Design("(a+b*x)/(1+c*x+d*x^2)", {"a": 1, "b": 9, "c": 0.3, "d": 0.8}, _even(0, 25)),
    "inhibition": Design("v*x/(k+x+x^2/i)", {"v": 20, "k": 2, "i": 6}, _even(0.3, 80)),
    "rise": Design("a*x/(k+x) + c", {"a": 9, "k": 2, "c": 1}, _even(0, 50), "9 - 8*exp(-x/4)"),
    "tail": Design("a*(1+k*x)^-2 + c", {"a": 7, "k": 0.1, "c": 1}, _even(0, 60), "1 + 7/cosh(x/4)"),
}


def values(design: Design, x: Floats, theta: Floats) -> Floats:
    """Python works the formula out, so that the truth owes nothing to the parser."""
    known = {name: getattr(np, name) for name in ("exp", "abs", "tanh", "cosh")}
    known |= dict(zip(design.truth, theta, strict=True))
    return eval(design.formula.replace("^", "**"), {**known, "x": x})


def draw(design: Design, random: np.random.Generator, slips: bool) -> tuple[Floats, Floats]:
    """Noise is 0.02 to 1% of the range, and the misfit a slow wave of up to 2% of it."""
    many = int(random.integers(15, 90))
    x = design.x(many, int(random.integers(2, 9)))
    source = design._replace(formula=design.law or design.formula)
    f = values(source, x, np.array(list(design.truth.values())))
    wave = np.sin(random.uniform(2, 6) * np.linspace(0, 1, len(x)) + random.uniform(0, 6.3))
    misfit = random.choice([0, 0.003, 0.01, 0.02]) * wave
    y = f + np.ptp(f) * (misfit + 10 ** random.uniform(-3.7, -2) * random.normal(size=len(x)))
    y[random.integers(many // 3, many - 2)] *= 10 if slips else 1
    return x, y


def excess(design: Design, x: Floats, y: Floats) -> tuple[float, float]:
    """Return ℓ1□ℓ2's Huber loss over that of SciPy's fit, and how far apart the two curves lie.

    The loss of the row that SciPy misses most is taken from both, as a slip would swamp them. The
    distance is the largest at any row, as a share of the range.
    """
    fit, truth = fit_curve(design.formula, x, y), np.array(list(design.truth.values()), float)
    assert fit.sigma is not None
    with np.errstate(all="ignore"):
        peer = least_squares(
            lambda theta: y - values(design, x, theta),
            truth,
            loss="huber",
            f_scale=fit.sigma,
            x_scale="jac",
        )
    ours, theirs = huber(fit.sigma, fit.residual), huber(fit.sigma, peer.fun)
    apart = np.abs(fit.residual - peer.fun).max() / np.ptp(y - peer.fun)
    return (ours.sum() - theirs.max()) / (theirs.sum() - theirs.max()), apart


def main(runs: int = 50, seed: int = 11) -> None:
    print_row(["formula", "sets", "loss 10% higher", "twice as high", "spike"], header=True)
    total = Counter[str]()
    for number, (name, design) in enumerate(DESIGNS.items()):
        counts = Counter[str]()
        for run in range(2 * runs):
            random = np.random.default_rng([seed, number, run // 2])
            ratio, apart = excess(design, *draw(design, random, slips=run % 2 == 1))
            if ratio > 1.1 or apart > 0.2:
                print(
                    f"{name}, run {run}: {ratio:.2f} times the loss, {apart:.2f}", file=sys.stderr
                )
            counts.update(sets=1, high=int(ratio > 1.1), twice=int(ratio > 2))
            counts.update(spike=int(run % 2 == 1 and ratio < 0 and apart > 0.2))
        print_row([name, *counts.values()])
        total.update(counts)
    print_row(["all", *total.values()])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
