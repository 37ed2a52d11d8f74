"""Coverage of the 95% intervals for unknowns that are read off a curve, with `--auto`."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

from l1l2core.validation import Floats
from l1l2lab.analysis.analysis import analyse
from l1l2lab.analysis.checks.diagnosis import with_all_remedies
from l1l2lab.analysis.questions.unknowns import Calibration
from l1l2lab.analysis.settings import Formula, Settings, Term
from l1l2lab.reading.table import Table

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
        calibration = Calibration(with_all_remedies(analyse(table, Settings(curve.formula))))
        for x, count in zip(truths, _REPLICATES, strict=True):
            found = calibration.read_off("", random.normal(curve.mean(x), curve.sd(x), count))
            covered.append(found.low <= x <= found.high)
    return np.reshape(covered, (-1, 3)).mean(axis=0)


def main() -> None:
    print_row(["24 standards", "low, once", "middle, in triplicate", "high, once"], header=True)
    with ProcessPoolExecutor(2) as pool:
        for name, shares in zip(CURVES, pool.map(coverage, CURVES), strict=True):
            print_row([name, *(f"{share:.1%}" for share in shares)])


if __name__ == "__main__":
    main()
