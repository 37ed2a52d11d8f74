"""Whatever form a file has, each of its numbers is used, dropped or named as unread."""

import re

import numpy as np
from hypothesis import example, given, reject
from hypothesis import strategies as st

from l1l2core import InputError
from l1l2lab.reading.places import parse_place
from l1l2lab.reading.reader import read_table
from tests.support import seeds

# Every measured number has four decimals, which tells it from the numbers that head columns.
MEASURED = re.compile(r"[0-9]+[.,][0-9]{4}")
LABEL = re.compile(r"[0-9]+|0:[0-9]{2}:00")
LETTERS, HEAD = "ABCDEFGH", list(map(str, range(1, 13)))


def numbers(random, rows, columns):
    return [[f"{value:.4f}" for value in row] for row in random.uniform(0.1, 3, (rows, columns))]


def long_table(random):
    return [["dose", "signal"], *numbers(random, int(random.integers(5, 30)), 2)]


def times(count):
    return [f"0:{minute:02}:00" for minute in range(count)]


def wells_in_columns(random):
    values = numbers(random, 9, 4)
    return [
        ["Time", "A1", "A2", "B1", "B2"],
        *([t, *row] for t, row in zip(times(9), values, strict=True)),
    ]


def wells_in_rows(random):
    return [list(column) for column in zip(*wells_in_columns(random), strict=True)]


def over_replicates(random):
    values = np.arange(8)[:, None] + random.uniform(0, 0.2, (8, 7))
    return [
        ["dose", "Vehicle", "", "", "Drug", "", ""],
        *([f"{v:.4f}" for v in row] for row in values),
    ]


def grid(random, title="450 nm"):
    values = numbers(random, 8, 12)
    return [
        [title],
        ["", *HEAD],
        *([letter, *row] for letter, row in zip(LETTERS, values, strict=True)),
    ]


def with_computed_values(random):
    return [*grid(random), [], *grid(random, "[Concentration]")]


def side_by_side(random):
    values = numbers(random, 8, 24)
    return [
        ["", "Temperature", *HEAD, "", *HEAD],
        *(["", "", *row[:12], "", *row[12:]] for row in values),
    ]


def well_list(random):
    wells = [f"{letter}{column}" for letter in LETTERS for column in HEAD]
    return [
        ["Well", "OD"],
        *([well, *row] for well, row in zip(wells, numbers(random, 96, 1), strict=True)),
    ]


FORMS = [
    long_table,
    wells_in_columns,
    wells_in_rows,
    over_replicates,
    grid,
    with_computed_values,
    side_by_side,
    well_list,
]


def measured_in(rows, place=None):
    if place:
        rows = [row[place.left : place.right + 1] for row in rows[place.top - 1 : place.bottom]]
    return [float(cell) for row in rows for cell in row if MEASURED.fullmatch(cell)]


def read(rows, mark):
    text = "\n".join(mark.join(row) for row in rows)
    return read_table((text.replace(".", ",") if mark == ";" else text).encode(), "file")


def used_by(table):
    return {value for column in table.columns if column.kind == "number" for value in column.values}


@given(seeds, st.sampled_from(FORMS), st.sampled_from(",;\t"), st.booleans())
def test_each_form_alone_is_read_whole(seed, form, mark, has_a_title):
    rows = [["Run", "Monday"], []] * has_a_title + form(np.random.default_rng(seed))
    table = read(rows, mark).table
    wanted = measured_in(rows)[: 96 if form is with_computed_values else None]
    assert set(wanted) <= used_by(table)
    assert sum(each.count for each in table.unread) == len(measured_in(rows)) - len(wanted)


def all_different(rows):
    """Return the rows with no measured number twice, so that a value tells which cell it is."""
    seen = {f"{column}.0000" for column in HEAD}  # A plate's table holds these as its columns.

    def different(cell):
        while MEASURED.fullmatch(cell) and cell in seen:
            cell = f"{float(cell) + 0.0001:.4f}"
        seen.add(cell)
        return cell

    return [list(map(different, row)) for row in rows]


def kept_as_text(table):
    texts = [
        text.replace(",", ".")
        for column in table.columns
        for text in (*column.strays.values(), *column.levels)
    ]
    return {float(text) for text in texts if MEASURED.fullmatch(text)}


def labels_outside(rows, places):
    """Count the times and column numbers that lie in none of these places."""
    return sum(
        not any(each.top <= i <= each.bottom and each.left <= j <= each.right for each in places)
        for i, row in enumerate(rows, 1)
        for j, cell in enumerate(row)
        if LABEL.fullmatch(cell)
    )


@example(11, [wells_in_columns, over_replicates], "\t")
@given(seeds, st.lists(st.sampled_from(FORMS), min_size=2, max_size=3), st.sampled_from(",;\t"))
def test_in_a_mix_of_forms_the_used_dropped_and_unread_numbers_are_all_there_are(seed, forms, mark):
    random = np.random.default_rng(seed)
    parts = ([[f"Part {LETTERS[k]}"], *form(random), [], []] for k, form in enumerate(forms))
    rows = all_different([row for part in parts for row in part])
    try:
        reading = read(rows, mark)
    except InputError as error:
        assert "cells under" in str(error)  # A wide form may outnumber a narrow one above it.
        reject()
    table, measured = reading.table, set(measured_in(rows))
    used = measured & (used_by(table) | kept_as_text(table))
    dropped = [value for row, _ in table.skipped for value in measured_in([rows[row - 1]])]
    labels = labels_outside(rows, [each.place for each in reading.taken if not each.reason])
    unread = sum(each.count for each in table.unread)
    assert len(used) + len(dropped) + unread == len(measured) + labels

    # No reading is used twice, and what is neither used nor dropped lies in a named place.
    responses = [value for value in table.columns[-1].values if value in measured]
    assert len(responses) == len(set(responses))
    places = [parse_place(each.where) for each in table.unread]
    named = {value for place in places for value in measured_in(rows, place)}
    assert measured - used - set(dropped) <= named
    for each, place in zip(table.unread, places, strict=True):
        cells = (row[place.left : place.right + 1] for row in rows[place.top - 1 : place.bottom])
        assert 0 < each.count <= sum(cell[:1].isdigit() for row in cells for cell in row)


def test_a_dropped_row_is_not_unread_as_well():
    rows = long_table(np.random.default_rng(0))
    rows[3] += ["7.5", "8.5"]
    rows[5] += ["repeated", "9.5"]
    table = read(rows, ",").table
    assert [row for row, _ in table.skipped] == [4]
    assert [(each.where, each.count) for each in table.unread] == [("D6", 1)]
