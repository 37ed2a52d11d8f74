"""Which curves of a screen are said to respond, and whether their EC50s hold. Takes a SEED."""

import sys
from collections.abc import Callable

import numpy as np

from l1l2core.curves.response import LEVEL
from l1l2core.validation import Floats
from l1l2lab.diagnostics.checks.replicates import common_misfit
from l1l2lab.diagnostics.diagnosis import quick_diagnosis
from l1l2lab.models.analysis import Analysis
from l1l2lab.pipeline import fit_set
from l1l2lab.reading.frames import frame_table
from l1l2lab.reading.options import ReadOptions
from l1l2lab.spec.formula import CurveChoice, Formula, Term
from l1l2lab.spec.spec import Spec

from .common import print_row
from .screens import DOSES, as_frame, responding

_COUNT = 1000
_SETTINGS = Spec(Formula("y", (Term("dose"),), curve=CurveChoice("logistic")), by="compound")
Noise = Callable[[np.random.Generator, Floats], Floats]


def _slipped(random: np.random.Generator, truth: Floats, wells: list[int]) -> Floats:
    curves = random.normal(truth, 3)
    curves[np.arange(len(curves)), random.choice(wells, len(curves))] *= 10
    return curves


def _missing(random: np.random.Generator, truth: Floats) -> Floats:
    return np.where(random.random(truth.shape) < 0.15, np.nan, random.normal(truth, 3))


def _by_dose(random: np.random.Generator, truth: Floats) -> Floats:
    shared = random.normal(0, 3, (len(truth), len(DOSES) // 2)).repeat(2, axis=1)
    return random.normal(truth + shared, 2)


def _single(random: np.random.Generator, truth: Floats) -> Floats:
    return np.where(np.arange(len(DOSES)) % 2, np.nan, random.normal(truth, 3))


_NOISES: dict[str, Noise] = {
    "normal, sd 3": lambda random, truth: random.normal(truth, 3),
    "a slipped decimal at the top dose": lambda random, truth: _slipped(random, truth, [-2, -1]),
    "a slipped decimal anywhere": lambda random, truth: _slipped(random, truth, list(range(16))),
    "heavy tails (t, 3 df)": lambda random, truth: truth + 3 * random.standard_t(3, truth.shape),
    "6% of the signal": lambda random, truth: truth * random.normal(1, 0.06, truth.shape),
    "15% of the wells missing": _missing,
    "one well a dose": _single,
    "duplicates share an error": _by_dose,
}


def _fitted(curves: Floats) -> list[Analysis]:
    table = frame_table(as_frame(curves), "screen", ReadOptions())
    fits = fit_set(table, _SETTINGS)
    assert len(fits.fits) == len(curves)
    return list(fits.fits.values())


def _share(values: object) -> str:
    return f"{np.mean(np.array(values, dtype=float)):.1%}"


def main() -> None:
    random = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0)
    columns = ["flat, alone", "flat, among half active", "active found", "EC50 covered"]
    print_row(["noise", *columns, "covered or in doubt", "warned of as a whole"], header=True)
    for name, noise in _NOISES.items():
        truth, ec50 = responding(random, _COUNT)
        found = _fitted(noise(random, np.vstack([truth, np.full(truth.shape, 50.0)])))
        active, flat = found[:_COUNT], found[_COUNT:]
        low, high = np.array([each.limits()[2] for each in active]).T
        responds = np.array([each.responds for each in active])
        covered = ((low <= ec50) & (ec50 <= high))[responds]
        doubted = np.array([quick_diagnosis(each).doubts_intervals for each in active])[responds]
        alone = [each.own_response_p <= LEVEL for each in flat]
        shares = alone, [each.responds for each in flat], responds, covered, covered | doubted
        print_row([name, *map(_share, shares), "yes" if common_misfit(found) else "no"])


if __name__ == "__main__":
    main()
