"""Layouts joined to the rows of their wells, with a note on all of them that finds no row."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from l1l2core import InputError

from ..options import ReadOptions
from ..table import Column, Table, text_column
from ..values.cells import Context
from ..values.columns import column_of, unique_names
from .contents import key_of, parsed
from .finding import well_name
from .layouts import Entry, Layout, with_doses_from_names
from .lists import well_at
from .wells import KNOWN, SAMPLE, amounts_of, wells_and_plates, with_contents


def on_a_plate(table: Table, layouts: Mapping[str, Layout]) -> Table:
    """Return the table of a plate with the layout of each of its readings, by their names."""
    rows = wells_and_plates(table)
    distinct = {id(layout): with_doses_from_names(layout) for layout in layouts.values()}
    own = {plate: distinct[id(layout)] for plate, layout in layouts.items()}
    contents = {
        key_of(plate, well): text
        for plate, layout in own.items()
        for well, text in layout.contents.items()
    }
    notes = dict.fromkeys(note for layout in distinct.values() for note in layout.notes)
    table = with_contents(replace(table, notes=(*table.notes, *notes)), contents)
    titles = list(dict.fromkeys(title for layout in distinct.values() for title in layout.further))
    facts = [
        _typed(title, [own[plate].further.get(title, {}).get(well, "") for well, plate in rows])
        for title in titles
    ]
    table = _with_facts(table, facts, table.columns[-2].name)
    read = defaultdict(set)
    for well, plate in rows:
        read[id(layouts[plate])].add(well)
    return _with_the_unused(table, [(layout, read[key]) for key, layout in distinct.items()])


def _well_in(level: str) -> str:
    """Return the well that a name such as B07 or "450 B7" ends in, or else nothing."""
    place = well_at(level) or well_at(level.rpartition(" ")[2])
    return well_name(*place) if place else ""


def column_of_wells(table: Table) -> Column | None:
    """Return the column that names each row's well, if there is one."""
    for column in sorted(table.columns, key=lambda each: each.name != table.groups):
        if 2 * sum(bool(_well_in(level)) for level in column.levels) > len(column.levels):
            return column
    return None


def on_a_run(table: Table, layout: Layout) -> Table:
    """Return a table that names its wells row by row with what the layout says of them.

    A blank gets no concentration. It holds no cells or enzyme, so it is not the dose of zero.
    """
    if (wells := column_of_wells(table)) is None:
        raise InputError(
            f"“{table.name}” holds no grid or list of wells, and no block of numbers in the "
            "layout's shape. If it is a plate, say which cells it has (--cells readings=B2:M9). "
            "Else it takes no layout. Leave out --layout."
        )
    names = [*map(_well_in, wells.levels), ""]  # The last is for the rows without a well.
    texts = [layout.contents.get(name, "") for name in names]
    given = list(map(parsed, texts))
    amounts, unit = amounts_of(sorted({each.text for each in given if each.kind == "standard"}))
    known = [amounts[each.text] if each.kind == "standard" else np.nan for each in given]
    # A run has no column of dilutions, so they stay in the names.
    named = [
        each.text if each.dilution == 1 else text for each, text in zip(given, texts, strict=True)
    ]
    samples = [
        "" if each.kind == "standard" else name for each, name in zip(given, named, strict=True)
    ]
    by_well = [
        Column(KNOWN, "number", np.array(known), unit),
        text_column(SAMPLE, samples),
        *(
            _typed(title, [cells.get(name, "") for name in names])
            for title, cells in layout.further.items()
        ),
    ]
    by_well = [column for column in by_well if not np.isnan(column.values).all()]
    if not by_well:
        raise InputError(
            f"The layout says nothing of the wells that were read, such as {wells.levels[0]}. Give "
            "the layout of this plate."
        )
    # A new layout replaces what an earlier one said.
    replaced = {column.name for column in by_well} & {KNOWN, SAMPLE, *table.side_facts}
    kept = tuple(c for c in table.columns if c is wells or c.name not in replaced)
    codes = np.nan_to_num(wells.values, nan=len(wells.levels)).astype(np.intp)
    facts = [replace(column, values=column.values[codes], strays={}) for column in by_well]
    joined = _with_facts(replace(table, columns=kept), facts, wells.name)
    added = [name for name in joined.names() if name not in {column.name for column in kept}]
    joined = replace(joined, side_facts=tuple(dict.fromkeys([*table.side_facts, *added])))
    return _with_the_unused(joined, [(layout, names)])


def _typed(title: str, texts: list[str]) -> Column:
    """Return a further fact as a table's column would be read, unless that loses a cell."""
    context = Context(ReadOptions(separator="comma"), np.arange(len(texts)))
    column = column_of(title, texts, context)
    is_whole = np.isfinite(column.values).sum() == sum(map(bool, texts))
    return (
        replace(column, name=title)
        if is_whole and not column.problem
        else text_column(title, texts)
    )


def _with_facts(table: Table, facts: list[Column], after: str) -> Table:
    names = unique_names([*table.names(), *(each.name for each in facts)], 0)[len(table.columns) :]
    added = [replace(column, name=name) for column, name in zip(facts, names, strict=True)]
    at = table.names().index(after) + 1
    return replace(table, columns=(*table.columns[:at], *added, *table.columns[at:]))


def _with_the_unused(table: Table, layouts: Iterable[tuple[Layout, Collection[str]]]) -> Table:
    """Return the table with notes on the entries that it lacks, given the wells that were read."""
    unread: list[Entry] = []
    crowded: list[Entry] = []
    used = set()
    for layout, wells in layouts:
        read = set(wells)
        used |= {(each.title, each.text) for each in layout.entries if each.well in read}
        unread += [each for each in layout.entries if each.well not in read]
        crowded += [each for each in layout.entries if each.well in read and not each.is_used]
    unread = [each for each in unread if (each.title, each.text) not in used]
    notes = [
        f"Not used from the layout, since {reason}: {listed(entries)}."
        for reason, entries in (
            ("these wells have no reading", unread),
            ("they are the same in every well, or the well holds something else", crowded),
        )
        if entries
    ]
    return replace(table, notes=(*table.notes, *notes))


def listed(entries: Iterable[Entry]) -> str:
    """Return every text once, under its title, with the first well that has it."""
    by_title: dict[str, dict[str, str]] = defaultdict(dict)
    for each in entries:
        by_title[each.title].setdefault(each.text, each.well)
    return "; ".join(
        (f"under “{title}”, " if title else "")
        + ", ".join(f"“{text[:60]}” ({well})" for text, well in texts.items())
        for title, texts in by_title.items()
    )
