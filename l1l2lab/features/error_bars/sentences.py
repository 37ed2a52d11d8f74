"""Sentences on error bars, and on errors in x."""

from ...common.phrases import number, opening, p_value
from ...models.analysis import Analysis
from ...models.data.curves import SharedData
from ...spec.formula import Formula
from .chi_squared import chi_squared


def bars_phrase(formula: Formula) -> str:
    """Return words such as "error bars of 0.2 on y", or nothing where there are none."""
    parts = [
        f"from “{bar}” on {axis}" if isinstance(bar, str) else f"of {bar:g} on {axis}"
        for axis, bar in (("y", formula.bars.y), ("x", formula.bars.x))
        if bar is not None
    ]
    if not parts:
        return ""
    return f"{'trusted ' if formula.bars.trusted else ''}error bars {' and '.join(parts)}"


def chi_squared_sentence(analysis: Analysis) -> str:
    if (found := chi_squared(analysis)) is None:
        return ""
    rows = "all groups together" if isinstance(analysis.data, SharedData) else "all rows in use"
    return (
        f"χ² = {number(found.value, 4)} on {found.df:,} degrees of freedom (p-value "
        f"{p_value(found.p_value)}), for least squares on {rows}. A p-value near 0 would mean more "
        "scatter than the bars allow."
    )


def source_of_errors(analysis: Analysis) -> str:
    """Return what the bars do to the standard errors."""
    if analysis.data.known_noise(analysis.errors):
        text = "The errors come from the bars alone."
    else:
        text = (
            "Rows with smaller bars count for more. The ± values come from the scatter around the "
            "fit, so they hold even if all bars are too large or too small."
        )
    formula = analysis.model.formula
    if formula.response_form != "linear":
        text += (
            f" The bars are in the units of “{formula.response}”, and are carried over to "
            f"{formula.response_label}."
        )
    return text


def carrying_sentences(analysis: Analysis) -> list[str]:
    """Return which rows the robust fits leave out, if there are any."""
    model, rows = analysis.model, analysis.model.rows[analysis.data.carrying]
    if not len(rows):
        return []
    them = "it" if len(rows) == 1 else "them"
    return [
        f"{opening(model.row_names(rows, 6))} would drag even the robust fits away, so they leave "
        f"{them} out. All else, such as {analysis.label('lse')}, keeps {them} until you exclude "
        f"{them}."
    ]
