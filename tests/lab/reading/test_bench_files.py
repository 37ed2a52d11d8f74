"""Plates, and tables laid out for the bench."""

import json
from io import BytesIO

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import l1l2lab
from l1l2core import InputError
from l1l2lab.reading.plates.finding import LETTERS, SIZES
from l1l2lab.reading.plates.marking import from_phrase, marked
from l1l2lab.reading.reader import read_table
from l1l2lab.reading.values.spelling import is_value
from tests.lab.support import fitted

from ...support import FAULTS, seeds
from ..support import parameters

TRUE_SAMPLES = [354, 224, 71, 178, 445, 885, 704, 89, 142, 1400, 281, 560, 113, 45, 1113, 57]
READINGS, LAYOUT = (FAULTS / "plate.csv").read_text().split("\nLayout\n")


def file(text):
    return BytesIO(text.encode())


def test_a_plate_with_its_layout_gives_concentrations(fit_json):
    result = fit_json(FAULTS / "plate.csv", "--auto")
    assert result["flagged_wells"] == ["C2"] and [u["name"] for u in result["inverse"]] == [
        f"P{k:02}" for k in range(1, 17)
    ]
    np.testing.assert_allclose([u["x"] for u in result["inverse"]], TRUE_SAMPLES, rtol=0.15)
    assert all(u["replicates"] == 3 and 0 < u["cv"] < 20 for u in result["inverse"])
    assert result == fitted("plate.csv", auto=True)


def test_a_plate_asks_for_its_layout_and_takes_it_from_a_file(fit_json):
    with pytest.raises(InputError, match=r"is a plate of 96 wells.*--layout"):
        fitted("plate_unlettered.txt")
    result = fit_json(
        FAULTS / "plate_unlettered.txt", "--layout", FAULTS / "plate_unlettered_layout.csv"
    )
    assert result["n_used"] == 18 and result["coef"]["lse"][1] == pytest.approx(0.70537, rel=1e-4)


def test_dilutions_multiply_and_a_blank_changes_no_concentration():
    plain = fitted("plate.csv", curve="logistic", auto=False)
    listed = "".join(
        f"{'ABCDEFGH'[i]}{j + 1:02},{cell}\n"
        for i, line in enumerate(LAYOUT.split()[1:])
        for j, cell in enumerate(line.split(",")[1:])
    )
    other = fitted(
        file(READINGS),
        curve="logistic",
        layout=file(listed.replace("P02", "P02 1:10")),
        subtract_blank=True,
        auto=False,
    )
    assert parameters(plain)["top"] - parameters(other)["top"] == pytest.approx(0.062, abs=1e-5)
    ratios = [b["x"] / a["x"] for a, b in zip(plain["inverse"], other["inverse"], strict=True)]
    np.testing.assert_allclose(ratios, [1, 10, *[1] * 14], rtol=1e-5)


@pytest.mark.slow
def test_twenty_plates_with_one_layout_take_one_command(fit_json, tmp_path):
    (layout := tmp_path / "layout.csv").write_text(LAYOUT)
    for k in range(20):
        (tmp_path / f"p{k}.csv").write_text(
            READINGS.replace("1.437,1.548,1.475", ",".join([f"{1 + k / 50}"] * 3))
        )
    groups = fit_json(
        *(tmp_path / f"p{k}.csv" for k in range(20)),
        "--layout",
        layout,
        "--curve",
        "logistic",
        "--no-auto",
    )["groups"]
    assert list(groups) == [f"p{k}.csv" for k in range(20)]
    assert (np.diff([each["inverse"][0]["x"] for each in groups.values()]) > 0).all()


def test_a_layout_on_another_sheet_and_a_saved_plate(tmp_path):
    book = openpyxl.Workbook()
    for sheet, text in ((book.active, READINGS), (book.create_sheet("Map"), LAYOUT)):
        for line in text.splitlines():
            sheet.append([float(cell) if is_value(cell) else cell for cell in line.split(",")])
    book.save(tmp_path / "p.xlsx")
    result = fitted(tmp_path / "p.xlsx", auto=True, save=tmp_path / "p.json")
    assert (
        result["inverse"] == fitted("plate.csv", auto=True)["inverse"]
        and fitted(tmp_path / "p.json") == result
    )


@given(
    seeds,
    st.sampled_from(list(SIZES)),
    st.integers(0, 3),
    st.integers(1, 3),
    st.sampled_from(",;\t"),
    st.sampled_from(["below", "beside", "interleaved"]),
)
def test_grids_of_any_size_are_found_wherever_they_stand(
    seed, width, indent, count, mark, arrangement
):
    values = np.random.default_rng(seed).uniform(0.1, 3, (count, SIZES[width], width)).round(4)
    head = ["", *map(str, range(1, width + 1))]
    cells = [[[f"{v:.4f}" for v in row] for row in grid] for grid in values]
    blocks = [
        [head, *([letter, *row] for letter, row in zip(LETTERS, grid, strict=False))]
        for grid in cells
    ]
    rows = {
        "below": [row for k, block in enumerate(blocks) for row in ([f"{450 + k} nm"], *block, [])],
        "beside": [
            [cell for block in blocks for cell in (*block[i], "")] for i in range(len(blocks[0]))
        ],
        "interleaved": [
            head,
            *(
                [LETTERS[i] * (k == 0), *cells[k][i], f"Read {k}"]
                for i in range(SIZES[width])
                for k in range(count)
            ),
        ],
    }[arrangement]
    text = "\n".join(
        mark.join([""] * indent + row) for row in [["Reader", "X1"], [], *rows, [], ["End"]]
    )
    table = read_table((text.replace(".", ",") if mark == ";" else text).encode(), "p").table
    assert table.plate == (SIZES[width], width) and table["well"].shown(width) == "B1"
    np.testing.assert_array_equal(table["value"].values, values.ravel())


def test_a_table_with_numbered_columns_is_no_plate():
    rows = "".join(f"{t},{','.join(str(t * k + 0.5) for k in range(12))}\n" for t in range(8))
    assert (
        read_table(f"time,{','.join(map(str, range(1, 13)))}\n{rows}".encode(), "t").table.plate
        is None
    )


def test_marking_runs_a_series_along_the_selection():
    down = [(row, column) for row in range(4) for column in (0, 1)]
    contents = marked({}, down, from_phrase("standards from 1000, halving"))
    assert [contents[well] for well in ("A1", "A2", "B1", "D2")] == ["1000", "1000", "500", "125"]
    along = marked({}, [(0, 0), (0, 1), (0, 2)], from_phrase("standards from 9 3-fold"))
    assert list(along.values()) == ["9", "3", "1"]
    assert marked(contents, down, from_phrase("samples P01"))["C2"] == "P03"
    with pytest.raises(InputError, match="halving"):
        marked({}, down, from_phrase("standards"))


@pytest.mark.parametrize(
    ("name", "options", "names", "rows", "slope"),
    [
        ("elisa.csv", {}, ["Conc (pg/mL)", "OD450"], 18, None),
        ("wide_replicates.csv", {}, ["BSA (mg/mL)", "value"], 21, 0.54830),
        ("ragged_header.csv", {}, ["Protein (ug)", "Absorbance"], 12, 0.069914),
        ("comment_names.txt", {}, ["Year", "Annual Anomaly"], 15, 0.025754),
        ("stars.txt", {"x": "Year", "y": "Jan"}, ["Year", "Jan"], 15, 1.63214),
        ("trailing_remark.txt", {"x": "yyyy", "y": "tmax"}, ["yyyy", "tmax"], 20, 0.033684),
        ("chart_sheet.xlsx", {}, None, None, 1.97948),
    ],
)
def test_a_bench_table_gives_its_slope(name, options, names, rows, slope):
    result = fitted(name, auto=False, **options)
    assert names is None or ([*result["terms"][1:], result["response"]], result["n_used"]) == (
        names,
        rows,
    )
    assert slope is None or result["coef"]["lse"][1] == pytest.approx(slope, rel=1e-4)


def test_unknowns_beside_the_standards_are_read_off_unasked():
    assert [u["name"] for u in fitted("elisa.csv")["inverse"]] == [f"P{k:02}" for k in range(1, 11)]
    lysates = {u["name"]: u["x"] for u in fitted("wide_replicates.csv")["inverse"]}
    assert lysates == pytest.approx({"lysate A": 0.4, "lysate B": 0.9}, abs=0.02)


def test_an_explicit_choice_of_columns_wins_over_a_reshaping():
    assert fitted("wide_replicates.csv", x="Rep1", y="Rep3")["n_used"] == 9
    assert fitted("comment_names.txt", x="column 1", y="column 3")["response"] == "column 3"
    assert fitted("blocks.csv", x="time", y="product", auto=False)["n_used"] == 24


def test_blocks_and_series_side_by_side_are_groups():
    for name, slopes in (
        ("metadata_row.csv", [0.5005, 0.7956, 1.1444, 1.4504]),
        ("blocks.csv", [0.020280, 0.050032, 0.090707]),
    ):
        np.testing.assert_allclose(
            [each["coef"]["lse"][1] for each in fitted(name)["groups"].values()], slopes, rtol=1e-4
        )
    paged = "t,y\n1,2\n2,4.1\n3,6\nt,y\n4,8.2\n5,9.9\n"
    assert fitted(file(paged))["n_used"] == 5


def test_the_x_intercept_has_fiellers_interval():
    result = fitted("standard_addition.csv", sigma=1)
    value, ends = result["derived"]["x_intercept"].values()
    assert (
        value == pytest.approx(-11.59, abs=0.005)
        and "x_intercept" in l1l2lab.fit(FAULTS / "standard_addition.csv").summary()
    )
    bands = fitted("standard_addition.csv", sigma=1, predict=ends)["predictions"]
    assert [bands[0]["ci"][1], bands[3]["ci"][0]] == pytest.approx([0, 0], abs=1e-9)


def test_the_default_response_is_a_measurement():
    rows = "".join(f"{k},{30 - k * 1.1 + k % 3 / 10},3,{12 + k % 5}\n" for k in range(12))
    result = fitted(file(f"dose,Cq,Baseline Start,Baseline End\n{rows}"))
    assert (result["response"], result["terms"]) == ("Cq", ["intercept", "dose"])


HEADS = [
    "x|Rep1|Rep2",
    "x|Signal|\n|first|second",
    "x|Signal|\n|1|2",
    "x|Signal|Signal",
    "x|OD 1|OD 2",
]


@settings(max_examples=60)
@given(
    seeds,
    st.sampled_from(HEADS),
    st.sampled_from(["", "# logger 7\n", "Operator:|Ada\n\n"]),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-16"]),
    st.booleans(),
    st.booleans(),
)
@pytest.mark.slow
def test_new_forms_mixed_with_old_give_the_fit(seed, head, top, mark, encoding, stars, sample):
    x = np.arange(9.0)
    y = (2 * x[:, None] + 0.3 * np.random.default_rng(seed).normal(size=(9, 2))).round(2)
    lines = [
        f"{a:g}|{b:.2f}|{'*****' if stars and a == 4 else f'{c:.2f}'}"
        for a, (b, c) in zip(x, y, strict=True)
    ]
    body = "\n".join([*lines, *["serum|5.10|5.20"] * sample])
    text = f"{top}{head}\n{body.replace('.', ',') if mark == ';' else body}\n".replace("|", mark)
    result, kept = (
        fitted(BytesIO(text.encode(encoding)), auto=False),
        np.arange(18) != (9 if stars else -1),
    )
    assert result["coef"]["lse"][1:] == [
        pytest.approx(np.polyfit(x.repeat(2)[kept], y.ravel()[kept], 1)[0])
    ]
    assert [u["name"] for u in result.get("inverse", [])] == ["serum"] * sample


def test_a_categoricals_order_a_named_index_and_a_binary_column():
    dose = pd.Categorical(["low", "high", "none"] * 4, ["none", "low", "high"])
    frame = pd.DataFrame(
        {"dose": dose, "x": np.arange(12) % 5, "y": np.sin(np.arange(12))},
        pd.Index(range(2001, 2013), name="year"),
    )
    assert fitted(frame, x=["dose", "year"])["terms"] == [
        "intercept",
        "dose: low",
        "dose: high",
        "year",
    ]
    assert fitted(frame)["terms"] == ["intercept", "x"]
    result = fitted(BytesIO(frame.assign(picture=[b"\xff\xfe"] * 12).to_parquet()), x="x")
    assert (
        result["n_used"] == 12
        and "“picture” holds binary data, and is left out." in result["notes"]
    )


def test_an_xls_that_only_one_reader_takes_is_used_with_a_warning(monkeypatch):
    from tests.lab.reading.test_workbooks import xls

    monkeypatch.setattr("xlrd.open_workbook", lambda **_: 1 / 0)
    result = fitted(BytesIO(xls()), x="x")
    assert result["n_used"] == 4 and "could not be checked" in " ".join(result["warnings"])


@pytest.mark.parametrize("count", [1, 10])
def test_a_saved_table_gets_the_readers_limits(count, tmp_path):
    fitted("standard_addition.csv", guard=True, invert=0.4, save=(path := tmp_path / "a.json"))
    document = json.loads(path.read_text())
    values = document["table"]["columns"][0]["values"]
    values[:count] = [1e308 / (k + 1) for k in range(count)]
    path.write_text(json.dumps(document))
    if count == 1:
        assert "a code for a missing value" in fitted(path)["dropped"][0]["reason"]
    else:
        with pytest.raises(InputError, match="larger units"):
            fitted(path)


def test_a_letter_that_no_font_has_is_reported(tmp_path):
    frame = pd.DataFrame({"\U0002b740": range(6), "y": [1, 2.2, 2.9, 4.1, 5, 6.1]})
    with pytest.warns(UserWarning, match="No installed font"):
        assert "shows boxes" in l1l2lab.fit(frame, figure=tmp_path / "a.png").summary()


def test_a_header_typed_again_in_another_case_still_starts_a_block():
    content = (FAULTS / "blocks.csv").read_bytes().replace(b"time", b"Time.", 1)
    assert len(read_table(content, "blocks.csv").table.rows) == 24
