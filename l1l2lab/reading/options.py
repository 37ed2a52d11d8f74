"""The guesses of the reader, each of which can be overridden."""

from dataclasses import dataclass, replace
from typing import Any

from l1l2core.validation import as_count, require_choice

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
}
AS_WRITTEN = ("codes", "marks", "units", "percent", "merged", "layout")


@dataclass(frozen=True)
class ReadOptions:
    """None means detect. Rows are numbered as in the file; `header_row` 0 means no header.

    `numbers` names columns to read as numbers whatever they look like. `as_written` names the
    tidying to leave undone. `century` is that of the earliest two-digit year.
    """

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    header_row: int | None = None
    first_row: int | None = None
    last_row: int | None = None
    numbers: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    clock: str | None = None
    midnight: str | None = None
    century: int | None = None
    time_unit: str | None = None
    levels: str | None = None
    as_written: tuple[str, ...] = ()
    visible_only: bool = False
    stack: bool = False
    turn: bool = False

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                require_choice(getattr(self, name), name, choices)
        for kind in self.as_written:
            require_choice(kind, "as_written", AS_WRITTEN)
        if self.century is not None:
            as_count(self.century, "The century", 1000, 9000)

    def choosing(self, option: str, value: str) -> "ReadOptions":
        """With one of a Guess's choices."""
        old = getattr(self, option)
        new: Any = (*old, value) if isinstance(old, tuple) else isinstance(old, bool) or value
        # Type: ignore[arg-type].
        changed: dict[str, Any] = {option: int(value) if option == "century" else new}
        return replace(self, **changed)
