"""An option is declared once, as a field of a dataclass.

The field's name is the keyword of `l1l2lab.fit`, and with hyphens the flag of `l1l2 fit`. Its
`Row` gives the help, and says where the option applies.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import Field, dataclass, field, fields
from enum import Enum
from typing import Any


class Need(Enum):
    """Something without which an option can have no effect, in the words of the note on that."""

    GRID = "a text file or a workbook"
    TEXT_FILE = "a text file"
    WORKBOOK = "a workbook"
    TIMES = "a column of dates or times"
    FIGURE = "a figure (--figure)"
    ONE_FIT = "a single fit, and these are groups"
    ROWS_WITHOUT_X = "rows that have a reading and no x"
    AGREEMENT = "a comparison of two methods (--agreement)"
    INJECTION = "something to inject (--inject-outliers)"
    OUTLIERS = "outliers that are still in the fit"
    UNKNOWNS = "unknowns in the table (--unknowns)"


@dataclass(frozen=True)
class Row:
    """`value` is the placeholder in the help, and `flag` is given where it is not the keyword.

    `takes_more` says what the keyword accepts besides a text.
    """

    help: str
    value: str | None = None
    section: str = ""
    parse: type = str
    choices: Sequence[str] | None = None
    needs: tuple[Need, ...] = ()
    flag: str = ""
    takes_more: str = ""


def single(help: str, value: str | None = None, **more: Any) -> Any:
    return field(default=None, metadata={"row": Row(help, value, **more)})


def repeated(help: str, value: str | None = None, **more: Any) -> Any:
    return field(default=(), metadata={"row": Row(help, value, **more)})


def switch(help: str, **more: Any) -> Any:
    return field(default=False, metadata={"row": Row(help, **more)})


def flag_of(option: Field[Any]) -> str:
    return option.metadata["row"].flag or "--" + option.name.replace("_", "-")


def keyword_of(option: Field[Any]) -> str:
    return flag_of(option).removeprefix("--").replace("-", "_")


def notes_on_idle(options: Any, is_met: Callable[[Need], bool]) -> list[str]:
    """Return a note on each option that was given, and whose needs are not all met."""
    notes = []
    for option in given(options):
        if unmet := [need for need in option.metadata["row"].needs if not is_met(need)]:
            notes.append(f"{flag_of(option)} has no effect here: it needs {unmet[0].value}.")
    return notes


def given(options: Any) -> Collection[Field[Any]]:
    def is_given(option: Field[Any]) -> bool:
        value = getattr(options, option.name)
        # An array, as for a range, cannot be compared with None.
        return value is not None if option.default is None else value != option.default

    return [each for each in fields(options) if is_given(each)]


def as_keywords(options: Any) -> list[str]:
    return [f"{keyword_of(each)}={getattr(options, each.name)!r}" for each in given(options)]


def as_flags(options: Any) -> list[str]:
    """Return the words of a command that gives these options."""
    words = []
    for option in given(options):
        value = getattr(options, option.name)
        for each in value if option.default == () else [value]:
            words += [flag_of(option)] if each is True else [flag_of(option), str(each)]
    return words
