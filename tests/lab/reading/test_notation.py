"""Cells that were read as something that they are not."""

from io import BytesIO

import numpy as np
import pytest

from tests.lab.reading.test_forms import column
from tests.lab.reading.test_reader import read
from tests.lab.support import fitted, parameters
from tests.support import FAULTS


def slopes(result):
    return {name: each["coef"]["l1l2"][1] for name, each in result["groups"].items()}


def test_two_columns_of_whole_numbers_are_not_fused():
    assert fitted("fused.txt")["coef"]["l1l2"] == pytest.approx([100, 8], rel=0.04)


@pytest.mark.parametrize("top", ["", "x y\n", "# my run\n"])
def test_a_space_separates_whatever_stands_above(top):
    table = read(top + (FAULTS / "fused.txt").read_text())
    assert [each.values[0] for each in table.columns] == [5, 145]


def test_a_space_groups_thousands_where_the_names_say_so():
    assert read("income\n31 104\n2 500\n12 000\n")["income"].values[0] == 31104
    assert (
        read("year  income\n2001  31 104\n2002  2 500\n2003  12 000\n")["income"].values[1] == 2500
    )
    assert len(read("31 104  2.5\n32 250  2.7\n33 120  3.1\n").columns) == 3


def test_a_per_cent_format_on_part_of_a_column(tmp_path):
    result = fitted("part_percent.xlsx", save=tmp_path / "a.json")
    assert result["coef"]["l1l2"][1] == pytest.approx(5, rel=0.03) and not result["flagged_rows"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("10%|20%|30%|0.4|0.5", [10, 20, 30, 40, 50]),
        ("10%|20%|30%|40|50", [10, 20, 30, 40, 50]),
        ("0.1|0.2|30%|0.4|0.5", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("0.2|0.5|1%|2%|4%", [0.2, 0.5, 1, 2, 4]),
        ("41%|27%|14%|1|0.5|0.2", [41, 27, 14, 1, 0.5, 0.2]),
        ("0|20%|30%", [0, 20, 30]),
    ],
)
def test_a_column_has_one_scale(cells, expected):
    np.testing.assert_allclose(column("killed", cells.split("|")).values, expected)


def test_na_is_a_region():
    assert slopes(fitted("na_group.csv", by="region")) == pytest.approx(
        {"EU": 1, "NA": 2, "AS": 3}, abs=0.1
    )
    assert set(fitted("na_group.csv", by="region", missing="NA")["groups"]) == {"EU", "AS"}


@pytest.mark.parametrize("cells", ["M|F|NA|F|M|NA|M", "yes|no|NA|no|yes|NA", "WT|KO|WT|KO|NA"])
def test_na_among_other_words_is_missing(cells):
    assert "NA" not in column("g", cells.split("|")).levels


def test_na_stays_a_region_beside_a_mistyped_one():
    assert (
        "NA" in read((FAULTS / "na_group.csv").read_text().replace("EU", "eu", 1))["region"].levels
    )


def test_a_name_may_start_with_digits():
    found = slopes(fitted("digit_label.csv", by="Target"))
    assert found == pytest.approx({"16S": -3.3, "ITS": -3.3}, abs=0.1)


@pytest.mark.parametrize("names", [("16S", "18S", "23S", "ITS"), ("0", "10", "20", "control")])
def test_a_word_among_numbered_groups_is_a_group_too(names):
    rows = (f"{g},{x},{(k + 1) * x + x % 2 / 50}\n" for k, g in enumerate(names) for x in range(6))
    result = fitted(BytesIO(("g,x,y\n" + "".join(rows)).encode()), by="g", x="x")
    assert list(slopes(result).values()) == pytest.approx([1, 2, 3, 4], abs=0.02)
    assert list(result["groups"])[-1] == names[-1]


def test_a_comment_declares_no_code_by_chance():
    result = fitted("declared.csv")
    assert result["n_used"] == 12 and parameters(result)["A"] == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize(
    ("line", "is_declared"),
    [
        ("# no data below -1", False),
        ("# stored at -1 degrees; missing runs were repeated", False),
        ("# lot A-1: invalid", False),
        ("# missing values are coded as -1", True),
        ("# -1 = no data", True),
    ],
)
def test_only_a_declaration_makes_a_code(line, is_declared):
    table = read(f"{line}\nx,y\n-1,2\n0,3\n1,5\n2,6\n")
    assert np.isnan(table["x"].values[0]) == is_declared


@pytest.mark.parametrize(
    ("name", "cells", "last"),
    [
        ("od", "0.85|0.2|0.4|0.84|0.851|(0.91)", np.nan),
        ("y", "9|7|5|3|1|(1.5)", -1.5),
        ("Net profit", "90|20|40|80|85|(91)", -91),
        ("y", "9|(2)|4|(8)|8|(9)", -9),
        ("y", "-9|(2)|4|(8)|8|(9)", np.nan),
    ],
)
def test_brackets_are_a_minus_only_where_the_column_bears_that_out(name, cells, last):
    np.testing.assert_equal(column(name, cells.split("|")).values[-1], last)
    size = float(cells.split("(")[-1][:-1])
    assert column(name, cells.split("|"), brackets="negative").values[-1] == -size
    assert column(name, cells.split("|"), brackets="positive").values[-1] == size


def test_the_first_pointed_readings_stay_readings():
    result = fitted("first_column_lost.csv", cells=["x=A1:F1", "readings=A2:F4"])
    assert sum(each["n_used"] for each in result["groups"].values()) == 18
    for each in result["groups"].values():
        assert each["coef"]["l1l2"] == pytest.approx([3, 2], abs=0.15)


def test_a_pointed_blank_is_no_heading():
    table = read("blank,0.1\n1,0.2\n2,0.3\n3,0.4\n", cells=("x=A1:A4", "readings=B1:B4"))
    assert table["value"].values[0] == 0.1 and table["x"].strays == {0: "blank"}


def test_softmax_counts_minutes_and_seconds():
    assert slopes(fitted("softmax_cols.txt"))["A1"] == pytest.approx(1e-4, rel=0.05)


def test_a_footer_holds_no_wells():
    assert list(fitted("phantom_wells.csv")["groups"]) == ["A1", "A2", "A3", "B1", "B2", "B3"]
