"""Sheets that are laid out wide become the long table that they stand for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from l1l2lab.reading.account import UNSURE
from l1l2lab.reading.places import parse_place
from tests.lab.reading.test_reader import read
from tests.support import FAULTS, seeds

DOSES = np.array([1, 3, 10, 30, 100, 300, 1000, 3000])
NOISE = np.random.default_rng(0).normal(0, 1, (4, len(DOSES)))
CURVES = [(100 / (1 + half / DOSES) + NOISE[k]).round(2) for k, half in enumerate([20, 60, 200])]


def fault(name, **options):
    return read((FAULTS / name).read_bytes(), **options)


def text(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


def sheet(header, *columns):
    return text([[header], *zip(*columns, strict=True)])


def long_rows(table):
    """Return the group, x and response of each row, if those are the only numbers to be fitted."""
    x, y = (table[name] for name in table.names("number") if name not in table.side_facts)
    return sorted(
        (table[table.groups].shown(at) if table.groups else "", x.values[at], y.values[at])
        for at in range(len(table.rows))
    )


@pytest.mark.parametrize(
    ("name", "count", "line"),
    [("x_in_header.csv", 60, [0.02, 0.2]), ("worksheet.csv", 12, [90, 500])],
)
def test_an_x_that_runs_across_becomes_a_column(name, count, line):
    table = fault(name)
    _, x, y = zip(*long_rows(table), strict=True)
    assert len(x) == count and np.polyfit(x, y, 1) == pytest.approx(line, rel=0.05)
    assert not table.groups and not any(each.doubtful for each in table.guesses)
    lines = (FAULTS / name).read_text().splitlines()
    for at, value in enumerate(table.columns[-1].values):
        place = parse_place(table.cell_of(at))
        assert float(lines[place.top - 1].split(",")[place.left]) == value


def test_the_rest_of_a_worksheet_is_named_as_unread():
    assert {each.where for each in fault("worksheet.csv").unread} == {"B7:E7", "B9:C12"}


@pytest.mark.parametrize(
    ("name", "top"),
    [("drug_a_b.xlsx", 1e4), ("numbered_replicates.xlsx", 1e4), ("own_doses.xlsx", 1e5)],
)
def test_labels_over_replicates_are_groups(name, top):
    table = fault(name)
    rows = long_rows(table)
    assert table.names() == ["Dose (nM)", "group", "value"] and len(rows) == 60
    assert (rows[29], rows[-1]) == (("Drug A", 1e4, 104), ("Drug B", top, 98.9))
    assert not any(each.doubtful for each in table.guesses)
    assert not fault(name, as_written=("wide",)).groups


@pytest.mark.parametrize("stem", ["rep", "Trial ", "run_", "Measurement ", "y", ""])
def test_a_stem_that_says_replicate_makes_no_groups(stem):
    header = f"dose,{stem}1,{stem}2,{stem}3"
    table = read(sheet(header, DOSES, *(CURVES[0] + NOISE[1:]).round(2)))
    assert not table.groups and len(long_rows(table)) == 24


@pytest.mark.parametrize(
    "header",
    [
        "time,temperature,pressure,yield",
        "x1,x2,x3,y",
        "x,a,b,y",
        "start time,count,end time,score",
        "time,x,y,z",
        "dose,signal,sd,n",
        "dose,WT (mg),KO (mL),rescue (s)",
        "height,WT,KO,rescue",
    ],
)
def test_different_quantities_stay_columns_even_if_their_numbers_are_alike(header):
    assert read(sheet(header, DOSES, *CURVES)).names() == header.split(",")


def test_columns_that_differ_in_range_or_ignore_x_stay_columns():
    assert not read(sheet("dose,urea,sodium", DOSES, CURVES[0], 900 + 9 * CURVES[1])).groups
    noise = np.random.default_rng(1).normal(0, 1, (3, 30)).round(2)
    assert not read(sheet("dose,Drug A,Drug B,Drug C", range(30), *noise)).groups


def test_days_in_the_names_are_times_and_not_each_others_x():
    table = read(sheet("Sample,Day 0,Day 3,Day 7", "abcdefgh", *CURVES))
    assert not table.groups and table["time"].values[:3].tolist() == [0, 3, 7]


def test_the_spreads_beside_the_groups_are_no_groups():
    table = read(
        sheet("dose,WT,SD,KO,SD", DOSES, CURVES[0], abs(NOISE[0]), CURVES[1], abs(NOISE[1]))
    )
    assert table[table.groups].levels == ("WT", "KO") and len(long_rows(table)) == 16


def test_a_flat_control_is_a_group():
    table = read(sheet("dose,Vehicle,cisplatin", DOSES, NOISE[3].round(2), CURVES[0]))
    assert table[table.groups].levels == ("Vehicle", "cisplatin")


def test_blocks_may_differ_in_length_but_not_in_unit():
    columns = DOSES, CURVES[0], [*(2 * DOSES[:6]), "", ""], [*CURVES[1][:6], "", ""]
    rows = long_rows(read(sheet("Dose (nM),WT,Dose (nM),KO", *columns)))
    assert len(rows) == 14 and rows[0] == ("KO", 2, CURVES[1][0])
    mixed = read(sheet("Dose (nM),WT,Dose (µM),KO", *columns))
    assert not mixed.groups and mixed.guesses[-1].option == UNSURE


def test_different_quantities_in_rows_open_the_sheet():
    table = read(text([["dose", *DOSES], ["weight", *CURVES[0]], ["yield", *CURVES[1]]]))
    assert table.guesses[-1].option == UNSURE and table.guesses[-1].doubtful


NAMES = [
    ["Drug A", "Drug B", "Drug C"],
    ["Compound 1", "Compound 2", "Compound 3"],
    ["304L", "316L", "2205X"],
    ["lineA", "lineB", "lineC"],
    ["WT", "KO", "rescue"],
]
WAYS = ["columns", "{} {}", "{}_rep{}", "merged", "numbered", "own x", "in rows", "in the header"]


def written_wide(way, x_name, names, y, random):
    """Return the rows of a sheet for y, which is indexed by group, replicate and dose."""
    pairs = [(name, k + 1) for name in names for k in range(y.shape[1])]
    flat = y.reshape(len(pairs), -1)
    if way == "in rows":
        return [[x_name, *DOSES], *([f"{n} rep {k}", *flat[j]] for j, (n, k) in enumerate(pairs))]
    if way == "in the header":
        header = ["treatment", *(f"{dose} nM" for dose in DOSES)]
        return [header, *([name, *flat[j]] for j, (name, _) in enumerate(pairs))]
    if way == "own x":
        labels = [cell for name in names for cell in (name, *[""] * (y.shape[1] + 1))]
        header = [x_name, *(f"Rep {k + 1}" for k in range(y.shape[1])), ""] * len(names)
        rows = ([c for own in y for c in (x, *own[:, i], "")] for i, x in enumerate(DOSES))
        return [labels, header, *rows]
    rows = [[x, *flat[:, i]] for i, x in enumerate(DOSES)]
    labels = [name if k == 1 else "" for name, k in pairs]
    if way == "merged":
        return [[x_name, *labels], *rows]
    if way == "numbered":
        return [["", *labels], [x_name, *(k for _, k in pairs)], *rows]
    header = [way.format(*pair) for pair in pairs]
    if way == "columns":
        header = names
        rows = [[x, *y[:, k, i]] for k in range(y.shape[1]) for i, x in enumerate(DOSES)]
    rows = [[x_name, *header], *(rows[i] for i in random.permutation(len(rows)))]
    for name, cell in [
        ("id", lambda i: 101 + i),
        ("date", lambda i: f"2024-03-{1 + i % 5:02}"),
        ("batch", lambda i: 1 + i % 2),
        ("replicate", lambda i: 1 + i % 3),
        ("notes", lambda i: "" if i % 4 else "cloudy"),
    ]:
        cells, side = [name, *map(cell, range(len(rows) - 1))], random.integers(3)
        if side:
            rows = [[c, *r] if side == 1 else [*r, c] for c, r in zip(cells, rows, strict=True)]
    return rows


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    seeds,
    st.sampled_from(WAYS),
    st.sampled_from(["Dose (nM)", "conc", "Time (min)", "x"]),
    st.sampled_from(NAMES),
)
def test_a_long_table_written_wide_gives_its_rows_back(seed, way, x_name, names):
    random = np.random.default_rng(seed)
    names = names[: random.integers(2, 4)]
    halves = 10 ** random.uniform(1, 2.5, (len(names), 1, 1))
    noise = random.normal(0, 2, (len(names), random.integers(2, 4), len(DOSES)))
    y = (100 / (1 + halves / DOSES) + noise).round(2)
    table = read(text(written_wide(way, x_name, names, y, random)))
    assert long_rows(table) == sorted((names[g], DOSES[i], v) for (g, _, i), v in np.ndenumerate(y))
