"""Which existing files an output may replace: earlier outputs of its kind, and never an input."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from l1l2core import InputError

_OPENING_BYTES = 200_000
_MARK = b"\xef\xbb\xbf"


@dataclass(frozen=True)
class Output:
    """A kind of output. An earlier one is known by its `opening`, or by one of the `endings`."""

    words: str
    opening: bytes | None
    endings: tuple[str, ...] = ()

    def is_earlier(self, path: Path) -> bool:
        if path.suffix.lower() in self.endings:
            return True
        with path.open("rb") as file:
            return bool(self.opening and re.match(self.opening, file.read(_OPENING_BYTES)))


# A spreadsheet drops the quotes when it saves, so a table that its owner has edited is theirs.
TABLE = Output("table of groups", _MARK + rb'"group","rows","responds",')
NEXT_DATA = Output("table of next data", _MARK + rb'"[^\n]*"rows_fitted",[^\n]*"note"\r\n')
ANALYSIS = Output("saved analysis", rb'\{"format": ?"l1l2-analysis"')
REPORT = Output("report", rb'<!doctype html><html lang="en"><head><meta char', (".html", ".htm"))
FIGURE = Output("figure", None, (".svg", ".pdf", ".png"))
STUDY = Output("study", rb"contamination,k,estimator,mean,se,reps(,n)?\n")


def files_of(sources: Iterable[Any]) -> list[os.stat_result]:
    """Return the files behind these paths and streams, under whatever name they are met again."""
    found = []
    for source in sources:
        with suppress(OSError, ValueError):
            if isinstance(source, str | os.PathLike):
                found.append(os.stat(source))
            elif callable(getattr(source, "fileno", None)):
                found.append(os.fstat(source.fileno()))
    return found


def require_replaceable(path: Path, kind: Output, inputs: Iterable[os.stat_result] = ()) -> None:
    if not path.is_file() or (status := path.stat()).st_size == 0:
        return
    # A deleted input's number may have gone to a newer file.
    if any(os.path.samestat(status, each) and status.st_mtime == each.st_mtime for each in inputs):
        raise InputError(f"{path} is the input file. Choose another name for the output.")
    if not kind.is_earlier(path):
        raise InputError(
            f"{path} already exists, and is no {kind.words} that l1l2 wrote, so it is left as it "
            "is. Choose another name for the output, or delete that file first."
        )
    if not status.st_mode & 0o222:
        raise InputError(f"{path} is read-only. Choose another name for the output.")


def require_harmless(outputs: Mapping[Output, Path], inputs: list[os.stat_result]) -> None:
    """Refuse, before any work, outputs that would replace what they may not, or each other."""
    for kind, path in outputs.items():
        require_replaceable(path, kind, inputs)
    for first, second in combinations(outputs.values(), 2):
        if _same_file(first, second):
            raise InputError(f"Two outputs would both go to {second}. Give each its own name.")


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.normcase(first.resolve()) == os.path.normcase(second.resolve())
