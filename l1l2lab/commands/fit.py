"""`l1l2 fit`: `l1l2lab.fit`, printed."""

import gc
import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from l1l2core import InputError

from ..fitting import fit
from ..storage.replacing import ANALYSIS, NEXT_DATA, Output
from .console import printable
from .patterns import expanded
from .progress import progress_on

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Look less often for garbage, since a screen makes millions of objects that all stay."""
    before = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def _refuse_a_pattern(output: Path, first: Path, kind: Output) -> None:
    """A shell makes "--save a1.json a2.json" of "--save a*.json", where a1.json is no output."""
    if all(path.is_file() and kind.is_earlier(path) for path in (output, first)):
        raise InputError(
            f"{output} already exists, and may be one of the inputs, as with a pattern. To replace "
            "it, put the input before the options."
        )


def run(arguments: Namespace) -> None:
    options = {name: value for name, value in vars(arguments).items() if value is not None}
    del options["command"]
    paths, as_json = options.pop("file"), options.pop("json")
    for name in options.pop("early"):
        _refuse_a_pattern(Path(options[name]), paths[0], ANALYSIS if name == "save" else NEXT_DATA)
    warnings.filterwarnings("ignore", "No installed font")  # it is printed among the notes
    sources = [sys.stdin.buffer if str(path) == "-" else path for path in expanded(paths)]
    with progress_on(sys.stderr), _seldom_collecting():
        result = fit(sources, **options)
        text = json.dumps(result.to_dict(), indent=2) if as_json else printable(result.summary())
    print(text)
