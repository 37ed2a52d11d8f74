"""A file as its sheets. A text file is one sheet that has no name."""

import gzip
import zlib
from dataclasses import replace
from io import BytesIO

from l1l2core import InputError

from ..limits import enforce, limit
from ..options import ReadOptions
from ..table import Guess
from .decoding import decode
from .delimited import text_grid
from .grid import Grid
from .workbook import Workbook, is_workbook

Sheet = tuple[Grid, list[tuple[Guess, list[tuple[int, int]] | None]]]


def unpacked(content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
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
    """`options` are the given ones, with the encoding and the separator that were found."""

    def __init__(self, content: bytes, options: ReadOptions) -> None:
        self._workbook = Workbook(content) if is_workbook(content) else None
        self._read: dict[str, Sheet] = {}
        self.options = options
        self.sheets = self._workbook.sheets if self._workbook else ("",)
        if self._workbook is None:
            text, encoding, guesses = decode(content, options.encoding)
            grid, separator = text_grid(text, options.separator)
            self._read[""] = grid, [(guess, None) for guess in guesses]
            self.options = replace(options, encoding=encoding, separator=separator)

    @property
    def names(self) -> tuple[str, ...]:
        """The sheets to choose from, of which a text file has none."""
        return self.sheets if self._workbook else ()

    def sheet(self, name: str) -> Sheet:
        if name not in self._read:
            if self._workbook is None:
                raise InputError(
                    f"This is not a workbook, so it has no sheet “{name}”. Leave it out."
                )
            self._read[name] = self._workbook.grid(name, self.options)
        return self._read[name]

    def grid(self, name: str) -> Grid:
        return self.sheet(name)[0]

    def readable(self) -> dict[str, Grid]:
        """Return the grid of each sheet that is neither damaged nor over a limit."""
        grids = {}
        for name in self.sheets:
            try:
                grids[name] = self.grid(name)
            except InputError:
                continue
        return grids
