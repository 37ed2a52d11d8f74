"""A wide table made long: x, a column of groups, and one column of all the readings."""

from dataclasses import replace

import numpy as np

from ..formats.grid import enforce_size
from ..options import ReadOptions
from ..plates.lists import are_neighbours, well_at
from ..table import Column, Guess, Table
from ..time_columns import is_time
from .across import AS_IT_STANDS, with_x_from_the_names
from .likeness import ROWS_TO_JUDGE
from .naming import UNNAMED, names_a_dose
from .reshaping import side_by_side, stacked
from .series import SIDE_FACT, Series, is_elapsed_time, measured, series_asked_for, series_in, x_of
from .treatments import with_treatments_from_the_names

_MOST_NAMED = 96
# A run's clock moves one way in this share of its steps, since it may start over or be mistyped.
_ONE_WAY = 0.8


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
    columns = measured(table)
    times = [each for each in columns if is_time(each)]
    if not times or names_a_dose(columns[0].name):
        return None
    if are_neighbours(table.names()):
        if x_of(table) is times[0] and not well_at(columns[0].name):
            return times[0]
        return next(filter(_runs_one_way, times), None)
    # Without wells to show it, one time among several may be a series or a predictor.
    if len(times) > 1 or options.series or columns[0] is times[0]:
        return None
    return times[0] if is_elapsed_time(times[0]) and _runs_one_way(times[0]) else None


def _is_a_side_fact(column: Column) -> bool:
    return bool(SIDE_FACT.search(column.name)) and not well_at(column.name)


def _counts_rows(column: Column) -> bool:
    values = column.values[:ROWS_TO_JUDGE]
    return any(np.array_equal(values, start + np.arange(len(values))) for start in (0, 1))


def _runs_one_way(column: Column) -> bool:
    """Return whether a column runs like a clock, as the ages beside a survey's A1 and A2 do not."""
    values = column.values[:ROWS_TO_JUDGE].clip(-1e100, 1e100)
    steps = np.diff(values[~np.isnan(values)])
    return len(steps) > 1 and bool(max(np.mean(steps > 0), np.mean(steps < 0)) >= _ONE_WAY)


def _with_x_first(table: Table, options: ReadOptions) -> Table | None:
    if options.series:
        return _as_groups(table, series_asked_for(table))
    if options.stack or {"layout", "wide"} & set(options.as_written):
        return None
    if long := with_x_from_the_names(table):
        return long
    series = series_in(table)
    return _as_groups(table, series) if series else with_treatments_from_the_names(table)


def _as_groups(table: Table, series: Series) -> Table:
    x, groups = series.x, series.groups
    by = "well" if are_neighbours(list(groups)) else series.by
    family = [column for columns in groups.values() for column in columns]
    names = {column.name for column in family}
    enforce_size(len(table.rows) * len(family) * 3, 3)
    # What else stands in a row, such as the temperature, would become a second predictor.
    used = names | {each.name for each in (x, *series.own_x.values())}
    others = [c for c in table.columns if c.name not in used and c.varies()]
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
    long = replace(
        long,
        columns=(*(c for c in kept if c.name in used or c.varies()), which, response),
        notes=(*table.notes, *_note_on_empty(table, names | set(groups))),
        guesses=(
            *long.guesses,
            Guess(text, "as_written", AS_IT_STANDS, doubtful=not series.is_sure),
        ),
        groups=which.name,
        side_facts=tuple(facts),
    )
    return _on_their_own_x(long, series) if series.own_x else long


def _on_their_own_x(long: Table, series: Series) -> Table:
    """Return the long table with one column for all the xs, less the rows after a block's end."""
    xs = [series.own_x[name] for name, family in series.groups.items() for _ in family]
    x = replace(side_by_side(xs), name=series.x.name)
    names = {each.name for each in xs}
    *others, which, response = (each for each in long.columns if each.name not in names)
    is_filled = ~(np.isnan(x.values) & np.isnan(response.values))
    is_filled[[*x.strays, *response.strays]] = True
    position = (is_filled.cumsum() - 1).tolist()

    def filled(column: Column) -> Column:
        strays = {position[at]: text for at, text in column.strays.items() if is_filled[at]}
        return replace(column, values=column.values[is_filled], strays=strays)

    guesses = (replace(g, columns=(x.name,)) if names & set(g.columns) else g for g in long.guesses)
    return replace(
        long,
        columns=tuple(map(filled, (*others, x, which, response))),
        rows=long.rows[is_filled],
        guesses=tuple(guesses),
        origins=None if long.origins is None else long.origins[is_filled],
    )


def _note_on_empty(table: Table, used: set[str]) -> list[str]:
    """Name the columns that have a heading and no values, since they get no group."""
    empty = [
        f"“{each.name}”"
        for each in table.columns
        if each.name not in used
        and not UNNAMED.fullmatch(each.name)
        and np.isnan(each.values).all()
    ]
    if not empty:
        return []
    more = f" and {len(empty) - _MOST_NAMED:,} more" if len(empty) > _MOST_NAMED else ""
    return [f"Empty, and so not fitted: {', '.join(empty[:_MOST_NAMED])}{more}."]
