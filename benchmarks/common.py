"""Test problems, timing and table output."""

import tracemalloc
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import TypeVar

import numpy as np

from l1l2core.validation import Floats

SHAPES = ((512, 128), (10_000, 10), (100_000, 20), (1_000_000, 10))
KINDS = ("gaussian", "heavy-tailed", "sorted", "ties", "adversarial")
Result = TypeVar("Result")


def problem(n: int, p: int, kind: str = "gaussian") -> tuple[Floats, Floats]:
    """Unit noise and 10% Laplace outliers of sd 5, or 30% adversarial ones."""
    random = np.random.default_rng(0)
    X = random.standard_t(2, (n, p)) if kind == "heavy-tailed" else random.normal(size=(n, p))
    f = random.normal(size=p)
    if kind == "ties":
        X, f = X.round(), (2 * f).round()
    y = X @ f + random.normal(size=n)
    if kind == "adversarial":
        y += (random.random(n) < 0.3) * 50 * X.sum(axis=1)
    else:
        y += (random.random(n) < 0.1) * random.laplace(scale=5 / 2**0.5, size=n)
    if kind == "sorted":
        X, y = X[y.argsort()], np.sort(y)
    return X, y.round() if kind == "ties" else y


def best_time(work: Callable[[], Result], budget: float = 1.5) -> tuple[float, Result]:
    """The fastest of up to 50 runs within the budget: three at least, unless one takes 5 s."""
    times: list[float] = []
    while len(times) < 50 and (sum(times) < budget or (len(times) < 3 and times[0] < 5)):
        started = perf_counter()
        result = work()
        times.append(perf_counter() - started)
    return min(times), result


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def print_row(cells: Iterable[object], header: bool = False) -> None:
    cells = list(cells)
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|---" * len(cells) + "|")


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.1f}" if seconds < 0.1 else f"{1000 * seconds:,.0f}"
