"""The document as the plain data that `--json` prints. docs/command.md lists the fields."""

import math
from dataclasses import replace
from typing import Any

from ...common.progress import counted
from ...editing.auto import gets_quick_remedies
from ...features.subjects.sections import across_fields
from ...models.data.together import complete_together
from ...models.fit_set import WHOLE, FitSet
from ..contents import sections_of_a_fit, sections_of_the_groups
from ..document import Section, Subject


def json_fields(fits: FitSet, notes: list[str], details: bool = False) -> dict[str, Any]:
    """A large screen's groups have the checks of its table, unless the `details` are asked for."""
    start = {"notes": notes}
    if fits.by is None:
        return _finite(_joined(start, sections_of_a_fit(is_alone=True), Subject(fits, WHOLE)))
    common = _joined(start, sections_of_the_groups(), Subject(fits))
    # A program that reads one group finds there every note and warning that bears on it.
    start = {name: common.pop(name) for name in ("notes", "warnings")}
    complete_together(fits.fits.values(), with_intervals=True)
    if gets_quick_remedies(fits) and not details:
        quick = {level: replace(each, is_quick=True) for level, each in fits.fits.items()}
        fits = replace(fits, groups=fits.groups | quick)
    groups = {}
    for level, each in counted(fits.groups.items(), "Working out each group"):
        if isinstance(each, str):
            groups[level] = {"error": each}
        else:
            groups[level] = _joined(start, sections_of_a_fit(is_alone=False), Subject(fits, level))
    return _finite((_by_treatment(fits, groups) if fits.subjects else {"groups": groups}) | common)


def _by_treatment(fits: FitSet, groups: dict[str, Any]) -> dict[str, Any]:
    """Gather the subjects' fits under their treatments, each with its values across them."""
    found: dict[str, Any] = {}
    for level, (treatment, subject) in fits.subjects.items():
        own = found.setdefault(treatment, across_fields(fits, treatment) | {"subjects": {}})
        own["subjects"][subject] = groups[level]
    return found[""] if len(fits.applied.by_columns) == 1 else {"groups": found}


def _joined(start: dict[str, Any], sections: list[Section], subject: Subject) -> dict[str, Any]:
    fields = dict(start)
    for section in sections:
        for name, value in section.fields(subject).items():
            fields[name] = fields.pop(name) + value if name in fields else value
    return fields


def _finite(value: Any) -> Any:
    """Return the value with null for each number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
