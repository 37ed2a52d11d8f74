"""Coverage and flags on data that break the assumptions, before and after `--auto`."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from l1l2lab.diagnostics.diagnosis import diagnose, with_all_remedies
from l1l2lab.features.predictions.cases import predict
from l1l2lab.models.analysis import Analysis, analyse
from l1l2lab.reading.table import Table
from l1l2lab.spec.formula import Formula, Term
from l1l2lab.spec.spec import Spec

from .broken_data import FURTHER, NOTHING_WRONG, STANDARD, Columns
from .common import print_row

DESIGNS = STANDARD | FURTHER | NOTHING_WRONG


def analysis_of(columns: Columns) -> Analysis:
    terms = tuple(Term(name) for name in columns if name != "y")
    return analyse(Table.of_numbers("simulated", columns), Spec(Formula("y", terms)))


def tally(name: str, runs: int, seed: int = 0) -> Counter[str]:
    draw, _, term = DESIGNS[name]
    random, counts = np.random.default_rng(seed), Counter[str]()

    def covers(analysis: Analysis) -> bool:
        if any(mark.setting != "power" for mark in analysis.model.formula.automatic_shape):
            # Another shape has no such term, so it is judged by its prediction at a high x.
            x = np.quantile(analysis.model.values("x"), [0.8])
            at = {name: x if name == "x" else 0 * x for name in analysis.model.encoding.terms}
            low, high = predict(analysis, "l1l2", at, 1)[0, 1:3]
            return bool(low <= x[0] - 0.03 * x[0] ** 2 * ("parabola" in name) <= high)
        limits = analysis.uncertainty["l1l2"].limits(analysis.l1l2.coef, 0.95)
        low, high = limits[analysis.model.names.index(term)]
        return bool(low <= (term == "x") <= high)

    for _ in range(runs):
        before = analysis_of(draw(random))
        after, failed = with_all_remedies(before), diagnose(before).failed
        counts.update(failed)
        counts["before"] += covers(before)
        counts["silent"] += not covers(before) and not failed
        counts["alarm"] += bool(failed)
        counts["after"] += covers(after)
        counts["flag"] += len(after.flagged_rows) > 0
    return counts


def print_table(names: list[str], runs: int, seed: int) -> None:
    header = [
        "data",
        "coverage",
        "a check fails",
        "misses, no check failed",
        "coverage with remedies",
    ]
    print_row([*header, "clean sets with a flag", "which checks"], header=True)
    with ProcessPoolExecutor(2) as pool:
        for name, counts in zip(
            names, pool.map(partial(tally, runs=runs, seed=seed), names), strict=True
        ):
            shares = [
                f"{counts.pop(key, 0) / runs:.1%}"
                for key in ("before", "alarm", "silent", "after", "flag")
            ]
            which = ", ".join(f"{key} {count / runs:.1%}" for key, count in counts.most_common())
            print_row([name, *shares[:4], shares[4] if DESIGNS[name][1] else "–", which])
