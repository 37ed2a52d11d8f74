"""A table of typed columns that remembers where each row came from."""

import re
import sys
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from l1l2core import InputError
from l1l2core.lazy import lazy
from l1l2core.validation import Floats, Indices

from .places import cell_name
from .values.time_units import time_text


class NoSuchColumn(InputError):
    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


@dataclass(frozen=True, eq=False)
class Column:
    """A column holds its cells as `values`: NaN where unusable, and for text an index of `levels`.

    `strays` keeps the text of unreadable cells by position. `problem` is an ambiguity that must be
    settled before the column is used. `codes` seem to mean "missing": they do in a predictor, and
    stay outliers in the response. `unread` says why a text column that seems meant as numbers is
    not. `ordered` levels keep their own order, and so their baseline.

    Among the results of an earlier fit, a column has a `role`; see `results.py`. That of an error
    or a bar is `about` the column of its value.
    """

    name: str
    kind: str  # "number", "date" or "text"
    values: Floats
    unit: str = ""
    levels: tuple[str, ...] = ()
    strays: dict[int, str] = field(default_factory=dict)
    problem: str = ""
    codes: tuple[float, ...] = ()
    unread: str = ""
    ordered: bool = False
    role: str = ""
    about: str = ""

    @property
    def coded(self) -> Indices:
        if not self.codes:
            return np.empty(0, np.intp)
        return np.flatnonzero(np.isin(self.values, self.codes))

    def present(self) -> Floats:
        """Return the values without those that are missing."""
        return self.values[~np.isnan(self.values)]

    def varies(self) -> bool:
        present = self.values[~np.isnan(self.values)]
        return bool(self.problem or (len(present) > 0 and present.min() < present.max()))

    def level_names(self, codes: Floats) -> dict[str, float]:
        """Return these distinct values by their names as levels, in the category's order."""
        if self.kind == "text":
            pairs = [(self.levels[int(code)], code) for code in codes.tolist()]
            return dict(pairs if self.ordered else sorted(pairs))
        return {repr(code).removesuffix(".0"): code for code in codes.tolist()}

    @lazy
    def as_groups(self) -> "Column":
        """The column with its words, such as "control" among doses, as levels after its numbers."""
        words = {at: text for at, text in self.strays.items() if text[0].isalpha()}
        if self.kind != "number" or len(set(words.values())) == len(words):
            return self
        numbers = self.level_names(np.unique(self.values[~np.isnan(self.values)]))
        levels = tuple(dict.fromkeys([*numbers, *words.values()]))
        codes = np.searchsorted(list(numbers.values()), self.values).astype(float)
        codes[np.isnan(self.values)] = np.nan
        code_of = {level: code for code, level in enumerate(levels)}
        codes[list(words)] = [code_of[text] for text in words.values()]
        return replace(self, kind="text", values=codes, levels=levels, ordered=True)

    def shown(self, position: int) -> str:
        """Return the cell as a person would write it."""
        cell = self.cell(position)
        if isinstance(cell, str):
            return cell
        return time_text(cell, self.unit) if self.kind == "date" else f"{cell:.15g}"

    def cell(self, position: int) -> str | float:
        value = float(self.values[position])
        if np.isnan(value):
            return self.strays.get(position, "")
        return self.levels[int(value)] if self.kind == "text" else value


def text_column(name: str, texts: Sequence[str]) -> Column:
    """Return a column of text with its levels in order of appearance. An empty text is missing."""
    codes = {text: float(code) for code, text in enumerate(dict.fromkeys(filter(None, texts)))}
    return Column(
        name,
        "text",
        np.array([codes.get(text, np.nan) for text in texts]),
        levels=tuple(codes),
        ordered=True,
    )


@dataclass(frozen=True)
class Guess:
    """A guess is a reading that can change a slope. Setting `option` to a choice reverses it.

    Each choice is a button's label and the option's value. With `columns`, the guess matters only
    where one of them is in use. A `doubtful` one is shown as a warning.
    """

    text: str
    option: str = ""
    choices: tuple[tuple[str, str], ...] = ()
    columns: tuple[str, ...] = ()
    doubtful: bool = False


@dataclass(frozen=True)
class Unread:
    """A block of `count` numbers that is not in the table. A `reason` says what it is."""

    where: str
    count: int
    reason: str = ""


@dataclass(frozen=True)
class Recipe:
    """A recipe says how to generate data as y = Xf + normal noise. p counts the intercept."""

    n: int = 60
    p: int = 2
    design: str = "gaussian"
    noise: float = 1.0
    seed: int = 1


@dataclass(frozen=True, eq=False)
class Table:
    """A table holds typed columns, and in `rows` the file's own number for each row.

    `skipped` lists the data rows that could not be read, each with the reason.

    Generated data carry their `recipe` and their true coefficients, `truth`. A `plate` has so many
    rows and columns of wells. A table that was `reshaped` may name the column of its `groups`.
    `index` names the column that a DataFrame's index became.

    `origins` holds the sheet's row and column of each response of a reshaped table. `pointed` are
    the ranges that the user gave, for files of this `form`. `side_facts` name columns beside a wide
    table's x, such as a temperature, which are no default predictors.
    """

    name: str
    columns: tuple[Column, ...]
    rows: Indices
    skipped: tuple[tuple[int, str], ...] = ()
    notes: tuple[str, ...] = ()
    credit: str = ""
    recipe: Recipe | None = None
    truth: tuple[float, ...] = ()
    guesses: tuple[Guess, ...] = ()
    plate: tuple[int, int] | None = None
    reshaped: bool = False
    groups: str = ""
    index: str = ""
    unread: tuple[Unread, ...] = ()
    origins: Indices | None = None
    pointed: tuple[str, ...] = ()
    form: str = ""
    side_facts: tuple[str, ...] = ()

    @classmethod
    def of_numbers(cls, name: str, columns: dict[str, Floats]) -> "Table":
        typed = tuple(Column(key, "number", values) for key, values in columns.items())
        return cls(name, typed, np.arange(1, len(typed[0].values) + 1))

    def __getitem__(self, name: str) -> Column:
        """Return the column of this name, or else the only one that nearly has it.

        A near name may differ in case or in gaps, or have the column's unit added.
        """
        for column in self.columns:
            if column.name == name:
                return column
        alike = [
            c for c in self.columns if _loose(name) in (_loose(c.name), _loose(c.name + c.unit))
        ]
        if len(alike) == 1:
            return alike[0]
        known = ", ".join(f"“{column.name}”" for column in self.columns[:40])
        raise NoSuchColumn(f"There is no column “{name}”. Choose from: {known}.", name)

    @lazy
    def memory(self) -> int:
        """About how many bytes the table holds."""
        texts = (text for each in self.columns for text in (*each.levels, *each.strays.values()))
        return 8 * len(self.rows) * (len(self.columns) + 1) + sum(map(sys.getsizeof, texts))

    def with_column(self, new: Column) -> "Table":
        return replace(self, columns=tuple(new if c.name == new.name else c for c in self.columns))

    def positions(self, rows: Sequence[int]) -> Indices:
        place = "in the table"
        if self.origins is not None:
            place += (
                f", whose rows were renumbered so that cell {self.cell_of(0)} is {self.rows[0]}"
            )
        return positions_among(self.rows, rows, place)

    def cell_of(self, position: int) -> str:
        """Return where a row's response stands in the sheet, if the table was reshaped."""
        return "" if self.origins is None else cell_name(*self.origins[position].tolist())

    def names(self, *kinds: str) -> list[str]:
        return [column.name for column in self.columns if not kinds or column.kind in kinds]


def positions_among(numbers: Indices, rows: Sequence[int], place: str) -> Indices:
    """Return where the file's `rows` lie among the rising row `numbers`. Refuse an absent one."""
    wanted = np.array(rows, dtype=float)
    positions = numbers.searchsorted(wanted.clip(-1e18, 1e18).astype(np.intp)).clip(
        max=len(numbers) - 1
    )
    if len(absent := wanted[numbers[positions] != wanted]):
        raise InputError(f"Row {absent[0]:.0f} is not {place}. Check the number.")
    return positions


def _loose(name: str) -> str:
    return re.sub(r"[\s()\[\]]", "", unicodedata.normalize("NFKC", name)).casefold()
