"""A file as its sheets. A text file is one sheet that has no name."""

import gzip
import zlib
from collections.abc import Iterable
from dataclasses import replace
from io import BytesIO

from l1l2core import InputError

from ..limits import enforce, limit
from ..memory import memory_of_text, needs_memory
from ..options import ReadOptions
from ..table import Guess
from .decoding import decode
from .delimited import text_grid
from .grid import Grid
from .hidden import hidden_in, hidden_sheets
from .workbook import Workbook, is_workbook

Sheet = tuple[Grid, list[tuple[Guess, list[tuple[int, int]] | None]]]


def unpacked(content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    # Deflate shrinks a thousandfold at most, and the pieces are joined in a copy.
    needs_memory(2 * min(1000 * len(content), limit("MAX_FILE_MB") * 2**20))
    try:
        content = gzip.GzipFile(fileobj=BytesIO(content)).read((limit("MAX_FILE_MB") + 1) * 2**20)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            "This gzip file is damaged or cut short. Download or pack it again."
        ) from None
    enforce(
        "MAX_FILE_MB", len(content) / 2**20, "The file unpacks to {} MB or more", "Keep fewer rows"
    )
    return content


class Book:
    """`options` are the given ones, with the encoding and the separator that were found.

    `sheets` are those to look in, so without the hidden ones that nobody has asked for.
    """

    def __init__(self, content: bytes, options: ReadOptions) -> None:
        self._workbook = Workbook(content, options) if is_workbook(content) else None
        self._read: dict[str, Sheet] = {}
        self.refused: dict[str, str] = {}  # why each sheet that is not readable is not
        self.options = options
        self.sheets: tuple[str, ...] = ("",)
        if self._workbook:
            hidden = () if "sheets" in options.unhide else self._workbook.hidden_sheets
            asked = (options.sheet, *options.unhide)
            self.sheets = tuple(each for each in self.names if each not in hidden or each in asked)
        else:
            needs_memory(memory_of_text(content))
            text, encoding = decode(content, options.encoding)
            grid, separator = text_grid(text, options.separator)
            grid = grid if "quotes" in options.as_written else grid.unquoted()
            self._read[""] = grid, []
            self.options = replace(options, encoding=encoding, separator=separator)

    @property
    def names(self) -> tuple[str, ...]:
        """The sheets to choose from, of which a text file has none."""
        return self._workbook.sheets if self._workbook else ()

    def sheet(self, name: str) -> Sheet:
        if name not in self._read:
            if self._workbook is None:
                raise InputError(
                    f"This is not a workbook, so it has no sheet “{name}”. Leave it out."
                )
            self._read[name] = self._workbook.grid(name)
        return self._read[name]

    def grid(self, name: str) -> Grid:
        return self.sheet(name)[0]

    def readable(self) -> dict[str, Grid]:
        """Return the grid of each sheet that is neither damaged nor over a limit."""
        grids = {}
        for name in dict.fromkeys([*self.sheets, *self._read]):
            try:
                if name not in self.refused:
                    grids[name] = self.grid(name)
            except InputError as error:
                self.refused[name] = str(error)
        return grids

    def hidden(self, used: Iterable[str] | None = None, header_row: int | None = 0) -> list[Guess]:
        """Return notes on what is hidden in the `used` sheets, or in all that have been read."""
        if self.options.visible_only:
            return []
        found = []
        for name in self._read if used is None else used:
            found += hidden_in(self.grid(name), name, header_row)
        unread = [each for each in self.names if each not in (*self.sheets, *self._read)]
        return found + hidden_sheets(unread)
