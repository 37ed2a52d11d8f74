"""The `l1l2` command."""

import argparse
import logging
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from l1l2core import InputError, __version__
from l1l2core.simulation.data import CONTAMINATIONS

from ..common.process import tune_for_batches
from ..common.workers import WorkersLost
from .console import discard_output, flush_output, prepare_streams, printable
from .file_errors import explanation


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # By default only forms like -9 and -9.9 are values, and -9.9e37 is an unknown flag.
        self._negative_number_matcher = re.compile(r"-\.?[0-9]")

    def error(self, message: str) -> NoReturn:
        self.exit(2, printable(f"l1l2: {message}. See {self.prog} --help.\n"))


def command() -> int:
    """Run `main` as the whole life of a process."""
    if "app" not in sys.argv[1:2]:
        tune_for_batches()
    return main()


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    # Arrow's own allocator reserves a gigabyte, and keeps what reading a large file took.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    try:
        try:
            arguments = _parser(sys.argv[1:] if argv is None else argv).parse_args(argv)
            if getattr(arguments, "scheduler", None):
                logging.disable()  # Dask logs a lost connection as several tracebacks.
            import_module(f"l1l2lab.commands.{arguments.command}").run(arguments)
        finally:
            flush_output()
    except BrokenPipeError:
        discard_output()
    except (InputError, WorkersLost) as error:
        return _refuse(str(error))
    except OSError as error:
        return _refuse(explanation(error))
    except MemoryError:
        return _refuse(
            "out of memory. Keep fewer rows or columns, add --no-auto, or use a larger machine."
        )
    except KeyboardInterrupt:
        return 130
    return 0


def _refuse(message: str) -> int:
    print(printable(f"l1l2: {message}"), file=sys.stderr)
    return 2


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="l1l2",
        description="Fit lines and curves that outliers cannot drag away.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, about, add_options in (
        ("app", "serve the app", _app_options),
        ("fit", "fit a table, and say what it shows", _fit_options),
        (
            "study",
            "run the paper's experiment; a stopped run resumes when run again",
            _study_options,
        ),
    ):
        command = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        if name in argv:
            add_options(command)
    return parser


def _fit_options(parser: argparse.ArgumentParser) -> None:
    from .fit_flags import add_fit_options  # The other commands need none of what this imports.

    add_fit_options(parser)


def _app_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, metavar="N", help="default 8501")
    parser.add_argument("--host", metavar="H", help="default localhost")


def _study_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="OUT.csv")
    add("--contamination", choices=CONTAMINATIONS, action="append", help="repeatable; default: all")
    add("--k", type=int, action="append", help="a number of outliers; repeatable; default: every k")
    add("--reps", type=int, metavar="R", help="default 1000")
    add("--seed", type=int, metavar="S", help="default 0")
    add("--jobs", type=int, metavar="J", help="default: all cores")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--n", type=int, help="default 512")
    add("--p", type=int, help="default 128")
    add("--sigma", type=float, help="default 1.96")
    add("--size", type=float, help="sd of normal and Laplace outliers; default 5")
    add("--adversarial-size", type=float, help="default 50")
