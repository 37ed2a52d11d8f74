"""What every recogniser of a column shares. `columns.RECOGNISERS` lists them in order."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.validation import Floats, Indices, Mask

from ..options import ReadOptions
from ..table import Column, Guess
from .spelling import ELEMENTS, NO_VALUE


@dataclass
class Context:
    """A context holds what the rest of the file tells about a column, and collects the guesses."""

    options: ReadOptions
    rows: Indices
    marks: set[str] = field(default_factory=set)
    orders: set[str] = field(default_factory=set)
    guesses: list[Guess] = field(default_factory=list)

    def guess(
        self,
        name: str,
        text: str,
        option: str = "",
        choices: dict[str, str] | None = None,
        doubtful: bool = False,
    ) -> None:
        self.guesses.append(Guess(text, option, tuple((choices or {}).items()), (name,), doubtful))


class Cells:
    """This is the base class for a column of cells as one recogniser reads it.

    `marks` are the decimal marks, and `orders` the date orders, that its cells prove to be in use.
    """

    marks: frozenset[str] = frozenset()
    orders: frozenset[str] = frozenset()
    readable: Mask

    def __init__(self, name: str, cells: pa.Array, options: ReadOptions) -> None:
        self.name, self.cells = name, cells

    def columns(self, context: Context) -> list[Column]:
        raise NotImplementedError

    def column(self, kind: str, values: Floats, unit: str = "", problem: str = "") -> Column:
        """Return a Column of these values that keeps the text of the cells that were not read."""
        positions = np.flatnonzero(np.isnan(values))
        if len(positions):
            positions = positions[~is_among(self.cells.take(positions), NO_VALUE)]
        strays = dict(zip(positions.tolist(), self.cells.take(positions).to_pylist(), strict=True))
        return Column(self.name, kind, values, unit, strays=strays, problem=problem)

    def question(self, doubtful: Mask, context: Context, doubt: str) -> str:
        first = int(doubtful.argmax())
        return (
            f"Column “{self.name}” is ambiguous: “{self.cells[first].as_py()}” in row "
            f"{context.rows[first]} {doubt}."
        )


def as_mask(found: pa.Array) -> Mask:
    return found.to_numpy(zero_copy_only=False)


def matches(cells: pa.Array, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(cells, pattern))


def is_among(cells: pa.Array, spellings: tuple[str, ...]) -> Mask:
    found = pc.is_in(pc.utf8_lower(cells), pa.array(spellings, cells.type))
    return as_mask(found) & ~as_mask(pc.is_in(cells, pa.array(ELEMENTS, cells.type)))


def distinct(cells: pa.Array) -> tuple[pa.Array, Indices]:
    """Return the different cells, and for each row the position of its own among them."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy()


def groups(cells: pa.Array, pattern: str) -> tuple[Mask, dict[str, pa.Array]]:
    """Return which cells match the pattern as a whole, and each named group's text in those."""
    found = pc.extract_regex(cells, f"^(?:{pattern})$")
    kept = found.drop_null()
    return as_mask(found.is_valid()), {part.name: kept.field(part.name) for part in kept.type}


def whole_numbers(texts: pa.Array, empty: float = np.nan) -> Floats:
    filled = pc.if_else(pc.greater(pc.binary_length(texts), 0), texts, None)
    return np.array(pc.cast(filled, pa.float64()).fill_null(empty))
