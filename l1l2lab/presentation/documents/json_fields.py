"""An analysis as the plain data that `--json` prints. docs/command.md lists the fields."""

import math
from itertools import cycle
from typing import Any

from ...analysis.analysis import Analysis
from ...analysis.checks.diagnosis import diagnose
from ...analysis.curves import CurveSample
from ...analysis.groups import groups
from ...analysis.questions.cases import parse_cases
from ...analysis.questions.comparisons import comparisons
from ...analysis.questions.parameters import derived, x_intercept
from ...analysis.questions.unknowns import unknowns
from ...analysis.questions.worst_case import signs
from ..sentences.analysis import cautions, equation, remedy_phrases, unit_sentences
from ..sentences.curves import BEST_FOUND
from ..sentences.guesses import guesses, with_options
from ..tables.questions import joint_terms, predictions, standards

_GUARANTEES = (
    "m_lower",
    "m_upper",
    "sign_survives",
    "sign_turned_by",
    "sign_survives_held_remedies",
    "sign_survives_held_sigma",
)


def json_fields(analysis: Analysis, notes: list[str]) -> dict[str, Any]:
    if analysis.settings.by is not None:
        each = groups(analysis).items()
        fields = {
            "groups": {
                level: {"error": g} if isinstance(g, str) else json_fields(g, notes)
                for level, g in each
            }
        }
        compared = [
            {
                "parameter": c.parameter,
                "groups": list(c.groups),
                "ratio" if c.is_ratio else "difference": c.estimate.value,
                "ci": list(c.estimate[1:]),
                "p_value": c.p_value,
                "p_adjusted": c.p_adjusted,
            }
            for c in comparisons(analysis)
        ]
        return fields | _finite({"comparisons": compared} if compared else {})
    model = analysis.model
    fits = analysis.fits
    curve = analysis.model.curve
    mm, found = analysis.sample.mm, diagnose(analysis)
    read = guesses(analysis)
    used = model.formula.response, *model.encoding.terms
    return _finite(
        {
            "n_used": len(model.y),
            "n_dropped": model.n_dropped,
            "response": model.formula.response_label,
            "sigma": analysis.sigma,
            "terms": model.names,
            "coef": {name: fit.coef.tolist() for name, fit in fits.items()},
            "se": {
                name: spread.standard_error.tolist()
                for name, spread in analysis.uncertainty.items()
            },
            "ci": {name: analysis.limits(name).tolist() for name in fits},
            "converged": {name: fit.converged for name, fit in fits.items()},
            "curve": curve and {"name": curve.name, "formula": curve.formula},
            "responds": _responds(analysis),
            "derived": {
                name: {"value": each.value, "ci": list(each[1:])}
                for name, each in (x_intercept(analysis) | derived(analysis)).items()
            },
            **_guarantees(analysis),
            "flagged_rows": analysis.flagged_rows.tolist(),
            "worth_a_look": analysis.worth_a_look.tolist(),
            **({"flagged_wells": model.wells(analysis.flagged_rows)} if model.table.plate else {}),
            "mm": {"coef": mm.coef.tolist(), "scale": mm.scale, "converged": mm.converged},
            "checks": [
                {"name": c.name, "ok": c.ok, "judged": c.judged, "text": c.text}
                for c in found.outcomes
            ],
            "in_doubt": {"ci": found.doubts_intervals, "flagged_rows": found.doubts_flags},
            "remedies": remedy_phrases(analysis),
            "rows_set_aside": model.table.rows[model.aside].tolist(),
            **_asked(analysis),
            "equation": equation(analysis, most=None),
            "units": {c.name: c.unit for c in map(analysis.table.__getitem__, used) if c.unit},
            "dropped": [{"row": row, "reason": reason} for row, reason in model.dropped()],
            "notes": [
                *notes,
                *([BEST_FOUND] if curve else []),
                *unit_sentences(analysis),
                *(with_options(g) for g in read if not g.doubtful),
            ],
            "warnings": [
                *(with_options(g) for g in read if g.doubtful),
                *cautions(analysis),
            ],
        }
    )


def _responds(analysis: Analysis) -> bool | None:
    sample = analysis.sample
    if isinstance(sample, CurveSample) and sample.response:
        return sample.response.shows
    return None


def _guarantees(analysis: Analysis) -> dict[str, Any]:
    if not analysis.model.is_linear:
        return dict.fromkeys(_GUARANTEES)
    constants, found = analysis.model.certificate(0), signs(analysis)
    with_remedies_held = [sign.survives for sign in found]
    # Remedies are fitted to the response, so wrong responses could bring others.
    survives = [0] * len(found) if analysis.model.remedies.change_the_fit else with_remedies_held
    return {
        "m_lower": constants.m_lower,
        "m_upper": constants.m_upper,
        "sign_survives": survives,
        "sign_turned_by": [sign.turned_by for sign in found],
        "sign_survives_held_remedies": with_remedies_held,
        "sign_survives_held_sigma": [sign.survives_held for sign in found],
    }


def _asked(analysis: Analysis) -> dict[str, Any]:
    questions, fields = analysis.settings.questions, dict[str, Any]()
    fields["joint_tests"] = [
        {"term": term, "df": columns.stop - columns.start}
        | {
            name: dict(
                zip(
                    ("F", "p_value"),
                    analysis.uncertainty[name].joint_test(fit.coef, columns),
                    strict=True,
                )
            )
            for name, fit in analysis.fits.items()
        }
        for term, columns in joint_terms(analysis).items()
    ]
    if questions.cases:
        table = predictions(analysis, cases := parse_cases(analysis.model, questions.cases))
        fields["predictions"] = [
            {
                "at": dict(zip(cases, row, strict=False)),
                "fit": name,
                "y": row[-6],
                "ci": [*row[-5:-3]],
                "new": [*row[-3:-1]],
                "note": row[-1],
            }
            for row, name in zip(table.rows, cycle(analysis.fits))
        ]
    if questions.unknowns or questions.file_unknowns:
        fields["inverse"] = [
            {
                "y": u.y,
                "x": u.x,
                "ci": [u.low, u.high],
                "name": u.name,
                "replicates": u.replicates,
                "cv": u.cv,
                "note": u.remark,
            }
            for u in unknowns(analysis)
        ]
        fields["standards"] = [
            {"row": row[0], "x": row[-2], "recovery": row[-1]} for row in standards(analysis).rows
        ]
    return fields


def _finite(value: Any) -> Any:
    """JSON has no infinity: such numbers become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
