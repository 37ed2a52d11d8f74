"""Wide tables: x beside a column for each well or condition, or beside groups of replicates."""

import re
from dataclasses import replace

import numpy as np

from l1l2core import InputError

from ..formats.grid import enforce_size
from ..options import ReadOptions
from ..plates.lists import well_at
from ..table import Column, Guess, Table
from ..time_columns import is_time
from .reshaping import are_alike, is_summary, replicate_stem, stacked

_UNNAMED = re.compile(r"column [0-9]+")
_ROWS_TO_JUDGE = 2000
_SIDE_FACT = re.compile(r"^t ?°|temp|cycle|kinetic read|°c|^o2|^co2", re.IGNORECASE)
_AS_A_TABLE = (("Read it as one table of predictors", "wide"),)


def widened(table: Table, options: ReadOptions) -> Table | None:
    """Return the table with a group for each of its series, or None if it is not laid out so."""
    if options.series:
        return _as_groups(table, _asked_for(table), "series")
    if options.stack or {"layout", "wide"} & set(options.as_written) or table.groups:
        return None
    if wells := _wells_on_time(table):
        return _as_groups(table, {each.name: [each] for each in wells}, "well")
    if groups := _groups_of_replicates(table):
        return _as_groups(table, groups, "group")
    if (series := _after_x(table)) and is_time(_x_of(table)) and _run_alike(series):
        return _as_groups(table, {each.name: [each] for each in series}, "series")
    return None


def series_guesses(table: Table) -> list[Guess]:
    """Return a warning if a table that was read as predictors could also be series side by side."""
    series = _after_x(table)
    if not series or not _overlap(series):
        return []
    x = _x_of(table)
    text = (
        f"“{series[0].name}” and “{series[-1].name}” are alike, and may each be a series on "
        f"“{x.name}”. If so, one must not be fitted on the others."
    )
    choice = (("Make each column a group", ""),)
    return [Guess(text, "series", choice, (series[0].name,), doubtful=True)]


def _asked_for(table: Table) -> dict[str, list[Column]]:
    series = _beside_x(table)
    if len(series) < 2:
        raise InputError(
            "Series need x and then two columns of numbers or more. Leave out --series."
        )
    return {each.name: [each] for each in series}


def _measured(table: Table) -> list[Column]:
    return [each for each in table.columns if each.kind != "text"]


def _x_of(table: Table) -> Column:
    measured = _measured(table)
    return next((each for each in measured[:2] if is_time(each)), measured[0])


def _beside_x(table: Table) -> list[Column]:
    """Return the number columns after x, without those that tell of the instrument."""
    if not (measured := _measured(table)):
        return []
    later = measured[measured.index(_x_of(table)) + 1 :]
    while (
        len(later) > 2
        and _SIDE_FACT.search(later[0].name)
        and not _SIDE_FACT.search(later[-1].name)
    ):
        later = later[1:]
    return [each for each in later if each.kind == "number"]


def _after_x(table: Table) -> list[Column]:
    """Return the columns that could be series: of one unit, beside an x that runs one way."""
    series = _beside_x(table)
    if len(series) < 2 or len(table.rows) < 4:
        return []
    steps = np.diff(_x_of(table).values[:_ROWS_TO_JUDGE])
    units = {(each.unit, *re.findall(r"[(\[].*[)\]]$", each.name)) for each in series}
    is_ordered = (steps > 0).all() or (steps < 0).all()
    is_generic = all(re.fullmatch(r"[xyz][0-9]*|column [0-9]+", c.name, re.I) for c in series)
    return series if is_ordered and len(units) == 1 and not is_generic else []


def _values(series: list[Column]) -> np.ndarray:
    values = np.array([each.values[:_ROWS_TO_JUDGE] for each in series]).clip(-1e100, 1e100)
    return values[:, ~np.isnan(values).any(axis=0)]


def _overlap(series: list[Column]) -> bool:
    """Return whether the columns start or end together, and each follows x."""
    values = _values(series)
    if values.shape[1] < 4 or np.ptp(values) == 0:
        return False
    meet = min(np.ptp(values[:, 0]), np.ptp(values[:, -1])) <= 0.15 * np.ptp(values)
    roughness = np.median(np.abs(np.diff(values, 2)), axis=1)
    reach = np.ptp(values, axis=1)
    # A flat control is smooth too, when judged by the others' range.
    return bool(
        meet and (roughness < 0.25 * reach.max()).all() and np.sort(reach)[-2] > reach.max() / 10
    )


def _run_alike(series: list[Column]) -> bool:
    """Return whether three columns or more set out from one level, as cultures or reactions do."""
    values = _values(series)
    return len(series) > 2 and _overlap(series) and np.ptp(values[:, 0]) <= 0.1 * np.ptp(values)


def _wells_on_time(table: Table) -> list[Column]:
    wells = [each for each in table.columns if (well_at(each.name) or (99,))[0] < 16]
    if len(wells) < 2 or not wells[0].name.isupper():
        return []
    before = table.columns[: table.columns.index(wells[0])]
    later = [c for c in table.columns[len(before) :] if c.kind == "number" and c not in wells]
    if later or not any(map(is_time, before)):
        return []
    # A well that was not read, or that overflowed throughout, has no numbers to be typed by.
    return [_as_numbers(each) for each in wells if not np.isnan(each.values).all()]


def _as_numbers(column: Column) -> Column:
    if column.kind == "number":
        return column
    strays = {at: text for at in range(len(column.values)) if (text := column.shown(at))}
    values = np.full(len(column.values), np.nan)
    for at, text in list(strays.items()):
        if re.fullmatch(r"-?[0-9]+(?:\.[0-9]+)?", text):
            values[at] = float(strays.pop(at))
    return Column(column.name, "number", values, strays=strays)


def _groups_of_replicates(table: Table) -> dict[str, list[Column]]:
    """Return two groups or more, if all columns after x are their replicates."""
    groups: dict[str, list[Column]] = {}
    stem, says_so = "", False
    for column in _beside_x(table):
        if is_summary(column.name):
            continue
        if _UNNAMED.fullmatch(column.name):
            says_so = True  # A label over several columns is written above the first.
        else:
            stem, is_replicate = replicate_stem(column.name)
            says_so = says_so or is_replicate
        groups.setdefault(stem, []).append(column)
    if len(groups) < 2 or "" in groups or min(map(len, groups.values())) < 2:
        return {}
    groups = {
        family[0].name if _UNNAMED.fullmatch(family[1].name) else stem: family
        for stem, family in groups.items()
    }
    alike = [are_alike(family) for family in groups.values()]
    is_generic = any(len(stem) < 2 for stem in groups)
    return groups if any(alike) and (says_so or (all(alike) and not is_generic)) else {}


def _as_groups(table: Table, groups: dict[str, list[Column]], by: str) -> Table:
    family = [column for columns in groups.values() for column in columns]
    names = {column.name for column in family}
    enforce_size(len(table.rows) * len(family) * 3, 3)
    x = _x_of(table)
    # What else stands in a row, such as the temperature, would become a second predictor.
    others = [c for c in table.columns if c.name not in names and c is not x and c.varies()]
    facts = [c.name for c in others if c.kind != "text"]
    in_place = {column.name: column for column in family}
    table = replace(table, columns=tuple(in_place.get(c.name, c) for c in table.columns))
    long = stacked(table, family, "value", by)
    *kept, which, response = long.columns
    codes = np.repeat(np.arange(len(groups), dtype=float), list(map(len, groups.values())))
    which = replace(which, values=np.tile(codes, len(table.rows)), levels=tuple(groups))
    text = (
        f"The {len(family):,} columns from “{family[0].name}” on are read as {len(groups):,} "
        f"groups of “{which.name}”, each on “{x.name}”."
    )
    return replace(
        long,
        columns=(*(c for c in kept if c.name == x.name or c.varies()), which, response),
        notes=table.notes,
        guesses=(*long.guesses, Guess(text, "as_written", _AS_A_TABLE)),
        groups=which.name,
        side_facts=tuple(facts),
    )
