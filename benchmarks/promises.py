"""What a curve's answer claims on data that cannot support it. Takes RUNS and a SEED.

The thresholds were set on seed 0.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from l1l2core.curves.catalogue import CURVES
from l1l2core.validation import Floats
from l1l2lab.features.comparisons.pairs import comparisons
from l1l2lab.pipeline import fit_set
from l1l2lab.reading.table import Table
from l1l2lab.spec.formula import CurveChoice, Formula, Term
from l1l2lab.spec.spec import Spec

from .common import print_row
from .curves import DESIGNS, analysis_of

UNREACHED = ("logistic", "sigmoid", "saturation", "decay")
TYPED = {"a*sin(w*x + p) + c": "sine", "a*exp(-((x - m)/s)^2) + c": "peak"}
NOISES = ("normal", "slipped decimal", "heavy tails")


def _unreached(name: str, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Return x, and true parameters whose plateau lies beyond it."""
    beyond = np.exp(random.uniform(np.log(0.7), np.log(6)))
    if name == "logistic":
        hill = random.choice([-1, 1]) * random.uniform(0.7, 2)
        return 50 / 3.0 ** np.arange(8), np.array([10, 100, 50 * beyond, hill])
    if name == "sigmoid":
        width = random.choice([-1, 1]) * random.uniform(0.8, 1.6)
        return np.arange(10.0), np.array([10, 100, 9 + np.log(beyond), width])
    if name == "saturation":
        return np.linspace(1, 10, 8), np.array([100, 20 * beyond])
    return np.linspace(0, 10, 8), np.array([10, 90, 0.06 / beyond])


def open_intervals(name: str, runs: int, seed: int) -> Counter[str]:
    """Count the intervals with one open end, and those of them that hold the truth."""
    random, counts = np.random.default_rng([seed, UNREACHED.index(name)]), Counter[str]()
    for _ in range(runs):
        levels, truth = _unreached(name, random)
        x = levels.repeat(random.integers(2, 4))
        y = random.normal(CURVES[name].predict(x[:, None], truth), random.uniform(1, 4))
        low, high = analysis_of(name, x, y).limits().T
        half_open = np.isinf(low) != np.isinf(high)
        counts["open"] += int(half_open.sum())
        counts["held"] += int((half_open & (low <= truth) & (truth <= high)).sum())
    return counts


def sure_on_noise(case: tuple[str, str], runs: int, seed: int) -> int:
    """Count the runs on a flat truth in which any parameter gets a closed interval."""
    shape, noise = case
    random = np.random.default_rng([seed, [*DESIGNS, *TYPED].index(shape), NOISES.index(noise)])
    count = 0
    for _ in range(runs):
        x = DESIGNS[TYPED.get(shape, shape)][1].repeat(random.integers(1, 4))
        errors = (
            random.standard_t(3, len(x)) if noise == "heavy tails" else random.normal(size=len(x))
        )
        y = 50 + 2 * errors
        if noise == "slipped decimal":
            y[random.integers(len(x))] *= random.choice([0.1, 10])
        count += bool(np.isfinite(analysis_of(shape, x, y).limits()).all(axis=1).any())
    return count


def equal_groups_differ(case: tuple[int, tuple[str, ...]], runs: int, seed: int) -> int:
    """Count the runs in which any parameter is said to differ between equal dose responses."""
    groups, shared = case
    random, (truth, levels) = np.random.default_rng([seed, groups]), DESIGNS["logistic"]
    x = np.tile(levels.repeat(2), groups)
    f = CURVES["logistic"].predict(x[:, None], np.array(truth, float))
    settings = Spec(Formula("y", (Term("x"),)), by="group")
    curve = CurveChoice("logistic", share=shared)
    settings = replace(settings, formula=replace(settings.formula, curve=curve))
    count = 0
    for _ in range(runs):
        columns = {"x": x, "y": random.normal(f, 3), "group": np.arange(len(x)) // 16 * 1.0}
        found = comparisons(fit_set(Table.of_numbers("equal", columns), settings))
        count += any(each.p_adjusted < 0.05 for each in found)
    return count


def main(runs: int = 200, seed: int = 1) -> None:
    with ProcessPoolExecutor(2) as pool:
        print_row(["plateau not reached", "open intervals", "hold the truth"], header=True)
        tallies = pool.map(partial(open_intervals, runs=runs, seed=seed), UNREACHED)
        for name, counts in zip(UNREACHED, tallies, strict=True):
            print_row([name, counts["open"], f"{counts['held'] / counts['open']:.1%}"])
        print_row(["sure on a flat truth", *NOISES], header=True)
        for shape in [*DESIGNS, *TYPED]:
            cases = [(shape, noise) for noise in NOISES]
            sure = pool.map(partial(sure_on_noise, runs=runs, seed=seed), cases)
            print_row([shape, *(f"{count / runs:.1%}" for count in sure)])
        print_row(["equal groups", "shared", "said to differ"], header=True)
        designs = [(2, ()), (4, ()), (8, ()), (4, ("top", "bottom"))]
        differing = pool.map(partial(equal_groups_differ, runs=runs, seed=seed), designs)
        for (groups, shared), count in zip(designs, differing, strict=True):
            print_row([groups, ", ".join(shared) or "nothing", f"{count / runs:.1%}"])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
