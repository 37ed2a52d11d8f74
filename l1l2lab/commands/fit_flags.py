"""The flags of `l1l2 fit`, made from the tables of options."""

import argparse
from dataclasses import Field, fields
from pathlib import Path
from typing import Any

from ..analysis.choosing.fit_options import MODEL, OUTPUT, QUESTIONS, ROWS, FitOptions, RunOptions
from ..reading.option_rows import Row, flag_of
from ..reading.options import ReadOptions

_READING = "to override what is detected in the file"


class _Files(argparse.Action):
    """Takes the inputs, and notes the outputs that stood before them on the line."""

    def __call__(self, parser: Any, found: argparse.Namespace, files: Any, _: Any = None) -> None:
        found.file = files
        found.early = [name for name in ("save", "next_data") if getattr(found, name)]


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
    titles = (MODEL, ROWS, QUESTIONS, OUTPUT, _READING)
    sections = {title: parser.add_argument_group(title) for title in titles}
    sections[OUTPUT].add_argument("--json", action="store_true", help="print JSON")
    for option in (*fields(FitOptions), *fields(RunOptions), *fields(ReadOptions)):
        section = sections[option.metadata["row"].section or _READING]
        section.add_argument(flag_of(option), dest=option.name, **_argument(option))


def _argument(option: Field[Any]) -> dict[str, Any]:
    row: Row = option.metadata["row"]
    if option.default is False:
        return {"action": "store_true", "help": row.help}
    argument = {"help": row.help, "metavar": row.value, "type": row.parse, "choices": row.choices}
    if option.default == ():
        return argument | {"action": "append", "help": f"{row.help}; repeatable"}
    return argument
