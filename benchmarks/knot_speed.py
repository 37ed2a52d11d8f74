"""A broken line with its intervals, beside piecewise-regression with its defaults."""

from functools import partial

import numpy as np
import pandas as pd
import piecewise_regression

import l1l2lab
from l1l2core.validation import Floats

from .common import best_time, milliseconds, print_row


def _ours(table: pd.DataFrame) -> Floats:
    return l1l2lab.fit(table, curve="broken-line", auto=False)._fits.first.limits()


def _peer(table: pd.DataFrame) -> object:
    return piecewise_regression.Fit(table.x.to_numpy(), table.y.to_numpy(), n_breakpoints=1)


def main() -> None:
    print_row(["rows", "l1l2lab, ms", "piecewise-regression, ms"], header=True)
    for n in (100, 10_000, 100_000, 1_000_000):
        random = np.random.default_rng(0)
        x = random.uniform(0, 10, n)
        table = pd.DataFrame({"x": x, "y": random.normal(x + 2 * np.maximum(x - 4, 0))})
        peer = milliseconds(best_time(partial(_peer, table))[0]) if n <= 10_000 else ""
        print_row([f"{n:,}", milliseconds(best_time(partial(_ours, table))[0]), peer])


if __name__ == "__main__":
    main()
