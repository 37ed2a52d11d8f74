"""The answer with no options, on simulated tables. Takes RUNS and a SEED.

The thresholds were set on seed 0.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import l1l2lab
from l1l2core.validation import Floats

from .common import print_row
from .explanations import Random, design

_NAMES = (("x", "y"), ("dose", "response"), ("time", "mass"), ("concentration", "absorbance"))


def _line(random: Random, x: Floats) -> tuple[Floats, float]:
    """Return a noisy line's values, and the sd of its noise."""
    f = random.uniform(1, 20) + random.choice([1, 1, -0.1]) * random.uniform(0.5, 5) * x
    sd = np.ptp(f) * np.exp(random.uniform(np.log(0.01), np.log(0.1)))
    return random.normal(f, sd), sd


def stays_a_line(random: Random, strays: str) -> bool:
    """Up to a tenth of the rows are off by 10 to 10,000 noise sd, all on one side or on both."""
    x = design(random, 10)
    y, sd = _line(random, x)
    count = int(random.integers(1, max(len(x) // 10, 1) + 1)) if strays and len(x) >= 10 else 0
    wrong = random.permutation(len(x))[:count]
    if strays == "end":
        wrong = np.arange(count) if random.random() < 0.5 else len(x) - 1 - np.arange(count)
    signs = random.choice([-1, 1], count if random.random() < 0.5 else 1)
    y[wrong] += signs * sd * 10 ** random.uniform(1, random.uniform(1.3, 4), count)
    across, up = _NAMES[random.integers(len(_NAMES))]
    result = l1l2lab.fit(pd.DataFrame({across: x, up: y}))
    if list(result.coef.index) != ["intercept", across]:
        return False
    return bool(np.isclose(result.predict({across: 0.0}).l1l2[0], result.coef.l1l2["intercept"]))


def is_split(random: Random) -> bool:
    """Two to six equal groups have a line or a dose–response curve, and at times a few strays."""
    count, levels = int(random.integers(2, 7)), int(random.integers(6, 12))
    if random.random() < 0.5:
        x = np.tile(np.geomspace(0.01, 100, levels).repeat(random.integers(1, 4)), count)
        sd = random.uniform(2, 8)
        name, y = "dose", random.normal(100 / (1 + x / random.uniform(0.3, 3)), sd)
    else:
        x = random.uniform(0, 10, count * levels * int(random.integers(1, 4)))
        name, (y, sd) = "x", _line(random, x)
    y += 15 * sd * (random.random(len(x)) < random.choice([0, 0.05]))
    groups = np.array([f"Drug {letter}" for letter in "ABCDEF"[:count]]).repeat(len(x) // count)
    return len(l1l2lab.fit(pd.DataFrame({"drug": groups, name: x, "y": y})).groups) > 1


def short_calibration(random: Random) -> float:
    """Return the share of three unknowns covered, off seven standards with 6% noise on each."""
    x = np.geomspace(1, 1000, 7) * 10 ** random.uniform(-2, 1)
    slope = 10 ** random.uniform(-1, 3)
    blank = slope * x[0] * random.choice([0, 0.3, 1])
    truth = x[0] * 10 ** random.uniform([0.2, 1, 2], [1, 2, 2.8])
    y = (blank + slope * np.append(x, truth)) * random.normal(1, 0.06, 10)
    table = pd.DataFrame({"conc": [*x, *[np.nan] * 3], "signal": y})
    found = l1l2lab.fit(table, time_limit=0.001).to_dict()["inverse"]
    ends = np.array([each["ci"] for each in found], dtype=float)
    return float(np.mean(~(truth < ends[:, 0]) & ~(truth > ends[:, 1])))


CASES: dict[str, Callable[[Random], float]] = {
    "a clean line stays a line": partial(stays_a_line, strays=""),
    "with scattered gross errors": partial(stays_a_line, strays="scattered"),
    "with gross errors at one end": partial(stays_a_line, strays="end"),
    "equal groups are split": is_split,
    "unknowns of a short calibration are covered": short_calibration,
}


def share(name: str, runs: int, seed: int) -> float:
    streams = (np.random.default_rng([seed, list(CASES).index(name), run]) for run in range(runs))
    return float(np.mean([CASES[name](random) for random in streams]))


def main(runs: int = 400, seed: int = 1) -> None:
    print_row(["case", "share"], header=True)
    with ProcessPoolExecutor(2) as pool:
        shares = pool.map(partial(share, runs=runs, seed=seed), CASES)
        for name, found in zip(CASES, shares, strict=True):
            print_row([name, f"{found:.1%}"])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
