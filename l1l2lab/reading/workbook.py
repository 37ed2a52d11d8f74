"""An xlsx workbook to grids."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

import numpy as np
import openpyxl
import pyarrow as pa

from l1l2core import InputError

from .grid import ROWS, Grid, enforce_size
from .limits import enforce

_LOOKS_GROUPED = re.compile(r"-?[0-9]{1,3}\.[0-9]{3}")


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "This is an old (.xls) or password-protected workbook. Save it as plain xlsx or CSV."
        )
    return content.startswith(b"PK\x03\x04")


@contextmanager
def _damage_as_input_error() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except InputError:
        raise
    except Exception:  # openpyxl lets any error of zip or XML through
        raise InputError(
            "This file is not an xlsx workbook, or it is damaged. Save it again as xlsx or CSV."
        ) from None


class Workbook:
    def __init__(self, content: bytes) -> None:
        with _damage_as_input_error():
            unpacked = sum(item.file_size for item in zipfile.ZipFile(BytesIO(content)).infolist())
            enforce(
                "MAX_WORKBOOK_MB",
                unpacked / 2**20,
                "The workbook unpacks to {} MB",
                "Save the sheet as CSV",
            )
            self._book = openpyxl.load_workbook(
                BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
        sheets = sorted(self._book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
        self.sheets = tuple(sheet.title for sheet in sheets)

    def grid(self, name: str) -> Grid:
        if name not in self.sheets:
            known = ", ".join(f"“{sheet}”" for sheet in self.sheets)
            raise InputError(f"There is no sheet “{name}”. Choose from: {known}.")
        rows, cells = [], 0
        with _damage_as_input_error():
            sheet = self._book[name]
            sheet.reset_dimensions()  # some instruments declare a wrong size
            for values in sheet.iter_rows(values_only=True):
                row = [_as_text(value) for value in values]
                cells += len(row) + 1
                while row and not row[-1]:
                    row.pop()
                rows.append(row)
                if len(rows) % 100 == 0:
                    enforce_size(cells, len(row))
        return Grid(pa.array(rows, ROWS), np.arange(1, len(rows) + 1))


def _as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    text = str(value)
    # A typed 1.234 is not in doubt; the extra zero says so.
    return text + "0" if isinstance(value, float) and _LOOKS_GROUPED.fullmatch(text) else text
