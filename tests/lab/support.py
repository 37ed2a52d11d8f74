"""Tables and analyses that the tests of several folders share."""

import math
from dataclasses import replace

import l1l2lab
from l1l2lab.pipeline import fit_set
from l1l2lab.reading.reader import read_table
from l1l2lab.spec.formula import Formula, Term
from l1l2lab.spec.spec import Spec
from tests.support import HOSTILE, hostile_csv

from ..support import FAULTS

RICH = Formula("y", (Term("g", "category"), Term("a", degree=2), Term("c", "log")), weights="w")


def table_of(frame):
    return read_table(frame.to_csv(index=False).encode(), "frame").table


def hostile_analysis(rows=30):
    table = read_table(hostile_csv(rows), HOSTILE[0]).table
    terms = (Term(HOSTILE[0]), Term(HOSTILE[1]), Term(HOSTILE[3], "category"))
    return fit_set(table, Spec(Formula(HOSTILE[2], terms), without_flagged=True))


def fitted(source, **options):
    """The JSON of a file among the faults, or of any other source."""
    return l1l2lab.fit(
        FAULTS / source if isinstance(source, str) else source, time_limit=0.01, **options
    ).to_dict()


def parameters(result, fit="l1l2"):
    return dict(zip(result["terms"], result["coef"][fit], strict=True))


def findings(result):
    return " ".join(check["text"] for check in result["checks"] if not check["ok"])


def differences(found, expected, tolerance=1e-9, place=""):
    """Each place at which two JSON values differ, with both values."""
    if isinstance(found, dict) and isinstance(expected, dict):
        for key in {**found, **expected}:
            both = found.get(key, "absent"), expected.get(key, "absent")
            yield from differences(*both, tolerance, f"{place}/{key}")
    elif isinstance(found, list) and isinstance(expected, list) and len(found) == len(expected):
        for at, both in enumerate(zip(found, expected, strict=True)):
            yield from differences(*both, tolerance, f"{place}/{at}")
    elif isinstance(found, float) and isinstance(expected, float):
        if not math.isclose(found, expected, rel_tol=tolerance, abs_tol=1e-4 * tolerance):
            yield place, found, expected
    elif found != expected:
        yield place, found, expected


def with_unconverged(fits, level):
    """The fits as they would be if that of this group had not converged."""
    analysis = replace(fits.fits[level])
    vars(analysis)["l1l2"] = replace(analysis.l1l2, converged=False)
    return replace(fits, groups=fits.groups | {level: analysis})
