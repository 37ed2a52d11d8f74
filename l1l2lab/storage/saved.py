"""An analysis as one versioned JSON file. docs/formats.md describes the fields."""

import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from l1l2core import InputError, __version__
from l1l2core.validation import Floats, as_vector, require_choice

from ..analysis.analysis import Analysis, Injection, Settings, analyse
from ..analysis.model import Formula, Term
from ..reading.grid import enforce_size
from ..reading.table import Column, Recipe, Table

FORMAT, VERSION = "l1l2-analysis", 1


def is_saved_analysis(content: bytes) -> bool:
    return content[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")


def save_analysis(analysis: Analysis) -> bytes:
    table, sample = analysis.table, analysis.sample
    # The drawn values are stored, so the file does not depend on any random generator.
    drawn = {"z": sample.z.tolist(), "e": sample.e.tolist()} if sample.injection.active else None
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "settings": asdict(analysis.settings),
        "drawn": drawn,
        "table": {
            **vars(table),
            "rows": table.rows.tolist(),
            "recipe": table.recipe and asdict(table.recipe),
            "columns": [{**vars(c), "values": _with_nulls(c.values)} for c in table.columns],
        },
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


def load_analysis(content: bytes) -> Analysis:
    try:
        document = json.loads(content)
        if document.get("format") != FORMAT:
            raise InputError("This JSON file is not a saved analysis. Save the table as CSV.")
        if document["version"] > VERSION:
            raise InputError(
                f"This analysis has format version {document['version']}, and this release reads "
                f"up to {VERSION}. Upgrade to open it."
            )
        drawn = document["drawn"]
        drawn = drawn and tuple(as_vector(drawn[key], len(drawn["z"]), key) for key in "ze")
        return analyse(_table(document["table"]), _settings(document["settings"]), drawn=drawn)
    except InputError:
        raise
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(
            f"This saved analysis is damaged ({type(error).__name__}: {str(error)[:100]}). "
            "Download it again, or upload the data."
        ) from None


def _with_nulls(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def _table(stored: dict[str, Any]) -> Table:
    rows = np.array(stored["rows"], dtype=np.intp)
    enforce_size(len(rows) * len(stored["columns"]), len(stored["columns"]))
    if (np.diff(rows) <= 0).any():
        raise ValueError("the row numbers do not increase")
    return Table(
        name=str(stored["name"]),
        columns=tuple(_column(column, len(rows)) for column in stored["columns"]),
        rows=rows,
        skipped=tuple((int(row), str(reason)) for row, reason in stored["skipped"]),
        notes=tuple(map(str, stored["notes"])),
        credit=str(stored["credit"]),
        recipe=stored["recipe"] and Recipe(**stored["recipe"]),
        truth=tuple(map(float, stored["truth"])),
    )


def _column(stored: dict[str, Any], n: int) -> Column:
    require_choice(stored["kind"], "The kind of a column", ("number", "date", "text"))
    values, levels = np.array(stored["values"], dtype=float), tuple(map(str, stored["levels"]))
    unknown_level = stored["kind"] == "text" and ((values < 0) | (values >= len(levels))).any()
    if values.shape != (n,) or unknown_level:
        raise ValueError(f"column {stored['name']} does not match the table")
    strays = {int(position): str(text) for position, text in stored["strays"].items()}
    return Column(
        str(stored["name"]),
        stored["kind"],
        values,
        str(stored["unit"]),
        levels,
        strays,
        str(stored["problem"]),
    )


def _settings(stored: dict[str, Any]) -> Settings:
    formula, injection, suspects = stored["formula"], stored["injection"], stored["suspects"]
    terms = tuple(Term(**term) for term in formula["terms"])
    planted = tuple((int(row), float(amount)) for row, amount in injection["planted"])
    return replace(
        Settings(**stored),
        formula=Formula(**formula | {"terms": terms}),
        injection=Injection(**injection | {"planted": planted}),
        suspects=None if suspects is None else tuple(map(int, suspects)),
    )
