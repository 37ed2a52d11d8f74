"""What a sheet's values leave out: what is hidden, merged cells, percent formats, empty formulas.

One function for each kind of workbook. Rows and columns count from 0.
"""

import posixpath
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO, StringIO
from itertools import product
from typing import Any
from zipfile import ZipFile

import xlrd
from defusedxml import ElementTree

from ..places import column_of
from .extent import Extent

Cell = tuple[int, int]
_BUILT_IN_PERCENT = (9, 10)
_PIECE_BYTES = 2**20
_TAG = rb"<(?:\w+:)?"
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_TABLE = _ODS % "table"


@dataclass
class Facts:
    """This holds what a sheet shows beyond its values.

    A `merged` range is given by its first and last cell. Those of xlsx and xls come from calamine.
    """

    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    percent: list[Cell] = field(default_factory=list)
    unsaved: list[Cell] = field(default_factory=list)
    extent: Extent = field(default_factory=Extent)
    unchecked: bool = False


def _only(place: int) -> range:
    return range(place, place + 1)


def _is_percent(number: int, formats: dict[int, str]) -> bool:
    """Return whether a number format shows percentages. A quoted or escaped % scales nothing."""
    return number in _BUILT_IN_PERCENT or "%" in re.sub(r'"[^"]*"|\\.', "", formats.get(number, ""))


def _cell(letters: bytes, digits: bytes) -> Cell:
    return int(digits) - 1, column_of(letters.decode())


def _part(archive: ZipFile, path: str) -> bytes:
    found = [
        each
        for each in archive.namelist()
        if each.lower().replace("\\", "/").lstrip("/") == path.lower()
    ]
    return archive.read(found[0]) if found else b""


def _linked(archive: ZipFile, source: str, identifier: str = "", kind: str = "") -> str:
    """Return the path that the part `source` links to, by the link's identifier or by its kind."""
    folder, name = posixpath.split(source)
    links = ElementTree.fromstring(
        _part(archive, posixpath.join(folder, "_rels", f"{name}.rels")) or b"<none/>"
    )
    wanted = (
        link
        for link in links
        if link.get("Id") == identifier or link.get("Type", "").endswith(f"/{kind or '?'}")
    )
    target = next((link.get("Target") for link in wanted), "")
    if not target:
        return ""
    return posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")


def _book(archive: ZipFile, ending: str) -> tuple[str, bytes]:
    """Return the path of the workbook's main part, and the content of its styles part."""
    path = _linked(archive, "", kind="officeDocument") or f"xl/workbook.{ending}"
    return path, _part(archive, _linked(archive, path, kind="styles") or f"xl/styles.{ending}")


def xlsx_facts(archive: ZipFile, name: str) -> Facts:
    book, style_part = _book(archive, "xml")
    sheets = ElementTree.fromstring(_part(archive, book)).iterfind(".//{*}sheet")
    attributes = next(sheet.attrib for sheet in sheets if sheet.get("name") == name)
    identifier = next(value for key, value in attributes.items() if key.endswith("}id"))
    xml, facts = _part(archive, _linked(archive, book, identifier)), Facts()

    def cells(rest: bytes) -> Iterator[Cell]:
        pattern = rb"""c (?=[^>]*?\br=["']([A-Z]+)([0-9]+)["'])""" + rest
        return (_cell(found[1], found[2]) for found in re.finditer(_TAG + pattern, xml))

    facts.extent = _xlsx_bounds(xml)
    if facts.extent.is_sparse:  # Those bounds take in cells that have a format and no value.
        facts.extent = Extent.of(cells(rb"[^>]*[^/]>\s*<(?!/)"))
    for row in _xlsx_hidden(xml, b"row", b"ht"):
        facts.hidden_rows.append(_only(int(row[b"r"]) - 1))
    for run in _xlsx_hidden(xml, b"col", b"width"):
        facts.hidden_columns.append(range(int(run[b"min"]) - 1, int(run[b"max"])))
    if styles := b"|".join(b"%d" % index for index in _xlsx_percent_styles(style_part)):
        facts.percent = list(cells(rb"""[^>]*?\bs=["'](?:%s)["']""" % styles))
    if any(re.search(rb"[<:]f[ >]", piece) for piece in _pieces(xml) if b"f" in piece):
        formula = rb"""(?![^>]*t="str")[^>]*>\s*""" + _TAG + rb"f\b(?:[^>]*/>|[^<]*</[\w:]+>)\s*"
        facts.unsaved = list(cells(formula + rb"(?:</|%sv ?/>|%sv></)" % (_TAG, _TAG)))
        # Some libraries save 0 for every formula, and ask for a calculation on opening.
        zeros = list(cells(formula + _TAG + rb"v>0<"))
        if b"fullCalcOnLoad" in _part(archive, book) and len(zeros) == len(list(cells(formula))):
            facts.unsaved = zeros
    return facts


def _pieces(xml: bytes) -> Iterator[bytes]:
    """Yield a part in pieces that end with a tag. No other thread runs during one search."""
    start = 0
    while start < len(xml):
        end = xml.find(b">", start + _PIECE_BYTES) + 1 or len(xml)
        yield xml[start:end]
        start = end


def _xlsx_bounds(xml: bytes) -> Extent:
    """Return at least the extent of a sheet, without a step in Python for each cell."""
    letters, height = set(), 0
    for piece in _pieces(xml):
        letters.update(re.findall(rb""" r=["']([A-Z]+)""", piece))
        height = max([height, *map(int, re.findall(rb"""row [^>]*?\br=["']([0-9]+)""", piece))])
    width = max((column_of(each.decode()) + 1 for each in letters), default=0)
    return Extent(height, width, xml.count(b"v></") + xml.count(b"is></"))


def _xlsx_hidden(xml: bytes, tag: bytes, size: bytes) -> Iterator[dict[bytes, bytes]]:
    """Yield the attributes of each row or run of columns that is hidden, or has a `size` of 0."""
    unseen = rb"""\b(?:hidden=["'][1t]|%s=["']0(?:\.0*)?["'])""" % size
    for piece in _pieces(xml):
        if b"h" in piece:  # Each of those names has one, and most pieces have none.
            for attributes in re.findall(rb"%s (?=[^>]*%s)([^>]*)" % (_TAG + tag, unseen), piece):
                yield dict(re.findall(rb"""(\w+)=["']([^"']*)""", attributes))


def _xlsx_percent_styles(part: bytes) -> list[int]:
    styles = ElementTree.fromstring(part or b"<none/>")
    formats = {
        int(f.get("numFmtId")): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/*")
    }
    used = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/*"))
    return [index for index, number in enumerate(used) if _is_percent(number, formats)]


def xls_facts(content: bytes) -> dict[str, Facts]:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, logfile=StringIO(), ragged_rows=True
    )
    formats = {number: each.format_str for number, each in book.format_map.items()}
    styles = {i for i, style in enumerate(book.xf_list) if _is_percent(style.format_key, formats)}
    return {sheet.name: _xls_sheet_facts(sheet, styles) for sheet in book.sheets()}


def _xls_sheet_facts(sheet: Any, percent_styles: set[int]) -> Facts:
    filled = [
        (row, column)
        for row in range(sheet.nrows)
        for column, kind in enumerate(sheet.row_types(row))
        if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
    ]
    return Facts(
        [_only(row) for row, info in sheet.rowinfo_map.items() if info.hidden],
        [_only(at) for at, info in sheet.colinfo_map.items() if info.hidden or not info.width],
        percent=[cell for cell in filled if sheet.cell_xf_index(*cell) in percent_styles],
        extent=Extent.of(filled),
    )


def ods_facts(archive: ZipFile) -> dict[str, Facts]:
    sheets: dict[str, Facts] = {}
    facts = Facts()
    row = column = 0
    content = BytesIO(_part(archive, "content.xml"))
    for event, node in ElementTree.iterparse(content, ("start", "end")):
        if event == "start" and node.tag == _TABLE + "table":
            facts = sheets[node.get(_TABLE + "name")] = Facts()
            row = column = 0
        elif event == "end" and node.tag == _TABLE + "table-column":
            columns = _ods_run(node, "columns", column)
            if _ods_is_hidden(node):
                facts.hidden_columns.append(columns)
            column = columns.stop
        elif event == "end" and node.tag == _TABLE + "table-row":
            rows = _ods_run(node, "rows", row)
            if _ods_is_hidden(node):
                facts.hidden_rows.append(rows)
            _note_ods_cells(facts, node, rows)
            row = rows.stop
            node.clear()
    return sheets


def _ods_run(node: Any, kind: str, start: int) -> range:
    """Return the rows or the columns that one element stands for."""
    return range(start, start + int(node.get(f"{_TABLE}number-{kind}-repeated", 1)))


def _ods_is_hidden(node: Any) -> bool:
    return node.get(_TABLE + "visibility") in ("collapse", "filter")


def _note_ods_cells(facts: Facts, node: Any, rows: range) -> None:
    columns = range(0)
    for cell in node:
        columns = _ods_run(cell, "columns", columns.stop)
        kind = cell.get(_ODS % "office" + "value-type")
        if not (kind or cell.get(_TABLE + "formula")):
            continue
        facts.extent.add((rows[-1], columns[-1]), len(rows) * len(columns))
        if kind == "percentage":
            facts.percent.extend(product(rows, columns))
        elif kind is None:
            facts.unsaved.extend(product(rows, columns))
        down, across = (
            int(cell.get(f"{_TABLE}number-{kind}-spanned", 1)) - 1 for kind in ("rows", "columns")
        )
        if down or across:
            facts.merged.append(((rows[0], columns[0]), (rows[0] + down, columns[0] + across)))


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the type and the content of each record in a part of an xlsb file.

    A record opens with its type and its length, each written with seven bits to a byte.
    """
    at = 0
    while at < len(data):
        head = []
        for _ in range(2):
            value = shift = 0
            while True:
                value |= (data[at] & 127) << shift
                shift += 7
                at += 1
                if data[at - 1] < 128:
                    break
            head.append(value)
        yield head[0], data[at : at + head[1]]
        at += head[1]


def _wide_string(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * struct.unpack_from("<I", data, at)[0]
    return data[at + 4 : end].decode("utf-16-le"), end


# The record types of xlsb that matter here. Those between 1 and 12 are cells with a value.
_ROW = 0
_FORMAT = 44
_STYLE = 47
_COLUMNS = 60
_SHEET = 156
_MERGE = 176
_CELL_STYLES = 617


def _xlsb_percent_styles(style_part: bytes) -> set[int]:
    formats = {}
    used = list[int]()
    for kind, data in _records(style_part):
        if kind == _FORMAT:
            formats[struct.unpack_from("<H", data)[0]] = _wide_string(data, 2)[0]
        elif kind == _CELL_STYLES:
            used = []
        elif kind == _STYLE:
            used.append(struct.unpack_from("<H", data, 2)[0])
    return {index for index, number in enumerate(used) if _is_percent(number, formats)}


def xlsb_facts(archive: ZipFile, name: str) -> Facts:
    book, style_part = _book(archive, "bin")
    styles = _xlsb_percent_styles(style_part)
    sheets = (
        (data, *_wide_string(data, 8))
        for kind, data in _records(_part(archive, book))
        if kind == _SHEET
    )
    identifier = next(link for data, link, end in sheets if _wide_string(data, end)[0] == name)
    facts = Facts()

    def cells() -> Iterator[Cell]:
        row = 0
        for kind, data in _records(_part(archive, _linked(archive, book, identifier))):
            if kind == _ROW:
                row = struct.unpack_from("<I", data)[0]
                if data[11] & 16:
                    facts.hidden_rows.append(_only(row))
            elif kind == _COLUMNS:
                first, last, width, _, flags = struct.unpack_from("<4IB", data)
                if flags & 1 or not width:
                    facts.hidden_columns.append(range(first, last + 1))
            elif kind == _MERGE:
                top, bottom, left, right = struct.unpack("<4I", data)
                facts.merged.append(((top, left), (bottom, right)))
            elif 1 < kind < 12:
                column, style = struct.unpack_from("<2I", data)
                if (style & 0xFFFFFF) in styles:
                    facts.percent.append((row, column))
                yield row, column

    facts.extent = Extent.of(cells())
    return facts
