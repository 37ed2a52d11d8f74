"""What a workbook hides is named, and is neither used nor saved until it is asked for."""

import io
import json

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import l1l2lab
from l1l2core import InputError
from l1l2lab.reading.options import ReadOptions
from l1l2lab.reading.reader import read_table
from tests.lab.reading.test_reader import read, values, workbook
from tests.lab.support import fitted, parameters
from tests.support import FAULTS, seeds

LINE = [["x", "y"], *([x, 2 * x + 0.1 * (x % 3)] for x in range(1, 9))]
PLATE = [
    [None, *range(1, 13)],
    *([row, *(100 * i + j + 0.5 for j in range(12))] for i, row in enumerate("ABCDEFGH")),
]


def hiding(sheets, rows=(), columns="", hidden_sheets=()):
    """A workbook whose first sheet hides these rows and columns."""
    book = openpyxl.load_workbook(io.BytesIO(workbook(sheets)))
    for row in rows:
        book.worksheets[0].row_dimensions[row].hidden = True
    for letter in columns:
        book.worksheets[0].column_dimensions[letter].hidden = True
    for name in hidden_sheets:
        book[name].sheet_state = "hidden"
    book.save(out := io.BytesIO())
    return out.getvalue()


def said(table):
    return " ".join([*table.notes, *(guess.text for guess in table.guesses)])


def test_hidden_columns_are_named_and_reach_no_output(tmp_path):
    outputs = {"save": tmp_path / "a.json", "report": tmp_path / "a.html"}
    result = fitted("hidden_cols.xlsx", **outputs)
    assert parameters(result) == {
        "intercept": pytest.approx(0, abs=0.5),
        "dose": pytest.approx(2, abs=0.05),
    }
    assert "A (“patient”) and C (“raw”) are left out" in " ".join(result["notes"])
    assert "Secretname" not in str(result)
    for text in (path.read_text("utf-8") for path in outputs.values()):
        assert "Secretname" not in text and "patient" not in text
        assert "hidden columns or sheets were left out" in text
    previews = read_table((FAULTS / "hidden_cols.xlsx").read_bytes(), "a").previews
    assert previews["Sheet"].rows[1] == ["", "dose", "", "response"]


@pytest.mark.parametrize("options", [{"x": "log(raw)"}, {"unhide": "raw"}, {"unhide": "column C"}])
def test_asking_for_one_hidden_column_brings_that_one_alone(options, tmp_path):
    result = fitted("hidden_cols.xlsx", save=tmp_path / "a.json", auto=False, **options)
    assert any("raw" in term for term in result["terms"])
    assert "Secretname" not in (tmp_path / "a.json").read_text()


@pytest.mark.parametrize(
    ("options", "brings"),
    [
        ({"where": "arm = control"}, False),
        ({"where": "control > 2"}, True),
        ({"column": "z = y / control"}, True),
        ({"weights": "1/control"}, True),
        ({"x": ["x*control"]}, True),
        ({"sd": "control"}, True),
        ({"label": "control"}, True),
    ],
)
def test_only_a_columns_own_name_asks_for_it(options, brings, tmp_path):
    rows = [[*row, "control", 1 + row[0] ** 2 % 7, "control"] for row in LINE[1:]]
    rows[0][-1] = "Secretname"
    content = hiding({"S": [["x", "y", "arm", "control", "note"], *rows]}, columns="DE")
    fitted(io.BytesIO(content), save=tmp_path / "a.json", **options)
    columns = json.loads((tmp_path / "a.json").read_text())["table"]["columns"]
    assert [each["name"] for each in columns] == ["x", "y", "arm", *["control"] * brings]


def test_the_note_on_a_turned_table_quotes_no_cell():
    rows = [["name", "Ames", "Bell", "Smith", "Dahl", "Eder"], *zip(*LINE[:6], strict=True)]
    assert "Smith" not in said(read(hiding({"S": rows}, columns="D"), turn=True))


def test_the_count_of_rows_says_that_hidden_ones_are_left_out():
    result = l1l2lab.fit(io.BytesIO(hiding({"S": LINE}, [3, 4])), time_limit=0.01)
    assert "6 rows (hidden rows left out)" in result.summary()
    assert "hidden or filtered rows 3–4 are left out" in result.summary()


def test_a_hidden_column_beside_pointed_readings_does_not_name_them():
    rows = [["t", 1, 2, 3, 4], ["Secretname1", 2, 4, 6, 8], ["Secretname2", 3, 6, 9, 12]]
    table = read(hiding({"S": rows}, columns="A"), cells=("x=B1:E1", "readings=B2:E3"))
    assert table["series"].levels == ("row 2", "row 3")


def test_hidden_rows_shift_no_reading_against_its_x():
    rows = [[x] for x in range(1, 7)] + [[None]] + [[None, 10 * x] for x in range(1, 7)]
    table = read(hiding({"S": rows}, [2, 12]), cells=("x=A1:A6", "readings=B8:B13"))
    assert values(table).tolist() == [[1, 10], [3, 30], [4, 40], [6, 60]]


def test_with_visible_only_a_hidden_column_is_not_even_named():
    assert "patient" not in str(fitted("hidden_cols.xlsx", visible_only=True))
    with pytest.raises(InputError, match="no column “raw”"):
        fitted("hidden_cols.xlsx", visible_only=True, x="raw")


@given(seed=seeds, columns=st.sets(st.integers(0, 6), max_size=3), has_header=st.booleans())
def test_hiding_is_the_same_as_deleting(seed, columns, has_header):
    random = np.random.default_rng(seed)
    shown = [[x, *(2 * x + random.normal(size=3)).round(2).tolist()] for x in range(1, 13)]
    shown = [["Conc", "rep1", "rep2", "rep3"]] * has_header + shown
    rows = [list(row) for row in shown]
    for column in sorted(columns := {each for each in columns if each < 4 + len(columns)}):
        for row in rows:
            row.insert(column, f"secret {random.random()}" if column % 2 else random.random())
    columns = {j for j, cell in enumerate(rows[-1]) if cell not in shown[-1]}
    rows.insert(6, ["secret", 99, 99, 99, 99])
    rows[6] = rows[6][: len(rows[0])]
    content = hiding({"S": rows}, [7], ["ABCDEFG"[j] for j in columns])
    table = read(content)
    np.testing.assert_array_equal(values(table), values(read(workbook({"S": shown}))))
    assert has_header or "secret" not in said(table)
    if table.origins is not None:
        cells = [rows[row - 1][column] for row, column in table.origins.tolist()]
        assert cells == table.columns[-1].values.tolist()


def test_ranges_and_unread_blocks_keep_the_sheets_own_letters():
    rows = [[9, x, 9, y, None, None, 9, x, x] for x, y in LINE[1:]]
    content = hiding({"S": [["a", "x", "b", "y"], *rows]}, columns="ACG")
    table = read(content, cells=("x=B2:B9", "readings=C2:D9"))
    assert values(table).tolist() == LINE[1:]
    assert [each.where for each in table.unread] == ["S!H2:I9"]
    with pytest.raises(InputError, match=r"are hidden.*columns A, C and G.*--unhide"):
        read(content, cells=("x=B2:B9", "readings=C2:C9"))


@pytest.mark.parametrize("cells", [(), ("readings=B2:M9",)])
def test_a_hidden_row_or_column_of_a_plate_shifts_no_well(cells):
    table = read(hiding({"S": PLATE}, [4], "E"), cells=cells)
    wells = {table["well"].shown(at): value for at, value in enumerate(table.columns[-1].values)}
    assert len(wells) == 7 * 11 and wells["H12"] == 711.5 and wells["D5"] == 304.5
    assert not {"C1", "A4"} & set(wells)


def test_a_hidden_sheet_is_read_only_when_it_is_asked_for():
    content = hiding({"Notes": [["Nothing here"]], "Old": LINE}, hidden_sheets=["Old"])
    with pytest.raises(InputError, match="The hidden sheet “Old” is not read"):
        l1l2lab.fit(io.BytesIO(content))
    for options in ({"sheet": "Old"}, {"unhide": ("sheets",)}, {"cells": ("Old!A1:B9",)}):
        assert values(read(content, **options)).tolist() == LINE[1:]
    beside = read_table(
        hiding({"New": LINE, "Old": LINE}, hidden_sheets=["Old"]), "a", ReadOptions()
    )
    assert list(beside.previews) == ["New"] and "“Old” is not read" in said(beside.table)


def test_an_empty_well_of_a_wide_table_is_listed():
    assert (
        "Empty, and so not fitted: “A3”."
        in read((FAULTS / "wide_empty_well.csv").read_bytes()).notes
    )


@pytest.mark.parametrize("is_nested", [False, True])
def test_a_parquet_file_is_refused_by_what_its_text_unpacks_to(is_nested):
    count = 100_000
    notes = pa.DictionaryArray.from_arrays(np.zeros(count, np.int32), ["a" * 100_000])
    if is_nested:
        notes = pa.ListArray.from_arrays(np.arange(count + 1, dtype=np.int32), notes)
    table = pa.table({"x": np.arange(count), "y": np.arange(count) % 7, "note": notes})
    pq.write_table(table, out := io.BytesIO(), store_schema=False)
    assert len(out.getvalue()) < 2**20
    with pytest.raises(InputError, match=r"unpacks to [\d,]+ MB or more, above the limit of 400"):
        read(out.getvalue())
