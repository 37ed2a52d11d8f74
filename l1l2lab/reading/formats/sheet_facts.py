"""What a sheet's values leave out: hidden rows, merged cells, percent formats, empty formulas.

One function for each kind of workbook. Rows and columns count from 0.
"""

import posixpath
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO, StringIO
from typing import Any
from zipfile import ZipFile

import xlrd
from defusedxml import ElementTree

from .grid import enforce_size

Cell = tuple[int, int]
_BUILT_IN_PERCENT = (9, 10)
_TAG = rb"<(?:\w+:)?"
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"


@dataclass
class Facts:
    """This holds what a sheet shows beyond its values.

    A `merged` range is given by its first and last cell. Those of xlsx and xls come from calamine.
    """

    hidden: list[int] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    percent: list[Cell] = field(default_factory=list)
    unsaved: list[Cell] = field(default_factory=list)
    unchecked: bool = False


def _is_percent(number: int, formats: dict[int, str]) -> bool:
    """Return whether a number format shows percentages. A quoted or escaped % scales nothing."""
    return number in _BUILT_IN_PERCENT or "%" in re.sub(r'"[^"]*"|\\.', "", formats.get(number, ""))


def _cell(letters: bytes, digits: bytes) -> Cell:
    return int(digits) - 1, sum((code - 64) * 26**i for i, code in enumerate(reversed(letters))) - 1


def _enforce_extent(cells: Iterator[Cell]) -> None:
    """Refuse a sheet whose cells span too large a rectangle.

    Call this before the sheet is read, because one far cell would make that rectangle vast.
    """
    rows = columns = 0
    for row, column in cells:
        rows, columns = max(rows, row + 1), max(columns, column + 1)
    enforce_size(rows * columns, columns)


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

    if re.search(rb""" r=["'](?:[A-Z]{2}|[A-Z][0-9]{7})""", xml):
        _enforce_extent(cells(rb"[^>]*[^/]><(?!/)"))
    if b"hidden=" in xml:
        rows = re.findall(_TAG + rb"""row (?=[^>]*\bhidden=["'][1t])[^>]*?\br=["']([0-9]+)""", xml)
        facts.hidden = [int(row) - 1 for row in rows]

    if styles := b"|".join(b"%d" % index for index in _xlsx_percent_styles(style_part)):
        facts.percent = list(cells(rb"""[^>]*?\bs=["'](?:%s)["']""" % styles))
    if re.search(rb"[<:]f[ >]", xml):
        formula = rb"""(?![^>]*t="str")[^>]*>\s*""" + _TAG + rb"f\b(?:[^>]*/>|[^<]*</[\w:]+>)\s*"
        facts.unsaved = list(cells(formula + rb"(?:</|%sv ?/>|%sv></)" % (_TAG, _TAG)))
        # Some libraries save 0 for every formula, and ask for a calculation on opening.
        zeros = list(cells(formula + _TAG + rb"v>0<"))
        if b"fullCalcOnLoad" in _part(archive, book) and len(zeros) == len(list(cells(formula))):
            facts.unsaved = zeros
    return facts


def _xlsx_percent_styles(part: bytes) -> list[int]:
    styles = ElementTree.fromstring(part or b"<none/>")
    formats = {
        int(f.get("numFmtId")): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/*")
    }
    used = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/*"))
    return [index for index, number in enumerate(used) if _is_percent(number, formats)]


def xls_facts(content: bytes, name: str) -> Facts:
    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        on_demand=True,
        logfile=StringIO(),
        ragged_rows=True,
    )
    sheet = book.sheet_by_name(name)
    formats = {number: each.format_str for number, each in book.format_map.items()}
    styles = {i for i, style in enumerate(book.xf_list) if _is_percent(style.format_key, formats)}
    rows_to_search = sheet.nrows if styles else 0
    cells = ((row, column) for row in range(rows_to_search) for column in range(sheet.row_len(row)))
    return Facts(
        [row for row, info in sheet.rowinfo_map.items() if info.hidden],
        percent=[cell for cell in cells if sheet.cell_xf_index(*cell) in styles],
    )


def ods_facts(archive: ZipFile, name: str) -> Facts:
    xml, facts = _part(archive, "content.xml"), Facts()
    if not re.search(rb"visibility=|rows-spanned=|percentage|formula=|rows-repeated=", xml):
        return facts
    table = _ODS % "table"
    row, inside = 0, False
    for event, node in ElementTree.iterparse(BytesIO(xml), ("start", "end")):
        if event == "start" and node.tag == table + "table":
            inside = node.get(table + "name") == name
        if event == "start" or node.tag != table + "table-row":
            continue
        height = int(node.get(table + "number-rows-repeated", 1))
        if inside:
            _note_ods_row(facts, node, row, height)
            row += height
        node.clear()
    return facts


def _note_ods_row(facts: Facts, node: Any, row: int, height: int) -> None:
    """Add to `facts` what one row element says. It stands for `height` rows, from `row` on."""
    table = _ODS % "table"
    value_type = _ODS % "office" + "value-type"
    is_hidden = node.get(table + "visibility") in ("collapse", "filter")
    column = 0
    for cell in node:
        width = int(cell.get(table + "number-columns-repeated", 1))
        kind = cell.get(value_type)
        if kind or cell.get(table + "formula"):
            enforce_size((row + height) * (column + width), column + width)
            places = ((row + i, column + j) for i in range(height) for j in range(width))
            if kind == "percentage":
                facts.percent.extend(places)
            elif kind is None:
                facts.unsaved.extend(places)
            if (span := int(cell.get(table + "number-rows-spanned", 1))) > 1:
                facts.merged.append(((row, column), (row + span - 1, column)))
            if is_hidden and row not in facts.hidden[-height:]:
                facts.hidden += range(row, row + height)
        column += width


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
                    facts.hidden.append(row)
            elif kind == _MERGE:
                top, bottom, left, right = struct.unpack("<4I", data)
                facts.merged.append(((top, left), (bottom, right)))
            elif 1 < kind < 12:
                column, style = struct.unpack_from("<2I", data)
                if (style & 0xFFFFFF) in styles:
                    facts.percent.append((row, column))
                yield row, column

    _enforce_extent(cells())
    return facts
