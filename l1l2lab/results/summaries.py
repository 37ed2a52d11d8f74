"""The small tables of an analysis, as plain text cells, and their HTML form."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from l1l2core import uncertainty
from l1l2core.guarantees.bounds import ErrorBounds
from l1l2core.inference.errors import Uncertainty, half_widths
from l1l2core.linalg import norm
from l1l2core.results import Fit
from l1l2core.validation import Floats

from ..analysis.analysis import Analysis
from ..reading.table import Table
from .wording import fit_label, fit_labels, number

Cell = str | int | float
MOST_LISTED = 200


@dataclass(frozen=True)
class Summary:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    digits: int = 6

    def cells(self) -> list[list[str]]:
        return [
            [number(cell, self.digits) if isinstance(cell, float) else str(cell) for cell in row]
            for row in (self.header, *self.rows)
        ]

    def html(self, name: str = "") -> str:
        def line(tag: str, cells: Iterable[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        header, *rows = self.cells()
        body = "".join(line("td", row) for row in rows)
        return (
            f'<div class="summary {name}" tabindex="0"><table><thead>{line("th", header)}</thead>'
            f"<tbody>{body}</tbody></table></div>"
        )

    def text(self) -> str:
        lines = self.cells()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in lines
        )


def preview(table: Table, count: int = 8) -> Summary:
    columns = table.columns[:40]
    header = [
        f"{c.name} ({c.unit or c.kind})" if c.unit or c.kind == "text" else c.name for c in columns
    ]
    rows = [[int(row), *(c.cell(i) for c in columns)] for i, row in enumerate(table.rows[:count])]
    return Summary(["Row", *header], rows)


def coefficients(analysis: Analysis, extra: dict[str, Fit] | None = None) -> Summary:
    labels = fit_labels(analysis)
    columns = {labels[name]: fit.coef for name, fit in analysis.fits.items()}
    for label, fit in (extra or {}).items():
        columns[label + ("" if fit.converged else " (not converged)")] = fit.coef
    return _by_term(analysis, columns)


def _by_term(analysis: Analysis, columns: dict[str, Floats]) -> Summary:
    rows = zip(analysis.model.names, *(c.tolist() for c in columns.values()), strict=True)
    return Summary(["Term", *columns], list(rows))


def known_errors(analysis: Analysis) -> Summary | None:
    """Each fit's distance from the true f and from f_n, where those are known."""
    targets = {"the true f": analysis.sample.truth, "the clean fit fₙ": analysis.sample.reference}
    rows: list[list[Cell]] = [
        [name, *(norm(fit.coef - target) for fit in analysis.fits.values())]
        for name, target in targets.items()
        if target is not None
    ]
    return Summary(["Distance from", *fit_labels(analysis).values()], rows, 3) if rows else None


def _inference(
    analysis: Analysis, fits: dict[str, Fit], spreads: dict[str, Uncertainty]
) -> Summary:
    level = analysis.settings.level
    rows: list[list[Cell]] = []
    for j, term in enumerate(analysis.model.names):
        for name, fit in fits.items():
            spread, coef = spreads[name], float(fit.coef[j])
            error = float(spread.standard_error[j])
            reach = spread.quantile(level) * error
            p_value = "< 1e-15" if spread.p_value[j] < 1e-15 else number(spread.p_value[j], 2)
            label = fit_label(name, fit.converged)
            rows.append([term, label, coef, error, coef - reach, coef + reach, p_value])
    header = ["Term", "Fit", "Estimate", "Standard error", f"{level:.0%} from", "to", "p-value"]
    return Summary(header, rows, 5)


def inference(analysis: Analysis) -> Summary:
    return _inference(analysis, analysis.fits, analysis.uncertainty)


def refit(analysis: Analysis) -> Summary:
    design, fits = analysis.refit
    return _inference(
        analysis, fits, {name: uncertainty(design, fit) for name, fit in fits.items()}
    )


def fit_quality(analysis: Analysis) -> Summary:
    labels = fit_labels(analysis)
    rows: list[list[Cell]] = [
        [
            labels[name],
            analysis.r_squared[name],
            fit.objective,
            fit.gap,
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
            number(p_value, 2),
        ]
        for i, fit, p_value in zip(worst, fitted, test.p_values(worst), strict=True)
    ]
    return Summary(
        ["Row", "Observed", f"{fit_labels(analysis)['l1l2']} fit", "t", "p-value"], rows, 5
    )


def dropped(analysis: Analysis, most: int | None = MOST_LISTED) -> Summary:
    return Summary(["Row", "Why it was dropped"], analysis.model.dropped(most))


def predictions(analysis: Analysis, X_new: Floats) -> Summary:
    design = analysis.model.design
    level, noise = analysis.settings.level, analysis.outliers.noise
    rows: list[list[Cell]] = []
    for name, label in fit_labels(analysis).items():
        spread = analysis.uncertainty[name]
        centre = X_new @ analysis.fits[name].coef
        mean = half_widths(design, spread, X_new, level)
        new = half_widths(design, spread, X_new, level, spread.scale if name == "lse" else noise)
        limits = np.column_stack([centre, centre - mean, centre + mean, centre - new, centre + new])
        rows += [[case, label, *line] for case, line in enumerate(limits.tolist(), start=1)]
    header = ["Case", "Fit", "Prediction", "Mean from", "to", "New observation from", "to"]
    return Summary(header, sorted(rows, key=lambda row: row[0]), 5)


def bounds(result: ErrorBounds) -> Summary:
    both = (result.l1l2, result.l1)
    rows: list[list[Cell]] = [
        ["Actual error", *(bound.error for bound in both)],
        ["Proven bound (a guarantee)", *(bound.proven for bound in both)],
        ["Printed bound (not a guarantee)", *(bound.printed for bound in both)],
    ]
    if result.c_support > max(result.c_k + 1e-6, 0.5):
        rows.insert(2, ["Proven for these very rows", *(bound.sharper for bound in both)])
    rows.append(["Corollary 4.6 (a guarantee)", result.corollary, "–"])
    labels = fit_label("l1l2", result.l1l2.converged), fit_label("l1", result.l1.converged)
    return Summary(["‖X(fit − fₙ)‖₁", *labels], rows, 5)


def coefficient_bounds(analysis: Analysis, result: ErrorBounds) -> Summary:
    columns = {"fₙ": result.reference}
    for name, bound in (("l1l2", result.l1l2), ("l1", result.l1)):
        label = fit_label(name, bound.converged)
        columns |= {f"{label} error": bound.coef_error, f"{label} bound": bound.coef_bound}
    table = _by_term(analysis, columns)
    return Summary(table.header, table.rows, 4)
