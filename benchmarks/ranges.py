"""How near the proven coefficient ranges come to the reached ones, and what the guard gains."""

from time import process_time

import numpy as np

from l1l2core import coefficient_ranges, guard_weights, leverage_constants
from l1l2core.validation import Floats
from l1l2lab.models.model import Model
from l1l2lab.teaching import datasets

from .common import print_row
from .leverage import LINEAR_EXAMPLES

_GAUSSIAN = (
    (1000, 4, 20),
    (500, 10, 5),
    (1000, 4, 100),
    (1000, 4, 200),
    (1000, 6, 50),
    (500, 10, 10),
    (500, 10, 20),
    (2000, 20, 10),
    (5000, 50, 5),
    (512, 128, 1),
    (100_000, 10, 1000),
    (1_000_000, 10, 1000),
)


def _measure(X: Floats, y: Floats, k: int) -> tuple[float, float]:
    """The worst ratio of proven to reached width over the coefficients, and the time."""
    started = process_time()
    ranges = coefficient_ranges(X, y, k)
    seconds = process_time() - started
    with np.errstate(divide="ignore"):
        return float((np.diff(ranges.proven) / np.diff(ranges.reached)).max()), seconds


def main() -> None:
    print_row(
        ["data", "n × p", "k", "worst proven / reached", "longest (s)", "m(X), guarded"],
        header=True,
    )
    for name in LINEAR_EXAMPLES:
        model = Model.of(*datasets.example(name))
        X, m = model.X, leverage_constants(model.X).m_lower
        ratio, seconds = np.max([_measure(X, model.y, k) for k in range(1, m + 1)], axis=0)
        guarded = leverage_constants(X * guard_weights(X)[:, None]).m_lower
        print_row(
            [
                name,
                f"{len(X)} × {X.shape[1]}",
                f"1 to {m}",
                f"{ratio:.3f}",
                f"{seconds:.2f}",
                guarded,
            ]
        )
    for n, p, k in _GAUSSIAN:
        random = np.random.default_rng(0)
        X = random.normal(size=(n, p))
        ratio, seconds = _measure(X, X.sum(axis=1) + random.normal(size=n), k)
        print_row(["Gaussian", f"{n:,} × {p}", f"{k:,}", f"{ratio:.3f}", f"{seconds:.2f}", "–"])


if __name__ == "__main__":
    main()
