"""Reading the cells that the user has pointed at, as x, readings, names or a plate's layout."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pyarrow as pa

from l1l2core import InputError

from .account import UNSURE
from .formats.grid import Grid, enforce_size
from .layout.tables import Found
from .options import ReadOptions
from .places import Place, Taken, column_letters, parse_place
from .plates.contents import BLANK
from .plates.finding import LETTERS, Wells, size_for
from .plates.roles import Part
from .table import Guess, Table, text_column
from .values.cells import Context
from .values.codes import with_codes
from .values.columns import classify, type_columns, unique_names
from .values.spelling import is_quantity, is_value, is_word

ROLES = ("table", "x", "readings", "names", "layout")
Marks = dict[str, Place]
Sheets = Callable[[str], Grid]
_HIDDEN = "\uffff"  # No cell holds this.
_ROLE = re.compile(r"\s*(\w+)\s*=(.*)")


def marks_of(texts: Sequence[str], sheet: str = "") -> Marks:
    """Return each role's range. One without a sheet's name is on `sheet`."""
    marks = {}
    for text in texts:
        named = _ROLE.fullmatch(str(text))
        role = named[1].lower() if named else "table"
        role = "readings" if role == "y" else role
        if role not in ROLES:
            raise InputError(f"“{role}” is no role of cells. Choose from: {', '.join(ROLES)}.")
        if role in marks:
            raise InputError(f"Two ranges are given as the {role}. Give one that holds both.")
        place = parse_place(named[2] if named else str(text))
        marks[role] = replace(place, sheet=place.sheet or sheet)
    return marks


def texts_of(marks: Marks) -> tuple[str, ...]:
    return tuple(
        str(place) if role == "table" else f"{role}={place}" for role, place in marks.items()
    )


def what_is_missing(marks: Marks) -> str:
    """Return what else must be pointed at before these ranges can be read, if anything."""
    if "table" in marks:
        if marks.keys() <= {"table", "layout"}:
            return ""
        return "A table holds its own x, readings and names. Give one or the other."
    if "x" in marks and "layout" in marks:
        return "A plate's layout holds its x. Give one or the other."
    if "readings" not in marks:
        return "" if marks.keys() <= {"layout"} else "Now say which cells are the readings."
    place = marks["readings"]
    height, width = place.bottom - place.top + 1, place.right - place.left + 1
    is_a_plate = (height, width) == size_for(min(height, 32) - 1, min(width, 48) - 1)
    if "x" in marks or ("names" not in marks and (is_a_plate or "layout" in marks)):
        return ""
    return "Now say which cells are x, or for a plate which are its layout."


def _cells(sheets: Sheets, place: Place) -> tuple[np.ndarray, Grid]:
    """Return the texts of a range, and that range as a grid.

    They take in what is hidden, which would otherwise shift one range against another.
    """
    sheet = sheets(place.sheet).whole or sheets(place.sheet)
    grid, span = sheet.within(place), sheet.across.span(place)
    width = min(span.stop, int(sheet.widths.max())) - span.start
    enforce_size(len(grid.numbers) * width, width)
    columns = grid.columns(width, np.arange(len(grid.numbers)))
    return np.column_stack([each.to_numpy(zero_copy_only=False) for each in columns]), grid


def _shown_cells(sheets: Sheets, place: Place) -> tuple[np.ndarray, Grid]:
    """Return the same, with `_HIDDEN` for each text that the sheet does not show."""
    (texts, grid), sheet = _cells(sheets, place), sheets(place.sheet)
    texts[~np.isin(grid.numbers, sheet.numbers)] = _HIDDEN
    texts[:, np.isin(place.left + np.arange(texts.shape[1]), sheet.across.hidden)] = _HIDDEN
    return texts, grid


def pointed_wells(sheets: Sheets, place: Place, role: str) -> Part:
    """Return a range as a grid of wells from A1, less any column numbers and row letters in it."""
    texts, grid = _cells(sheets, place)
    if len(texts) > 1 and texts.shape[1] > 2 and _starts_with_column_numbers(texts):
        return pointed_wells(sheets, replace(place, top=int(grid.numbers[1])), role)
    if len(texts) > 1 and texts.shape[1] > 1 and list(texts[:, 0]) == list(LETTERS[: len(texts)]):
        return pointed_wells(sheets, replace(place, left=place.left + 1), role)
    if len(texts) > 32 or texts.shape[1] > 48:
        raise InputError(f"{place} is larger than a plate of 1,536 wells. Leave out its headings.")
    cells = {(i, j): str(text) for (i, j), text in np.ndenumerate(texts) if text}
    box = (0, place.left, len(texts) - 1, place.left + texts.shape[1] - 1)
    size = size_for(len(texts) - 1, texts.shape[1] - 1)
    wells = Wells("", cells, size, [box], sheet=place.sheet, numbers=grid.numbers.tolist())
    return wells.shown_in(sheets(place.sheet)), role


def _starts_with_column_numbers(texts: np.ndarray) -> bool:
    """Return whether the first row counts the columns, as two like rows of doses do not."""
    first, second = (list(row[1:] if texts[1, 0] == "A" else row) for row in texts[:2])
    return first == [str(j + 1) for j in range(len(first))] and second != first


def _beside(
    sheets: Sheets, place: Place, count: int, in_rows: bool, numbers_too: bool = False
) -> list[str]:
    """Return the words just above each column of a range, or just left of each of its rows."""
    if (place.left if in_rows else place.top - 1) == 0:
        return [""] * count
    edge = replace(place, top=place.top - 1, bottom=place.top - 1)
    if in_rows:
        edge = replace(place, left=place.left - 1, right=place.left - 1)
    sheet = sheets(place.sheet)
    is_hidden = edge.left in sheet.across.hidden if in_rows else edge.top not in sheet.numbers
    if is_hidden:
        return [""] * count
    try:
        texts = _cells(sheets, edge)[0].ravel().tolist()
    except InputError:
        texts = []
    return [
        text if numbers_too or is_word(text) else "" for text in [*texts, *[""] * count][:count]
    ]


def pointed_series(sheets: Sheets, marks: Marks, name: str, options: ReadOptions) -> Found:
    """Return a table of x and the readings. Several series of readings are its groups."""
    (x, _), (y, grid) = (_shown_cells(sheets, marks[role]) for role in ("x", "readings"))
    down = np.broadcast_to(grid.numbers[:, None], y.shape)
    across = np.broadcast_to(grid.across.in_sheet(np.arange(y.shape[1])), y.shape)
    origins = np.stack([down, across], axis=2)
    x_in_rows = len(x) == 1
    x = x.T if x_in_rows else x
    in_rows = len(x) == y.shape[1] and (x_in_rows or len(x) != len(y))
    if in_rows:
        y, origins = y.T, origins.transpose(1, 0, 2)
    if len(x) != len(y) or x.shape[1] not in (1, y.shape[1]):
        raise InputError(
            f"x ({marks['x']}) does not match the readings ({marks['readings']}). It needs one "
            "cell for each of their rows or columns, or the same shape."
        )
    x_name = _beside(sheets, marks["x"], 1, x_in_rows)[0]
    doubts = _out_of_step(marks["x"], marks["readings"], in_rows)
    if all(map(_is_a_heading, x[0])):  # The ranges take in their headings.
        x_name, names = x[0, 0], y[0].tolist()
        if any(map(is_value, names)):
            text = (
                f"“{x_name}” is taken as a heading, so the numbers beside it "
                f"({', '.join(filter(None, names))}) name the series and are no readings."
            )
            doubts.append(Guess(text))
        x, y = x[1:], y[1:]
        origins = origins[1:]
    else:
        names = _beside(
            sheets, marks["readings"], y.shape[1], in_rows, bool(x_name) and x_in_rows == in_rows
        )
    if "names" in marks:
        names = _pointed_names(sheets, marks["names"], y.shape[1])
    lines = [f"row {row}" if in_rows else f"column {column_letters(j)}" for row, j in origins[0]]
    x_name = x_name if x.shape[1] == 1 else ""
    table = _long(
        name, (x_name or "x", x), (_carried_on(names, lines), y), origins, in_rows, options
    )
    table = replace(table, guesses=(*doubts, *table.guesses))
    taken = [Taken(place, role) for role, place in marks.items()]
    return Found(table, options, taken, int((~np.isnan(table.columns[-1].values)).sum()))


def _is_a_heading(cell: str) -> bool:
    """Return whether x's first cell names it, as "1kg" and "blank" do not."""
    return is_word(cell) and not (
        is_quantity(cell) or BLANK.fullmatch(cell) or cell.lower() == "control"
    )


def _out_of_step(x: Place, y: Place, in_rows: bool) -> list[Guess]:
    """Return a warning if x stands beside the readings, and starts a little earlier or later."""
    shift = abs(x.left - y.left) if in_rows else abs(x.top - y.top)
    is_beside = (
        x.bottom < y.top or y.bottom < x.top if in_rows else x.right < y.left or y.right < x.left
    )
    if x.sheet != y.sheet or shift != 1 or not is_beside:
        return []
    text = f"x ({x}) and the readings ({y}) are out of step by one. Check both ranges."
    return [Guess(text, UNSURE, doubtful=True)]


def _pointed_names(sheets: Sheets, place: Place, count: int) -> list[str]:
    names = _cells(sheets, place)[0].ravel().tolist()
    if len(names) > count:
        raise InputError(
            f"{place} has {len(names):,} names for {count:,} series of readings. Give one for each."
        )
    return [*names, *[""] * (count - len(names))]


def _carried_on(names: list[str], lines: list[str]) -> list[str]:
    """Return a name for each series. One without is a replicate of the last that has a name."""
    carried, last = [], ""
    for name, line in zip(names, lines, strict=True):
        last = name or last
        carried.append(last or line)
    return carried


def _long(
    name: str,
    x: tuple[str, np.ndarray],
    y: tuple[list[str], np.ndarray],
    origins: np.ndarray,
    in_rows: bool,
    options: ReadOptions,
) -> Table:
    (x_name, x_texts), (series, y_texts) = x, y
    is_shown = (x_texts != _HIDDEN) & (y_texts != _HIDDEN)
    has_any = is_shown.any(axis=0)
    if not has_any.any():
        raise InputError("Those cells are hidden. Point at x and the readings themselves.")
    x_texts, y_texts = (np.where(is_shown, texts, "")[:, has_any] for texts in (x_texts, y_texts))
    series, origins = list(compress(series, has_any)), origins[:, has_any]
    count = len(series)
    numbers = origins[:, :, 1] + 1 if in_rows else origins[:, :, 0]
    if count > 1:
        numbers = numbers * 10 ** len(str(count)) + np.arange(1, count + 1)
    is_filled = (x_texts != "") | (y_texts != "")
    if is_filled.sum() < 2:
        raise InputError("Those cells are empty. Point at x and the readings themselves.")
    is_one = len(set(series)) == 1
    y_name = series[0] if is_one and not series[0].startswith(("row ", "column ")) else "value"
    labels = unique_names([x_name, y_name, "series"], 3)
    context = Context(
        replace(options, midnight="same-day") if count > 1 else options, numbers[is_filled]
    )
    cells = [pa.array(texts[is_filled].tolist(), pa.large_string()) for texts in (x_texts, y_texts)]
    readings = [classify(*each, options) for each in zip(labels, cells, strict=False)]
    columns = [with_codes(each, [], context) for each in type_columns(readings, context)[0]]
    if wordy := next((each for each in columns if each.kind == "text"), None):
        raise InputError(f"The cells of “{wordy.name}” are not numbers. Point at other cells.")
    if not is_one:
        names = np.broadcast_to(np.array(series, object), y_texts.shape)[is_filled].tolist()
        columns.insert(1, text_column(labels[2], names))
    return Table(
        name,
        tuple(columns),
        context.rows,
        guesses=tuple(context.guesses),
        groups="" if is_one else labels[2],
        origins=origins[is_filled] if count > 1 or in_rows else None,
    )
