"""What a workbook hides is left out and named, until the user asks for it."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from l1l2core.validation import Indices

from ..options import HIDDEN, ReadOptions
from ..places import column_letters
from ..table import Guess
from ..values.spelling import is_value
from .grid import Grid
from .sheet_facts import Facts

OPTION = "unhide"
_ROWS_TOO = (("Use the hidden rows too", "rows"),)
_MOST_NAMED = 6
_ROWS_ABOVE_DATA = 400


def as_it_looks(whole: Grid, facts: Facts, options: ReadOptions) -> Grid:
    """Return the sheet without its hidden rows and columns, but for those that are asked for."""
    rows = _listed([] if "rows" in options.unhide else facts.hidden_rows, len(whole.numbers))
    width = 0 if "columns" in options.unhide else int(whole.widths.max(initial=0))
    columns = _listed(facts.hidden_columns, width).tolist()
    names = _names(whole, columns) if set(options.unhide) - set(HIDDEN) else {}
    unwanted = [each for each in columns if names.get(each, set()).isdisjoint(options.unhide)]
    return whole.without(rows + 1, tuple(unwanted))


def _listed(runs: list[range], count: int) -> Indices:
    is_hidden = np.zeros(count, bool)
    for run in runs:
        is_hidden[run.start : run.stop] = True
    return np.flatnonzero(is_hidden)


def _is_a_row_of_headings(whole: Grid, index: int, hidden: Sequence[int]) -> bool:
    shown = [cell for column, cell in enumerate(whole.row(index)) if cell and column not in hidden]
    return bool(shown) and not any(map(is_value, shown))


def _names(whole: Grid, hidden: list[int]) -> dict[int, set[str]]:
    """Return what each hidden column can be asked for by: its letter, or a heading above it."""
    top = range(min(len(whole.numbers), _ROWS_ABOVE_DATA))
    rows = np.array([i for i in top if _is_a_row_of_headings(whole, i, hidden)], np.intp)
    names = {}
    for column in hidden:
        headings = whole.column(column, rows).to_pylist()
        names[column] = {_by_letter(column), *(" ".join(text.split()) for text in headings if text)}
    return names


def _by_letter(column: int) -> str:
    return f"column {column_letters(column)}"


def hidden_in(grid: Grid, sheet: str, header_row: int | None) -> list[Guess]:
    """Return notes on the hidden rows and columns that hold anything. Only headings are quoted."""
    whole, found = grid.whole, []
    if whole is None:
        return []
    rows = np.setdiff1d(whole.numbers[whole.widths > 0], grid.numbers)
    if len(rows):
        subject = "The hidden row {} is" if len(rows) == 1 else "The hidden or filtered rows {} are"
        text = f"{subject.format(_some(_runs(rows)))} left out of “{sheet}”."
        found.append(Guess(text, OPTION, _ROWS_TOO))
    names, described = [], []
    if header_row and not _is_a_row_of_headings(whole, header_row - 1, grid.across.hidden):
        header_row = None
    for column in grid.across.hidden:
        cells = whole.column(column, np.arange(len(whole.numbers)))
        if pc.any(pc.not_equal(cells, "")).as_py():
            heading = cells[header_row - 1].as_py() if header_row else ""
            names.append(heading or _by_letter(column))
            described.append(column_letters(column) + (f" (“{heading}”)" if heading else ""))
    if names:
        subject = "The hidden column {} is" if len(names) == 1 else "The hidden columns {} are"
        text = f"{subject.format(_some(described))} left out of “{sheet}”."
        choices = [(f"Read {name}", name) for name in names]
        if len(names) > _MOST_NAMED:
            choices = [("Read the hidden columns too", "columns")]
        found.append(Guess(text, OPTION, tuple(choices)))
    return found


def hidden_sheets(names: Sequence[str]) -> list[Guess]:
    if not names:
        return []
    subject = "The hidden sheet {} is" if len(names) == 1 else "The hidden sheets {} are"
    text = f"{subject.format(_some([f'“{name}”' for name in names]))} not read."
    return [Guess(text, OPTION, (("Read the hidden sheets too", "sheets"),))]


def leaves_out_rows(guesses: Sequence[Guess]) -> bool:
    return any(guess.choices == _ROWS_TOO for guess in guesses)


def for_passing_on(guesses: Sequence[Guess]) -> list[Guess]:
    """Return the guesses for a file that others may get, so with no hidden heading or sheet."""
    unnamed = Guess("The workbook's hidden columns or sheets were left out when it was read.")
    told = []
    for guess in guesses:
        if guess.option != OPTION:
            told.append(guess)
        elif guess.choices == _ROWS_TOO:
            told.append(Guess(guess.text))
        elif unnamed not in told:
            told.append(unnamed)
    return told


def _runs(rows: Indices) -> list[str]:
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return [str(run[0]) if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs]


def _some(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        return f"{', '.join(names[:_MOST_NAMED])} and more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
