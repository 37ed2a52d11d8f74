"""The automatic answer on designs drawn at random, by kind of data. Takes RUNS and a SEED.

The thresholds were set on seeds 0 to 4 and the kinds in TUNED. A prediction is the mean at the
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

from l1l2core.validation import Floats, Mask
from l1l2lab.diagnostics.diagnosis import diagnose
from l1l2lab.editing.auto import explained
from l1l2lab.features.predictions.cases import predict
from l1l2lab.models.analysis import Analysis, analyse
from l1l2lab.reading.table import Table
from l1l2lab.spec.formula import Formula, Term
from l1l2lab.spec.remedies import choices_in, declining
from l1l2lab.spec.spec import Spec

from .common import print_row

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


def _doses(random: Random) -> Floats:
    """Return a dilution series of 2- to 10-fold up to 10, often in replicate or with a control."""
    fold = random.choice([2, 3, 4, 5, 10])
    levels = 10.0 / float(fold) ** np.arange(random.integers(6, 9 if fold > 4 else 12))[::-1]
    if random.random() < 0.5:
        levels = np.append(0, levels)
    return levels.repeat(random.choice([1, 2, 3, 3]))


def _dose_response(random: Random, x: Floats) -> Mean:
    half = np.exp(np.quantile(np.log(x[x > 0]), random.uniform(0.3, 0.75)))
    hill = random.uniform(0.8, 2)
    shapes: list[Mean] = [
        lambda x: 100 - 95 * x**hill / (half**hill + x**hill),
        lambda x: 5 + 95 * x**hill / (half**hill + x**hill),
        lambda x: 100 * x / (half + x),
    ]
    return shapes[random.integers(len(shapes))]


@dataclass(frozen=True)
class Kind:
    """`layout` is "plain", "doses", or "groups" in sorted order. A `slope` is judged as such."""

    mean: Callable[[Random], Mean] | None = _line
    noise: str = "even"
    strays: bool = False
    fewest: int = 6
    layout: str = "plain"
    slope: bool = False


TUNED = {
    "clean line": Kind(),
    "line, strays": Kind(strays=True, fewest=10),
    "line, growing spread": Kind(noise="growing"),
    "line, drift": Kind(noise="drift", fewest=25),
    "line, rounded": Kind(noise="rounded", fewest=15),
    "slope, coarsely rounded": Kind(noise="coarse", fewest=15, slope=True),
    "curve": Kind(_curve),
    "curve, strays": Kind(_curve, strays=True, fewest=12),
    "curve, growing spread": Kind(_curve, "growing"),
    "curve, drift": Kind(_curve, "drift", fewest=25),
    "none of our shapes": Kind(_unnamed),
    "curve, rounded": Kind(_curve, "rounded", fewest=15),
    "curve, sorted groups": Kind(_curve, layout="groups"),
    "dilution series": Kind(None, layout="doses"),
    "line on a dilution series": Kind(layout="doses"),
    "line on a dilution series, strays": Kind(strays=True, layout="doses"),
    "line, random walk": Kind(noise="walk", fewest=25),
}
HELD_OUT = {
    "curve, heavy tails": Kind(_curve, "heavy"),
    "curve, growing spread, strays": Kind(_curve, "growing", True, 12),
    "line, heavy tails": Kind(noise="heavy"),
    "line, counts": Kind(noise="counts"),
    "line, sorted groups": Kind(layout="groups"),
    "dilution series, strays": Kind(None, strays=True, layout="doses"),
    "dilution series, growing spread": Kind(None, "growing", layout="doses"),
}
KINDS = TUNED | HELD_OUT


def _noise(kind: Kind, random: Random, f: Floats, sd: float) -> Floats:
    z = random.normal(size=len(f))
    noises: dict[str, Callable[[], Floats]] = {
        "growing": lambda: random.uniform(0.02, 0.1) * f * z,
        "drift": lambda: sd * lfilter([0.7], [1, -random.uniform(0.4, 0.85)], z),
        "walk": lambda: sd * z.cumsum() / 3,
        "heavy": lambda: sd * random.standard_t(3, len(f)),
        "counts": lambda: random.poisson(20 * np.abs(f)) / 20 - np.abs(f),
    }
    if kind.noise == "rounded":
        step = 10.0 ** np.round(np.log10(2 * sd))
        return np.round((f + sd * z) / step) * step - f
    if kind.noise == "coarse":  # The line climbs two to ten steps, with noise of a part of one.
        coarse = np.ptp(f) / random.uniform(2, 10)
        return np.round(f / coarse + random.uniform(0.05, 0.5) * z) * coarse - f
    return noises.get(kind.noise, lambda: sd * z)()


def draw(kind: Kind, random: Random) -> tuple[dict[str, Floats], Mean]:
    """Return the columns of a table, and the mean of y at any x."""
    ordered = kind.noise in ("drift", "walk")
    count = int(random.integers(2, 13)) if kind.layout == "groups" else 1
    if kind.layout == "doses":
        x = _doses(random)
    elif kind.layout == "groups":
        x = np.tile(
            (np.linspace if random.random() < 0.5 else np.geomspace)(
                0.2, 10, random.integers(6, 15)
            ),
            count,
        )
    else:
        x = design(random, kind.fewest, not ordered)
    mean = kind.mean(random) if kind.mean else _dose_response(random, x)
    f = mean(x)
    sd = np.ptp(f) * np.exp(random.uniform(np.log(0.01), np.log(0.1)))
    y = f + _noise(kind, random, f, sd)
    if kind.strays:
        wrong = random.choice(len(x), max(1, round(random.uniform(0.02, 0.12) * len(x))), False)
        y[wrong] += random.choice([-1, 1, 1], len(wrong)) * random.uniform(8, 30, len(wrong)) * sd
    if kind.layout == "groups":
        # The groups are drawn from a population, whose mean is the truth.
        group = np.arange(count).repeat(len(x) // count)
        effects = random.uniform(1, 3) * sd * random.normal(size=count)[group]
        y += effects if random.random() < 0.5 else effects * f / f.mean()
        return {"group": group.astype(np.float64) + 1, "x": x, "y": y}, mean
    order = np.arange(len(x)) if ordered or random.random() < 0.5 else random.permutation(len(x))
    return {"x": x[order], "y": y[order]}, mean


def _judged(analysis: Analysis, kind: Kind, at: Floats, mean: Mean) -> tuple[Floats, Mask]:
    """Return each prediction's error and whether it is covered, or thrice those of the slope."""
    if (
        kind.slope
        and analysis.model.is_straight_line
        and not analysis.model.formula.automatic_shape
    ):
        truth = float(np.diff(mean(np.arange(2.0)))[0])
        low, high = analysis.limits()[1]
        error = abs(analysis.l1l2.coef[1] - truth) * np.ptp(at) / 2
        return np.full(3, error), np.full(3, low <= truth <= high)
    found = predict(analysis, "l1l2", {"x": at}, 3)
    return np.abs(found[:, 0] - mean(at)), (found[:, 1] <= mean(at)) & (mean(at) <= found[:, 2])


def tally(name: str, runs: int, seed: int) -> Counter[str]:
    random, counts = np.random.default_rng([seed, list(KINDS).index(name)]), Counter[str]()
    for _ in range(runs):
        columns, mean = draw(KINDS[name], random)
        at = np.quantile(columns["x"], [0.1, 0.5, 0.9])
        table, line = Table.of_numbers("simulated", columns), Spec(Formula("y", (Term("x"),)))
        before = analyse(table, line)
        # The truth is the mean over all groups, so they stay pooled, as subjects do.
        fits = explained(table, declining(line, "groups"))
        after = fits.first
        old, _ = _judged(before, KINDS[name], at, mean)
        new, covered = _judged(after, KINDS[name], at, mean)
        doubted = diagnose(after).doubts_intervals
        counts["doubted"] += 3 * doubted
        counts["covered, no doubt"] += 0 if doubted else int(covered.sum())
        counts["worse"] += 3 * bool(new.max() > 1.5 * old.max() and not covered[new.argmax()])
        counts["left alone"] += 3 * (not choices_in(fits.spec))
        counts["no check fails"] += 3 * (not diagnose(before).failed)
    return counts


def coverage_without_doubt(counts: Counter[str], runs: int) -> float:
    """Return the share covered among the predictions that show no doubt, and 0 if none does."""
    return counts["covered, no doubt"] / max(3 * runs - counts["doubted"], 1)


def main(runs: int = 200, seed: int = 5) -> None:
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
