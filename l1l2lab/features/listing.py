"""The sections of all features, in the order of the document. A new feature adds one line."""

from ..report.document import Option, Section
from . import joint_tests, ranking, trends
from .agreement import sections as agreement
from .calibration import sections as calibration
from .comparisons import sections as comparisons
from .detection import sections as detection
from .effects import sections as effects
from .error_bars import sections as error_bars
from .predictions import sections as predictions
from .screening import sections as screening
from .subjects import sections as subjects

OF_EACH_FIT: list[Section] = [
    effects.EFFECTS,
    trends.TREND,
    subjects.ACROSS_CLUSTERS,
    error_bars.LAB_VALUES,
    agreement.METHODS_COMPARED,
    detection.LIMITS,
    detection.RECOVERY,
    joint_tests.JOINT_TESTS,
    ranking.RANKING,
    predictions.PREDICTIONS,
    calibration.UNKNOWNS,
    calibration.STANDARDS,
]
OF_THE_GROUPS: list[Section] = [
    screening.SCREEN,
    comparisons.COMPARISONS,
]


def feature_options() -> list[Option]:
    return [option for section in (*OF_EACH_FIT, *OF_THE_GROUPS) for option in section.options]
