"""Time and peak memory against the number of rows, beside HuberRegressor."""

import tracemalloc
from collections.abc import Callable
from functools import partial

from sklearn.linear_model import HuberRegressor

from l1l2core import fit_l1, fit_l1l2, fit_lse

from .common import best_time, milliseconds, print_row, problem

FITS: dict[str, Callable[..., object]] = {
    "ℓ1□ℓ2, σ given": partial(fit_l1l2, sigma=1.96),
    "ℓ1□ℓ2, σ automatic": fit_l1l2,
    "ℓ1": fit_l1,
    "least squares": fit_lse,
    "HuberRegressor": HuberRegressor(alpha=0.0, fit_intercept=False).fit,
}


def _peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    print("Milliseconds (times the row above); peak memory beyond the inputs, in sizes of X.\n")
    print_row(["n, with p = 10", *FITS], header=True)
    previous: dict[str, float] = {}
    for n in (10**4, 10**5, 10**6, 10**7):
        X, y = problem(n, 10)
        cells = []
        for name, fit in FITS.items():
            seconds = best_time(partial(fit, X, y), budget=5)[0]
            growth = f" ({seconds / previous[name]:.1f}×)" if name in previous else ""
            memory = _peak_bytes(partial(fit, X, y)) / X.nbytes
            cells.append(f"{milliseconds(seconds)}{growth}; {memory:.1f}")
            previous[name] = seconds
        print_row([f"{n:,}", *cells])


if __name__ == "__main__":
    main()
