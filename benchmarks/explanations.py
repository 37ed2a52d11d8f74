"""`--auto` on designs drawn at random, by kind of data. Takes RUNS and a SEED.

The thresholds were set on seeds 0 to 3 and the kinds in TUNED. A prediction is the mean at the
10th, 50th and 90th centile of x. A run is worse if its largest error grows by half and leaves the
interval.
"""

import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.signal import lfilter

from l1l2core.validation import Floats
from l1l2lab.analysis.checks.diagnosis import diagnose, with_all_remedies
from l1l2lab.analysis.questions.cases import predict

from .common import print_row
from .remedies import analysis_of

Random = np.random.Generator
Mean = Callable[[Floats], Floats]


def design(random: Random, fewest: int = 6, replicates: bool = True) -> Floats:
    """x from about 0 to 10."""
    n = round(np.exp(random.uniform(np.log(fewest), np.log(500))))
    copies = int(random.choice([1, 1, 2, 3])) if replicates else 1
    levels = max(n // copies, 6)
    spacings = (
        np.linspace(0.2, 10, levels),
        np.sort(random.uniform(0.2, 10, levels)),
        np.geomspace(0.2, 10, levels),
    )
    return spacings[random.integers(3 if replicates else 1)].repeat(copies)


def _line(random: Random) -> Mean:
    a, b = random.uniform(1, 20), random.choice([1, 1, -0.1]) * random.uniform(0.5, 5)
    return lambda x: a + b * x


def _curve(random: Random) -> Mean:
    u = random.uniform(0.6, 1.6)
    shapes: list[Mean] = [
        lambda x: 5 + 40 * np.exp(-0.4 * u * x),
        lambda x: 3 * np.exp(0.25 * u * x),
        lambda x: 50 * x / (2 * u + x),
        lambda x: 2 + 40 / (1 + (3 * u / x) ** 2),
        lambda x: 10 * x ** (0.45 * u),
        lambda x: 20 + 8 * np.log(x),
        lambda x: 5 + x + 0.3 * u * x**2,
    ]
    return shapes[random.integers(len(shapes))]


def _unnamed(random: Random) -> Mean:
    u = random.uniform(0.6, 1.6)
    shapes: list[Mean] = [
        lambda x: 40 * np.tanh(x / 4 / u),
        lambda x: 5 + 30 * x * np.exp(-x / 2 / u),
        lambda x: 10 + 4 * np.abs(x - 4 * u),
        lambda x: 40 * np.exp(-4 * np.exp(-0.5 * u * x)),
        lambda x: 10 + 3 * x + 8 * (x > 4 * u),
    ]
    return shapes[random.integers(len(shapes))]


@dataclass(frozen=True)
class Kind:
    mean: Callable[[Random], Mean] = _line
    noise: str = "even"
    strays: bool = False
    fewest: int = 6


TUNED = {
    "clean line": Kind(),
    "line, strays": Kind(strays=True, fewest=10),
    "line, growing spread": Kind(noise="growing"),
    "line, drift": Kind(noise="drift", fewest=25),
    "line, rounded": Kind(noise="rounded", fewest=15),
    "curve": Kind(_curve),
    "curve, strays": Kind(_curve, strays=True, fewest=12),
    "curve, growing spread": Kind(_curve, "growing"),
    "curve, drift": Kind(_curve, "drift", fewest=25),
}
HELD_OUT = {
    "none of our shapes": Kind(_unnamed),
    "curve, heavy tails": Kind(_curve, "heavy"),
    "curve, rounded": Kind(_curve, "rounded", fewest=15),
    "curve, growing spread, strays": Kind(_curve, "growing", True, 12),
    "line, heavy tails": Kind(noise="heavy"),
    "line, random walk": Kind(noise="walk", fewest=25),
    "line, counts": Kind(noise="counts"),
}
KINDS = TUNED | HELD_OUT


def draw(kind: Kind, random: Random) -> tuple[Floats, Floats, Mean]:
    ordered = kind.noise in ("drift", "walk")
    x, mean = design(random, kind.fewest, not ordered), kind.mean(random)
    f, z = mean(x), random.normal(size=len(x))
    sd = np.ptp(f) * np.exp(random.uniform(np.log(0.01), np.log(0.1)))
    noises: dict[str, Callable[[], Floats]] = {
        "growing": lambda: random.uniform(0.02, 0.1) * f * z,
        "drift": lambda: sd * lfilter([0.7], [1, -random.uniform(0.4, 0.85)], z),
        "walk": lambda: sd * z.cumsum() / 3,
        "heavy": lambda: sd * random.standard_t(3, len(x)),
        "counts": lambda: random.poisson(20 * np.abs(f)) / 20 - np.abs(f),
    }
    y = f + noises.get(kind.noise, lambda: sd * z)()
    if kind.noise == "rounded":
        step = 10.0 ** np.round(np.log10(2 * sd))
        y = np.round(y / step) * step
    if kind.strays:
        wrong = random.choice(
            len(x), max(1, round(random.uniform(0.02, 0.12) * len(x))), replace=False
        )
        y[wrong] += random.choice([-1, 1, 1], len(wrong)) * random.uniform(8, 30, len(wrong)) * sd
    order = np.arange(len(x)) if ordered or random.random() < 0.5 else random.permutation(len(x))
    return x[order], y[order], mean


def tally(name: str, runs: int, seed: int) -> Counter[str]:
    random, counts = np.random.default_rng([seed, list(KINDS).index(name)]), Counter[str]()
    for _ in range(runs):
        x, y, mean = draw(KINDS[name], random)
        at = np.quantile(x, [0.1, 0.5, 0.9])
        before = analysis_of({"x": x, "y": y})
        after = with_all_remedies(before)
        old, new = (predict(each, "l1l2", {"x": at}, 3) for each in (before, after))
        covered = (new[:, 1] <= mean(at)) & (mean(at) <= new[:, 2])
        doubted = diagnose(after).doubts_intervals
        errors = [np.abs(each[:, 0] - mean(at)) for each in (old, new)]
        counts["doubted"] += 3 * doubted
        counts["covered, no doubt"] += 0 if doubted else int(covered.sum())
        counts["worse"] += 3 * bool(
            errors[1].max() > 1.5 * errors[0].max() and not covered[errors[1].argmax()]
        )
        counts["left alone"] += 3 * (after is before)
        counts["no check fails"] += 3 * (not diagnose(before).failed)
    return counts


def coverage_without_doubt(counts: Counter[str], runs: int) -> float:
    """Return the share covered among the predictions that show no doubt, and 0 if none does."""
    return counts["covered, no doubt"] / max(3 * runs - counts["doubted"], 1)


def main(runs: int = 200, seed: int = 4) -> None:
    columns = ["doubted", "worse", "left alone", "no check fails"]
    print_row(["kind", "tuned on", "covered where no doubt shows", *columns], header=True)
    with ProcessPoolExecutor(2) as pool:
        for name, counts in zip(
            KINDS,
            pool.map(partial(tally, runs=runs, seed=seed), KINDS if seed else TUNED),
            strict=False,
        ):
            print_row(
                [
                    name,
                    "yes" if name in TUNED else "no",
                    f"{coverage_without_doubt(counts, runs):.1%}",
                    *(f"{counts[key] / runs / 3:.1%}" for key in columns),
                ]
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
