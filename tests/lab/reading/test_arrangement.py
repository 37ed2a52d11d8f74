"""The order of a wide table's columns and the spacing of a grid change nothing that is read."""

import numpy as np
import pandas as pd
import pytest

from l1l2lab.reading.places import parse_place
from l1l2lab.reading.reader import read_layout, read_table

MINUTES = np.arange(8.0)
RUN = pd.DataFrame(
    {
        "Time": MINUTES,
        "Temp": 30 + MINUTES % 3 / 10,
        "Cycle": MINUTES + 1,
        **{well: 0.5 + k * MINUTES for k, well in enumerate(["A1", "A2", "B1", "B2"], 1)},
    }
)
HEAD = ",".join(map(str, range(1, 13)))


def read(text):
    return read_table(text.encode(), "file").table


def texts(table, name):
    return [table[name].shown(at) for at in range(len(table.rows))]


def grid(corner, cell):
    rows = ([letter, *(str(cell(i, j)) for j in range(12))] for i, letter in enumerate("ABCDEFGH"))
    return [f"{corner},{HEAD}", *map(",".join, rows), ""]


COMPOUNDS = grid("Compound", lambda i, j: "alphine" if i < 4 else "betazol")
DOSES = grid("Concentration", lambda i, j: 2**j)
READINGS = grid("Viability", lambda i, j: 100 - 7 * j + (5 * i + j) % 8 / 8 + i / 100)


@pytest.mark.parametrize("above", [[], DOSES])
@pytest.mark.parametrize(
    "order",
    [
        "B2 B1 A2 A1 Temp Time",
        "A1 A2 B1 B2 Time",
        "A1 Time A2 B1 B2",
        "A1 A2 Time Temp B1 B2",
        "Time A1 A2 B1 B2 Temp",
        "Cycle Temp Time A1 A2 B1 B2",
    ],
)
def test_wells_are_groups_on_time_wherever_it_stands(order, above):
    lines = [*above, *RUN[order.split()].to_csv(index=False).splitlines()]
    table = read("\n".join(lines))
    assert table.groups == "well" and sorted(table["well"].levels) == ["A1", "A2", "B1", "B2"]
    assert set(table.names("number")) - set(table.side_facts) == {"Time", "value"}
    for at, well in enumerate(texts(table, "well")):
        value, place = table["value"].values[at], parse_place(table.cell_of(at))
        assert value == RUN[well][table["Time"].values[at]]
        assert value == float(lines[place.top - 1].split(",")[place.left])


@pytest.mark.parametrize("order", ["wild slow fast Time", "wild Time slow fast"])
def test_conditions_are_series_on_a_later_time(order):
    run = RUN.rename(columns={"A1": "wild", "A2": "slow", "B1": "fast"})
    table = read(run[order.split()].to_csv(index=False))
    assert table[table.groups].levels == ("wild", "slow", "fast")


def test_a_survey_with_ages_is_not_a_run():
    survey = RUN[["A1", "A2", "B1", "B2"]].assign(age=[31, 25, 47, 52, 19, 33, 28, 60])
    assert not read(survey.to_csv(index=False)).groups


def test_doses_stay_the_x_of_replicates_that_were_timed():
    doses = RUN[["Cycle", "A1", "A2", "B1", "B2", "Time"]].rename(columns={"Cycle": "dose"})
    assert "dose" not in read(doses.to_csv(index=False)).side_facts


def assert_is_the_plate(lines):
    table, plain = read("\n".join(lines)), read("\n".join(COMPOUNDS + DOSES + READINGS))
    assert texts(table, "Compound") == ["alphine"] * 48 + ["betazol"] * 48
    assert table.names() == plain.names() and not table.unread
    assert all(texts(table, name) == texts(plain, name) for name in plain.names())


@pytest.mark.parametrize("blank", [[""], ["  "], [",,,", ""]])
@pytest.mark.parametrize("at", [1, 2, 5, 8, 11, 12, 21, 25])
def test_blank_lines_in_a_grid_lose_nothing(at, blank):
    lines = COMPOUNDS + DOSES + READINGS
    assert_is_the_plate(lines[:at] + blank + lines[at:])


def test_a_double_spaced_plate_loses_nothing():
    assert_is_the_plate([line + "\n" for line in COMPOUNDS + DOSES + READINGS])


def test_a_blank_line_under_the_numbers_of_a_grid_without_letters():
    head, *rows = ("," + line.partition(",")[2] for line in READINGS[:-1])
    table = read("\n".join([head, "", *rows]))
    assert texts(table, "value") == texts(read("\n".join(READINGS)), "value")


@pytest.mark.parametrize("title", [["Weekly report"], ["Weekly report,,", ",,"], ["# Source: lab"]])
def test_a_title_is_no_part_of_the_name_in_a_corner(title):
    assert_is_the_plate(title + COMPOUNDS + DOSES + READINGS)
    layout = read_layout("\n".join(title + COMPOUNDS + DOSES).encode(), "layout")
    assert list(layout.plates[""].further) == ["Compound"]


def test_titles_tell_apart_grids_with_the_same_corner():
    table = read("\n".join(["First", *COMPOUNDS, "Second", *COMPOUNDS, *DOSES, *READINGS]))
    assert {"First Compound", "Second Compound"} <= set(table.names())
