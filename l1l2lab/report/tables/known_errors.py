"""The table of each fit's error, where the truth or the clean data are known."""

import numpy as np

from ...common.phrases import plural
from ...features.guarantees.tables import rounded
from ...models.analysis import Analysis
from ...models.known_errors import injected_bounds, references, summed_gap
from ..sentences.analysis import fit_labels
from .summary import Cell, Summary

_HEADERS = {"truth": "Gap to true f", "clean": "Gap to fₙ"}
_DIGITS = 3


def known_errors(analysis: Analysis, with_bound: bool = False) -> Summary | None:
    """Return the gap from each drawn fit to each drawn reference, and the bound on that to fₙ."""
    if not (known := references(analysis)):
        return None
    header = ["Fit", *(_HEADERS[key] for key in known)]
    rows: dict[str, list[Cell]] = {}
    for key, label in fit_labels(analysis).items():
        coef = analysis.drawn_fits[key].coef
        rows[key] = [label, *(summed_gap(analysis, coef, each) for each in known.values())]
    notes = [_what_a_gap_is(analysis, "clean" in known)]
    if with_bound:
        bounds = injected_bounds(analysis)
        header.append("Proven bound")
        for key, row in rows.items():
            row.append(rounded(bounds[key], 1, _DIGITS) if key in bounds else "none")
        notes.append(_what_the_bound_is(analysis, bool(bounds)))
    if "mm" in rows and not analysis.spec.show_mm:
        notes.append("The cross-check fit, MM, appears when it disagrees.")
    return Summary(header, list(rows.values()), _DIGITS, " ".join(notes))


def _what_the_bound_is(analysis: Analysis, is_proven: bool) -> str:
    if is_proven:
        return "The bound is on the gap to fₙ, with the outliers in these rows."
    outliers = plural(int(np.count_nonzero(analysis.data.e)), "outlier")
    return f"No bound is proven with {outliers} in these rows."


def _what_a_gap_is(analysis: Analysis, has_clean_fit: bool) -> str:
    weighted = "" if analysis.data.is_unweighted else "weighted and "
    text = f"A gap is the height between two curves, {weighted}summed over the rows."
    if has_clean_fit:
        text += " fₙ is least squares before the outliers went in"
        text += ", with the errors in x." if analysis.spec.injection.wrong_x else "."
        if analysis.spec.selection.corrections:
            text += " Cells that you changed count as clean."
    return text
