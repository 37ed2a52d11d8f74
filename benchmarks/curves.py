"""Curves on ordinary designs: a slipped decimal, coverage, and flags. Takes RUNS and a SEED."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np

from l1l2core.curves.catalogue import CURVES
from l1l2core.validation import Floats
from l1l2lab.diagnostics.diagnosis import with_all_remedies
from l1l2lab.features.calibration.calibration import Calibration
from l1l2lab.features.calibration.unknowns import read_off
from l1l2lab.features.calibration.wells import Replicates
from l1l2lab.models.analysis import Analysis, analyse
from l1l2lab.reading.table import Table
from l1l2lab.spec.formula import CurveChoice, Formula, Term
from l1l2lab.spec.spec import Spec

from .common import print_row

_DOSES = np.array([0.0, *(1000 / 3.0 ** np.arange(6, -1, -1))])
# The true parameters, and the levels of x.
DESIGNS = {
    "decay": ((8, 92, 0.08), np.linspace(0, 56, 8)),
    "growth": ((5, 0.35), np.arange(8.0)),
    "two-decays": ((5, 60, 0.6, 40, 0.05), np.array([0, 0.5, 1, 2, 3, 5, 8, 12, 20, 30, 50, 80])),
    "saturation": ((100, 12), np.array([1.0, 2, 5, 10, 20, 50, 100, 200])),
    "logistic": ((5, 100, 30, 1.1), _DOSES),
    "logistic5": ((5, 100, 30, 1.3, 0.6), np.append(0, 3000 / 2.3 ** np.arange(10, -1, -1))),
    "sigmoid": ((10, 100, 4.3, 0.9), np.linspace(0, 9, 10)),
    "power": ((8, 0.6), np.array([1.0, 2, 4, 8, 15, 25, 40, 60])),
    "peak": ((10, 90, 5.2, 1.1), np.linspace(0, 10, 16)),
    "lorentzian": ((10, 90, 4.8, 1.0), np.linspace(0, 10, 16)),
    "sine": ((60, 40, 4.1, 0.7), np.linspace(0, 10, 16)),
    "gompertz": ((10, 100, 3.6, 0.9), np.linspace(0, 11, 12)),
    "broken-line": ((80, 15, -2, 4.3), np.linspace(0, 10, 14)),
    "step": ((20, 2, 50, 5.0), np.linspace(0, 10, 14)),
    "culture": ((10, 90, 5, 1.1), np.linspace(0, 11, 14)),
    "gompertz-culture": ((4, 100, 2.3, 0.8, 2.5), np.linspace(0, 11, 16)),
    "progress": ((10, 14, 0.12), np.linspace(0, 10, 10)),
}


def analysis_of(name: str, x: Floats, y: Floats) -> Analysis:
    formula = Formula("y", (Term("x"),), curve=CurveChoice(name))
    return analyse(Table.of_numbers(name, {"x": x, "y": y}), Spec(formula))


def tally(case: tuple[str, int, bool], runs: int, seed: int) -> Counter[str]:
    """Noise is 2% of the largest signal, or 5% of each plus 0.1% of the largest."""
    name, replicates, growing = case
    truth, levels = np.array(DESIGNS[name][0], float), DESIGNS[name][1]
    x = levels.repeat(replicates)
    random = np.random.default_rng([seed, list(DESIGNS).index(name), replicates, growing])
    counts = Counter[str]()
    f = CURVES[name].predict(x[:, None], truth)

    def sd(mean: Floats) -> Floats:
        return 0.05 * mean + 0.001 * f.max() if growing else 0 * mean + 0.02 * f.max()

    for _ in range(runs):
        y = random.normal(f, sd(f))
        clean = with_all_remedies(analysis_of(name, x, y))
        low, high = clean.limits().T
        counts.update(covered=int(((low <= truth) & (truth <= high)).sum()), parameters=len(truth))
        counts["flag"] += len(clean.flagged_rows) > 0
        if name not in ("peak", "lorentzian", "sine"):
            unknown = random.uniform(*levels[[1, -4]] if "decay" in name else levels[[3, -3]])
            mean = CURVES[name].predict(np.array([[unknown]]), truth)
            wells = Replicates.of_values(random.normal(mean[0], sd(mean)[0], 2))
            found = read_off(Calibration(clean), wells)
            counts.update(read=int(found.low <= unknown <= found.high), readings=1)
        # Gross: a decimal slips, in a row where that is over 12 noise sd.
        factor = random.choice([0.1, 10])
        row = random.choice(np.flatnonzero(np.abs(y * (factor - 1)) > 12 * sd(f)))
        y[row] *= factor
        slipped = analysis_of(name, x, y)
        for key in ("l1l2", "mm"):
            counts[key] += int(
                np.abs(slipped.fitted_at(x[:, None], key) - f).max() > 0.2 * np.ptp(f)
            )
        counts["found"] += row + 1 in with_all_remedies(slipped).flagged_rows
    return counts


def main(runs: int = 40, seed: int = 1) -> None:
    cases = list(product(DESIGNS, (2, 3), (False, True)))
    print_row(
        [
            "shape",
            "wells",
            "spread",
            "ℓ1□ℓ2 broken",
            "MM broken",
            "parameters covered",
            "unknowns covered",
            "clean, flagged",
            "gross, found",
        ],
        header=True,
    )
    totals = {False: Counter[str](), True: Counter[str]()}

    def row(labels: list[str], c: Counter[str], runs: int) -> None:
        shares = (
            c["l1l2"] / runs,
            c["mm"] / runs,
            c["covered"] / c["parameters"],
            c["read"] / (c["readings"] or np.nan),
            c["flag"] / runs,
            c["found"] / runs,
        )
        print_row([*labels, *(f"{share:.1%}".replace("nan%", "–") for share in shares)])

    with ProcessPoolExecutor(2) as pool:
        for (name, replicates, growing), counts in zip(
            cases, pool.map(partial(tally, runs=runs, seed=seed), cases), strict=True
        ):
            row(
                [name, f"{len(DESIGNS[name][1])} × {replicates}", "growing" if growing else "even"],
                counts,
                runs,
            )
            totals[growing] += counts
    for growing, counts in totals.items():
        row(["all", "", "growing" if growing else "even"], counts, runs * len(cases) // 2)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
