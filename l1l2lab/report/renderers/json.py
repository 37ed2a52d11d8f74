"""The fits as the plain data that `--json` prints. docs/command.md lists the fields."""

import math
from typing import Any

from ...common.progress import counted
from ...diagnostics.diagnosis import diagnose
from ...diagnostics.shapes.rankings import explained
from ...features.agreement.bias import (
    bias_at,
    bias_levels,
    differences,
    has_constant_cv,
    ranked_line,
)
from ...features.calibration.read_back import levels_read_back, standards_read_back
from ...features.calibration.unknowns import Unknown, unknowns
from ...features.comparisons.pairs import Comparison, comparisons
from ...features.detection.limits import detection
from ...features.error_bars.chi_squared import chi_squared
from ...features.error_bars.sentences import source_of_errors
from ...features.guarantees.worst_case import signs
from ...features.predictions.cases import predictions
from ...features.screening.results import common_warnings
from ...models.analysis import Analysis
from ...models.data.together import complete_together
from ...models.estimates import estimates
from ...models.fit_set import FitSet
from ...models.parameters import derived, x_intercept
from ...reading.account import FEWEST_IN_A_BLOCK
from ..sentences.analysis import cautions, equation, remedy_phrases, tied_sentence, unit_sentences
from ..sentences.curves import BEST_FOUND, no_theorems
from ..sentences.data import inactive_sentences, ungrouped_sentences
from ..sentences.explanations import design_sentence
from ..sentences.guesses import guesses, with_options
from ..tables.measured import has_levels
from ..tables.questions import case_cell, joint_terms

_GUARANTEES = (
    "m_lower",
    "m_upper",
    "sign_survives",
    "sign_turned_by",
    "sign_survives_held_remedies",
    "sign_survives_held_sigma",
)


def json_fields(fits: FitSet, notes: list[str]) -> dict[str, Any]:
    notes = notes + inactive_sentences(fits)
    if fits.fits and (design := design_sentence(fits)):
        notes.append(design)
    if fits.by is None:
        return _finite(_one_fit(fits.first, notes, []) | {"unread": _unread(fits)})
    groups: dict[str, Any] = {}
    warnings = ungrouped_sentences(fits) + common_warnings(fits)
    complete_together(fits.fits.values(), with_intervals=True)
    for level, each in counted(fits.groups.items(), "Working out each group in full"):
        if isinstance(each, str):
            groups[level] = {"error": each}
        else:
            groups[level] = _one_fit(each, notes, warnings)
    fields: dict[str, Any] = {"groups": groups, "unread": _unread(fits)}
    if compared := comparisons(fits):
        fields["comparisons"] = list(map(_comparison, compared))
    if len(fits.ungrouped):
        fields["dropped"] = _listed(fits.without_group())
    return _finite(fields)


def _unread(fits: FitSet) -> list[dict[str, Any]]:
    blocks = (each for each in fits.table.unread if each.count >= FEWEST_IN_A_BLOCK)
    return [{"where": each.where, "count": each.count} for each in blocks]


def _comparison(each: Comparison) -> dict[str, Any]:
    return {
        "parameter": each.parameter,
        "groups": list(each.groups),
        "ratio" if each.is_ratio else "difference": each.estimate.value,
        "ci": [each.estimate.low, each.estimate.high],
        "p_value": each.p_value,
        "p_adjusted": each.p_adjusted,
    }


def _listed(dropped: list[tuple[int, str]]) -> list[dict[str, Any]]:
    return [{"row": row, "reason": reason} for row, reason in dropped]


def _one_fit(analysis: Analysis, notes: list[str], warnings: list[str]) -> dict[str, Any]:
    model = analysis.model
    mm = analysis.data.mm
    found = diagnose(analysis)
    read = guesses(analysis)
    columns = [analysis.table[name] for name in (model.formula.response, *model.encoding.terms)]
    if model.bar is not None:
        notes = [*notes, source_of_errors(analysis)]
    if model.curve:
        notes = [*notes, BEST_FOUND]
    elif not model.has_theorems:
        notes = [*notes, no_theorems(analysis)]
    return {
        "n_used": len(model.y),
        "n_dropped": model.n_dropped,
        "response": model.formula.response_label,
        "sigma": analysis.sigma,
        **_estimates(analysis),
        **_guarantees(analysis),
        **_flags(analysis),
        "mm": {"coef": mm.coef.tolist(), "scale": mm.scale, "converged": mm.converged},
        "checks": [
            {"name": c.name, "ok": c.ok, "judged": c.judged, "text": c.text} for c in found.outcomes
        ],
        "shapes": _shapes(analysis),
        "in_doubt": {"ci": found.doubts_intervals, "flagged_rows": found.doubts_flags},
        "remedies": remedy_phrases(analysis),
        "rows_set_aside": model.table.rows[model.excluded].tolist(),
        "joint_tests": _joint_tests(analysis),
        **_asked(analysis),
        **_measured(analysis),
        "equation": equation(analysis, most=None),
        "units": {column.name: column.unit for column in columns if column.unit},
        "dropped": _listed(model.dropped()),
        "notes": [
            *notes,
            *unit_sentences(analysis),
            *(each.note for each in found.outcomes if each.note),
            *filter(None, [tied_sentence(analysis).strip()]),
            *(with_options(guess) for guess in read if not guess.doubtful),
        ],
        "warnings": [
            *warnings,
            *(with_options(guess) for guess in read if guess.doubtful),
            *cautions(analysis),
        ],
    }


def _estimates(analysis: Analysis) -> dict[str, Any]:
    curve = analysis.model.curve
    terms = {
        key: [each for each in estimates(analysis, key) if each.kind != "derived"]
        for key in analysis.fits
    }
    return {
        "terms": analysis.model.names,
        "coef": {key: [each.value for each in terms[key]] for key in terms},
        "se": {key: [each.standard_error for each in terms[key]] for key in terms},
        "ci": {key: [[each.low, each.high] for each in terms[key]] for key in terms},
        "converged": {key: fit.converged for key, fit in analysis.fits.items()},
        "curve": {"name": curve.name, "formula": curve.formula} if curve else None,
        "responds": analysis.responds,
        "derived": {
            name: {"value": each.value, "ci": [each.low, each.high]}
            for name, each in (x_intercept(analysis) | derived(analysis)).items()
        },
    }


def _shapes(analysis: Analysis) -> list[dict[str, Any]] | None:
    if (found := explained(analysis)) is None:
        return None
    ranking = found.ranking
    return [
        {"name": each.name, "behind": ranking.behind(each), "tied": each in ranking.tied}
        for each in ranking.in_order
    ]


def _flags(analysis: Analysis) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "flagged_rows": analysis.flagged_rows.tolist(),
        "worth_a_look": analysis.worth_a_look.tolist(),
    }
    if analysis.table.plate:
        fields["flagged_wells"] = analysis.model.wells(analysis.flagged_rows)
    return fields


def _guarantees(analysis: Analysis) -> dict[str, Any]:
    if not analysis.model.has_theorems:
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


def _joint_tests(analysis: Analysis) -> list[dict[str, Any]]:
    found = []
    for term, columns in joint_terms(analysis).items():
        test: dict[str, Any] = {"term": term, "df": columns.stop - columns.start}
        for key, fit in analysis.fits.items():
            f, p = analysis.uncertainty[key].joint_test(fit.coef, columns)
            test[key] = {"F": f, "p_value": p}
        found.append(test)
    return found


def _asked(analysis: Analysis) -> dict[str, Any]:
    questions, fields = analysis.spec.questions, dict[str, Any]()
    if questions.cases:
        fields["predictions"] = [
            {
                "at": {name: case_cell(analysis.table[name], at) for name, at in each.at.items()},
                "fit": each.fit,
                "y": each.y,
                "ci": each.mean,
                "new": each.new,
                "note": each.remark,
            }
            for each in predictions(analysis, questions.cases)
        ]
    if questions.unknowns or questions.file_unknowns:
        fields["inverse"] = [_unknown(analysis, each) for each in unknowns(analysis)]
        column = analysis.table[str(analysis.model.only_predictor)]
        fields["standards"] = [
            {"row": each.row, "x": case_cell(column, each.x), "recovery": each.recovery}
            for each in standards_read_back(analysis)
        ]
    return fields


def _unknown(analysis: Analysis, found: Unknown) -> dict[str, Any]:
    def well(row: int | None) -> str | None:
        return analysis.model.wells([row])[0] if analysis.table.plate and row is not None else None

    return {
        "y": found.y,
        "x": found.amount.x,
        "ci": [found.low, found.high],
        "name": found.name,
        "replicates": found.replicates,
        "cv": found.cv,
        "note": found.remark,
        "side": found.amount.side or None,
        "bound": found.amount.bound,
        "left_out": [
            {"row": each.row, "well": well(each.row), "text": each.text, "reason": each.fault}
            for each in found.left_out
        ],
        "values": [
            {"row": each.row, "well": well(each.row), "y": each.value}
            | {"x": amount.x, "side": amount.side or None, "bound": amount.bound}
            for each, amount in found.disputed
        ],
    }


def _measured(analysis: Analysis) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if found := chi_squared(analysis):
        fields["chi2"] = {"value": found.value, "df": found.df, "p_value": found.p_value}
    if analysis.model.formula.has_x_errors:
        fields["carrying_rows"] = analysis.model.rows[analysis.data.carrying].tolist()
    if analysis.model.formula.agreement:
        fields["agreement"] = _agreement(analysis)
    if limits := detection(analysis):
        levels = levels_read_back(analysis) if has_levels(analysis) else []
        fields["limits"] = limits.limits._asdict() | {
            "method": limits.method,
            "residual_sd": limits.noise,
            "levels": [each._asdict() for each in levels],
        }
    return fields


def _agreement(analysis: Analysis) -> dict[str, Any]:
    def of_the_differences(in_per_cent: bool) -> dict[str, Any]:
        mean, sd, limits = differences(analysis, in_per_cent)
        return {
            "bias": mean.value,
            "bias_ci": [mean.low, mean.high],
            "sd": sd,
            "limits": list(limits),
        }

    line = ranked_line(analysis)
    biases = {level: bias_at(analysis, level) for level in bias_levels(analysis)}
    return {
        "passing_bablok": line and {"coef": line.coef.tolist(), "ci": line.limits.tolist()},
        **of_the_differences(in_per_cent=False),
        "per_cent": of_the_differences(in_per_cent=True) if has_constant_cv(analysis) else None,
        "bias_at": [
            {"level": level, "bias": bias.value, "ci": [bias.low, bias.high]}
            for level, bias in biases.items()
        ],
    }


def _finite(value: Any) -> Any:
    """Return the value with null for each number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
