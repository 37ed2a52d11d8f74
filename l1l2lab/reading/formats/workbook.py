"""A workbook (xlsx, xlsb, xls or ods) to grids."""

import datetime
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import python_calamine as calamine
from defusedxml import DefusedXmlException, ElementTree

from l1l2core import InputError

from ..limits import enforce
from ..memory import needs_memory
from ..options import ReadOptions
from ..places import Place
from ..table import Guess
from ..values.spelling import UNSAVED_FORMULA
from . import sheet_facts
from .failures import unforeseen
from .grid import Grid, enforce_size, ragged
from .hidden import as_it_looks

_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BYTES_A_CELL = 100  # A sheet is laid out by calamine, and again as Python objects.
# A duration of a day or more, in a cell formatted as a time, comes as a date just after this.
_DAY_ZERO, _LAST_DURATION = datetime.datetime(1899, 12, 31), datetime.datetime(1900, 3, 1)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD))


def _shows_damage(error: BaseException) -> bool:
    """Return whether a parser has rejected the bytes, as opposed to the way that we called it."""
    of_calamine = (calamine.XmlError, calamine.ZipError, calamine.WorksheetNotFound)
    of_python = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, DefusedXmlException)
    # Calamine raises its base class for a form that it does not know, and panics on some damage.
    is_unknown = type(error) is calamine.CalamineError or type(error).__name__ == "PanicException"
    return is_unknown or isinstance(error, of_calamine + of_python)


@contextmanager
def _failures_explained() -> Iterator[None]:
    with unforeseen("This workbook", "Save its sheet as CSV, which is read another way."):
        try:
            yield
        except calamine.PasswordError:
            raise InputError("This workbook has a password. Save a copy without one.") from None
        except BaseException as error:
            if not _shows_damage(error):
                raise
            raise InputError(
                "This file is not a workbook (.xlsx, .xlsb, .xls or .ods), or it is damaged. "
                "Save it again as xlsx or CSV."
            ) from None


class Workbook:
    """The names of a workbook's `sheets`, of which the `hidden_sheets` come last."""

    def __init__(self, content: bytes, options: ReadOptions) -> None:
        self._options = options
        with _failures_explained():
            self._archive = zipfile.ZipFile(BytesIO(content)) if content.startswith(_ZIP) else None
            self._kind = _kind_of(self._archive)
            # The parts of an archive are unpacked and searched. Of xls, six bytes become a cell.
            self._memory = 3 * _unpacked_size(self._archive) if self._archive else 40 * len(content)
            needs_memory(self._memory)
            self._known = self._facts_of_all_sheets(content)
            for name, facts in self._known.items():
                facts.extent.require_bearable(name, options.far_cells)
            cells = sum(facts.extent.cells for facts in self._known.values())
            enforce_size(cells, 0)
            needs_memory(self._memory + _BYTES_A_CELL * cells)
            self._book = calamine.CalamineWorkbook.from_filelike(BytesIO(content))
        is_hidden = {
            each.name: each.visible != calamine.SheetVisibleEnum.Visible
            for each in self._book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
        }
        self.sheets = tuple(sorted(is_hidden, key=is_hidden.__getitem__))
        self.hidden_sheets = tuple(name for name in self.sheets if is_hidden[name])

    def _facts_of_all_sheets(self, content: bytes) -> dict[str, sheet_facts.Facts]:
        """Return them for xls and ods, whose sheets calamine lays out as soon as it opens them."""
        if self._archive:
            return sheet_facts.ods_facts(self._archive) if self._kind == "ods" else {}
        try:
            return sheet_facts.xls_facts(content)
        except MemoryError:
            raise
        except Exception:  # xlrd is stricter than calamine, and fails in many ways
            return {}

    def _facts(self, name: str) -> sheet_facts.Facts:
        if self._archive is None or self._kind == "ods":
            return self._known.get(name, sheet_facts.Facts(unchecked=True))
        read = sheet_facts.xlsb_facts if self._kind == "xlsb" else sheet_facts.xlsx_facts
        facts = read(self._archive, name)
        facts.extent.require_bearable(name, self._options.far_cells)
        needs_memory(self._memory + _BYTES_A_CELL * facts.extent.cells)
        return facts

    def grid(self, name: str) -> tuple[Grid, list[tuple[Guess, list[sheet_facts.Cell] | None]]]:
        """Return a sheet's grid, and each guess with the cells that it is about.

        Those cells may lie outside the table. None in their place stands for the whole sheet.
        """
        if name not in self.sheets:
            known = ", ".join(f"“{sheet}”" for sheet in self.sheets)
            raise InputError(f"There is no sheet “{name}”. Choose from: {known}.")
        with _failures_explained():
            facts = self._facts(name)
            cells = self._cells(name, facts)
        _durations_since_1904(cells)
        guesses = _apply(facts, cells, self._options)
        text = (
            "This workbook's values were read, but hidden rows and columns and percent formats "
            "could not be checked: 10% is read as 0.1. Save it as xlsx to have them checked."
        )
        whole = _as_grid(cells)
        whole = whole if "quotes" in self._options.as_written else whole.unquoted()
        grid = as_it_looks(whole, facts, self._options)
        if "merged" not in self._options.as_written:
            places = (Place(a[0] + 1, a[1], b[0] + 1, b[1]) for a, b in facts.merged)
            grid.merged_across = tuple(each for each in places if each.right > each.left)
        return grid, [
            *guesses,
            (Guess(text, doubtful=True), None if facts.unchecked else []),
        ]

    def _cells(self, name: str, facts: sheet_facts.Facts) -> np.ndarray:
        """Return a sheet's values. Its merged ranges join the `facts`, if those lack them."""
        lacks_merged = self._kind in ("xlsx", "xls")
        sheet = self._book.get_sheet_by_name(name, load_merged_cells=lacks_merged)
        if lacks_merged:
            facts.merged = sheet.merged_cell_ranges
        height, width = (end + 1 for end in sheet.end or (-1, -1))
        enforce_size(height * width, width)
        values = chain.from_iterable(sheet.to_python(skip_empty_area=False))
        return np.fromiter(values, object, height * width).reshape(height, width)


def _unpacked_size(archive: zipfile.ZipFile) -> int:
    unpacked = sum(item.file_size for item in archive.infolist())
    enforce(
        "MAX_WORKBOOK_MB",
        unpacked / 2**20,
        "The workbook unpacks to {} MB",
        "Save the sheet as CSV",
    )
    return unpacked


def _kind_of(archive: zipfile.ZipFile | None) -> str:
    if archive is None:
        return "xls"
    parts = " ".join(archive.namelist()).lower()
    if "workbook.bin" in parts:
        return "xlsb"
    return "xlsx" if "workbook.xml" in parts else "ods"


def _as_grid(cells: np.ndarray) -> Grid:
    """Return each row up to its last filled cell, so that empty space costs nothing later."""
    is_filled = cells != ""
    is_within = np.logical_or.accumulate(is_filled[:, ::-1], axis=1)[:, ::-1]
    rows = ragged(_as_texts(cells[is_within]), is_within.sum(axis=1))
    return Grid(rows, np.arange(1, len(cells) + 1))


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
