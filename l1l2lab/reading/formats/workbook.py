"""A workbook (xlsx, xlsb, xls or ods) to grids."""

import datetime
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from l1l2core import InputError

from ..limits import enforce
from ..options import ReadOptions
from ..table import Guess
from ..values.spelling import UNSAVED_FORMULA
from . import sheet_facts
from .grid import Grid, enforce_size

_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A duration of a day or more, in a cell formatted as a time, comes as a date just after this.
_DAY_ZERO, _LAST_DURATION = datetime.datetime(1899, 12, 31), datetime.datetime(1900, 3, 1)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD))


@contextmanager
def _damage_as_input_error() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except PasswordError:
        raise InputError("This workbook has a password. Save a copy without one.") from None
    except BaseException:  # any error of zip or XML, and a panic of the Rust reader
        raise InputError(
            "This file is not a workbook (.xlsx, .xlsb, .xls or .ods), or it is damaged. "
            "Save it again as xlsx or CSV."
        ) from None


class Workbook:
    def __init__(self, content: bytes) -> None:
        self._content, self._archive = content, None
        with _damage_as_input_error():
            if content.startswith(_ZIP):
                self._archive = zipfile.ZipFile(BytesIO(content))
                unpacked = sum(item.file_size for item in self._archive.infolist()) / 2**20
                enforce(
                    "MAX_WORKBOOK_MB",
                    unpacked,
                    "The workbook unpacks to {} MB",
                    "Save the sheet as CSV",
                )
            self._book = CalamineWorkbook.from_filelike(BytesIO(content))
        sheets = [
            each for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet
        ]
        sheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
        self.sheets = tuple(sheet.name for sheet in sheets)

    def _facts(self, name: str) -> sheet_facts.Facts:
        if self._archive is None:
            try:
                return sheet_facts.xls_facts(self._content, name)
            except Exception:  # xlrd is stricter than calamine, and fails in many ways
                return sheet_facts.Facts(unchecked=True)
        parts = " ".join(self._archive.namelist()).lower()
        if "workbook.bin" in parts:
            return sheet_facts.xlsb_facts(self._archive, name)
        if "workbook.xml" in parts:
            return sheet_facts.xlsx_facts(self._archive, name)
        return sheet_facts.ods_facts(self._archive, name)

    def grid(
        self, name: str, options: ReadOptions
    ) -> tuple[Grid, list[tuple[Guess, list[sheet_facts.Cell] | None]]]:
        """Return a sheet's grid, and each guess with the cells that it is about.

        Those cells may lie outside the table. None in their place stands for the whole sheet.
        """
        if name not in self.sheets:
            known = ", ".join(f"“{sheet}”" for sheet in self.sheets)
            raise InputError(f"There is no sheet “{name}”. Choose from: {known}.")
        with _damage_as_input_error():
            facts = self._facts(name)
            sheet = self._book.get_sheet_by_name(name)
            facts.merged += sheet.merged_cell_ranges or []
            height, width = (end + 1 for end in sheet.end or (-1, -1))
            enforce_size(height * width, width)
            cells = np.fromiter(
                chain.from_iterable(sheet.to_python(skip_empty_area=False)), object, height * width
            )
        sheet_cells = cells.reshape(height, width)
        _durations_since_1904(sheet_cells)
        guesses = _apply(facts, sheet_cells, options)
        shown = np.setdiff1d(np.arange(height), facts.hidden if options.visible_only else [])
        texts = _as_texts(sheet_cells[shown].ravel())
        rows = pa.ListArray.from_arrays(
            pa.array(np.arange(len(shown) + 1) * width, pa.int32()), texts
        )
        text = (
            "This workbook's values were read, but hidden rows and percent formats could not be "
            "checked: 10% is read as 0.1. Save it as xlsx to have them checked."
        )
        return Grid(rows, shown + 1), [
            *guesses,
            (Guess(text, doubtful=True), None if facts.unchecked else []),
        ]


def _apply(
    facts: sheet_facts.Facts, cells: np.ndarray, options: ReadOptions
) -> list[tuple[Guess, list[sheet_facts.Cell]]]:
    """Make the cells what the sheet shows."""

    def inside(places: list[sheet_facts.Cell]) -> list[sheet_facts.Cell]:
        return [at for at in places if at[0] < len(cells) and at[1] < cells.shape[1]]

    percent = []
    if "percent" not in options.as_written:
        percent = [at for at in inside(facts.percent) if type(cells[at]) in (int, float)]
    for at in percent:
        cells[at] = (
            f"{100 * cells[at]:.14e}%" if abs(cells[at]) < 1e-6 else f"{100 * cells[at]:.12f}%"
        )
    for at in inside(facts.unsaved):
        cells[at] = UNSAVED_FORMULA
    merged = [] if "merged" in options.as_written else facts.merged
    filled = []
    for (top, left), (bottom, _) in merged:
        if bottom > top and inside([(top, left)]):
            cells[top : bottom + 1, left] = cells[top, left]
            filled.append((bottom, left))
    hidden = [] if options.visible_only else [(row, -1) for row in facts.hidden]
    return [
        (
            Guess(
                "Percentages are read as shown: 10% is 10.",
                "as_written",
                (("Read 10% as 0.1", "percent"),),
            ),
            percent,
        ),
        (
            Guess(
                "A merged cell counts for each of its rows.",
                "as_written",
                (("Use its first row only", "merged"),),
            ),
            filled,
        ),
        (
            Guess(
                "Some rows are hidden or filtered in the workbook, and are fitted all the same.",
                "visible_only",
                (("Use the visible rows only", ""),),
                doubtful=True,
            ),
            hidden,
        ),
    ]


def _durations_since_1904(cells: np.ndarray) -> None:
    """Mend a column of times in a workbook that counts from 1904, where 25:00 comes as a date."""
    for column in cells.T:
        if not any(type(cell) is datetime.time for cell in column[:200]):
            continue
        for row, cell in enumerate(column):
            if isinstance(cell, datetime.date) and cell.year == 1904:
                moment = datetime.datetime.fromisoformat(cell.isoformat())
                column[row] = moment - datetime.datetime(1904, 1, 1)


def _as_texts(cells: np.ndarray) -> pa.Array:
    numeric = np.fromiter(map(type, cells), object, len(cells)) == float  # noqa: E721
    numbers = pa.array(cells[numeric].astype(float)).cast(pa.large_string())
    # A typed 1.234 is not in doubt; the extra zero says so.
    numbers = pc.replace_substring_regex(numbers, r"^-?[0-9]{1,3}\.[0-9]{3}$", r"\00")
    others = pa.array([_as_text(value) for value in cells[~numeric]], pa.large_string())
    order = np.where(numeric, numeric.cumsum(), len(numbers) + (~numeric).cumsum()) - 1
    return pa.concat_arrays([numbers, others]).take(order)


def _as_text(value: Any) -> str:
    if type(value) is str:
        return value
    if isinstance(value, datetime.date) and value.year <= 1900:
        moment = datetime.datetime.fromisoformat(value.isoformat())
        value = moment - _DAY_ZERO if _DAY_ZERO <= moment < _LAST_DURATION else value
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value)
