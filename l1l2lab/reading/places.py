"""Places on a sheet, as a spreadsheet writes them: C5, A5:D40 or Plate!B2:M9."""

import re
from dataclasses import dataclass

from l1l2core import InputError

_LAST_ROW = 2**40
_RANGE = re.compile(
    r"(?:(?P<sheet>.+)!)?\$?(?P<left>[A-Z]{1,3})\$?(?P<top>[1-9][0-9]{0,9})?"
    r"(?::\$?(?P<right>[A-Z]{1,3})\$?(?P<bottom>[1-9][0-9]{0,9})?)?",
    re.IGNORECASE,
)


def column_letters(column: int) -> str:
    """Return the letters of a column that is counted from 0."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return letters


def column_of(letters: str) -> int:
    count = 0
    for letter in letters.upper():
        count = 26 * count + ord(letter) - ord("A") + 1
    return count - 1


def cell_name(row: int, column: int) -> str:
    return f"{column_letters(column)}{row}"


@dataclass(frozen=True)
class Place:
    """A rectangle, with both ends in it. Rows have the file's numbers, and columns count from 0."""

    top: int
    left: int
    bottom: int
    right: int
    sheet: str = ""

    def __str__(self) -> str:
        text = cell_name(self.top, self.left)
        if (self.top, self.left) != (self.bottom, self.right):
            end = self.bottom if self.bottom < _LAST_ROW else ""
            text += f":{column_letters(self.right)}{end}"
        return f"{self.sheet}!{text}" if self.sheet else text


def parse_place(text: str) -> Place:
    """Read a range. One that ends without a row, as in A5:D, runs to the end of the sheet."""
    found = _RANGE.fullmatch(text.strip())
    if not found or not (found["top"] or found["right"]):
        raise InputError(
            f"“{text}” is not a range of cells. Write it like A5:D40 or Sheet2!A5:D40."
        )
    top = int(found["top"] or 1)
    bottom = int(found["bottom"] or _LAST_ROW) if found["right"] else top
    left, right = column_of(found["left"]), column_of(found["right"] or found["left"])
    sheet = (found["sheet"] or "").strip("'")
    return Place(min(top, bottom), min(left, right), max(top, bottom), max(left, right), sheet)


@dataclass(frozen=True)
class Taken:
    """Cells that the reader took for something. Those with a `reason` were recognised and left.

    A column of a table has its `name`.
    """

    place: Place
    role: str
    reason: str = ""
    name: str = ""
