"""The validation of a calibration: its limits of detection, and the recovery at each level."""

import math
from typing import Any

import numpy as np

from ...models.analysis import Analysis
from ...report.document import Download, Section, Subject, named
from ...report.tables.estimates import doubt
from ...report.tables.summary import Cell, Summary
from ...spec.fits import marked_if_unconverged
from ..calibration.read_back import levels_read_back
from .limits import detection


def limits_table(analysis: Analysis) -> Summary | None:
    """Return the limits and the residual sd. Where there are none, the note says why."""
    if (found := detection(analysis)) is None:
        return None
    header = ["Decision limit", "Detection limit", "Quantification limit", "Residual sd"]
    if np.isnan(found.noise):
        return Summary(header, [[np.nan] * 4], note=found.method)
    mark, footnote = doubt(analysis)
    model = analysis.model
    header = [name + mark for name in header]
    if model.weighted:
        header[-1] = f"Residual sd at the lowest standard{mark}"
    units = f"The limits are in the units of “{model.only_predictor}”."
    return Summary(
        header, [[*found.limits, found.noise]], 4, f"{found.method} {units} {footnote}".strip()
    )


def has_levels(analysis: Analysis) -> bool:
    """Return whether a calibration is being validated, and has standards to read back."""
    model, name = analysis.model, analysis.model.only_predictor
    if analysis.spec.questions.limits is None or name is None:
        return False
    return model.table[name].kind == "number" and len(np.unique(model.values(name))) > 2


def levels_table(analysis: Analysis) -> Summary | None:
    """Return each level's recovery and CV."""
    if not has_levels(analysis):
        return None
    name = str(analysis.model.only_predictor)
    rows: list[list[Cell]] = [
        [each.known, each.rows, each.x, round(each.recovery, 1), float(f"{each.cv:.2g}")]
        for each in levels_read_back(analysis)
    ]
    header = [name, "Replicates", "Read back", "Recovery (%)", "CV (%)"]
    return Summary(
        header,
        rows,
        4,
        marked_if_unconverged(
            "Each row but the outliers is read back off the robust fit.", analysis.l1l2.converged
        ),
    )


def _fields(subject: Subject) -> dict[str, Any]:
    if (found := detection(subject.analysis)) is None:
        return {}
    levels = levels_read_back(subject.analysis) if has_levels(subject.analysis) else []
    more = {
        "method": found.method,
        "residual_sd": found.noise,
        "levels": [each._asdict() for each in levels],
    }
    return {"limits": found.limits._asdict() | more}


def _methods(subject: Subject) -> str:
    found = detection(subject.analysis)
    return f"Limits of detection: {found.method}" if found and not math.isnan(found.noise) else ""


LIMITS = Section(
    "Limits of detection",
    blocks=lambda subject: [named("limits", limits_table(subject.analysis))],
    fields=_fields,
    methods=_methods,
    asked_by=lambda spec: spec.questions.limits,
    place="answer",
    download=Download("Limits", limits_table),
)
RECOVERY = Section(
    "Recovery at each level",
    blocks=lambda subject: [named("recovery", levels_table(subject.analysis))],
    asked_by=LIMITS.asked_by,
    download=Download("Recovery", levels_table),
)
