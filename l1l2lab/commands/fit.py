"""`l1l2 fit`: `l1l2lab.fit`, printed."""

import gc
import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from ..fitting import fit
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


def run(arguments: Namespace) -> None:
    options = {name: value for name, value in vars(arguments).items() if value is not None}
    del options["command"]
    paths, as_json = options.pop("file"), options.pop("json")
    warnings.filterwarnings("ignore", "No installed font")  # it is printed among the notes
    sources = [sys.stdin.buffer if str(path) == "-" else path for path in expanded(paths)]
    with progress_on(sys.stderr), _seldom_collecting():
        result = fit(sources, **options)
        text = json.dumps(result.to_dict(), indent=2) if as_json else printable(result.summary())
    print(text)
