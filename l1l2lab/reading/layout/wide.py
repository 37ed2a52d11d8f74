"""Wide tables: x beside a column for each well or condition, or beside groups of replicates."""

import re
from dataclasses import replace

import numpy as np

from l1l2core import InputError

from ..account import UNSURE
from ..formats.grid import enforce_size
from ..options import ReadOptions
from ..plates.lists import are_neighbours, well_at
from ..table import Column, Guess, Table
from ..time_columns import is_time
from ..values.spelling import is_quantity, is_value
from .reshaping import are_alike, is_summary, replicate_stem, stacked

_UNNAMED = re.compile(r"column [0-9]+")
_ROWS_TO_JUDGE = 2000
_MOST_NAMED = 96
_SIDE_FACT = re.compile(r"^t ?°|temp(?!late)|cycle|kinetic read|°c|^o2|^co2", re.IGNORECASE)
_SPREAD = re.compile(r"(?:^| )(?:sd|sem|n|st\.?dev|cv)(?: \(\d+\))?$", re.IGNORECASE)
_NAMES_ROWS = re.compile(r"sample|\bid\b|subject|patient|animal|mouse", re.IGNORECASE)
_NAMES_AN_X = re.compile(r"^x$|dose|conc|dilution|wavel", re.IGNORECASE)
# As shares of the whole range: series meet if they are this close at one end, set out together if
# they start this close, and are smooth if their second differences are this small.
_MEETING = 0.15
_SETTING_OUT = 0.1
_SMOOTH = 0.25
# A run's clock moves one way in this share of its steps, since it may start over or be mistyped.
_ONE_WAY = 0.8
_AS_A_TABLE = (("Read it as one table of predictors", "wide"),)


def widened(table: Table, options: ReadOptions) -> Table | None:
    """Return the table with a group for each of its series, or None if it is not laid out so."""
    order = _order_with_time_first(table, options)
    if order != sorted(order):
        moved = replace(table, columns=tuple(table.columns[j] for j in order))
        wide = _with_x_first(moved, options)
        if wide and wide.origins is not None:
            # The origins must count the columns as the file has them.
            rows, columns = wide.origins.T
            return replace(wide, origins=np.column_stack([rows, np.array(order)[columns]]))
    return _with_x_first(table, options)


def _order_with_time_first(table: Table, options: ReadOptions) -> list[int]:
    """Return the columns' positions, with a run's time and its side facts before the series."""
    places = list(range(len(table.columns)))
    if not (time := _time_of_the_run(table, options)):
        return places
    facts = [j for j in places if _is_a_side_fact(table.columns[j])]
    # The names of blocks, or a count of the readings, may stay before the time.
    first = table.columns[0]
    stays = (first.kind == "text" or _counts_rows(first)) and not well_at(first.name)
    labels = [0] if stays else []
    return list(dict.fromkeys([*labels, table.columns.index(time), *facts, *places]))


def _time_of_the_run(table: Table, options: ReadOptions) -> Column | None:
    """Return the time that the other columns could be series on, wherever it stands."""
    measured = _measured(table)
    times = [each for each in measured if is_time(each)]
    if not times or _NAMES_AN_X.search(measured[0].name):
        return None
    if are_neighbours(table.names()):
        if _x_of(table) is times[0] and not well_at(measured[0].name):
            return times[0]
        return next(filter(_runs_one_way, times), None)
    # Without wells to show it, one time among several may be a series or a predictor.
    if len(times) > 1 or options.series or measured[0] is times[0]:
        return None
    return times[0] if _is_elapsed_time(times[0]) and _runs_one_way(times[0]) else None


def _is_a_side_fact(column: Column) -> bool:
    return bool(_SIDE_FACT.search(column.name)) and not well_at(column.name)


def _counts_rows(column: Column) -> bool:
    values = column.values[:_ROWS_TO_JUDGE]
    return any(np.array_equal(values, start + np.arange(len(values))) for start in (0, 1))


def _runs_one_way(column: Column) -> bool:
    """Return whether a column runs like a clock, as the ages beside a survey's A1 and A2 do not."""
    values = column.values[:_ROWS_TO_JUDGE].clip(-1e100, 1e100)
    steps = np.diff(values[~np.isnan(values)])
    return len(steps) > 1 and bool(max(np.mean(steps > 0), np.mean(steps < 0)) >= _ONE_WAY)


def _with_x_first(table: Table, options: ReadOptions) -> Table | None:
    if options.series:
        return _as_groups(table, _asked_for(table), "series", is_sure=True)
    if options.stack or {"layout", "wide"} & set(options.as_written):
        return None
    if wells := _wells_on_time(table):
        return _as_groups(table, {each.name: [each] for each in wells}, "series", is_sure=True)
    if table.groups:
        return None
    groups, is_sure = _groups_of_replicates(table)
    if groups:
        return _as_groups(table, groups, "group", is_sure)
    series = _after_x(table)
    if series and _repeats_its_x(table, len(series)):
        return _as_groups(table, {each.name: [each] for each in series}, "series", is_sure=True)
    if series and _is_elapsed_time(_x_of(table)) and _are_named_by_amounts(series):
        return _as_groups(table, {each.name: [each] for each in series}, "series", is_sure=True)
    if series and _is_elapsed_time(_x_of(table)) and _run_alike(series):
        return _as_groups(table, {each.name: [each] for each in series}, "series", is_sure=False)
    return None


def _are_named_by_amounts(series: list[Column]) -> bool:
    """Return whether three columns or more, and most of them, have names such as "10 µM"."""
    count = sum(is_quantity(each.name) and not is_value(each.name) for each in series)
    return count > 2 and 2 * count > len(series)


def _repeats_its_x(table: Table, count: int) -> bool:
    """Return whether each of so many series has a copy of x before it."""
    x = _x_of(table).values
    return sum(np.array_equal(c.values, x, equal_nan=True) for c in _measured(table)) == count


def _is_elapsed_time(x: Column) -> bool:
    """Return whether x is time since a start. Years and dates head tables of several indicators."""
    is_a_calendar = x.kind == "date" and not x.unit.endswith("0:00")
    return is_time(x) and not (is_a_calendar or 1800 < np.nanmin(x.values) < 2100)


def series_guesses(table: Table) -> list[Guess]:
    """Return a warning if a table that was read as predictors could also be series side by side."""
    series, measured = _after_x(table), _measured(table)
    on_time = [each for each in measured if is_time(each) and each.name[-1].isdigit()]
    if len(on_time) > 2 and on_time[-1] is measured[-1]:
        text = (
            f"“{on_time[0].name}” to “{on_time[-1].name}” seem to be times, with a series in each "
            "row. If so, say which cells are x and which the readings."
        )
        return [Guess(text, UNSURE, columns=(on_time[-1].name,), doubtful=True)]
    again = [c for c in measured if c.name.startswith(f"{measured[0].name} (")]
    if again and len(measured) == 2 * (len(again) + 1):
        text = (
            f"“{measured[0].name}” comes {len(again) + 1} times, so each series seems to have its "
            "own x. If so, point at the cells of one series, or put them under each other."
        )
        return [Guess(text, UNSURE, columns=(measured[-1].name,), doubtful=True)]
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
    x = _x_of(table)
    copies = [c for c in later if np.array_equal(c.values, x.values, equal_nan=True)]
    return [
        c for c in later if c.kind == "number" and c not in copies and not _SPREAD.search(c.name)
    ]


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
    meet = min(np.ptp(values[:, 0]), np.ptp(values[:, -1])) <= _MEETING * np.ptp(values)
    roughness = np.median(np.abs(np.diff(values, 2)), axis=1)
    reach = np.ptp(values, axis=1)
    # A flat control is smooth too, when judged by the others' range.
    return bool(
        meet and (roughness < _SMOOTH * reach.max()).all() and np.sort(reach)[-2] > reach.max() / 10
    )


def _run_alike(series: list[Column]) -> bool:
    """Return whether three columns or more set out from one level, as cultures or reactions do."""
    values = _values(series)
    return (
        len(series) > 2
        and _overlap(series)
        and np.ptp(values[:, 0]) <= _SETTING_OUT * np.ptp(values)
    )


def _wells_on_time(table: Table) -> list[Column]:
    """Return the columns from the first well on, such as a blank's too, if time comes before."""
    first = next((j for j, each in enumerate(table.columns) if well_at(each.name)), 0)
    before, after = table.columns[:first], table.columns[first:]
    wells = [c for c in after if well_at(c.name) or (c.kind == "number" and not is_summary(c.name))]
    names = [each.name for each in wells if well_at(each.name)]
    if not (are_neighbours(names) and 2 * len(names) > len(wells) and any(map(is_time, before))):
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


def _groups_of_replicates(table: Table) -> tuple[dict[str, list[Column]], bool]:
    """Return any groups whose replicates are all columns after x, and whether the names say so."""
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
        return {}, False
    if _NAMES_ROWS.search(_x_of(table).name) or is_summary(_x_of(table).name):
        return {}, False
    groups = {
        family[0].name if _UNNAMED.fullmatch(family[1].name) else stem: family
        for stem, family in groups.items()
    }
    alike = [are_alike(family) for family in groups.values()]
    is_generic = any(len(stem) < 2 for stem in groups)
    are_groups = any(alike) and (says_so or (all(alike) and not is_generic))
    return groups if are_groups else {}, says_so


def _as_groups(table: Table, groups: dict[str, list[Column]], by: str, is_sure: bool) -> Table:
    by = "well" if are_neighbours(list(groups)) else by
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
    if table.groups:  # Each block has these series.
        blocks = long[table.groups]
        levels = tuple(f"{block}: {name}" for block in blocks.levels for name in groups)
        which = replace(which, values=blocks.values * len(groups) + which.values, levels=levels)
        kept = [each for each in kept if each is not blocks]
    text = (
        f"The {len(family):,} columns from “{family[0].name}” on are read as {len(groups):,} "
        f"groups of “{which.name}”, each on “{x.name}”."
    )
    return replace(
        long,
        columns=(*(c for c in kept if c.name == x.name or c.varies()), which, response),
        notes=(*table.notes, *_note_on_empty(table, names)),
        guesses=(*long.guesses, Guess(text, "as_written", _AS_A_TABLE, doubtful=not is_sure)),
        groups=which.name,
        side_facts=tuple(facts),
    )


def _note_on_empty(table: Table, used: set[str]) -> list[str]:
    """Name the columns that have a heading and no values, since they get no group."""
    empty = [
        f"“{each.name}”"
        for each in table.columns
        if each.name not in used
        and not _UNNAMED.fullmatch(each.name)
        and np.isnan(each.values).all()
    ]
    if not empty:
        return []
    more = f" and {len(empty) - _MOST_NAMED:,} more" if len(empty) > _MOST_NAMED else ""
    return [f"Empty, and so not fitted: {', '.join(empty[:_MOST_NAMED])}{more}."]
