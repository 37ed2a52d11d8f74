"""Errors in x: coverage, efficiency and gross values; and the check of the error bars.

Usage: python -m benchmarks.measured [RUNS [SEED]]. The thresholds were set on seed 0.
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np

from l1l2core.validation import Floats
from l1l2lab.diagnostics.checks.bars import BarsCheck
from l1l2lab.diagnostics.checks.residuals import SpreadCheck
from l1l2lab.models.analysis import Analysis, analyse
from l1l2lab.reading.table import Table
from l1l2lab.spec.formula import Agreement, Bars, Formula, Term
from l1l2lab.spec.spec import Spec

from .common import print_row

SLOPE = 1.0
_LEFT_TO_THE_CHECK = "constant CV, left to the spread check"
_LINE = Formula("y", (Term("x"),))
# For each kind, whether the noise grows with the level, and what the user says of it.
KINDS = {
    "even, two methods": (False, replace(_LINE, agreement=Agreement())),
    "even, bars": (False, replace(_LINE, bars=Bars("sd", "sd"))),
    "constant CV, two methods": (True, replace(_LINE, agreement=Agreement(constant_cv=True))),
    "constant CV, bars": (True, replace(_LINE, bars=Bars("sd", "sd"))),
    _LEFT_TO_THE_CHECK: (True, replace(_LINE, agreement=Agreement())),
}


def two_methods(random: np.random.Generator, n: int, grows: bool) -> dict[str, Floats]:
    """Levels from 2 to 12 with noise of 0.7, or over a factor of 20 with a CV of 5%."""
    level = 20 ** random.random(n) if grows else random.uniform(2, 12, n)
    sd = 0.05 * level if grows else np.full(n, 0.7)
    x, y = (each + sd * random.normal(size=n) for each in (level, SLOPE * level))
    return {"x": x, "y": y, "sd": 0.025 * (x + y) if grows else sd}


def fitted(columns: dict[str, Floats], formula: Formula, with_remedy: bool = False) -> Analysis:
    analysis = analyse(Table.of_numbers("simulated", columns), Spec(formula))
    found = SpreadCheck().test(analysis) if with_remedy else None
    if found and found.remedy:
        return analyse(analysis.table, found.remedy(analysis.spec))
    return analysis


def slopes(kind: str, n: int, runs: int, random: np.random.Generator) -> tuple[float, ...]:
    """Return the coverage, the error over Deming's, and the share that a gross value breaks."""
    grows, formula = KINDS[kind]
    covered, broken, errors = [], [], []
    for run in range(runs):
        columns = two_methods(random, n, grows)
        clean = fitted(columns, formula, kind == _LEFT_TO_THE_CHECK)
        low, high = clean.limits()[1]
        covered.append(low <= SLOPE <= high)
        errors.append([clean.fits[key].coef[1] - SLOPE for key in ("l1l2", "lse")])
        axis = "xy"[run % 2]
        spoiled = fitted(
            columns | {axis: columns[axis] * np.append(10, np.ones(n - 1))},
            formula,
            kind == _LEFT_TO_THE_CHECK,
        )
        error = spoiled.uncertainty["l1l2"].standard_error[1]
        off = abs(spoiled.l1l2.coef[1] - SLOPE)
        # A ruined fit must not hide behind a vast error of its own.
        broken.append(off > 5 * error or abs(spoiled.l1l2.coef[1] - clean.l1l2.coef[1]) > 0.5)
    ours, demings = np.sqrt(np.mean(np.square(errors), axis=0))
    return float(np.mean(covered)), ours / demings, float(np.mean(broken))


def bars_fail(
    n: int, runs: int, random: np.random.Generator, shrunk: float, stray: float, on_x: bool
) -> float:
    """Return the share of lines whose bars fail. One row is `stray` bars off."""
    failed = []
    for _ in range(runs):
        x, sd = np.linspace(1, 10, n), random.uniform(0.1, 0.4, n)
        y = 1 + 2 * x + sd * random.normal(size=n)
        x_sd = sd / 2 if on_x else np.zeros(n)
        x = x + x_sd * random.normal(size=n)
        y[n // 3] += stray * np.hypot(sd, 2 * x_sd)[n // 3]
        columns = {"x": x, "y": y, "sd": sd / shrunk, "x_sd": x_sd / shrunk}
        found = BarsCheck().test(
            fitted(columns, replace(_LINE, bars=Bars("sd", "x_sd" if on_x else None)))
        )
        failed.append(found is not None and not found.ok)
    return float(np.mean(failed))


def main() -> None:
    runs, seed = (int(each) for each in [*sys.argv[1:], *("300", "1")[len(sys.argv) - 1 :]])
    random = np.random.default_rng(seed)
    print_row(["noise", "samples", "covered", "error over Deming's", "broken"], header=True)
    for kind, n in product(KINDS, (15, 40, 200)):
        covered, ratio, broken = slopes(kind, n, runs, random)
        print_row([kind, n, f"{covered:.1%}", f"{ratio:.2f}", f"{broken:.1%}"])
    print_row(["bars on 20 rows", "fail, on y", "fail, on both axes"], header=True)
    cases = {"honest": (1, 0), "honest, a row 5 bars off": (1, 5), "three times too small": (3, 0)}
    for name, case in cases.items():
        print_row(
            [name, *(f"{bars_fail(20, runs, random, *case, on_x):.1%}" for on_x in (False, True))]
        )


if __name__ == "__main__":
    main()
