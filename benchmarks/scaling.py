"""Time and peak memory against the number of rows, beside HuberRegressor and a control."""

from collections.abc import Callable
from functools import partial
from time import perf_counter

import numpy as np
from sklearn.linear_model import HuberRegressor

from l1l2core import fit_l1, fit_l1l2, fit_lse
from l1l2core.validation import Floats

from .common import milliseconds, peak_bytes, print_row, problem

ROWS = (10**4, 10**5, 10**6, 10**7)


def _linear_control(X: Floats, y: Floats) -> list[Floats]:
    """Work exactly in proportion to n, with results as large as a fit's. Its growth above 10× is
    the machine's."""
    return [X @ row for row in (X.T @ X)[:4]]


FITS: dict[str, Callable[..., object]] = {
    "ℓ1□ℓ2, σ given": partial(fit_l1l2, sigma=1.96),
    "ℓ1□ℓ2, σ automatic": fit_l1l2,
    "ℓ1": fit_l1,
    "least squares": fit_lse,
    "linear control": _linear_control,
    "HuberRegressor": HuberRegressor(alpha=0.0, fit_intercept=False).fit,
}


def _seconds(work: Callable[[], object], repeats: int) -> float:
    started = perf_counter()
    for _ in range(repeats):
        work()
    return (perf_counter() - started) / repeats


def main() -> None:
    problems = {n: problem(n, 10) for n in ROWS}
    columns = []
    for name, fit in FITS.items():
        works = {n: partial(fit, *data) for n, data in problems.items()}
        # The sizes take turns, in batches of about equal length, so the machine's moods hit all.
        rounds = [
            [_seconds(work, min(ROWS[-1] // n, 100)) for n, work in works.items()]
            for _ in range(1 if name == "HuberRegressor" else 9)
        ]
        times, middle = np.min(rounds, axis=0), np.median(rounds, axis=0)
        ratios = zip(times[1:] / times[:-1], middle[1:] / middle[:-1], strict=True)
        growth = ["", *(f" ({best:.1f}×, {median:.1f}×)" for best, median in ratios)]
        memory = [peak_bytes(works[n]) / problems[n][0].nbytes for n in ROWS]
        cells = zip(times, growth, memory, strict=True)
        columns.append([f"{milliseconds(time)}{ratio}; {peak:.1f}" for time, ratio, peak in cells])
    print("Best ms (growth of the best, of the median); peak extra memory in sizes of X.\n")
    print_row(["n, with p = 10", *FITS], header=True)
    for n, *row in zip(ROWS, *columns, strict=True):
        print_row([f"{n:,}", *row])


if __name__ == "__main__":
    main()
