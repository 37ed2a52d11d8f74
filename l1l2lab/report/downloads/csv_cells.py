"""Cells as CSV that no spreadsheet will run, and in which a missing number is an empty cell."""

import csv
import math
from io import StringIO

from ...reading.formats.grid import FORMULA_STARTS
from ..tables.summary import Cell, Summary

# The mark lets Excel read σ and ℓ; other readers skip it.
ENCODING = "utf-8-sig"


def defuse(text: str) -> str:
    return "'" + text if text.lstrip(" ").startswith(tuple(FORMULA_STARTS)) else text


def summary_csv(summary: Summary) -> bytes:
    """Return the table as CSV. Numbers keep every digit, and their minus sign.

    Text is quoted, so that a spreadsheet that splits on semicolons finds no new cell inside it.
    """
    out = StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_written, row) for row in (summary.header, *summary.rows))
    return out.getvalue().encode(ENCODING)


def _written(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return defuse(cell)
    return cell if math.isfinite(cell) else ""
