"""How often equal groups are said to differ, and what a comparison costs once they are fitted.

ARGS: the number of sets a line, and a seed.
"""

import sys
import time

import numpy as np

from l1l2core.curves.catalogue import CURVES
from l1l2lab.features.comparisons.pairs import comparisons, differs
from l1l2lab.models.estimates import estimates
from l1l2lab.models.fit_set import FitSet
from l1l2lab.pipeline import fit_set
from l1l2lab.reading.table import Table
from l1l2lab.spec.formula import CurveChoice, Formula, Term
from l1l2lab.spec.spec import Questions, Spec

_TIMES = np.linspace(0, 12, 25)
# Each case is a shape, a number of groups, and whether the first is the control.
_CASES = [
    ("gompertz", 2, False),
    ("sigmoid", 4, False),
    ("decay", 4, False),
    ("gompertz", 12, True),
    ("gompertz", 12, False),
]


def equal_groups(
    shape: str, count: int, has_a_control: bool, random: np.random.Generator
) -> FitSet:
    curve, x = CURVES[shape], np.tile(_TIMES, count)
    y = curve.predict(x[:, None], np.array(curve.example, float)) + random.normal(0, 1, len(x))
    table = Table.of_numbers(
        "equal", {"g": np.arange(count, dtype=float).repeat(25), "x": x, "y": y}
    )
    formula = Formula("y", (Term("x"),), curve=CurveChoice(shape))
    questions = Questions(against="0" if has_a_control else None)
    return fit_set(table, Spec(formula, by="g", questions=questions))


def main(sets: int = 200, seed: int = 1) -> None:
    random = np.random.default_rng(seed)
    print("| shape | groups | control | some value differs |\n|---|---|---|---|")
    for case in _CASES:
        drawn = (equal_groups(*case, random) for _ in range(sets))
        share = np.mean([any(differs(each, fits) for each in comparisons(fits)) for fits in drawn])
        print(f"| {case[0]} | {case[1]} | {'yes' if case[2] else 'no'} | {share:.1%} |", flush=True)
    for count in (100, 1000):
        fits = equal_groups("gompertz", count, True, random)
        for each in fits.fits.values():  # The table of the groups has paid for these.
            estimates(each)
        start = time.process_time()
        made = len(comparisons(fits))
        each_ms = 1000 * (time.process_time() - start) / made
        print(f"{count:,} groups: {made:,} comparisons, {each_ms:.3f} ms each")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
