"""Unknowns that are read off a curve: their coverage at 95%, also with a spoiled well.

Arguments: the curves for each line of a table, and the seed.
"""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from l1l2core.validation import Floats
from l1l2lab.diagnostics.diagnosis import with_all_remedies
from l1l2lab.features.calibration.calibration import Calibration
from l1l2lab.features.calibration.unknowns import read_off
from l1l2lab.features.calibration.wells import Replicates
from l1l2lab.models.analysis import analyse
from l1l2lab.reading.table import Table
from l1l2lab.spec.formula import CurveChoice, Formula, Term
from l1l2lab.spec.spec import Spec

from .broken_data import STANDARDS
from .common import print_row

_EVEN = np.repeat(np.arange(1.0, 9), 3)
_REPLICATES = (1, 3, 1)  # of the low, middle and high unknown


@dataclass(frozen=True)
class Curve:
    x: Floats
    mean: Callable[[Floats], Floats]
    sd: Callable[[Floats], Floats]
    formula: Formula


_LINE = Formula("y", (Term("x"),))
CURVES = {
    "line, even spread": Curve(_EVEN, lambda x: 1 + 2 * x, lambda x: 0.3 + 0 * x, _LINE),
    "line, noise 5% of y, fitted spread": Curve(
        STANDARDS, lambda x: 50 * x, lambda x: 2.5 * x, _LINE
    ),
    "line, noise 5% of y, weights 1/x²": Curve(
        STANDARDS, lambda x: 50 * x, lambda x: 2.5 * x, Formula("y", (Term("x"),), True, "x", -2)
    ),
    "log of x, even spread": Curve(
        STANDARDS,
        lambda x: 35 - 1.44 * np.log(x),
        lambda x: 0.2 + 0 * x,
        Formula("y", (Term("x", "log"),)),
    ),
    "parabola, even spread": Curve(
        _EVEN,
        lambda x: 3 * x - 0.1 * x**2,
        lambda x: 0.2 + 0 * x,
        Formula("y", (Term("x", degree=2),)),
    ),
}


def coverage(name: str, runs: int = 150, seed: int = 1) -> Floats:
    curve, random = CURVES[name], np.random.default_rng(seed)
    truths, covered = np.quantile(curve.x, [0.13, 0.5, 0.87]), []
    for _ in range(runs):
        table = Table.of_numbers(
            name, {"x": curve.x, "y": random.normal(curve.mean(curve.x), curve.sd(curve.x))}
        )
        calibration = Calibration(with_all_remedies(analyse(table, Spec(curve.formula))))
        for x, count in zip(truths, _REPLICATES, strict=True):
            wells = Replicates.of_values(random.normal(curve.mean(x), curve.sd(x), count))
            found = read_off(calibration, wells)
            covered.append(found.low <= x <= found.high)
    return np.reshape(covered, (-1, 3)).mean(axis=0)


SPOILS = ("clean", "× 10", "÷ 10", "blank", "5–10 sd")
_DOSES = np.array([0, 31.25, 62.5, 125, 250, 500, 1000, 2000])
_AMOUNTS = np.array([0, 1, 2, 4, 8, 16.0])


class Assay(NamedTuple):
    """Standards in so many `copies`. A sample's noise is `excess` times that of a standard."""

    shape: str
    copies: int
    is_proportional: bool
    auto: bool = True
    excess: float = 1.0
    is_heavy_tailed: bool = False

    def mean(self, x: Floats) -> Floats:
        if self.shape == "line":
            return 0.05 + 0.1 * x
        return 0.06 + 2.7 * x**1.1 / (x**1.1 + 350**1.1)

    def sd(self, x: Floats) -> Floats:
        return 0.04 * self.mean(x) if self.is_proportional else 0.015 + 0 * x

    def noise(self, random: np.random.Generator, count: int) -> Floats:
        if self.is_heavy_tailed:
            return random.standard_t(3, count) / 3**0.5
        return random.normal(size=count)


def tally(assay: Assay, runs: int, seed: int, samples: int = 2) -> Counter[str]:
    """Count what becomes of triplicates whose first well is spoiled in each way."""
    random = np.random.default_rng([seed, assay.shape == "line", assay.copies, *assay[2:4]])
    levels = _AMOUNTS if assay.shape == "line" else _DOSES
    formula = Formula("y", (Term("x"),), curve=CurveChoice("logistic"))
    x, counts = levels.repeat(assay.copies), Counter[str]()
    for _ in range(runs):
        y = assay.mean(x) + assay.sd(x) * assay.noise(random, len(x))
        settings = Spec(_LINE if assay.shape == "line" else formula)
        analysis = analyse(Table.of_numbers("assay", {"x": x, "y": y}), settings)
        calibration = Calibration(with_all_remedies(analysis) if assay.auto else analysis)
        for spoil in SPOILS * samples:
            truth = np.exp(random.uniform(np.log(1.2 * levels[1]), np.log(0.8 * levels[-1]), 1))
            wells = assay.mean(truth) + assay.excess * assay.sd(truth) * assay.noise(random, 3)
            shift = random.choice([-1, 1]) * random.uniform(5, 10) * assay.sd(truth)[0]
            blank = random.normal(assay.mean(levels[:1]), assay.sd(levels[:1]))[0]
            spoiled = wells[0], 10 * wells[0], wells[0] / 10, blank, wells[0] + shift
            wells[0] = spoiled[SPOILS.index(spoil)]
            found = read_off(calibration, Replicates.of_values(wells))
            strays = {well.value for well in found.strays}
            counts["samples"] += spoil == "clean"
            counts[spoil] += int(found.low <= truth[0] <= found.high)
            lost = strays - {wells[0]} if spoil != "clean" else strays
            kind = "clean" if spoil == "clean" else "spoiled"
            counts[f"{kind}, lost"] += bool(lost)
            counts[f"{kind}, disputed"] += bool(found.disputed)
            counts[f"{spoil}, named"] += wells[0] in strays
    return counts


def shares(counts: Counter[str]) -> dict[str, float]:
    """Return the share covered for each spoil, and the shares of samples that lose a clean well."""
    n = counts["samples"]
    return {spoil: counts[spoil] / n for spoil in SPOILS} | {
        "clean: a well left out": counts["clean, lost"] / n,
        "clean: no majority": counts["clean, disputed"] / n,
        "spoiled: a clean well left out": counts["spoiled, lost"] / (4 * n),
        "spoiled: that well named": sum(counts[f"{each}, named"] for each in SPOILS[1:]) / (4 * n),
    }


def _print_tallies(title: str, cases: dict[str, list[Assay]], runs: int, seed: int) -> None:
    print()
    print_row([title, *shares(Counter(samples=1))], header=True)
    for name, assays in cases.items():
        counts = sum((tally(each, runs // len(assays), seed) for each in assays), Counter[str]())
        print_row([name, *(f"{share:.1%}" for share in shares(counts).values())])


def main(runs: int = 120, seed: int = 8) -> None:
    print_row(["24 standards", "low, once", "middle, in triplicate", "high, once"], header=True)
    for name in CURVES:
        print_row([name, *(f"{share:.1%}" for share in coverage(name, runs, seed))])
    designs = [Assay(*each) for each in product(("line", "4PL"), (1, 3), (False, True))]
    for auto in (True, False):
        cases = {
            f"{each.shape}, × {each.copies}, {'4% of y' if each.is_proportional else 'even'}": [
                each._replace(auto=auto)
            ]
            for each in designs
        }
        _print_tallies("with --auto" if auto else "without --auto", cases, runs, seed)
    broken = {
        "samples 1.5 times as noisy": [each._replace(excess=1.5) for each in designs],
        "samples 2 times as noisy": [each._replace(excess=2) for each in designs],
        "samples 3 times as noisy": [each._replace(excess=3) for each in designs],
        "heavy tails (t, 3 df)": [each._replace(is_heavy_tailed=True) for each in designs],
    }
    _print_tallies("all eight, with --auto", broken, runs, seed)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
