"""Notation that only some numbers of a column have, and whose meaning the others must settle."""

import re

import numpy as np

from l1l2core.validation import Floats, Mask

from .cells import Cells, Context, matches

_OF_MONEY = re.compile(
    r"[$€£¥]|profit|loss|balance|income|earnings|cash|revenue|margin|\bnet\b|usd|eur|gbp",
    re.IGNORECASE,
)
_MOST_SET_ASIDE = 0.2  # More brackets than this share are a way to write, and no second thoughts.
# Bare numbers are fractions if their neighbours in per cent are so many times as large.
_MAYBE_FRACTIONS, _SURELY_FRACTIONS = np.log([3, 25])


def with_brackets_read(column: Cells, values: Floats, bracketed: Mask, context: Context) -> Floats:
    """Return the values, in which (0.91) comes as −0.91, with what its brackets mean.

    An accountant means a minus. At the bench they mark a reading that is not to be trusted.
    """
    bracketed = bracketed & (values < 0)
    if not bracketed.any() or context.options.brackets == "negative":
        return values
    positive = np.where(bracketed, -values, values)
    if context.options.brackets == "positive":
        return positive
    present = ~np.isnan(values)
    roughness = [np.abs(np.diff(each[present], 2)).sum() for each in (values, positive)]
    is_money = _OF_MONEY.search(column.name) or matches(column.cells, "[$€£¥]").any()
    is_usual = bracketed.sum() > _MOST_SET_ASIDE * present.sum()
    first = int(bracketed.argmax())
    about = f"“{column.cells[first].as_py()[:30]}” in “{column.name}” (row {context.rows[first]})"
    choices = {"Read brackets as a minus": "negative", "Ignore the brackets": "positive"}
    if (is_money or is_usual or roughness[0] <= roughness[1]) and not (positive < 0).any():
        del choices["Read brackets as a minus"]
        context.guess(column.name, f"{about} is read as a negative number.", "brackets", choices)
        return values
    more = f", with {bracketed.sum() - 1:,} more like it" if bracketed.sum() > 1 else ""
    text = f"{about} is left out{more}, since brackets can mean a minus or a doubtful reading."
    context.guess(column.name, text, "brackets", choices, doubtful=True)
    return np.where(bracketed, np.nan, values)


def on_one_scale(
    column: Cells, values: Floats, in_percent: Mask, context: Context
) -> tuple[Floats, str]:
    """Return the values and their unit, where 44.6% may stand beside 49.3 or beside 0.493."""
    if not (in_percent & ~np.isnan(values)).any():
        return values, ""
    has_a_size = np.abs(values) > 0
    signed, bare = (np.flatnonzero(has_a_size & side) for side in (in_percent, ~in_percent))
    if not (len(signed) and len(bare)) or "percent" in context.options.as_written:
        return values, "%"
    sizes = np.log(np.abs(values), where=has_a_size, out=np.zeros(len(values)))
    gaps = np.interp(bare, signed, sizes[signed]) - sizes[bare]
    # A series is best compared where its two parts meet, and a shuffled column anywhere.
    meets = np.isin(bare, np.concatenate([signed - 1, signed + 1]))
    gap = float(np.median(gaps[meets] if meets.any() else gaps))
    first = column.cells[int(bare[0])].as_py()[:30]
    opening = f"Only part of “{column.name}” has a per cent sign. “{first}” is read as"
    if gap < _SURELY_FRACTIONS:
        if gap > _MAYBE_FRACTIONS:
            text = f"{opening} {values[bare[0]]:g}%. If that is wrong, give all cells one format."
            context.guess(column.name, text, doubtful=True)
        return values, "%"
    if len(bare) > len(signed):
        text = f"Most of “{column.name}” has no per cent sign, so a cell like 10% is read as 0.1."
        scaled = np.where(in_percent, values / 100, values), ""
    else:
        text = f"{opening} {100 * values[bare[0]]:g}%, on the scale of the rest."
        scaled = np.where(in_percent, values, 100 * values), "%"
    context.guess(column.name, text, "as_written", {"Leave as written": "percent"})
    return scaled
