"""How often the residuals of a line are called skewed. Takes RUNS and a SEED."""

import sys
from collections.abc import Callable
from itertools import product

import numpy as np

from l1l2core import fit_mm
from l1l2core.inference.checks.tails import skew_of
from l1l2core.validation import Floats

from .common import print_row

Noise = Callable[[np.random.Generator, int], Floats]
_ROWS = (30, 60, 200)


def with_gross(shares: tuple[float, ...], sizes: tuple[float, ...], widest: float) -> Noise:
    """Normal noise with a share of gross values, which lie from a size up to `widest` times it."""

    def draw(random: np.random.Generator, n: int) -> Floats:
        noise, count = random.normal(size=n), max(round(random.choice(shares) * n), 1)
        gross = random.choice(sizes) * widest ** random.random(count)
        noise[random.choice(n, count, replace=False)] += gross
        return noise

    return draw


NOISES: dict[str, Noise] = {
    "normal": lambda random, n: random.normal(size=n),
    "lognormal, log sd 0.5": lambda random, n: random.lognormal(0, 0.5, n),
    "lognormal, log sd 1": lambda random, n: random.lognormal(0, 1, n),
    "lognormal, log sd 2": lambda random, n: random.lognormal(0, 2, n),
    "gamma, shape 0.5": lambda random, n: random.gamma(0.5, 1, n),
    "gamma, shape 2": lambda random, n: random.gamma(2, 1, n),
} | {
    f"{many} gross, {kind}": with_gross(shares, (10, 100, 1e4, 1e6, 1e37), widest)
    for (many, shares), (kind, widest) in product(
        {"3 to 7%": (0.03, 0.07), "10 to 25%": (0.1, 0.15, 0.25)}.items(),
        {"alike": 1, "over two decades": 100}.items(),
    )
}


def is_called_skewed(noise: Noise, n: int, random: np.random.Generator) -> bool:
    X = np.column_stack([np.ones(n), np.arange(n)])
    y = X @ [2, 0.5] + random.choice([-1, 1]) * noise(random, n)
    return skew_of(fit_mm(X, y).residual) != 0


def main(runs: int = 300, seed: int = 5) -> None:
    print_row(["noise", *(f"{n} rows" for n in _ROWS)], header=True)
    for number, (name, noise) in enumerate(NOISES.items()):
        random = np.random.default_rng([seed, number])
        counts = [sum(is_called_skewed(noise, n, random) for _ in range(runs)) for n in _ROWS]
        print_row([name, *(f"{count / runs:.0%}" for count in counts)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
