"""The study's CSV, and the journal from which a killed run resumes."""

import csv
import json
import math
import os
from dataclasses import asdict, astuple
from io import StringIO
from pathlib import Path

from l1l2core import InputError
from l1l2core.fits import ESTIMATORS
from l1l2core.simulation.data import CONTAMINATIONS
from l1l2core.simulation.study import Block, Study, StudyRow

from ..reading.options import ReadOptions
from ..reading.reader import read_table
from .outputs import append_whole, write_whole

COLUMNS = ("contamination", "k", "estimator", "mean", "se", "reps")
_JOURNAL_VERSION = 1


def study_csv(rows: list[StudyRow], n: int | None = None) -> str:
    """Return the study's rows as CSV, with numbers to eight digits and a last column for any `n`.

    That is far beyond the sampling error, and short of the digits that a BLAS build can change.
    """
    out = StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow([*COLUMNS, "n"] if n else COLUMNS)
    for row in rows:
        cells = [f"{cell:.8g}" if isinstance(cell, float) else cell for cell in astuple(row)]
        writer.writerow([*cells, n] if n else cells)
    return out.getvalue()


def read_study(content: bytes) -> tuple[list[StudyRow], int | None]:
    """Return the rows of a study's CSV, and its n if the file holds that."""
    refusal = InputError(
        f"This is not a study file. It needs the columns {', '.join(COLUMNS)}, as written by "
        "l1l2 study, with a number for each k and mean."
    )
    table = read_table(
        content, "study", ReadOptions(decimal="point" if b";" not in content else None)
    ).table
    if not set(COLUMNS) <= set(table.names()) or table.skipped:
        raise refusal
    rows = []
    for position in range(len(table.rows)):
        kind, k, name, mean, se, reps = (table[column].cell(position) for column in COLUMNS)
        if not (isinstance(k, float) and isinstance(mean, float) and isinstance(reps, float)):
            raise refusal
        if kind not in CONTAMINATIONS or name not in ESTIMATORS:
            raise refusal
        spread = se if isinstance(se, float) else math.nan
        rows.append(StudyRow(str(kind), int(k), str(name), mean, spread, int(reps)))
    if "n" not in table.names():
        return rows, None
    n, *others = {table["n"].cell(position) for position in range(len(rows))}
    if others or not isinstance(n, float) or n < max(row.k for row in rows):
        raise InputError(
            "The column n must hold one number, no less than any k. Open one study at a time."
        )
    return rows, int(n)


class Journal:
    """A journal is a file with one JSON line of settings, then one for each finished block."""

    def __init__(self, out: Path, study: Study) -> None:
        self.path = out.with_name(out.name + ".partial")
        self.blocks: list[Block] = []
        header = json.dumps({"version": _JOURNAL_VERSION, "study": asdict(study)}).encode()
        content = self.path.read_bytes() if self.path.exists() else b""
        # A kill can cut the last line short.
        *lines, cut = content.split(b"\n")
        try:
            if lines and json.loads(lines[0]) != json.loads(header):
                raise ValueError
            if not (lines or header.startswith(cut)):
                raise ValueError
            self.blocks = [Block(**json.loads(line)) for line in lines[1:]]
        except (TypeError, ValueError):
            raise InputError(
                f"{self.path} holds an unfinished run with other settings, or is damaged. "
                "Run with the same settings to finish it, delete it, or choose another --out."
            ) from None
        if lines:
            os.truncate(self.path, len(content) - len(cut))
        else:
            write_whole(self.path, header + b"\n")

    def add(self, block: Block) -> None:
        append_whole(self.path, json.dumps(asdict(block)).encode() + b"\n")
        self.blocks.append(block)
