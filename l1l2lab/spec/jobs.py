"""The jobs that an analysis can have. The job limits the shapes and chooses the words."""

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
    "growth": Job("Growth", ("culture", "gompertz-culture")),
    "rate": Job("Initial rate", ("progress",)),
    "treatments": Job("Treatments"),
}
