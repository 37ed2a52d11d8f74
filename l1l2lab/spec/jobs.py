"""The jobs that an analysis can have. The job limits the shapes and chooses the words."""

import math
import re
from typing import NamedTuple


class Job(NamedTuple):
    """`curves` are those whose parameters mean in this job what their names say."""

    title: str
    curves: tuple[str, ...] = ()


_OF_DOSES = ("logistic", "logistic5", "saturation")
JOBS = {
    "relation": Job("Relation"),
    "calibration": Job("Calibration", _OF_DOSES),
    "dose": Job("Dose–response", _OF_DOSES),
    "time": Job("Time course", ("decay", "two-decays", "growth", "sigmoid", "gompertz")),
    "treatments": Job("Treatments"),
}
_LOG = re.compile(r"\s*([-−]?)\s*(ln|lg|log[ _]?(?:10|2)?)(?![a-z])|()(log)(?=conc|dose|M\b)", re.I)
_BASES = {"ln": math.e, "log2": 2.0}


def log_base(name: str) -> float:
    """Return the base of the logarithm that a column's name says it is, or else 0."""
    if not (found := _LOG.match(name)):
        return 0.0
    base = _BASES.get(re.sub("[ _]", "", (found[2] or found[4]).lower()), 10.0)
    return 1 / base if found[1] else base


def wording_of(curve: str, job: str, x: str) -> str:
    """Return the `CurveChoice.wording` of a curve that is picked for this job."""
    if job == "dose" and log_base(x):
        return "log doses" if curve == "sigmoid" else "plain"
    return "plain" if job and curve not in JOBS[job].curves else ""
