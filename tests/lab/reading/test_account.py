"""Whatever form a file has, each of its numbers is used, dropped or named as unread."""

import re

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from l1l2lab.reading.places import parse_place
from l1l2lab.reading.reader import read_table
from tests.support import seeds

# Every measured number has four decimals, which tells it from the numbers that head columns.
MEASURED = re.compile(r"[0-9]+[.,][0-9]{4}")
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
    return read_table((text.replace(".", ",") if mark == ";" else text).encode(), "file").table


def used_by(table):
    return {value for column in table.columns if column.kind == "number" for value in column.values}


@given(seeds, st.sampled_from(FORMS), st.sampled_from(",;\t"), st.booleans())
def test_each_form_alone_is_read_whole(seed, form, mark, has_a_title):
    rows = [["Run", "Monday"], []] * has_a_title + form(np.random.default_rng(seed))
    table = read(rows, mark)
    wanted = measured_in(rows)[: 96 if form is with_computed_values else None]
    assert set(wanted) <= used_by(table)
    assert sum(each.count for each in table.unread) == len(measured_in(rows)) - len(wanted)


@given(seeds, st.lists(st.sampled_from(FORMS), min_size=2, max_size=3), st.sampled_from(",;\t"))
def test_in_a_mix_of_forms_the_used_dropped_and_unread_numbers_are_all_there_are(seed, forms, mark):
    random = np.random.default_rng(seed)
    rows = [
        row
        for k, form in enumerate(forms)
        for row in ([f"Part {LETTERS[k]}"], *form(random), [], [])
    ]
    table = read(rows, mark)
    dropped = [value for row, _ in table.skipped for value in measured_in([rows[row - 1]])]
    places = [parse_place(each.where) for each in table.unread]
    unread = [value for place in places for value in measured_in(rows, place)]
    strays = {
        text.replace(",", ".")
        for column in table.columns
        for text in (*column.strays.values(), *column.levels)
    }
    kept_as_text = [float(text) for text in strays if MEASURED.fullmatch(text)]
    assert set(measured_in(rows)) <= {*used_by(table), *dropped, *unread, *kept_as_text}
    for each, place in zip(table.unread, places, strict=True):
        cells = (row[place.left : place.right + 1] for row in rows[place.top - 1 : place.bottom])
        assert each.count <= sum(cell[:1].isdigit() for row in cells for cell in row)
