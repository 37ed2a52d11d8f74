"""One sheet in every kind of workbook: x merged over two rows, a percentage, and what is hidden."""

import io
import struct
import tracemalloc
import zipfile
from unittest.mock import Mock

import openpyxl
import pytest
import xlwt
from python_calamine import CalamineWorkbook, MergedCellsNotSupported

from l1l2core import InputError
from tests.lab.reading.test_reader import read
from tests.support import FAULTS

ROWS = [
    ["x", "share", "helper", "y"],
    [1.0, 0.1, 7.0, 2.5],
    [None, 0.25, 8.0, 3.5],
    [2.0, 0.3, 6.0, 4.5],
    [3.0, 0.5, 5.0, 9.5],
]
FAR = 60_000, 250


def zipped(parts):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return out.getvalue()


def xlsx(far=None):
    sheet = openpyxl.Workbook().active
    sheet.title = "Data"
    for row in ROWS:
        sheet.append(row)
        sheet.cell(sheet.max_row, 2).number_format = "0.0%"
    sheet.merge_cells("A2:A3")
    sheet.row_dimensions[5].hidden = True
    sheet.column_dimensions["C"].hidden = True
    if far:
        sheet.cell(far[0] + 1, far[1] + 1, 1)
    sheet.parent.save(out := io.BytesIO())
    return out.getvalue()


def strict():
    archive = zipfile.ZipFile(io.BytesIO(xlsx()))
    usual, pure = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in (
        (b"spreadsheetml/2006/", b"spreadsheetml/"),
        (b"officeDocument/2006/", b"officeDocument/"),
    ):
        parts = {name: part.replace(usual + old, pure + new) for name, part in parts.items()}
    return zipped(parts)


def xls(far=None):
    book, percent = xlwt.Workbook(), xlwt.easyxf(num_format_str="0%")
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for i, row in enumerate(ROWS):
        for j, value in enumerate(row):
            sheet.write(i, j, value, percent if j == 1 else xlwt.Style.default_style)
    sheet.write_merge(1, 2, 0, 0, 1.0)
    sheet.row(4).hidden = sheet.col(2).hidden = True
    if far:
        sheet.write(*far, 1)
    book.save(out := io.BytesIO())
    return out.getvalue()


def ods(far=None):
    def cell(j, value):
        if value is None:
            return "<table:covered-table-cell/>"
        kind = "string" if isinstance(value, str) else "percentage" if j == 1 else "float"
        stored = "" if kind == "string" else f'office:value="{value}"'
        return (
            f'<table:table-cell office:value-type="{kind}" {stored} '
            f'table:number-rows-spanned="{1 + (value == 1)}">'
            f"<text:p>{value}</text:p></table:table-cell>"
        )

    rows = "".join(
        f'<table:table-row table:visibility="{"collapse" if i == 4 else "visible"}">'
        f"{''.join(map(cell, range(4), row))}</table:table-row>"
        for i, row in enumerate(ROWS)
    )
    if far:
        gap = f'<table:table-cell table:number-columns-repeated="{far[1]}"/>'
        rows += f'<table:table-row table:number-rows-repeated="{far[0] - len(ROWS)}"/>'
        rows += f"<table:table-row>{gap}{cell(0, 2.0)}</table:table-row>"
    columns = (
        '<table:table-column table:number-columns-repeated="2"/>'
        '<table:table-column table:visibility="collapse"/><table:table-column/>'
    )
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    table = f'<table:table table:name="Data">{columns}{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def xlsb(far=None):
    def record(kind, data=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(data)])
            + data
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 4, 0, 3))
    sheet += record(60, struct.pack("<4IH", 2, 2, 2000, 0, 1)) + record(145)
    for i, row in enumerate(ROWS):
        sheet += record(0, struct.pack("<IIHBBBI", i, 0, 300, 0, 16 * (i == 4), 0, 0))
        for j, value in enumerate(row):
            if value is not None:
                kind, data = (6, text(value)) if i == 0 else (5, struct.pack("<d", value))
                sheet += record(kind, struct.pack("<II", j, j == 1) + data)
    if far:
        sheet += record(0, struct.pack("<IIHBBBI", far[0], 0, 300, 0, 0, 0, 0))
        sheet += record(5, struct.pack("<IId", far[1], 0, 1.0))
    sheet += record(146) + record(176, struct.pack("<4I", 1, 2, 0, 0)) + record(130)
    styles = b"".join(record(47, struct.pack("<HH12x", 0, number)) for number in (0, 9))
    book = (
        record(156, bytes(8) + text("rId1") + text("Data"))
        + record(144)
        + record(157)
        + record(132)
    )
    link = '<Relationship Id="rId1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
    return zipped(
        {
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/styles.bin": record(617, struct.pack("<I", 2)) + styles + record(618),
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


@pytest.mark.parametrize("write", [xlsx, strict, xls, ods, xlsb])
def test_a_sheet_is_read_as_it_looks(write):
    table = read(write())
    assert {each.name: each.values.tolist() for each in table.columns} == {
        "x": [1, 1, 2],
        "share": [10, 25, 30],
        "y": [2.5, 3.5, 4.5],
    }
    assert [guess.option for guess in table.guesses] == ["as_written"] * 2 + ["unhide"] * 2
    assert [guess.text for guess in table.guesses[2:]] == [
        "The hidden row 5 is left out of “Data”.",
        "The hidden column C (“helper”) is left out of “Data”.",
    ]
    whole = read(write(), unhide=("rows", "columns"))
    assert whole["helper"].values.tolist() == [7, 8, 6, 5] and len(whole.guesses) == 2
    assert len(read(write(), visible_only=True).guesses) == 2


@pytest.mark.parametrize("write", [xlsx, xls, ods, xlsb])
def test_one_far_cell_is_named_before_the_sheet_is_laid_out(write, monkeypatch):
    class Unopened:
        def __init__(self, book):
            self.sheets_metadata = book.sheets_metadata

    opened = CalamineWorkbook.from_filelike
    # Of xls and ods, opening the file lays out every sheet.
    stand_in = (lambda file: Unopened(opened(file))) if write in (xlsx, xlsb) else None
    monkeypatch.setattr("python_calamine.CalamineWorkbook", Mock(from_filelike=stand_in))
    with pytest.raises(InputError, match="Cell IQ60001 of “Data” holds something far"):
        read(write(FAR))


def test_a_far_cell_is_read_when_asked_for_and_within_the_limits():
    assert read(xlsx((20_000, 250)), far_cells=True, last_row=4).rows.tolist() == [2, 3, 4]
    with pytest.raises(InputError, match="above the limit"):
        read(xlsx((1_048_575, 16_383)), far_cells=True)


def test_a_far_cell_on_an_unused_sheet_costs_nothing_and_is_named():
    tracemalloc.start()
    table = read((FAULTS / "far_cell.xlsx").read_bytes())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(table.rows) == 20 and "Cell Z1048576 of “Notes0”" in " ".join(table.notes)
    assert peak < 20 * 2**20


@pytest.mark.parametrize("error", [TypeError("a slip"), MergedCellsNotSupported("a slip")])
def test_a_fault_of_ours_is_not_called_damage(error, monkeypatch):
    monkeypatch.setattr("l1l2lab.reading.formats.sheet_facts.xlsx_facts", Mock(side_effect=error))
    with pytest.raises(InputError, match=r"may lie with this program \(\w+: a slip") as refusal:
        read(xlsx())
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize("write", [xlsx, xls, ods, xlsb])
def test_a_workbook_that_is_cut_short_is_called_damaged(write):
    with pytest.raises(InputError, match="damaged"):
        read(write()[:600])
