"""The small tables of an analysis."""

from dataclasses import replace

import numpy as np

from l1l2core.solutions import Fit
from l1l2core.validation import Floats

from ...common.phrases import estimate, interval, number, p_value, percent
from ...common.stages import stage
from ...diagnostics.checks.curves import undetermined
from ...features.chaining.units import shown_unit
from ...models.analysis import Analysis, analyse
from ...models.estimates import Estimated, estimates, term_estimates
from ...models.fit_set import FitSet
from ...models.groups import shares
from ...models.parameters import Estimate
from ...pipeline import fit_set
from ...spec.fits import marked_if_unconverged
from ...spec.remedies import with_left_out
from ..sentences.analysis import doubt_sentence, fit_labels, unit_sentences
from ..sentences.curves import as_dates
from .summary import Cell, Summary

MOST_LISTED = 200


def coefficients(analysis: Analysis, extra: dict[str, Fit] | None = None) -> Summary:
    labels = fit_labels(analysis)
    columns = {labels[name]: fit.coef for name, fit in analysis.drawn_fits.items()}
    if not analysis.model.is_linear:
        columns = {
            label: np.where(undetermined(analysis), np.nan, coef) for label, coef in columns.items()
        }
    for label, fit in (extra or {}).items():
        columns[marked_if_unconverged(label, fit.converged)] = fit.coef
    return term_columns(analysis, columns)


def term_columns(analysis: Analysis, columns: dict[str, Floats]) -> Summary:
    rows = zip(analysis.model.names, *(c.tolist() for c in columns.values()), strict=True)
    return Summary(["Term", *columns], list(rows))


def doubt(analysis: Analysis, what: str = "intervals") -> tuple[str, str]:
    """Return the mark for what a failed check undermines, and its footnote."""
    sentence = doubt_sentence(analysis, what)
    return (" †", f"†{sentence}") if sentence else ("", "")


def _by_term(analysis: Analysis, label: str, terms: list[Estimated], full: bool) -> Summary:
    """Return one fit with one row a term, in the digits that each interval justifies."""
    mark, footnote = doubt(analysis)
    header = ["Term", label, f"{percent(analysis.spec.level)} interval"]
    if full:
        header += [f"Standard error{mark}", f"p-value{mark}"]
    rows: list[list[Cell]] = []
    for each in terms:
        ends = "fixed" if each.kind == "fixed" else interval(each.low, each.high) + mark
        row: list[Cell] = [each.term, estimate(each.value, each.low, each.high), ends]
        is_a_knot = each.term == "knot" and analysis.model.curve and analysis.model.curve.knot_kind
        if is_a_knot and (dates := as_dates(analysis, Estimate(each.value, each.low, each.high))):
            row[1:] = dates[0], ends if each.kind == "fixed" else dates[1] + mark
        if full and each.kind == "fitted" and np.isfinite(each.high - each.low):
            row += [number(each.standard_error, 2), p_value(each.p_value)]
        elif full:
            row += ["–", "–"]
        rows.append(row)
    units = [shown_unit(analysis.model, each.term) for each in terms]
    if any(units):
        header.insert(3, "Unit")
        for row, unit in zip(rows, units, strict=True):
            row.insert(3, unit)
    return Summary(header, rows, note=" ".join([*unit_sentences(analysis), footnote]).strip())


def intervals(analysis: Analysis, key: str, full: bool = True) -> Summary:
    label = (
        analysis.title(key)
        if full
        else marked_if_unconverged("Estimate", analysis.fits[key].converged)
    )
    restated = analysis.model.curve.restated if analysis.model.curve and not full else ()
    terms = [each for each in estimates(analysis, key) if each.term not in restated]
    return _by_term(analysis, label, terms, full)


def refit(fits: FitSet, level: str, key: str) -> Summary:
    other = without_flagged(fits, level)
    return _by_term(fits.fits[level], other.title(key), term_estimates(other, key), full=True)


def without_flagged(fits: FitSet, level: str) -> Analysis:
    """Return a group's analysis without its flagged rows, at the same σ."""
    return _shared_refit(fits).fits[level] if shares(fits.applied) else _refit(fits.fits[level])


@stage()
def _refit(analysis: Analysis) -> Analysis:
    spec = with_left_out(replace(analysis.spec, sigma=analysis.sigma), analysis.flagged_rows)
    return analyse(analysis.table, spec, analysis)


@stage()
def _shared_refit(fits: FitSet) -> FitSet:
    rows = sorted(row for each in fits.fits.values() for row in each.flagged_rows)
    return fit_set(
        fits.source, with_left_out(replace(fits.applied, sigma=fits.first.sigma), rows), fits
    )


def fit_quality(analysis: Analysis) -> Summary:
    labels = fit_labels(analysis)
    rows: list[list[Cell]] = [
        [
            labels[name],
            analysis.r_squared[name],
            fit.objective,
            fit.gap if analysis.model.has_theorems else "no certificate",
            analysis.uncertainty[name].method,
        ]
        for name, fit in analysis.fits.items()
    ]
    return Summary(
        ["Fit", "R² in its own loss", "Objective", "Duality gap", "Standard errors"], rows, 4
    )


def outliers(analysis: Analysis) -> Summary:
    test, model = analysis.outliers, analysis.model
    flagged = np.flatnonzero(test.flagged)
    worst = flagged[np.argsort(-np.abs(test.t[flagged]))[:MOST_LISTED]]
    fitted = model.unfitted(analysis.fitted()[worst])
    observed, names = analysis.observed, model.row_labels(model.rows[worst].tolist())
    rows: list[list[Cell]] = [
        [
            name,
            float(observed[i]),
            float(fit),
            number(test.t[i], 3),
            number(p, 2),
        ]
        for i, name, fit, p in zip(worst, names, fitted, test.p_values(worst), strict=True)
    ]
    mark, footnote = doubt(analysis, "flags")
    header = ["Row", "Observed", analysis.title("l1l2"), "t", f"p-value{mark}"]
    return Summary(header, rows, 5, footnote)


def dropped(fits: FitSet) -> Summary:
    note = f"These are the first {MOST_LISTED}." if fits.n_dropped > MOST_LISTED else ""
    return Summary(["Row", "Why it was dropped"], fits.dropped(MOST_LISTED), note=note)
