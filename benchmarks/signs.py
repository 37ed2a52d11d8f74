"""How near the proven count of a sign comes to the fewest changes found that turn it, with σ
automatic. Takes RUNS and a SEED.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import l1l2lab
from l1l2lab.teaching import datasets

from .common import print_row

# The rows and predictors of the longer tables, and how many of each are drawn.
_LONGER = ((50, 1, 20), (200, 1, 10), (1000, 1, 5), (10_000, 1, 3), (100_000, 1, 1))
_WIDER = ((100, 3, 3), (1000, 3, 3), (300, 5, 1), (5000, 9, 1))


def line(random: np.random.Generator, rows: int = 20, predictors: int = 1) -> pd.DataFrame:
    """Each predictor moves y by 1 to 30 noise sd over its range. y has one to three decimals."""
    x = random.uniform(0, 1, (rows, predictors))
    if random.random() < 0.5:
        x[:, 0] = np.linspace(0, 1, rows)
    rise = np.exp(random.uniform(0, np.log(30))) * random.choice([-1, 1])
    y = 5 + rise * x.sum(axis=1) + random.normal(size=rows)
    return pd.DataFrame(x).add_prefix("x").assign(y=y.round(random.integers(1, 4)))


def counts(table: Any, **options: Any) -> tuple[int, int, int]:
    """Return the first slope's proven count, the fewest that turn it, and its count at a held σ."""
    found = l1l2lab.fit(table, auto=False, **options).to_dict()
    return tuple(
        found[key][1] for key in ("sign_survives", "sign_turned_by", "sign_survives_held_sigma")
    )


def _cases(runs: int, seed: int) -> Iterator[tuple[str, list[tuple[int, int, int]]]]:
    random = np.random.default_rng(seed)
    for rows, predictors, draws in ((20, 1, runs), *_LONGER, *_WIDER):
        found = [counts(line(random, rows, predictors), y="y") for _ in range(draws)]
        yield f"{rows:,} × {predictors + 1}", found
    for name in ("stackloss", "telef", "engel"):
        table, settings = datasets.example(name)
        frame = pd.DataFrame({column.name: column.values for column in table.columns})
        yield name, [counts(frame, y=settings.formula.response)]


def main(runs: int = 200, seed: int = 1) -> None:
    header = ["data", "tables", "proven", "fewest that turn it", "proven, σ held", "within two"]
    print_row(header, header=True)
    for name, found in _cases(runs, seed):
        proven, turned, held = np.array(found, dtype=float).T
        medians = (f"{np.nanmedian(each):,.0f}" for each in (proven, turned, held))
        print_row([name, len(found), *medians, f"{np.mean(turned - proven <= 2):.0%}"])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
