"""Which columns of a wide table are its x, and which are the readings of each group."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from l1l2core import InputError

from ..account import UNSURE
from ..plates.lists import are_neighbours, well_at
from ..table import Column, Guess, Table
from ..time_columns import is_time
from ..values.spelling import is_quantity, is_value
from .likeness import ROWS_TO_JUDGE, are_series
from .naming import (
    UNNAMED,
    are_of_a_kind,
    as_written,
    have_one_unit,
    is_a_spread,
    is_bookkeeping,
    name_one_quantity,
    names_a_baseline,
    names_a_dose,
    names_an_x,
)
from .reshaping import are_alike, is_summary, named_as_replicates, replicate_stem

SIDE_FACT = re.compile(r"^t ?°|temp(?!late)|cycle|kinetic read|°c|^o2|^co2", re.IGNORECASE)
_NAMES_ROWS = re.compile(r"sample|\bid\b|subject|patient|animal|mouse", re.IGNORECASE)
_WORD_GAP = re.compile(r"[ _]+")

Groups = dict[str, list[Column]]


@dataclass(frozen=True)
class Series:
    """The columns of each group, to be named in a column `by`. A group may have its `own_x`."""

    x: Column
    groups: Groups
    by: str = "series"
    is_sure: bool = True
    own_x: dict[str, Column] = field(default_factory=dict)


def series_asked_for(table: Table) -> Series:
    columns = _beside(x_of(table), table) if measured(table) else []
    if len(columns) < 2:
        raise InputError(
            "Series need x and then two columns of numbers or more. Leave out --series."
        )
    return Series(x_of(table), _one_each(columns))


def series_in(table: Table) -> Series | None:
    """Return the series that stand side by side in a table, or None if it is not laid out so."""
    if not (columns := measured(table)):
        return None
    if wells := _wells_on_time(table):
        return Series(x_of(table), _one_each(wells))
    if table.groups:
        return None
    if (own := _each_on_its_own_x(table)) and have_one_unit(list(own.own_x.values())):
        return own
    # Bookkeeping may stand before x, so each of the first columns that is named as one is tried.
    named = [each for each in columns[:10] if _is_named_as_x(each)]
    found = (_on(x, table) for x in dict.fromkeys([*named, x_of(table)]))
    return next(filter(None, found), None)


def _on(x: Column, table: Table) -> Series | None:
    columns = _readings(x, table)
    # Means are the readings only where the replicates are not given.
    columns = [each for each in columns if not is_summary(each.name)] or columns
    if len(columns) < 2 or _NAMES_ROWS.search(x.name) or is_summary(x.name):
        return None
    if is_bookkeeping(x.name) and any(map(_is_named_as_x, columns)):
        return None
    if x.name[-1].isdigit() and are_of_a_kind([x.name, columns[0].name]):
        return None  # "Time 1" is no x for "Time 2".
    groups, says_so = _by_name(columns)
    # A control or a blank may be read once, beside the replicates of the others.
    families = [each for name, each in groups.items() if each[1:] or not names_a_baseline(name)]
    if len(families) > 1 and "" not in groups and min(map(len, families)) > 1:
        alike = [are_alike(family) for family in families]
        is_generic = any(len(name) < 2 for name in groups)
        is_plain = _is_named_as_x(x) and are_series(x, groups)
        if any(alike) and (says_so or is_plain or (all(alike) and not is_generic)):
            return Series(x, groups, "group", says_so or is_plain)
    if not _is_named_as_x(x):
        return None
    if is_time(x) and _are_named_by_amounts(columns) and have_one_unit(columns):
        return Series(x, _one_each(columns))
    if says_so or named_as_replicates(table) or not are_series(x, _one_each(columns)):
        return None
    return Series(x, _one_each(columns), is_sure=are_of_a_kind([each.name for each in columns]))


def _one_each(columns: list[Column]) -> Groups:
    return {each.name: [each] for each in columns}


def _by_name(columns: list[Column]) -> tuple[Groups, bool]:
    """Return the columns by the name that they share, and whether any is named as a replicate."""
    names = [each.name for each in columns]
    repeated = {as_written(name) for name in names if as_written(name) != name}
    groups: Groups = {}
    label, says_so = "", False
    for column, following in zip(columns, [*names[1:], ""], strict=True):
        is_replicate = True
        if UNNAMED.fullmatch(column.name):
            pass  # A label over several columns is written above the first.
        elif UNNAMED.fullmatch(following):
            label = column.name
        else:
            label, is_replicate = replicate_stem(as_written(column.name))
            if not is_replicate and as_written(column.name) in repeated:
                label, is_replicate = as_written(column.name), True
        says_so = says_so or is_replicate
        groups.setdefault(label, []).append(column)
    return groups, says_so


def _each_on_its_own_x(table: Table) -> Series | None:
    """Return the series of blocks side by side, each of which opens with its own column of x."""
    columns = [each for each in measured(table) if not is_bookkeeping(each.name)]
    starts = [j for j, each in enumerate(columns) if j == 0 or _is_x_again(each, columns[0])]
    blocks = [columns[start:end] for start, end in pairwise([*starts, len(columns)])]
    if len(blocks) < 2 or not all(len(block) > 1 for block in blocks):
        return None
    xs = [block[0] for block in blocks]
    families = [
        [
            c
            for c in block[1:]
            if c.kind == "number" and not (is_summary(c.name) or is_a_spread(c.name))
        ]
        for block in blocks
    ]
    if not all(families) or not have_one_unit([each for family in families for each in family]):
        return None
    stems = [_by_name(family)[0] for family in families]
    if max(map(len, stems)) > 1:
        return None
    names = [
        as_written(f[0].name) if len(f) == 1 else next(iter(s))
        for f, s in zip(families, stems, strict=True)
    ]
    if not name_one_quantity(names):
        return None
    if len(set(names)) > 1 and not all(
        _heads(x, name, xs[0]) for x, name in zip(xs, names, strict=True)
    ):
        return None
    x_name, names = _names_of_blocks([each.name for each in xs], names)
    x = replace(xs[0], name=x_name)
    by = "series" if max(map(len, families)) == 1 else "group"
    return Series(
        x, dict(zip(names, families, strict=True)), by, own_x=dict(zip(names, xs, strict=True))
    )


def _heads(x: Column, y_name: str, first: Column) -> bool:
    """Return whether x repeats the first or shares a label with its readings.

    An "end time" after a "start time" does neither, and is another quantity.
    """
    own, usual = (set(_WORD_GAP.split(each.name.partition(" (")[0])) for each in (x, first))
    is_a_copy = np.array_equal(x.values, first.values, equal_nan=True)
    return is_a_copy or own - usual <= set(_WORD_GAP.split(y_name))


def _names_of_blocks(x_names: list[str], y_names: list[str]) -> tuple[str, list[str]]:
    """Return one name for all the xs, and a name for each block."""
    words = [_WORD_GAP.split(as_written(name)) for name in x_names]
    shared = [word for word in words[0] if all(word in each for each in words)]
    # A block's label, such as "Drug A", may stand in the names of both its x and its readings.
    in_both = [
        " ".join(word for word in own if word in _WORD_GAP.split(name))
        for own, name in zip(words, y_names, strict=True)
    ]
    in_x = [" ".join(word for word in own if word not in shared) for own in words]
    counted = [f"block {k + 1}" for k in range(len(words))]
    choices = (in_both, y_names, in_x, counted)
    labels = next(each for each in choices if all(each) and len(set(each)) == len(each))
    rest = [word for word in shared if not all(word in label.split() for label in labels)]
    return " ".join(rest) if rest and rest != words[0] else x_names[0], labels


def _is_x_again(column: Column, x: Column) -> bool:
    """Return whether a column has x's name or values, or a name that differs only in its label."""
    if as_written(column.name) == x.name or np.array_equal(column.values, x.values, equal_nan=True):
        return True
    own = _WORD_GAP.split(column.name)
    return any(
        word in own and word[:1].isalpha() and names_an_x(word) for word in _WORD_GAP.split(x.name)
    )


def _is_named_as_x(column: Column) -> bool:
    return column.varies() and (names_a_dose(column.name) or is_elapsed_time(column))


def _are_named_by_amounts(series: list[Column]) -> bool:
    """Return whether three columns or more, and most of them, have names such as "10 µM"."""
    count = sum(is_quantity(each.name) and not is_value(each.name) for each in series)
    return count > 2 and 2 * count > len(series)


def is_elapsed_time(x: Column) -> bool:
    """Return whether x is time since a start. Years and dates head tables of several indicators."""
    is_a_calendar = x.kind == "date" and not x.unit.endswith("0:00")
    return is_time(x) and not (is_a_calendar or 1800 < np.nanmin(x.values) < 2100)


def series_guesses(table: Table) -> list[Guess]:
    """Return a warning if a table that was read as predictors could also be series side by side."""
    columns = measured(table)
    on_time = [each for each in columns if is_time(each) and each.name[-1].isdigit()]
    if len(on_time) > 2 and on_time[-1] is columns[-1]:
        text = (
            f"“{on_time[0].name}” to “{on_time[-1].name}” seem to be times, with a series in each "
            "row. If so, say which cells are x and which the readings."
        )
        return [Guess(text, UNSURE, columns=(on_time[-1].name,), doubtful=True)]
    if _each_on_its_own_x(table):
        text = (
            f"Each series seems to have its own x, from “{columns[0].name}” on, and their units "
            "differ. If so, write them in one unit, or point at the cells of one series."
        )
        return [Guess(text, UNSURE, columns=(columns[-1].name,), doubtful=True)]
    if not columns:
        return []
    x = x_of(table)
    series, steps = _readings(x, table), np.diff(x.values[:ROWS_TO_JUDGE])
    is_ordered = (steps > 0).all() or (steps < 0).all()
    is_no_x = UNNAMED.fullmatch(x.name) or is_bookkeeping(x.name) or is_time(x)
    if is_no_x or not is_ordered or not are_series(x, _one_each(series)):
        return []
    text = (
        f"“{series[0].name}” and “{series[-1].name}” are alike, and may each be a series on "
        f"“{x.name}”. If so, one must not be fitted on the others."
    )
    choice = (("Make each column a group", ""),)
    return [Guess(text, "series", choice, (series[0].name,), doubtful=True)]


def measured(table: Table) -> list[Column]:
    return [each for each in table.columns if each.kind != "text"]


def x_of(table: Table) -> Column:
    columns = measured(table)
    return next((each for each in columns[:2] if is_time(each)), columns[0])


def _beside(x: Column, table: Table) -> list[Column]:
    """Return the number columns after x, without those that tell of the instrument."""
    later = measured(table)[measured(table).index(x) + 1 :]
    while (
        len(later) > 2 and SIDE_FACT.search(later[0].name) and not SIDE_FACT.search(later[-1].name)
    ):
        later = later[1:]
    return [
        each
        for each in later
        if each.kind == "number"
        and not np.array_equal(each.values, x.values, equal_nan=True)
        and not is_a_spread(each.name)
    ]


def _readings(x: Column, table: Table) -> list[Column]:
    return [each for each in _beside(x, table) if not is_bookkeeping(each.name)]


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
