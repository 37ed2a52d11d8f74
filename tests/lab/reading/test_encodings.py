"""Bytes become text by one library call, and the files of statistics packages."""

import json
from base64 import b64encode
from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from l1l2core import InputError
from l1l2lab.reading.reader import read_table
from l1l2lab.storage.kept import reopened
from tests.lab.reading.test_reader import read
from tests.lab.support import fitted, parameters
from tests.support import FAULTS

OTHER_PAGES = [
    ("זמן,משקל", "cp1255"),
    ("الوقت,الوزن", "cp1256"),
    ("Χρόνος,Μάζα", "cp1253"),
    ("时间,温度", "gb18030"),
    ("時間,溫度", "big5"),
    ("시간,온도", "cp949"),
    ("時刻,測定した温度", "cp932"),
]


def text(names, rows=6):
    return names + "\n" + "".join(f"{i},{2 * i + i % 2}.5\n" for i in range(rows))


@pytest.mark.parametrize("rows", [3, 400])
@pytest.mark.parametrize("names", ["ΔacrB,y", "σ,β", "x,y −1", "€,£", "х,у", "时间,📈"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_is_never_garbled(names, encoding, rows):
    assert read(text(names, rows).encode(encoding)).names() == names.split(",")


@pytest.mark.parametrize("rows", [3, 400])
@pytest.mark.parametrize(
    ("names", "encoding"),
    [("Zeit,Länge", "cp1252"), ("T (°C),conc (µM)", "cp1252"), ("Время,Масса", "cp1251")],
)
def test_western_and_cyrillic_code_pages_are_found(names, encoding, rows):
    assert read(text(names, rows).encode(encoding)).names() == names.split(",")


@pytest.mark.parametrize(("names", "encoding"), OTHER_PAGES)
def test_another_code_page_spoils_no_number_and_can_be_chosen(names, encoding):
    content = text(names).encode(encoding)
    chosen = read(content, encoding=encoding)
    assert chosen.names() == names.split(",")
    np.testing.assert_array_equal(read(content).columns[1].values, chosen.columns[1].values)


def test_where_no_encoding_fits_it_is_asked_for():
    with pytest.raises(InputError, match=r"Choose its encoding \(--encoding\)"):
        read(b"x,\x81\x98\n1,2\n3,4\n")


def kept_by_an_earlier_release(content, x, y):
    record = json.loads((FAULTS.parent / "kept-v3.json").read_text())
    state = json.loads(record["state"])
    state["settings"]["formula"] |= {"response": y, "curve": None}
    state["settings"]["formula"]["terms"] = [{"column": x, "form": "linear", "degree": 1}]
    return json.dumps(state), json.dumps({"content": b64encode(content).decode()})


@pytest.mark.parametrize(
    ("names", "encoding"), [*OTHER_PAGES, ("Ø,m²", "cp1252"), ("Время,Масса", "koi8-r")]
)
def test_kept_work_that_relied_on_the_old_guess_opens(names, encoding):
    stored = kept_by_an_earlier_release(text(names).encode(encoding), *names.split(","))
    fits, notes = reopened(*stored)[1].open()
    assert (fits.table.names(), notes) == (names.split(","), [])


def test_kept_work_with_a_damaged_byte_opens():
    content = text("Größe,Länge").encode() + b"7,\xff\n"
    fits, notes = reopened(*kept_by_an_earlier_release(content, "Größe", "Länge"))[1].open()
    assert (fits.first.model.names, notes) == (["intercept", "Größe"], [])


@pytest.mark.parametrize(
    ("name", "x", "y"),
    [
        ("map_sheet.xlsx", "Inoculum", "Salt (%)"),
        ("plates_side_by_side.csv", "column 1", "column 13"),
    ],
)
def test_kept_work_on_a_table_that_is_now_a_plate_keeps_its_model(name, x, y):
    stored = kept_by_an_earlier_release((FAULTS / name).read_bytes(), x, y)
    fits, notes = reopened(*stored)[1].open()
    assert (fits.first.model.names, fits.n_used, notes) == (["intercept", x], 8, [])


def test_the_stata_file_is_fitted():
    found = parameters(fitted("stata.dta"))
    assert (found["intercept"], found["growth"]) == pytest.approx((1, -0.4), abs=0.2)


@pytest.mark.parametrize("version", [114, 117, 118])
def test_a_stata_file_keeps_its_labels_digits_and_gaps(version):
    frame = pd.DataFrame(
        {
            "arm": pd.Categorical(["low", "high"] * 3, ["low", "high"]),
            "dose": np.array([1, 2, 3, 4, 5, -9], np.int16),
            "y": np.array([0.1, 0.2, np.nan, 0.4, 0.5, 0.6], np.float32),
        }
    )
    labels = {"dose": {-9: "refused"}}
    frame.to_stata(file := BytesIO(), version=version, write_index=False, value_labels=labels)
    table = read_table(file.getvalue(), "any name").table
    assert table["arm"].levels == ("low", "high") and table["dose"].strays == {5: "refused"}
    np.testing.assert_array_equal(table["y"].values, [0.1, 0.2, np.nan, 0.4, 0.5, 0.6])
    with pytest.raises(InputError, match=r"Stata file.*export delimited"):
        read_table(file.getvalue()[:90], "cut short")


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        (b"$FL2@(#) IBM SPSS STATISTICS\x00\x02", "survey", "SPSS.*Save As"),
        (b'<?xml version="1.0"?>\n<GraphPadPrismFile a="5.00">', "a.pzfx", "Prism.*Export"),
        (b"PK\x03\x04\x14\x00\x00", "a.prism", "Prism.*Export"),
        (b"PCFFGRA4\x00\x01", "old", "Prism.*Export"),
    ],
)
def test_other_packages_are_named_with_the_way_to_export(content, name, words):
    with pytest.raises(InputError, match=words):
        read_table(content, name)
