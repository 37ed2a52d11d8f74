"""Sentences and tables on how far wrong responses can move each coefficient."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from l1l2core.guarantees.ranges.coefficients import Ranges

from ..analysis.analysis import Analysis
from ..analysis.model import MOST_SEARCHED_ROWS
from ..analysis.worst_case import GuardOffer, signs
from .phrases import number, row_list
from .tables import Cell, Summary
from .wording import fit_label

MOST_SENTENCES = 6
NOT_SEARCHED = (
    f"Above {MOST_SEARCHED_ROWS:,} rows, wrong responses are not searched for. Filter the rows."
)


def conditions(analysis: Analysis) -> str:
    if not analysis.model.is_searchable:
        return NOT_SEARCHED
    return f"This is for ℓ1□ℓ2 with σ held at {number(analysis.sigma)}, and it trusts x."


def spoken_terms(analysis: Analysis) -> list[int]:
    """The first few slopes; the intercept only where it is alone."""
    count = len(analysis.model.names)
    return list(range(analysis.model.formula.intercept and count > 1, count))[:MOST_SENTENCES]


def sign_sentence(analysis: Analysis, j: int) -> str:
    sign, name, coef = signs(analysis)[j], analysis.model.names[j], analysis.l1l2.coef[j]
    if not sign.has_sign:
        return f"“{name}” is zero, so it has no sign to survive."
    way, count = "positive" if coef > 0 else "negative", sign.survives
    wrong = "response is" if count == 1 else f"{count:,} responses are"
    stays = f"“{name}” stays {way} whichever {wrong} wrong"
    stays = stays if count else f"“{name}” is {way}, but not proven to stay so"
    if sign.turning is None:
        return f"{stays}."
    rows = row_list(sorted(analysis.model.rows[sign.turning.rows].tolist()), 6)
    if sign.turned_by == 1:
        return f"“{name}” is {way}, but one wrong response can turn it: {rows}."
    return f"{stays}; these {sign.turned_by:,} can turn it: {rows}."


def signs_table(analysis: Analysis) -> Summary:
    rows: list[list[Cell]] = [
        [name, sign.survives, sign.turned_by or "none found"]
        for name, sign in zip(analysis.model.names, signs(analysis), strict=True)
    ]
    header = [
        "Term",
        "Wrong responses that its sign survives (proven)",
        "Fewest found that turn it",
    ]
    return Summary(header, rows, note=conditions(analysis))


def ranges_table(analysis: Analysis, found: Ranges) -> Summary:
    def span(ends: list[float], outward: int) -> str:
        """Rounded so that a proven range only grows, and a reached one only shrinks."""
        if not all(map(math.isfinite, ends)):
            return "not proven"
        return " to ".join(
            number(_rounded(end, outward * side), 4)
            for end, side in zip(ends, (-1, 1), strict=True)
        )

    rows: list[list[Cell]] = [
        [
            name,
            float(found.value[j]),
            span(found.reached[j].tolist(), -1),
            span(found.proven[j].tolist(), 1),
        ]
        for j, name in enumerate(analysis.model.names)
    ]
    header = [
        "Term",
        fit_label("l1l2", found.converged),
        f"Reached with {found.k:,}",
        "Cannot leave (proven)",
    ]
    return Summary(header, rows, 4)


def _rounded(value: float, way: int) -> float:
    return float(
        Context(prec=4, rounding=ROUND_CEILING if way > 0 else ROUND_FLOOR).create_decimal(value)
    )


def guard_sentence(offer: GuardOffer) -> str:
    return (
        f"Guarding raises this from {offer.before:,} to {offer.after:,}, by giving far rows less "
        "weight. The price, if the noise is even: standard errors up to about "
        f"{offer.price - 1:.0%} larger."
    )
