"""The guesses of the reader, each of which can be overridden."""

from dataclasses import dataclass, replace
from typing import Any

from l1l2core.validation import as_count, require_choice

from .option_rows import Need, repeated, single, switch

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "wide": "  ", "space": " "}
TIME_UNITS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
    "years": 31_557_600,
}
CHOICES = {
    "decimal": ("point", "comma"),
    "dates": ("day-first", "month-first", "year-first", "month-year"),
    "clock": ("h:mm", "mm:ss"),
    "midnight": ("next-day", "same-day"),
    "time_unit": tuple(TIME_UNITS),
    "levels": ("merge", "apart"),
    "brackets": ("negative", "positive"),
}
AS_WRITTEN = (
    *("codes", "marks", "units", "percent", "merged", "layout", "blanks", "wide", "quotes"),
    "reference",
)
HIDDEN = ("rows", "columns", "sheets")
_WORKBOOK = (Need.WORKBOOK,)
_GRID = (Need.GRID,)
_TIMES = (Need.TIMES,)


@dataclass(frozen=True)
class ReadOptions:
    """None means detect. Rows are numbered as in the file; `header_row` 0 means no header.

    `numbers` names columns to read as numbers whatever they look like. `as_written` names the
    tidying to leave undone. `century` is that of the earliest two-digit year.
    """

    sheet: str | None = single("the name of the sheet to read", "NAME", needs=_WORKBOOK)
    encoding: str | None = single(
        "the encoding of the text, such as cp1252", "NAME", needs=(Need.TEXT_FILE,)
    )
    separator: str | None = single(
        f"what separates the columns: one character, or {', '.join(SEPARATORS)}",
        "MARK",
        needs=(Need.TEXT_FILE,),
    )
    decimal: str | None = single("the decimal mark", choices=CHOICES["decimal"])
    dates: str | None = single(
        "the order of day, month and year", choices=CHOICES["dates"], needs=_TIMES
    )
    header_row: int | None = single(
        "the row with the names, or 0 for none", "ROW", parse=int, needs=_GRID
    )
    first_row: int | None = single("the first row of the data", "ROW", parse=int, needs=_GRID)
    last_row: int | None = single("the last row of the data", "ROW", parse=int, needs=_GRID)
    numbers: tuple[str, ...] = repeated(
        "read this column as numbers, whatever it looks like", "COL", flag="--number"
    )
    missing: tuple[str, ...] = repeated("a code for a missing value", "CODE", takes_more="a number")
    clock: str | None = single(
        "how to read a time such as 12:30", choices=CHOICES["clock"], needs=_TIMES
    )
    midnight: str | None = single(
        "the day on which a clock goes on after it jumps back",
        choices=CHOICES["midnight"],
        needs=_TIMES,
    )
    century: int | None = single(
        "the century of the earliest two-digit year", "1900", parse=int, needs=_TIMES
    )
    time_unit: str | None = single(
        "the unit to count time in", choices=CHOICES["time_unit"], needs=_TIMES
    )
    levels: str | None = single(
        "what to do with names that differ only in case", choices=CHOICES["levels"]
    )
    brackets: str | None = single(
        "how to read a number in brackets, such as (0.91)", choices=CHOICES["brackets"]
    )
    as_written: tuple[str, ...] = repeated("leave this tidying undone", choices=AS_WRITTEN)
    unhide: tuple[str, ...] = repeated(
        f"also read a workbook's hidden {', '.join(HIDDEN)}, or the one column of this name",
        "WHAT",
        needs=_WORKBOOK,
    )
    visible_only: bool = switch("do not even name what a workbook hides", needs=_WORKBOOK)
    far_cells: bool = switch("read a sheet that has a cell far from the others", needs=_WORKBOOK)
    stack: bool = switch("stack replicates that lie side by side")
    turn: bool = switch("the variables lie in rows")
    series: bool = switch("each column after the first is a group")
    cells: tuple[str, ...] = repeated(
        "read only A5:D40; or x=A5:A40, readings=…, names=…, layout=…", "RANGE", needs=_GRID
    )

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                require_choice(getattr(self, name), name, choices)
        for kind in self.as_written:
            require_choice(kind, "as_written", AS_WRITTEN)
        if self.century is not None:
            as_count(self.century, "The century", 1000, 9000)

    def choosing(self, option: str, value: str) -> "ReadOptions":
        """Return the options with one of a Guess's choices."""
        old = getattr(self, option)
        new: Any = value
        if isinstance(old, tuple):
            new = (*old, value)
        elif isinstance(old, bool):
            new = True
        elif option == "century":
            new = int(value)
        return replace(self, **{option: new})
