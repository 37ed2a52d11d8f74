"""Tables whose x runs across the sheet: in the names of the columns, or along a labelled row."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from ..formats.grid import Grid, enforce_size
from ..table import Guess, Table, text_column
from ..time_columns import names_a_time
from ..values.amounts import amounts_in, doubts_of_amounts, is_an_amount_of_substance
from ..values.columns import unique_names
from ..values.spelling import is_missing, is_quantity, is_value, is_word
from .naming import CONTROL, is_a_spread, is_bookkeeping, names_an_x
from .reshaping import is_summary, replicate_stem, stacked, turned

AS_IT_STANDS = (("Read it as one table of predictors", "wide"),)
_TIME_UNIT = re.compile(r"m?s|secs?|min(?:ute)?s?|h|hrs?|hours?|d|days?|weeks?|months?")
_TIME_FIRST = re.compile(r"(minute|hour|day|week|month)[ _]?([0-9.]+)", re.IGNORECASE)
_MOST_ROWS = 400
_MOST_CELLS = 200_000


def with_x_from_the_names(table: Table) -> Table | None:
    """Return the long table if the readings stand under amounts, such as 0g, 50g and 100g."""
    family = [
        each
        for each in table.columns
        if each.kind == "number"
        and not (is_bookkeeping(each.name) or is_summary(each.name) or is_a_spread(each.name))
    ]
    names = [_as_an_amount(each.name) for each in family]
    labels = text_column("x", names)
    if len(names) < 3 or not (found := amounts_in(labels)):
        return None
    x, *rest = found
    # Any other column of numbers could be the x, and the amounts its series.
    if not x.unit or np.isnan(x.values).any() or len(np.unique(x.values)) < 3:
        return None
    enforce_size(len(table.rows) * len(family) * 3, 3)
    long = stacked(table, family, "value", "x")
    *others, _, response = long.columns
    kept = [each for each in others if each.varies()]
    new_names = unique_names([*(each.name for each in others), _name_of_x(x.unit), "group"], 0)[-2:]
    x, *rest = (
        replace(each, name=name, values=np.tile(each.values, len(table.rows)))
        for each, name in zip(found, new_names, strict=False)
    )
    first = table.columns[0]
    names_rows = first.kind == "text" and first.varies() and not is_bookkeeping(first.name)
    groups_of_rows = table.groups or (first.name if names_rows else "")
    groups = rest[0].name if rest else groups_of_rows
    text = (
        f"The names “{family[0].name}” to “{family[-1].name}” are read as “{x.name}”, and the "
        "numbers under them as its readings."
    )
    if control := next((each.name for each in family if CONTROL.fullmatch(each.name)), ""):
        text += f" “{control}” is taken as 0."
    doubts = [replace(each, columns=(x.name,)) for each in doubts_of_amounts(labels)]
    return replace(
        long,
        columns=(*kept, x, *rest, response),
        guesses=(*long.guesses, Guess(text, "as_written", AS_IT_STANDS), *doubts),
        groups=groups,
        side_facts=tuple(each.name for each in kept if each.kind != "text"),
    )


def _as_an_amount(name: str) -> str:
    """Return a name with its number first, so that "Day 3" is "3 day". A control has no dose."""
    if found := _TIME_FIRST.fullmatch(name):
        return f"{found[2]} {found[1].lower()}"
    return "0" if CONTROL.fullmatch(name) else name


def x_along_a_row(grid: Grid) -> Grid | None:
    """Return a row of doses or times and the labelled rows under it, turned into columns."""
    if len(grid.widths) > _MOST_ROWS or grid.widths.sum() > _MOST_CELLS:
        return None
    rows = [grid.row(index) for index in range(len(grid.widths))]
    # Only the first row with several numbers can open the table.
    top = next((i for i, row in enumerate(rows) if sum(map(is_value, row)) > 2), None)
    if top is None or (top and len(rows[top - 1]) >= len(rows[top]) and all(rows[top - 1][1:])):
        return None
    left = next(j for j, cell in enumerate(rows[top]) if cell)
    label, *amounts = rows[top][left:]
    if not (is_word(label) and all(map(is_value, amounts))):
        return None
    counts = [str(k + 1) for k in range(len(amounts))]
    if 2 * len(set(amounts)) < len(amounts) or (amounts == counts and not names_a_time(label)):
        return None
    block = list(takewhile(lambda i: len(rows[i]) > left, range(top + 1, len(rows))))
    if not all(_is_a_labelled_row(rows[i][left:], len(amounts)) for i in block):
        return None
    kept = [i for i in block if not (is_summary(rows[i][left]) or is_a_spread(rows[i][left]))]
    # Above rows that are named as replicates, any other quantity is their x.
    says_so = [replicate_stem(rows[i][left])[1] for i in (top, *kept)]
    is_x = names_an_x(label) or (all(says_so[1:]) and not says_so[0])
    return turned(grid, np.array([top, *kept])) if kept and is_x else None


def _is_a_labelled_row(row: list[str], count: int) -> bool:
    label, *cells = row
    is_named = not label or (is_word(label) and not is_quantity(label))
    words = sum(not (is_value(cell) or is_missing(cell)) for cell in cells)
    return is_named and len(cells) <= count and 2 * words < count


def _name_of_x(unit: str) -> str:
    if is_an_amount_of_substance(unit) and unit[-1] != "g":
        return "concentration"
    return "time" if _TIME_UNIT.fullmatch(unit) else "x"
