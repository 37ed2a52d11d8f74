"""A plate as a table with one row a well, and its layout: what is in each well."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from l1l2core import InputError

from ..formats.grid import Grid
from ..options import ReadOptions
from ..table import Column, Table, text_column
from ..values.cells import Context
from ..values.codes import with_codes
from ..values.columns import classify, type_columns, unique_names
from ..values.spelling import is_missing, is_quantity, is_value
from .finding import LETTERS, Wells, well_name

# By a well's name: a standard's concentration, "blank", or a sample's name and any dilution.
Contents = dict[str, str]
SAMPLE = "sample"
KNOWN = "concentration"
DILUTION = "dilution"
VALUE = "value"
READING = "reading"
_LAYOUT_TITLE = re.compile(
    r"layout|\bmap\b|platemap|template|content|\bids?\b|\bnames?\b|^samples?$|^standards?$|^conc\w*",
    re.IGNORECASE,
)
_BLANK = re.compile(r"(?:blank|blk|blanc|blanco|leer(?:wert)?)[ _]?[0-9]*", re.IGNORECASE)
_UNUSED = re.compile(r"empty|unused|x", re.IGNORECASE)
_OFF_SCALE = re.compile(r"ov(?:e?r)?(?:fl\w*)?|#?sat\w*|.*range.*|[<>].*", re.IGNORECASE)
_DILUTED = re.compile(
    r"(?P<name>.+?)[ ,;]*[ (\[@](?:1[:/]|[x×]) "
    r"?(?P<factor>[0-9]+(?:\.[0-9]+)?)[)\]]?|(?P<named>.+?)[ ,;]*[ "
    r"(\[](?P<fold>[0-9]+(?:\.[0-9]+)?)[x×][)\]]?"
)


def role_of(wells: Wells) -> str:
    cells = [cell for cell in wells.cells.values() if not is_missing(cell)]
    words = sum(not is_quantity(cell) and not _OFF_SCALE.fullmatch(cell) for cell in cells)
    if re.search("dilution|verdünnung", wells.title, re.IGNORECASE) and not _LAYOUT_TITLE.search(
        wells.title
    ):
        return DILUTION
    if (
        4 * words > len(cells)
        or _LAYOUT_TITLE.search(wells.title)
        or any(map(_BLANK.fullmatch, cells))
    ):
        return SAMPLE
    return VALUE


def contents_of(grids: list[Wells]) -> Contents:
    """Return what is in each well, from grids of names, of concentrations and of dilutions.

    Where a well has both a number and a name, the number wins.
    """
    found: Contents = {}
    for wells in sorted(grids, key=lambda each: role_of(each) == DILUTION):
        for place, text in wells.cells.items():
            name = well_name(*place)
            if role_of(wells) != DILUTION:
                found[name] = text if is_quantity(text) else found.get(name, text)
            elif (
                name in found and not is_quantity(found[name]) and not _BLANK.fullmatch(found[name])
            ):
                found[name] += f" 1:{re.sub('^1[:/]|[x×]', '', text).replace(',', '.')}"
    return found


def plate_table(grids: list[Wells], name: str, options: ReadOptions) -> Table | None:
    """Return the grids as a table with one row a well and reading, or None if none has readings."""
    roles = [role_of(wells) for wells in grids]
    if VALUE not in roles:  # a first grid of numbers is readings, whatever its title
        numeric = [
            2 * sum(map(is_value, wells.cells.values())) > len(wells.cells) for wells in grids
        ]
        if not any(numeric):
            return None
        roles[numeric.index(True)] = VALUE
    readings = [wells for wells, role in zip(grids, roles, strict=True) if role == VALUE]
    size = max(wells.size for wells in readings)
    titles = unique_names(
        [wells.title or f"{READING} {k + 1}" for k, wells in enumerate(readings)], len(readings)
    )
    places = [(k, *place) for k, wells in enumerate(readings) for place in sorted(wells.cells)]
    numbers = np.array([(k * size[0] + row) * size[1] + column + 1 for k, row, column in places])
    context = Context(options, numbers)
    cells = pa.array(
        [readings[k].cells[row, column] for k, row, column in places], pa.large_string()
    )
    value_cells = classify(VALUE, cells, replace(options, numbers=(VALUE,)))
    value = type_columns([value_cells], context)[0][0]
    columns = [
        text_column("well", [well_name(row, column) for _, row, column in places]),
        text_column("row", [LETTERS[row] for _, row, _ in places]),
        Column("column", "number", np.array([column + 1.0 for *_, column in places])),
    ]
    times = ""
    groups = ""
    if len(readings) > 1:
        columns.append(text_column(READING, [titles[k] for k, *_ in places]))
        times = f", {len(readings)} times over"
        groups = READING
    columns.append(with_codes(value, [], context))
    note = (
        f"Read as a plate of {size[0] * size[1]:,} wells{times}. Rows count "
        "along the plate from A1. (For a plain table: --as-written layout)"
    )
    table = Table(
        name,
        tuple(columns),
        numbers,
        notes=(note,),
        guesses=tuple(context.guesses),
        plate=size,
        reshaped=True,
        groups=groups,
    )
    return with_contents(
        table,
        contents_of([wells for wells, role in zip(grids, roles, strict=True) if role != VALUE]),
    )


def with_contents(table: Table, contents: Contents) -> Table:
    """Return the table with columns for the samples, the concentrations and any dilutions."""
    if table.plate is None:
        raise InputError(
            f"“{table.name}” holds no grid of wells, so it takes no layout. Leave out --layout."
        )
    wells = [table["well"].shown(at) for at in range(len(table.rows))]
    texts = {
        text
        for well in wells
        if not is_missing(text := contents.get(well, "").strip()) and not _UNUSED.fullmatch(text)
    }
    known = {text: 0.0 for text in texts if _BLANK.fullmatch(text)}
    unit, standards = "", sorted(text for text in texts if is_quantity(text))
    if standards:
        cells = pa.array(standards, pa.large_string())
        context = Context(ReadOptions(separator="comma"), np.arange(len(standards)))
        column = type_columns([classify(KNOWN, cells, context.options)], context)[0][0]
        if column.kind != "number" or column.problem or np.isnan(column.values).any():
            raise InputError(
                f"The layout's standards, such as “{standards[0]}”, cannot all be read. Give "
                "plain numbers in one unit."
            )
        known, unit = known | dict(zip(standards, column.values.tolist(), strict=True)), column.unit
    given = [text if (text := contents.get(well, "").strip()) in texts else "" for well in wells]
    diluted = [None if text in known else _DILUTED.fullmatch(text) for text in given]
    names = []
    for text, found in zip(given, diluted, strict=True):
        if found:
            names.append(found["name"] or found["named"])
        elif text in standards:
            names.append("")
        else:
            names.append(text)
    factors = np.array(
        [float(found["factor"] or found["fold"]) if found else 1.0 for found in diluted]
    )
    added = [
        text_column(SAMPLE, names),
        Column(KNOWN, "number", np.array([known.get(text, np.nan) for text in given]), unit),
    ]
    if (factors != 1).any():
        added.append(Column(DILUTION, "number", factors))
    *rest, value = (c for c in table.columns if c.name not in (SAMPLE, KNOWN, DILUTION))
    return replace(table, columns=(*rest, *added, value))


def contents_in(table: Table) -> Contents:
    found = {}
    for at in range(len(table.rows)):
        name, known = table[SAMPLE].shown(at), table[KNOWN].shown(at)
        factor = table[DILUTION].values[at] if DILUTION in table.names() else 1
        if name and factor != 1:
            text = f"{name} 1:{factor:g}"
        elif name:
            text = name
        elif known:
            text = f"{known} {table[KNOWN].unit}".strip()
        else:
            text = ""
        found[table["well"].shown(at)] = text
    return {well: text for well, text in found.items() if text}


def has_standards(table: Table) -> bool:
    return table[KNOWN].varies()


def listed_contents(grid: Grid) -> Contents:
    rows = (grid.row(index) for index in range(min(len(grid.widths), 2000)))
    found = (
        (re.fullmatch(r"([A-Z]{1,2})0?([0-9]{1,2})", row[0].upper()), row[1])
        for row in rows
        if len(row) > 1
    )
    return {f"{well[1]}{well[2]}": text for well, text in found if well and well[1] in LETTERS}
