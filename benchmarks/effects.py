"""How often the automatic answer is right about treatments, subjects, and rows that it rests on.

ARGS="DRAWS SEED" sets the most tables of a kind, and the seed. Slow kinds get fewer.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import l1l2lab
from l1l2lab.features.effects.resting import resting
from l1l2lab.features.effects.values import effects
from l1l2lab.features.subjects.across import across, compared_across
from l1l2lab.models.fit_set import FitSet

from .common import print_row

Random = np.random.Generator
# The rows and the noise sd of each level.
LAYOUTS = {
    "3 × 3 rows": ((3, 3, 3), (1, 1, 1)),
    "4 × 8 rows": ((8, 8, 8, 8), (1, 1, 1, 1)),
    "5, 10 and 20 rows": ((5, 10, 20), (1, 1, 1)),
    "4 × 6 rows, one sd threefold": ((6, 6, 6, 6), (1, 1, 3, 1)),
    "5, 10 and 20 rows, sd 3, 1 and 1": ((5, 10, 20), (3, 1, 1)),
    "6 and 18 rows, sd 2 and 1": ((6, 18), (2, 1)),
    "8 to 30 rows, sd 4 to 1": ((8, 12, 20, 30), (4, 2, 1, 1)),
}


def _fits(table: dict[str, Any], **options: Any) -> FitSet:
    return l1l2lab.fit(pd.DataFrame(table), **options)._fits


def _with_outliers(random: Random, y: np.ndarray, share: float) -> np.ndarray:
    rows = random.permutation(len(y))[: round(share * len(y))]
    y[rows] += random.choice([-1, 1], len(rows)) * random.uniform(8, 40, len(rows))
    return y


def treatments(random: Random, layout: str, outliers: float, effect: float) -> tuple[float, bool]:
    """Return the share of the differences that are covered, and whether any is said to show."""
    counts, sds = LAYOUTS[layout]
    codes, means = np.repeat(range(len(counts)), counts), effect * random.normal(size=len(counts))
    y = 50 + means[codes] + np.array(sds)[codes] * random.normal(size=len(codes))
    table = {"diet": [f"D{code}" for code in codes], "gain": _with_outliers(random, y, outliers)}
    found = [each for each in effects(_fits(table).first) if each.kind == "difference"]
    truths = (np.diff(means[[int(level[1]) for level in each.levels]])[0] for each in found)
    covered = [each.low <= truth <= each.high for each, truth in zip(found, truths, strict=True)]
    return float(np.mean(covered)), any(each.p_value < 0.05 for each in found)


def lines_across(random: Random, count: int) -> bool:
    run, x = np.repeat(range(count), 8), np.tile(np.arange(8.0), count)
    y = random.normal(size=count)[run] + random.normal(2, 0.4, count)[run] * x
    y = _with_outliers(random, y + random.normal(size=len(x)), 0.04)
    slope = across(_fits({"run": run, "x": x, "y": y}, subject="run", curve="line"))[0]
    return slope.low <= 2 <= slope.high


def curves_across(random: Random, count: int) -> bool:
    """Return whether the ratio of two drugs' EC50s, paired by experiment, is covered."""
    run, drug, dose = (
        each.ravel()
        for each in np.meshgrid(range(count), (0, 1), np.geomspace(0.01, 100, 9).repeat(2))
    )
    own = random.normal(0, 0.4, count)[run] + random.normal(0, 0.2, (count, 2))[run, drug]
    y = 100 / (1 + dose / np.exp(own + drug)) + 3 * _with_outliers(
        random, random.normal(size=len(run)), 0.02
    )
    table = {"run": run, "drug": np.array(["A", "B"])[drug], "dose": dose, "viability": y}
    ratio = compared_across(_fits(table, subject="run", curve="logistic"))[0]
    return ratio.low <= np.exp(1) <= ratio.high


def treatments_across(random: Random, count: int, is_paired: bool) -> bool:
    run, arm, _ = (each.ravel() for each in np.meshgrid(range(count), (0, 1), range(4)))
    mouse = run if is_paired else run + count * arm
    y = 3 * arm + random.normal(0, 2, 2 * count)[mouse] + random.normal(0, 1, (count, 2))[run, arm]
    y = _with_outliers(random, y + random.normal(size=len(y)), 0.03)
    table = {"mouse": mouse, "diet": np.array(["A", "B"])[arm], "gain": y}
    difference = effects(_fits(table, subject="mouse").first)[-1]
    return difference.low <= 3 <= difference.high


def rests(random: Random, n: int, p: int, is_skewed: bool) -> bool:
    """Return whether clean data, with effects of 0 to 5 standard errors, are said to rest."""
    X = np.exp(random.normal(size=(n, p))) if is_skewed else random.normal(size=(n, p))
    y = X @ (random.uniform(0, 5, p) / X.std(axis=0) / n**0.5) + random.normal(size=n)
    table = {f"x{j}": X[:, j] for j in range(p)}
    return bool(resting(_fits(table | {"y": y}, x=list(table), auto=False).first))


def main(draws: int = 600, seed: int = 13) -> None:
    random = np.random.default_rng(seed)

    def share(trial: Callable[[Random], Any], count: int = draws) -> str:
        return f"{np.mean([trial(random) for _ in range(count)]):.1%}"

    print_row(["levels", "outliers", "differences covered", "equal levels differ"], header=True)
    for layout in LAYOUTS:
        for outliers in (0.0, 0.08):
            trial = partial(treatments, layout=layout, outliers=outliers)
            covered = np.mean([trial(random, effect=3.0)[0] for _ in range(draws)])
            differ = np.mean([trial(random, effect=0.0)[1] for _ in range(draws)])
            print_row([layout, f"{outliers:.0%}", f"{covered:.1%}", f"{differ:.1%}"])
    print_row(["experiments", "slope", "ratio of EC50s", "paired", "unpaired"], header=True)
    for count in (3, 4, 6):
        cells = [
            share(partial(lines_across, count=count), draws // 3),
            share(partial(curves_across, count=count), draws // 6),
        ]
        cells += [
            share(partial(treatments_across, count=count, is_paired=each), draws // 2)
            for each in (True, False)
        ]
        print_row([count, *cells])
    print_row(["rows × predictors", "normal x", "lognormal x"], header=True)
    for n, p in ((15, 1), (30, 3), (100, 8), (500, 5)):
        print_row(
            [
                f"{n} × {p}",
                *(share(partial(rests, n=n, p=p, is_skewed=each)) for each in (False, True)),
            ]
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
