"""The small tables of an analysis."""

import numpy as np

from l1l2core.inference.errors import Uncertainty
from l1l2core.linalg import norm
from l1l2core.solutions import AnyFit, Fit
from l1l2core.validation import Floats

from ...analysis.analysis import Analysis
from ...analysis.checks.curves import undetermined
from ...analysis.fits import fit_label
from ...analysis.phrases import estimate, interval, number, p_value
from ...analysis.questions.parameters import derived
from ...reading.table import Table
from ..sentences.analysis import doubt_sentence, fit_labels, unit_sentences
from .summary import Cell, Summary

MOST_LISTED = 200


def preview(table: Table, count: int = 8) -> Summary:
    columns = table.columns[:40]
    rows: list[list[Cell]] = [
        [int(row), *(c.shown(i) for c in columns)] for i, row in enumerate(table.rows[:count])
    ]
    return Summary(["Row", *(column.name for column in columns)], rows)


def coefficients(analysis: Analysis, extra: dict[str, Fit] | None = None) -> Summary:
    labels = fit_labels(analysis)
    columns = {labels[name]: fit.coef for name, fit in analysis.drawn_fits.items()}
    if not analysis.model.is_linear:
        columns = {
            label: np.where(undetermined(analysis), np.nan, coef) for label, coef in columns.items()
        }
    for label, fit in (extra or {}).items():
        columns[label + ("" if fit.converged else " (not converged)")] = fit.coef
    return term_columns(analysis, columns)


def term_columns(analysis: Analysis, columns: dict[str, Floats]) -> Summary:
    rows = zip(analysis.model.names, *(c.tolist() for c in columns.values()), strict=True)
    return Summary(["Term", *columns], list(rows))


def known_errors(analysis: Analysis) -> Summary | None:
    """Each fit's distance from the true f and from f_n, where those are known."""
    targets = {"the true f": analysis.sample.truth, "the clean fit fₙ": analysis.sample.reference}
    rows: list[list[Cell]] = [
        [name, *(norm(fit.coef - target) for fit in analysis.drawn_fits.values())]
        for name, target in targets.items()
        if target is not None
    ]
    return Summary(["Distance from", *fit_labels(analysis).values()], rows, 3) if rows else None


def doubt(analysis: Analysis, what: str = "intervals") -> tuple[str, str]:
    """The mark for what a failed check undermines, and its footnote."""
    sentence = doubt_sentence(analysis, what)
    return (" †", f"†{sentence}") if sentence else ("", "")


def by_term(
    analysis: Analysis, name: str, fit: AnyFit, spread: Uncertainty, full: bool = True
) -> Summary:
    """One fit, one row a term, in the digits that each interval justifies."""
    level, (mark, footnote) = analysis.settings.level, doubt(analysis)
    rows: list[list[Cell]] = []
    for j, (low, high) in enumerate(spread.limits(fit.coef, level).tolist()):
        more = [number(spread.standard_error[j], 2), p_value(spread.p_value[j])] * full
        term, value = analysis.model.names[j], estimate(float(fit.coef[j]), low, high)
        if term in analysis.model.fixed:
            rows.append([term, value, "fixed", *["–"] * len(more)])
        else:
            shown = more if np.isfinite(high - low) else ["–"] * len(more)
            rows.append([term, value, interval(low, high) + mark, *shown])
    if fit is analysis.l1l2:
        rows += [
            [term, estimate(*each), interval(each.low, each.high) + mark, *["–"] * 2 * full]
            for term, each in derived(analysis).items()
        ]
    header = ["Term", fit_label(name, fit.converged), f"{level:.0%} interval"]
    header += [f"Standard error{mark}", f"p-value{mark}"] * full
    return Summary(header, rows, note=" ".join([*unit_sentences(analysis), footnote]).strip())


def intervals(analysis: Analysis, name: str, full: bool = True) -> Summary:
    return by_term(analysis, name, analysis.fits[name], analysis.uncertainty[name], full)


def refit(analysis: Analysis, name: str) -> Summary:
    return by_term(analysis, name, *analysis.refit[name])


def inference(analysis: Analysis) -> Summary:
    """All three fits with every digit, for a spreadsheet."""
    level, model = analysis.settings.level, analysis.model
    remarks = {term: doubt_sentence(analysis, "intervals").strip() for term in model.names}
    for name in model.encoding.terms if model.is_linear else ():
        for label in (
            model.names[model.encoding.blocks[name]] if (unit := analysis.table[name].unit) else ()
        ):
            remarks[label] = f"“{name}” is in {unit}. {remarks[label]}".strip()
    rows: list[list[Cell]] = []
    for j, term in enumerate(model.names):
        for name, fit in analysis.fits.items():
            spread = analysis.uncertainty[name]
            numbers = fit.coef[j], spread.standard_error[j], *spread.limits(fit.coef, level)[j]
            if np.isinf(numbers[2:]).any():
                numbers = np.nan, np.nan, *numbers[2:]
            label, p = fit_label(name, fit.converged), p_value(spread.p_value[j])
            rows.append([term, label, *map(float, numbers), p, remarks[term]])
    for term, (value, low, high) in derived(analysis).items():
        rows.append(
            [
                term,
                fit_label("l1l2", analysis.l1l2.converged),
                value if np.isfinite(high - low) else np.nan,
                np.nan,
                low,
                high,
                "–",
                "Derived",
            ]
        )
    header = [
        "Term",
        "Fit",
        "Estimate",
        "Standard error",
        f"{level:.0%} from",
        "to",
        "p-value",
        "Note",
    ]
    return Summary(header, rows, 5)


def fit_quality(analysis: Analysis) -> Summary:
    labels = fit_labels(analysis)
    rows: list[list[Cell]] = [
        [
            labels[name],
            analysis.r_squared[name],
            fit.objective,
            fit.gap if analysis.model.is_linear else "no certificate",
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
    fitted = analysis.l1l2.fitted[worst] / model.root_weights[worst]
    rows: list[list[Cell]] = [
        [
            int(model.rows[i]),
            float(analysis.sample.y[i]),
            float(fit),
            number(test.t[i], 3),
            number(p, 2),
        ]
        for i, fit, p in zip(worst, fitted, test.p_values(worst), strict=True)
    ]
    mark, footnote = doubt(analysis, "flags")
    header = ["Row", "Observed", f"{fit_labels(analysis)['l1l2']} fit", "t", f"p-value{mark}"]
    return Summary(header, rows, 5, footnote)


def dropped(analysis: Analysis, most: int | None = MOST_LISTED) -> Summary:
    return Summary(["Row", "Why it was dropped"], analysis.model.dropped(most))
