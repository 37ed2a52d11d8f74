"""File patterns such as day*.csv, which the shells of Windows pass on as they were typed."""

import os
from collections.abc import Iterable
from glob import glob
from pathlib import Path

from l1l2core import InputError


def expanded(paths: Iterable[Path]) -> list[Path]:
    """Return the paths with each pattern replaced by its files, in the order of their names.

    A file that really has * or ? in its name is taken as it is.
    """
    files = []
    for path in paths:
        is_pattern = "*" in str(path) or "?" in str(path)
        if is_pattern and not os.path.lexists(path):
            files += _matching(path)
        else:
            files.append(path)
    return files


def _matching(pattern: Path) -> list[Path]:
    # Brackets are plain letters on Windows, as in the folder "run [2]".
    names = glob(str(pattern).replace("[", "[[]"))
    files = [Path(name) for name in sorted(names) if os.path.isfile(name)]
    if not files:
        raise InputError(
            f"No file matches {pattern}. Check the folder and the spelling: * stands for any "
            "letters, and ? for one."
        )
    return files
