"""What is proven about wrong responses. Each search runs when a renderer first needs it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ...models.analysis import Analysis
from ...report.document import Block, Chart, Detail, Line, Section, Subject, lines
from ...report.sentences.curves import BEST_FOUND, no_theorems
from ...spec.remedies import remedies_change_the_fit
from .claims import claims
from .sentences import (
    FOR_THIS_MODEL,
    brief_sign_sentences,
    guarantee_sentences,
    sign_sentences,
    survival_sentence,
)
from .tables import signs_table
from .worst_case import signs

_FIELDS = (
    "m_lower",
    "m_upper",
    "sign_survives",
    "sign_turned_by",
    "sign_survives_held_remedies",
    "sign_survives_held_sigma",
)


def _blocks(subject: Subject) -> Iterator[Block]:
    analysis = subject.analysis
    if subject.detail is Detail.FULL:
        yield from _in_full(analysis)
    # The guard is asked for because of what it proves, so that is always shown.
    elif subject.detail is Detail.MORE or analysis.spec.guard:
        yield from lines("quiet", guarantee_sentences(analysis))
    elif analysis.model.has_theorems and claims(analysis).spoken:
        # What the conclusion survives is part of the answer.
        yield from lines("quiet", brief_sign_sentences(analysis))


def _in_full(analysis: Analysis) -> list[Block]:
    from .figures import constants_figure  # Plotly is slow to import.

    if not analysis.model.has_theorems:
        return [Line("info", no_theorems(analysis))]
    return [
        Line("info", survival_sentence(analysis, analysis.certificate)),
        *lines("paragraph", sign_sentences(analysis)),
        signs_table(analysis),
        Chart("constants", partial(constants_figure, analysis.certificate)),
    ]


def _fields(subject: Subject) -> dict[str, Any]:
    analysis = subject.analysis
    if not analysis.model.has_theorems:
        note = BEST_FOUND if analysis.model.curve else no_theorems(analysis)
        return dict.fromkeys(_FIELDS) | {"notes": [note]}
    constants, found = analysis.certificate, signs(analysis)[: len(analysis.model.names)]
    with_remedies_held = [sign.survives for sign in found]
    # Remedies are fitted to the response, so wrong responses could bring others.
    survives = [0] * len(found) if remedies_change_the_fit(analysis.spec) else with_remedies_held
    return _of_the_effects(analysis) | {
        "notes": [FOR_THIS_MODEL] if analysis.spec.auto else [],
        "m_lower": constants.m_lower,
        "m_upper": constants.m_upper,
        "sign_survives": survives,
        "sign_turned_by": [sign.turned_by for sign in found],
        "sign_survives_held_remedies": with_remedies_held,
        "sign_survives_held_sigma": [sign.survives_held for sign in found],
    }


def _of_the_effects(analysis: Analysis) -> dict[str, Any]:
    names, found = claims(analysis).names, signs(analysis)
    is_held = remedies_change_the_fit(analysis.spec)
    counts = [
        {
            "effect": name,
            "survives": 0 if is_held else sign.survives,
            "survives_held_sigma": sign.survives_held,
            "turned_by": sign.turned_by,
        }
        for name, sign in zip(names, found, strict=True)
        if name not in analysis.model.names
    ]
    return {"effect_signs": counts} if analysis.model.has_levels else {}


GUARANTEES = Section("How many wrong responses the fit survives", _blocks, _fields, place=None)
