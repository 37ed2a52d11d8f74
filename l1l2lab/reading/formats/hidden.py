"""What a workbook hides is left out and named, until the user asks for it."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from l1l2core.validation import Indices

from ..options import ReadOptions
from ..places import column_letters
from ..table import Guess
from .grid import Grid
from .sheet_facts import Facts

OPTION = "unhide"
_MOST_NAMED = 6
_ROWS_ABOVE_DATA = 400


def as_it_looks(whole: Grid, facts: Facts, options: ReadOptions) -> Grid:
    """Return the sheet without its hidden rows and columns, but for those that are asked for."""
    rows = _listed([] if "rows" in options.unhide else facts.hidden_rows, len(whole.numbers))
    width = 0 if "columns" in options.unhide else int(whole.widths.max(initial=0))
    columns = _listed(facts.hidden_columns, width).tolist()
    unwanted = tuple(each for each in columns if not _is_asked_for(whole, each, options.unhide))
    return whole.without(rows + 1, unwanted)


def _listed(runs: list[range], count: int) -> Indices:
    is_hidden = np.zeros(count, bool)
    for run in runs:
        is_hidden[run.start : run.stop] = True
    return np.flatnonzero(is_hidden)


def _is_asked_for(whole: Grid, column: int, asked: Sequence[str]) -> bool:
    if not asked:
        return False
    top = whole.column(column, np.arange(min(len(whole.numbers), _ROWS_ABOVE_DATA)))
    names = {" ".join(text.split()) for text in top.to_pylist() if text}
    return not {_by_letter(column), *names}.isdisjoint(asked)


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
        found.append(Guess(text, OPTION, (("Use the hidden rows too", "rows"),)))
    names, described = [], []
    for column in grid.across.hidden:
        cells = whole.column(column, np.arange(len(whole.numbers)))
        if pc.any(pc.not_equal(cells, "")).as_py():
            heading = cells[header_row - 1].as_py() if header_row else ""
            names.append(heading or _by_letter(column))
            described.append(column_letters(column) + (f" (“{heading}”)" if heading else ""))
    if names:
        subject = "The hidden column {} is" if len(names) == 1 else "The hidden columns {} are"
        text = f"{subject.format(_some(described))} left out of “{sheet}”."
        choices = [(f"Use {name}", name) for name in names]
        if len(names) > _MOST_NAMED:
            choices = [("Use the hidden columns too", "columns")]
        found.append(Guess(text, OPTION, tuple(choices)))
    return found


def hidden_sheets(names: Sequence[str]) -> list[Guess]:
    if not names:
        return []
    subject = "The hidden sheet {} is" if len(names) == 1 else "The hidden sheets {} are"
    text = f"{subject.format(_some([f'“{name}”' for name in names]))} not read."
    return [Guess(text, OPTION, (("Read the hidden sheets too", "sheets"),))]


def _runs(rows: Indices) -> list[str]:
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return [str(run[0]) if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs]


def _some(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        return f"{', '.join(names[:_MOST_NAMED])} and more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
