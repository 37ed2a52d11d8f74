"""A small table of plain cells, as text and as HTML."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from ...common.phrases import number
from ...reading.table import Column
from ...reading.values.time_units import time_text

Cell = str | int | float


class Words(float):
    """Words in a column of numbers, such as "above 16". A spreadsheet gets an empty cell."""

    text: str

    def __new__(cls, text: str = "") -> "Words":
        cell = super().__new__(cls, "nan")
        cell.text = text
        return cell

    def __reduce__(self) -> tuple[type["Words"], tuple[str]]:
        return Words, (self.text,)


@dataclass(frozen=True)
class Summary:
    """`note` is a footnote, which goes wherever the table goes.

    If it `ends_in_words`, the last column is prose, and is aligned on the left.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    digits: int = 6
    note: str = ""
    ends_in_words: bool = False
    name: str = ""  # its class in HTML

    def cells(self) -> list[list[str]]:
        def shown(cell: Cell) -> str:
            if isinstance(cell, Words):
                return cell.text
            return number(cell, self.digits) if isinstance(cell, float) else str(cell)

        return [list(map(shown, row)) for row in (self.header, *self.rows)]

    def html(self, name: str = "") -> str:
        def line(tag: str, cells: Iterable[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        header, *rows = self.cells()
        body = "".join(line("td", row) for row in rows)
        marks = f'class="summary {name or self.name}" tabindex="0"'
        if self.ends_in_words:
            marks += " data-noted"
        return (
            f"<div {marks}><table><thead>{line('th', header)}</thead>"
            f"<tbody>{body}</tbody></table></div>"
        ) + (f'<div class="footnote">{escape(self.note)}</div>' if self.note else "")

    def text(self) -> str:
        lines = self.cells()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        if self.ends_in_words:
            widths[-1] = 0
        return "\n".join(
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in lines
        ) + (f"\n{self.note}" if self.note else "")


def case_cell(column: Column, value: float) -> Cell:
    """Return a value of this column as a level's name, a date or a number."""
    if column.kind == "text":
        return column.levels[int(value)]
    if column.kind == "date" and np.isfinite(value):
        return time_text(value, column.unit)
    return float(value)
