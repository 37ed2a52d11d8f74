"""The flags of `l1l2 fit`, made from the tables of options."""

import argparse
from dataclasses import Field, fields
from pathlib import Path
from typing import Any

from l1l2core import InputError

from ..features.listing import feature_options
from ..question.fit_options import INJECTION, MODEL, OUTPUT, QUESTIONS, ROWS, FitOptions, RunOptions
from ..reading.option_rows import Row, flag_of
from ..reading.options import ReadOptions
from ..storage.replacing import ANALYSIS, NEXT_DATA

_READING = "to override what is detected in the file"


class _Files(argparse.Action):
    """Takes the inputs, unless an output that stands before them seems to be one of them.

    A shell makes "--save a1.json a2.json" of "--save a*.json".
    """

    def __call__(self, parser: Any, found: argparse.Namespace, files: Any, _: Any = None) -> None:
        for output, kind in ((found.save, ANALYSIS), (found.next_data, NEXT_DATA)):
            if output and all(p.is_file() and kind.is_earlier(p) for p in (Path(output), files[0])):
                raise InputError(
                    f"{output} already exists, and may be one of the inputs, as with a pattern. "
                    "To replace it, put the input before the options."
                )
        found.file = files


def add_fit_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        nargs="+",
        action=_Files,
        metavar="FILE",
        help="a table, a plate or a saved analysis; - for standard input. Several are fitted as "
        "groups, as are the files of a pattern such as day*.csv",
    )
    titles = (MODEL, ROWS, QUESTIONS, OUTPUT, INJECTION, _READING)
    sections = {title: parser.add_argument_group(title) for title in titles}
    sections[OUTPUT].add_argument("--json", action="store_true", help="print JSON")
    for option in (*fields(FitOptions), *fields(RunOptions), *fields(ReadOptions)):
        section = sections[option.metadata["row"].section or _READING]
        section.add_argument(flag_of(option), **_argument(option))
    for own in feature_options():
        sections[QUESTIONS].add_argument(f"--{own.name.replace('_', '-')}", help=own.label)


def _argument(option: Field[Any]) -> dict[str, Any]:
    row: Row = option.metadata["row"]
    if option.default is False or row.parse is bool:
        return {"action": "store_true", "default": None, "help": row.help}
    argument = {"help": row.help, "metavar": row.value, "type": row.parse, "choices": row.choices}
    if option.default == ():
        return argument | {"action": "append", "help": f"{row.help}; repeatable"}
    return argument
