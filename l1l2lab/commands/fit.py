"""`l1l2 fit`: `l1l2lab.fit`, printed."""

import json
import sys
import warnings
from argparse import Namespace

from ..common.cores import worker_count
from ..fitting import fit
from .console import printable
from .patterns import expanded
from .progress import progress_on

# More workers than this take more memory, and save little more time.
_MOST_JOBS = 8


def run(arguments: Namespace) -> None:
    options = {name: value for name, value in vars(arguments).items() if value is not None}
    del options["command"]
    options.setdefault("jobs", min(worker_count(None), _MOST_JOBS))
    paths, as_json = options.pop("file"), options.pop("json")
    warnings.filterwarnings("ignore", "No installed font")  # it is printed among the notes
    sources = [sys.stdin.buffer if str(path) == "-" else path for path in expanded(paths)]
    with progress_on(sys.stderr):
        result = fit(sources, **options)
        text = json.dumps(result.to_dict(), indent=2) if as_json else printable(result.summary())
    print(text)
