"""One sheet in every kind of workbook: x merged over two rows, a percentage, and a hidden row."""

import io
import struct
import zipfile

import openpyxl
import pytest
import xlwt

from l1l2core import InputError
from tests.lab.reading.test_reader import read

ROWS = [["x", "share", "y"], [1.0, 0.1, 2.5], [None, 0.25, 3.5], [2.0, 0.3, 4.5], [3.0, 0.5, 9.5]]


def zipped(parts):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return out.getvalue()


def xlsx(more=()):
    sheet = openpyxl.Workbook().active
    for row in ROWS:
        sheet.append(row)
        sheet.cell(sheet.max_row, 2).number_format = "0.0%"
    sheet.merge_cells("A2:A3")
    sheet.row_dimensions[5].hidden = True
    for place in more:
        sheet[place] = 1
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


def xls():
    book, percent = xlwt.Workbook(), xlwt.easyxf(num_format_str="0%")
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for i, row in enumerate(ROWS):
        for j, value in enumerate(row):
            sheet.write(i, j, value, percent if j == 1 else xlwt.Style.default_style)
    sheet.write_merge(1, 2, 0, 0, 1.0)
    sheet.row(4).hidden = True
    book.save(out := io.BytesIO())
    return out.getvalue()


def ods():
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
        f"{''.join(map(cell, range(3), row))}</table:table-row>"
        for i, row in enumerate(ROWS)
    )
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    table = f'<table:table table:name="Data">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def xlsb():
    def record(kind, data=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(data)])
            + data
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 4, 0, 2)) + record(145)
    for i, row in enumerate(ROWS):
        sheet += record(0, struct.pack("<IIHBBBI", i, 0, 300, 0, 16 * (i == 4), 0, 0))
        for j, value in enumerate(row):
            if value is not None:
                kind, data = (6, text(value)) if i == 0 else (5, struct.pack("<d", value))
                sheet += record(kind, struct.pack("<II", j, j == 1) + data)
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
    assert [table[name].values.tolist() for name in ROWS[0]] == [
        [1, 1, 2, 3],
        [10, 25, 30, 50],
        [2.5, 3.5, 4.5, 9.5],
    ]
    assert [guess.option for guess in table.guesses] == ["as_written", "as_written", "visible_only"]
    assert read(write(), visible_only=True).rows.tolist() == [2, 3, 4]


def test_one_far_cell_is_refused_before_the_sheet_is_laid_out():
    with pytest.raises(InputError, match="above the limit"):
        read(xlsx(["XFD1048576"]))
