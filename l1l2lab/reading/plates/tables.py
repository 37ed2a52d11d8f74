"""The grids and lists of a file as one table, with a row for each well and reading."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from l1l2core import InputError

from ..options import ReadOptions
from ..places import Taken
from ..table import Column, Guess, Table, text_column
from ..values.cells import Context
from ..values.codes import with_codes
from ..values.columns import column_of, unique_names
from . import roles
from .finding import LETTERS, Wells, well_name
from .joining import on_a_plate
from .layouts import Layout, has_fractions, layout_from, parts_of_each
from .reference import less_reference, reference_among, subtraction
from .roles import Part
from .wells import KNOWN, OWN_COLUMNS, READING, SAMPLE, VALUE, WELL, has_standards

Well = tuple[int, int, int]  # which reading, and the row and the column in it
_THOUSANDS_POINT = re.compile(r"^([1-9][0-9]{0,2})\.(?=[0-9]{3}(?: |$))")
_MOST_STANDARDS = 24
_FRACTIONS = Guess(
    "A dilution below 1 is taken as a fraction: 0.5 is 1:2, so the result is doubled."
)
_EACH_TIME = Guess(
    "The plate was read several times and has standards, so each time is a plate.",
    "series",
    (("Follow each well over time", ""),),
    (KNOWN,),
)


def plate_table(
    parts: Sequence[Part], name: str, options: ReadOptions
) -> tuple[Table, list[Taken]]:
    """Return the table of these grids, and what each of their cells was taken for."""
    readings = [wells for wells, role in parts if role == roles.READINGS]
    if not readings:
        raise InputError(
            f"“{name}” has the layout of a plate and no readings. Export it again after the plate "
            "is read. If the readings are in another file, open that and give this as its layout."
        )
    readings, references = _apart_from_references(readings, options)
    size = max(wells.size for wells in readings)
    titles = reading_names(readings)
    places = [(k, *place) for k, wells in enumerate(readings) for place in sorted(wells.cells)]
    numbers = np.array([(k * size[0] + row) * size[1] + column + 1 for k, row, column in places])
    context = Context(options, numbers)
    columns = [
        text_column(WELL, [well_name(row, column) for _, row, column in places]),
        text_column("row", [LETTERS[row] for _, row, _ in places]),
        Column("column", "number", np.array([column + 1.0 for *_, column in places])),
    ]
    if len(readings) > 1:
        columns.append(text_column(READING, [titles[k] for k, *_ in places]))
    value = _values(readings, places, context)
    if references:
        zeros = [replace(each, cells=dict.fromkeys(each.cells, "0")) for each in readings]
        taken_off = [references.get(each, zero) for each, zero in zip(readings, zeros, strict=True)]
        value = less_reference(value, _values(taken_off, places, context), VALUE)
        signal, reference = next(iter(references.items()))
        context.guesses.append(subtraction(reference.title, signal.title))
    columns.append(value)
    times = f", {len(readings)} times over" if len(readings) > 1 else ""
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
        groups=READING if len(readings) > 1 else "",
    )
    has_commas = (options.decimal or context.marks) in ("comma", {"comma"})
    described = list(map(_without_thousands_points, parts)) if has_commas else parts
    table = _with_layouts(table, readings, titles, described)
    if _are_times(readings, options):
        if options.series or not has_standards(table):
            table = _over_time(table, readings, places, options)
        else:
            table = replace(table, guesses=(*table.guesses, _EACH_TIME))
    return table, taken_by(parts)


def _without_thousands_points(part: Part) -> Part:
    """Return a grid of a file that has decimal commas, with 1600 for its 1.600."""
    wells, role = part
    cells = {at: _THOUSANDS_POINT.sub(r"\1", text) for at, text in wells.cells.items()}
    return replace(wells, cells=cells), role


def _values(readings: Sequence[Wells], places: list[Well], context: Context) -> Column:
    texts = [readings[k].cells.get((row, column), "") for k, row, column in places]
    return with_codes(column_of(VALUE, texts, context, as_numbers=True), [], context)


def _apart_from_references(
    readings: list[Wells], options: ReadOptions
) -> tuple[list[Wells], dict[Wells, Wells]]:
    """Return the readings without any reference wavelengths, and the reference of each."""
    together, seen = defaultdict(list), Counter[tuple[str, str, str]]()
    for wells in readings if "reference" not in options.as_written else ():
        # Plates without names are told apart by how often each title has come before.
        seen[wells.plate, wells.time, wells.title] += 1
        together[wells.plate, wells.time, seen[wells.plate, wells.time, wells.title]].append(wells)
    references: dict[Wells, Wells] = {}
    for own in together.values():
        values = [np.array([*roles.numbers_in(each).values(), np.nan]) for each in own]
        if (k := reference_among([each.title for each in own], values)) is not None:
            others = [each for each in own if each is not own[k]]
            # Beside readings that are called so, any other grid may be their difference already.
            signals = [each for each in others if roles.is_measured(each.title)] or others
            references |= dict.fromkeys(signals, own[k])
    subtracted = set(references.values())
    return [each for each in readings if each not in subtracted], references


def taken_by(parts: Sequence[Part]) -> list[Taken]:
    taken = []
    for wells, role in (part for part in parts if part[1] != roles.UNEXPLAINED):
        reason = role if role in (roles.COMPUTED, roles.REPEAT) else ""
        shown = "layout" if role in roles.LAYOUT_ROLES else role
        taken += [Taken(place, shown, reason) for place in wells.places]
        taken += [Taken(place, "names") for place in wells.frame_places]
    return list(dict.fromkeys(taken))


def reading_names(readings: Sequence[Wells]) -> list[str]:
    """Return each reading's own title, and its plate's name where that tells it apart."""
    plates = [each.plate for each in readings]
    if (
        len({each.title for each in readings}) == 1
        and all(plates)
        and len(set(plates)) == len(plates)
    ):
        return plates
    counts, names = Counter(each.title for each in readings), []
    has_plates = len({each.plate for each in readings}) > 1
    for k, each in enumerate(readings):
        name = f"{each.time} {each.title}".strip() if each.is_softmax else each.title or each.time
        if has_plates and (counts[each.title] > 1 or each.is_softmax or not name):
            name = name if each.plate in name else f"{each.plate} {name}".strip()
        names.append(name or f"{READING} {k + 1}")
    return unique_names(names, len(names))


def _with_layouts(
    table: Table, readings: Sequence[Wells], titles: list[str], parts: Sequence[Part]
) -> Table:
    layout = [part for part in parts if part[1] in (*roles.LAYOUT_ROLES, roles.GROUPS)]
    known: dict[tuple[int, ...], Layout] = {}
    layouts: dict[str, Layout] = {}
    for title, own in zip(titles, parts_of_each(readings, layout), strict=True):
        key = tuple(id(wells) for wells, _ in own)
        if key not in known:
            known[key] = layout_from(own)
            if has_fractions(own, known[key].contents) and _FRACTIONS not in table.guesses:
                table = replace(table, guesses=(*table.guesses, _FRACTIONS))
        layouts[title if table.groups else ""] = known[key]
    table = on_a_plate(table, layouts)
    amounts = np.unique(table[KNOWN].values[table[KNOWN].values > 0])
    if len(amounts) > _MOST_STANDARDS and not any(role == roles.AMOUNTS for _, role in layout):
        text = (
            f"The layout holds {len(amounts):,} different numbers, and each is taken as a "
            "standard. If some are the names of samples, mark those wells as samples."
        )
        table = replace(table, guesses=(*table.guesses, Guess(text, doubtful=True)))
    return table


def _are_times(readings: Sequence[Wells], options: ReadOptions) -> bool:
    times = {each.time for each in readings}
    return "wide" not in options.as_written and "" not in times and len(times) > 1


def _over_time(
    table: Table, readings: Sequence[Wells], places: list[Well], options: ReadOptions
) -> Table:
    """Return a plate that was read again and again as one group a well, on time."""
    # A reader counts minutes and seconds from the start of its run.
    options = replace(options, clock=options.clock or "mm:ss", midnight="same-day")
    context = Context(options, np.arange(len(readings)))
    time = column_of("time", [each.time for each in readings], context)
    which = np.array([k for k, *_ in places])
    runs = [(each.plate, each.title if each.is_softmax else each.line) for each in readings]
    labels = _what_differs(runs)
    wells = [f"{labels[k]} {well_name(row, column)}".strip() for k, row, column in places]
    # A blank holds no cells or enzyme, so it is not the dose of zero.
    known = np.where(np.isnan(table[SAMPLE].values), table[KNOWN].values, np.nan)
    table = table.with_column(replace(table[KNOWN], values=known))
    kept = [c for c in table.columns if c.name not in OWN_COLUMNS or c.name in (SAMPLE, KNOWN)]
    kept = [column for column in kept if column.varies()]
    columns = (
        text_column(WELL, wells),
        *kept,
        replace(time, values=time.values[which], strays={}),
        table[VALUE],
    )
    text = f"The plate was read at {len(np.unique(time.values))} times. Each well is a group."
    guess = Guess(text, "as_written", (("Read each time as a plate", "wide"),))
    return replace(
        table,
        columns=columns,
        notes=(),
        guesses=(*table.guesses, guess),
        plate=None,
        groups=WELL,
        side_facts=tuple(column.name for column in kept),
        origins=np.array([readings[k].origin(row, column) for k, row, column in places]),
    )


def _what_differs(runs: Sequence[tuple[str, object]]) -> list[str]:
    """Return what tells each reading's plate and wavelength from the others, if anything does."""
    differs = [len(set(part)) > 1 for part in zip(*runs, strict=True)]
    return [
        " ".join(str(part) for part, shown in zip(run, differs, strict=True) if shown)
        for run in runs
    ]
