"""Peak memory beyond the inputs, on the data that need the most, beside HuberRegressor."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

from l1l2core.validation import Floats

from .common import KINDS, SHAPES, peak_bytes, print_row, problem
from .scaling import FITS

ROWS = 300_000
Problem = tuple[Floats, Floats]


def _hard_problems(p: int) -> Iterator[tuple[str, Problem]]:
    random = np.random.default_rng(0)
    X, noise = random.normal(size=(ROWS, p)), random.normal(size=ROWS)
    X[:, 0] = 1
    clean, groups = X @ np.arange(p), np.eye(p)[np.arange(ROWS) % p]
    yield "normal noise", (X, clean + noise)
    yield "ill-conditioned X", (X + 2000 * (np.arange(p) > 0), clean + noise)
    yield "exact fit, 20% outliers", (X, clean + 1e6 * (random.random(ROWS) < 0.2))
    wave = (np.arange(ROWS) // p % 2).astype(np.float64)
    yield "groups, half 0 and half 1", (groups, wave)
    powers = np.vander(np.linspace(0, 1, ROWS), p).astype(np.float64)
    yield "polynomial through a square wave", (powers, wave)


def main() -> None:
    warnings.simplefilter("ignore")  # HuberRegressor does not converge on all of these
    fits = {name: fit for name, fit in FITS.items() if name != "linear control"}

    def report(name: str, problems: list[Problem]) -> None:
        peaks = [
            max(peak_bytes(partial(fit, X, y)) / X.nbytes for X, y in problems)
            for fit in fits.values()
        ]
        n, p = problems[0][0].shape
        print_row([name, f"{n:,} × {p}", *(f"{peak:.1f}" for peak in peaks)])

    print_row(["data", "n × p", *fits], header=True)
    for n, p in SHAPES:
        report("the worst of the five kinds", [problem(n, p, kind) for kind in KINDS])
    for p in (10, 2):
        for name, data in _hard_problems(p):
            report(name, [data])


if __name__ == "__main__":
    main()
