"""The guesses of the reader, each of which can be overridden."""

from dataclasses import dataclass

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "wide": "  ", "space": " "}
DECIMALS = ("point", "comma")
DATE_ORDERS = ("day-first", "month-first")


@dataclass(frozen=True)
class ReadOptions:
    """None means detect. Rows are numbered as in the file; `header_row` 0 means no header.

    `numbers` names columns to read as numbers although most of their cells are words.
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
