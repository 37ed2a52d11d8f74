"""Text to a grid: finding the separator, and splitting."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from io import StringIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core import InputError

from ..options import SEPARATORS
from ..values.spelling import COMMENT_MARK, is_quantity, is_value
from .grid import ROWS, Grid, enforce_size

_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_WRAPPED_LINE = re.compile(r'"(?=.*[,;\t])(?:[^"]|"")*"')
# Not ";" or "*" before a number, which can be an empty or a missing first cell.
_COMMENT_LINE = re.compile(rf"#|{COMMENT_MARK}+ [^0-9]")
_SPACED = re.compile(r"[-+]?[0-9]{1,3} [0-9]{3}.*")
_WIDE_GAP = r"[ \t]{2,}|\t"


def text_grid(text: str, separator: str | None) -> tuple[Grid, str]:
    """Split the text into cells. Return the grid and the name of the separator."""
    if declared := _DECLARATION.match(text):
        names = {mark: name for name, mark in SEPARATORS.items()}
        separator = separator or names.get(declared[1], declared[1])
        text = text[declared.end() - 1 :]
    text = _unwrapped(text)
    separator = separator or _detect_separator(text)
    mark = SEPARATORS.get(separator, separator)
    if (len(mark) != 1 and separator != "wide") or mark in '"\n':
        raise InputError(f"The separator must be one character or one of {', '.join(SEPARATORS)}.")
    enforce_size(text.count("\n") + (0 if " " in mark else text.count(mark)), 0)

    text = _with_stars_apart(text) if " " in mark and "***" in text else text
    # Only the lines up to the last quote need the slower parser.
    cut = 0
    if '"' in text:
        line_end = text.find("\n", text.rfind('"'))
        cut = len(text) if line_end == -1 else line_end + 1
    numbers = []
    chunks = []
    chunk = []
    for number, cells in _records(text[:cut], mark):
        numbers.append(number)
        chunk.append(cells)
        if len(chunk) == 20_000:
            chunks.append(pa.array(chunk, ROWS))
            chunk = []
    lines = pc.split_pattern(pa.array([text[cut:]], pa.large_string()), "\n").flatten()
    if separator == "wide":
        plain = pc.split_pattern_regex(pc.utf8_trim_whitespace(lines), _WIDE_GAP)
    elif mark == " ":
        plain = pc.ascii_split_whitespace(pc.utf8_trim_whitespace(lines))
    else:
        plain = pc.split_pattern(lines, mark)
    rows = pa.concat_arrays([*chunks, pa.array(chunk, ROWS), plain]) if cut else plain
    later = text.count("\n", 0, cut) + 1 + np.arange(len(plain))
    return Grid(rows, np.concatenate([np.array(numbers, dtype=np.intp), later])), separator


def _with_stars_apart(text: str) -> str:
    """Return the text with runs of stars set apart as cells of their own.

    Fortran fills a field that overflows with stars, which then touch their neighbours.
    """
    lines = text.split("\n")
    width = Counter(len(line.split()) for line in lines[-300:] if line.strip()).most_common(1)[0][0]

    def parted(line: str) -> str:
        if "***" not in line or len(line.split()) >= width or not re.match(r"\s*-?[0-9]", line):
            return line
        cells = re.findall(r"\*+|[^\s*]+", line)
        runs = [j for j, cell in enumerate(cells) if cell.startswith("***")]
        if len(runs) == 1:  # one run may cover several fields
            cells[runs[0] : runs[0]] = ["***"] * (width - len(cells))
        return "  ".join(cells)

    return "\n".join(map(parted, lines))


def _unwrapped(text: str) -> str:
    """Undo a spreadsheet that opened the file as one column and saved each line in quotes."""
    lines = [line for line in text[:20_000].split("\n")[:20] if line]
    if len(lines) < 3 or not all(map(_WRAPPED_LINE.fullmatch, lines[:-1])):
        return text
    return "\n".join(
        line[1:-1].replace('""', '"') if _WRAPPED_LINE.fullmatch(line) else line
        for line in text.split("\n")
    )


def _records(text: str, mark: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number of each record's first line, and the record's cells."""
    lines: Iterator[str] = StringIO(text)
    if mark == "  ":
        lines, mark = (re.sub(_WIDE_GAP, "\t", line.strip()) + "\n" for line in lines), "\t"
    elif mark == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True)
    number, width = 1, 0
    try:
        for cells in reader:
            if cells and (reader.line_num > number or cells[-1].endswith("\n")):
                _require_closed_quote(cells, mark, width)
            yield number, cells
            number, width = reader.line_num + 1, len(cells) or width
    except csv.Error:
        raise InputError(
            f'Row {number} opens a quote (") that is not closed, or holds an enormous cell. '
            "Close or remove the quote."
        ) from None


def _require_closed_quote(cells: list[str], mark: str, width: int) -> None:
    """Raise csv.Error if a quoted cell that spans lines seems to have swallowed rows of data."""
    if cells[-1].endswith("\n") and len(cells) < width:
        raise csv.Error
    for line in (line for cell in cells for line in cell.split("\n")[1:]):
        parts = line.split(mark)
        if len(parts) == width > 1 and any(is_value(part.strip()) for part in parts):
            raise csv.Error


def _detect_separator(text: str) -> str:
    lines = text[:200_000].split("\n")
    lines = lines[:-1] if len(text) > 200_000 and len(lines) > 1 else lines
    lines = [line for line in lines[:600] if line.strip() and not _COMMENT_LINE.match(line)]
    # Both ends: the header is near the top, but a long preamble can hide the data.
    sample = lines if len(lines) <= 100 else lines[:50] + lines[-50:]
    return max(SEPARATORS, key=lambda name: _score(sample, SEPARATORS[name]))


def _score(lines: list[str], mark: str) -> float:
    """Score how well the mark cuts the lines into one table of values under one row of names."""
    rows = []
    for line in lines:
        try:
            rows += [[cell.strip() for cell in cells] for _, cells in _records(line, mark)]
        except InputError:
            continue
    values = [sum(map(is_quantity, row[:50])) for row in rows]
    weights: Counter[int] = Counter()
    for row, count in zip(rows, values, strict=True):
        weights[len(row)] += count
    width = max(weights, key=weights.__getitem__, default=0)
    table = [(row[:50], n) for row, n in zip(rows, values, strict=True) if len(row) == width]
    filled = sum(bool(cell) for row, _ in table for cell in row)
    if not weights[width] or (width == 1 and mark != "\t"):
        return 0.0
    named = any(n <= len(row) / 4 for row, n in table) and any(n for _, n in table)
    score = len(table) / len(rows) + weights[width] / filled
    if named:
        score += 0.3
    score -= _doubt_of_spaced_numbers(table, mark)
    # Commas and spaces also occur inside cells; the other marks hardly ever do.
    if width == 1:
        # One column, unless the line above the first number lists several names.
        above = rows[: next(i for i, count in enumerate(values) if count)][-1:]
        if any(re.search("[,;|]", cell) for row in above for cell in row):
            return 0.0
        # A title such as "450 nm" makes no column of lines that are full of other marks.
        if sum(len(re.findall("[,;|]", row[0])) > 2 for row, _ in table) > weights[1]:
            return 0.0
        return score - 0.1
    return score + {",": 0.0, " ": -0.25, "  ": -0.2}.get(mark, 0.45)


def _doubt_of_spaced_numbers(table: list[tuple[list[str], int]], mark: str) -> float:
    """Return the cost of reading "31 104" as one number, where the space may be the separator."""
    if not any(_SPACED.fullmatch(cell) for row, _ in table for cell in row):
        return 0.0
    if mark == "  ":
        return 0.2  # less than what fitting names above the columns gain
    has_one_name = any(len(row[0].split()) == 1 and not values for row, values in table)
    if len(table[0][0]) > 1 or has_one_name:
        return 0.0
    return 0.7 * sum(" " in row[0] for row, _ in table) / len(table)
