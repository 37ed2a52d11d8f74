"""The layout of a plate as columns of its table, and back."""

import re
from dataclasses import replace

import numpy as np

from l1l2core import InputError

from ..options import ReadOptions
from ..table import Column, Table, text_column
from ..values.amounts import amounts_in
from ..values.cells import Context
from ..values.columns import column_of
from .contents import BLANK, Contents, key_of, parsed, sample_text

WELL = "well"
SAMPLE = "sample"
KNOWN = "concentration"
DILUTION = "dilution"
VALUE = "value"
READING = "reading"
OWN_COLUMNS = (WELL, "row", "column", READING, SAMPLE, KNOWN, DILUTION, VALUE)


def wells_and_plates(table: Table) -> list[tuple[str, str]]:
    wells = table[WELL]
    plates = table[table.groups] if table.groups else None
    return [(wells.shown(at), plates.shown(at) if plates else "") for at in range(len(table.rows))]


def amounts_of(texts: list[str], separator: str = "comma") -> tuple[dict[str, float], str]:
    """Return the value of each standard's text, and their unit."""
    if not texts:
        return {}, ""
    context = Context(ReadOptions(separator=separator), np.arange(len(texts)))
    column = column_of(KNOWN, texts, context)
    if column.problem:
        cell = next((text for text in texts if re.search("[.,][0-9]{3}", text)), texts[0])
        raise InputError(
            f"The standard “{cell}” could have a decimal mark or a thousands separator. Write "
            "the layout's numbers without thousands separators, and 1.600 as 1.6."
        )
    if column.kind == "text":  # Amounts such as 300 nM and 1 µM come to one unit.
        column = next(iter(amounts_in(text_column(KNOWN, texts))), column)
    if column.kind != "number" or np.isnan(column.values).any():
        raise InputError(
            f"The layout's standards, such as “{texts[-1]}”, cannot all be read. Give plain "
            "numbers in one unit."
        )
    return dict(zip(texts, column.values.tolist(), strict=True)), column.unit


def with_contents(table: Table, contents: Contents) -> Table:
    """Return the table with columns for the samples, the concentrations and any dilutions."""
    if table.plate is None:
        raise InputError(
            f"“{table.name}” holds no grid or list of wells, so it takes no layout. Leave out "
            "--layout."
        )
    meanings = {text: parsed(text) for text in {"", *contents.values()}}
    given = [
        meanings[contents.get(key_of(plate, well), contents.get(well, ""))]
        for well, plate in wells_and_plates(table)
    ]
    amounts, unit = amounts_of(sorted({each.text for each in given if each.kind == "standard"}))
    known = np.array([amounts[each.text] if each.kind == "standard" else np.nan for each in given])
    known[[each.kind == "blank" for each in given]] = 0.0
    added = [
        text_column(SAMPLE, ["" if each.kind == "standard" else each.text for each in given]),
        Column(KNOWN, "number", known, unit),
    ]
    if any(each.dilution != 1 for each in given):
        added.append(Column(DILUTION, "number", np.array([each.dilution for each in given])))
    *rest, value = (c for c in table.columns if c.name not in (SAMPLE, KNOWN, DILUTION))
    return replace(table, columns=(*rest, *added, value))


def texts_of_the_rows(table: Table) -> list[str]:
    """Return the text of what is in the well of each row."""
    names, amounts = table[SAMPLE], table[KNOWN]
    factors = table[DILUTION].values if DILUTION in table.names() else np.ones(len(table.rows))
    texts = []
    for at, factor in enumerate(factors.tolist()):
        name, known = names.shown(at), amounts.shown(at)
        if name and BLANK.fullmatch(name):
            texts.append(name)
        elif name:
            texts.append(sample_text(name, factor if factor > 0 else 1.0))
        else:
            texts.append(f"{known} {amounts.unit}".strip() if known else "")
    return texts


def contents_in(table: Table) -> Contents:
    """Return the layout by well, or by plate and well if the plates have different layouts."""
    rows = list(zip(wells_and_plates(table), texts_of_the_rows(table), strict=True))
    shared = {well: text for (well, _), text in rows}
    if all(shared[well] == text for (well, _), text in rows):
        return {well: text for well, text in shared.items() if text}
    return {key_of(plate, well): text for (well, plate), text in rows if text}


def has_standards(table: Table) -> bool:
    return table[KNOWN].varies()
