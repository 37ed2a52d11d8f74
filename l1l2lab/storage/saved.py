"""An analysis as one versioned JSON file. docs/formats.md describes the fields."""

import dataclasses
import json
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from l1l2core import InputError, __version__
from l1l2core.noise.scale import noise_scale
from l1l2core.validation import LARGEST_RESPONSE, Indices, as_vector, require_choice

from ..editing.resolve import resolve
from ..models.data.base import InjectedValues
from ..models.fit_set import FitSet
from ..models.selected import ModelInputs, SelectedRows
from ..pipeline import edited, fit_set
from ..reading.formats.failures import unforeseen
from ..reading.formats.grid import enforce_size
from ..reading.formats.hidden import for_passing_on
from ..reading.limits import enforce
from ..reading.memory import needs_memory
from ..reading.plates.finding import SIZES
from ..reading.plates.wells import KNOWN, SAMPLE
from ..reading.results import with_roles_from_names
from ..reading.table import Column, Guess, Recipe, Table, Unread
from ..reading.values.censored import censored_in
from ..reading.values.codes import far_codes
from ..spec.spec import Spec
from .arrays import length_of, pack, unpack
from .migrations import Migrated, migrated, with_group_remedies
from .records import restored
from .results import changes_since, stored_results

FORMAT, VERSION = "l1l2-analysis", 5


class Reopened(NamedTuple):
    """The fits of stored work, and notes on what is not as it was when it was saved."""

    fits: FitSet
    notes: list[str]


def is_saved_analysis(content: bytes) -> bool:
    return content[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")


def save_analysis(fits: FitSet) -> bytes:
    # The drawn values are stored, so the file does not depend on any random generator.
    content = document_of(table_json(fits.source), fits.spec, fits.injected, stored_results(fits))
    enforce(
        "MAX_FILE_MB",
        len(content) / 2**20,
        "The saved analysis could not be opened again: it would have {} MB",
        "Keep fewer rows or columns",
    )
    return content


def table_json(table: Table) -> bytes:
    def column(each: Column) -> bytes:
        stored = {field.name: getattr(each, field.name) for field in dataclasses.fields(each)}
        return _json(stored | {"values": pack(each.values)})

    fields = {each.name: getattr(table, each.name) for each in dataclasses.fields(table)}
    fields["recipe"] = table.recipe and asdict(table.recipe)
    del fields["columns"], fields["rows"]
    fields["guesses"] = [asdict(guess) for guess in for_passing_on(table.guesses)]
    fields["unread"] = [asdict(block) for block in table.unread]
    if table.origins is not None:
        fields["origins"] = [pack(part.astype(float)) for part in table.origins.T]
    fields["row_steps"] = pack(np.diff(table.rows, prepend=0).astype(float))
    return b'%s,"columns":[%s]}' % (_json(fields)[:-1], b",".join(map(column, table.columns)))


def document_of(
    table: bytes,
    spec: Spec,
    drawn: InjectedValues | None = None,
    results: dict[str, Any] | None = None,
) -> bytes:
    head = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "settings": asdict(spec),
        "results": results,
        "drawn": drawn and {key: pack(part) for key, part in zip("ze", drawn, strict=True)},
    }
    return b'%s,"table":%s}' % (_json(head)[:-1], table)


def _json(value: object) -> bytes:
    # A setting that came from a notebook can be one of NumPy's numbers.
    text = json.dumps(value, allow_nan=False, separators=(",", ":"), default=np.generic.item)
    return text.encode()


def load_analysis(content: bytes) -> Reopened:
    needs_memory(10 * len(content))
    with unforeseen("This saved analysis", "Upload the data that it was made from."):
        document, table, stored, drawn = _parsed(content)
        spec, notes, lacks_group_remedies = stored
        fits = fit_set(table, spec, drawn=drawn and _for_todays_rows(drawn, table, spec))
        if lacks_group_remedies:
            fits = with_group_remedies(fits)
        if document["version"] == 1:
            fits = _from_version_1(fits)
        if results := document.get("results"):
            notes = notes + changes_since(results, str(document.get("written_by"))[:20], fits)
        return Reopened(fits, notes)


def _parsed(content: bytes) -> tuple[dict[str, Any], Table, Migrated, InjectedValues | None]:
    try:
        document = json.loads(content)
        if document.get("format") != FORMAT:
            raise InputError("This JSON file is not a saved analysis. Save the table as CSV.")
        if document["version"] > VERSION:
            raise InputError(
                f"This analysis has format version {document['version']}, and this release reads "
                f"up to {VERSION}. Upgrade to open it."
            )
        table = _table(document.pop("table"))
        if document["version"] <= 4:
            table = with_roles_from_names(table)
        stored = migrated(document["settings"], document["version"])
        if drawn := document["drawn"]:
            count = length_of(drawn["z"])
            drawn = tuple(
                as_vector(unpack(drawn[key], len(table.rows)), count, key) for key in "ze"
            )
        return document, table, stored, drawn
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


def _for_todays_rows(drawn: InjectedValues, table: Table, spec: Spec) -> InjectedValues:
    """Return an injection that was drawn when codes were fitted and limits dropped, row by row."""
    name = spec.formula.response
    if name not in table.names() or not (table[name].codes or censored_in(table[name])):
        return drawn
    source = edited(table, spec)
    inputs = ModelInputs.of(source, resolve(source, spec)[0])
    usable = SelectedRows(inputs).usable
    if len(usable) == len(drawn[0]):
        return drawn
    earlier = source.with_column(replace(source[name], codes=(), strays={}))
    whole = np.zeros((2, len(table.rows)))
    whole[:, SelectedRows(replace(inputs, source=earlier)).usable] = drawn
    return whole[0, usable], whole[1, usable]


def _from_version_1(fits: FitSet) -> FitSet:
    """Return the fits at the σ of format 1, which ignored rounding, as if it were set by hand."""
    data, spec = fits.first.data, fits.spec
    if spec.sigma is not None or not data.noise_is_floored:
        return fits
    noise = noise_scale(data.l1.residual, data.l1.fitted, data.p, step=0.0)
    return fit_set(fits.source, replace(spec, sigma=spec.multiple * noise), fits)


def _table(stored: dict[str, Any]) -> Table:
    count, width = length_of(stored.get("rows") or stored["row_steps"]), len(stored["columns"])
    enforce_size(count * max(width, 1), width)
    numbers = stored.get("rows") or unpack(stored["row_steps"], count).cumsum()
    rows = np.array(numbers, dtype=np.intp)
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
        guesses=tuple(
            restored(Guess, each) for each in stored.get("guesses", ()) if not _is_outdated(each)
        ),
        plate=_plate(stored),
        groups=str(stored.get("groups", "")),
        reshaped=bool(stored.get("reshaped")),
        index=str(stored.get("index", "")),
        unread=tuple(restored(Unread, each) for each in stored.get("unread", ())),
        origins=_origins(stored.get("origins"), len(rows)),
        pointed=tuple(map(str, stored.get("pointed", ()))),
        form=str(stored.get("form", "")),
        side_facts=tuple(map(str, stored.get("side_facts", ()))),
    )


def _is_outdated(guess: dict[str, Any]) -> bool:
    """Return whether an earlier release warns that it drops values such as "<0.05"."""
    return "Dropping such rows, as here" in guess["text"] and "“n.d." not in guess["text"]


def _origins(stored: list[Any] | None, n: int) -> Indices | None:
    if stored is None:
        return None
    rows, columns = (as_vector(unpack(part, n), n, "origins") for part in stored)
    return np.column_stack([rows, columns.clip(0, 20_000)]).astype(np.intp)


def _plate(stored: dict[str, Any]) -> tuple[int, int] | None:
    if not (size := stored.get("plate")):
        return None
    if SIZES.get(size[1]) != size[0] or not {"well", "row", "column", SAMPLE, KNOWN} <= {
        c["name"] for c in stored["columns"]
    }:
        raise ValueError("the plate does not match the table")
    return size[0], size[1]


def _column(stored: dict[str, Any], n: int) -> Column:
    require_choice(stored["kind"], "The kind of a column", ("number", "date", "text"))
    values, levels = unpack(stored["values"], n), tuple(map(str, stored["levels"]))
    unknown_level = stored["kind"] == "text" and ((values < 0) | (values >= len(levels))).any()
    if values.shape != (n,) or unknown_level:
        raise ValueError(f"column {stored['name']} does not match the table")
    strays = {int(position): str(text) for position, text in stored["strays"].items()}
    if np.isinf(values).any():
        raise ValueError(f"column {stored['name']} holds an infinite value")
    # As the reader would have marked them, had the file been edited before it was read.
    vast = (
        [code for code in far_codes(values) if abs(code) > LARGEST_RESPONSE]
        if stored["kind"] != "text"
        else []
    )
    codes = tuple(dict.fromkeys([*map(float, stored.get("codes", ())), *vast]))
    return Column(
        str(stored["name"]),
        stored["kind"],
        values,
        str(stored["unit"]),
        levels,
        strays,
        str(stored["problem"]),
        codes,
        str(stored.get("unread", "")),
        bool(stored.get("ordered")),
        str(stored.get("role", "")),
        str(stored.get("about", "")),
    )
