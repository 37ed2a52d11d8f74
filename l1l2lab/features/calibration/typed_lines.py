"""Telling the name on a typed line from its readings, as in "Sample 2 0.51 0.52".

A colon ends a name, and so does the first semicolon or tab. But a whole number between a word and
the readings could belong to either. It is judged by the word before it and the numbers after it,
and the line is refused if they do not settle it.
"""

import re

import numpy as np

from l1l2core import InputError

from ...reading.table import Column
from ...reading.values.spelling import is_missing, is_off_scale, is_quantity, is_unit, is_value
from ...reading.values.typed import read_like

# These words, and single letters, are usually followed by a number.
_COUNTED = re.compile(
    r"[^\W\d]|(?:.*\W)?(?:sample|unknown|unk|patient|subject|donor|specimen|animal|mouse|rat|well"
    r"|tube|vial|plate|day|week|run|batch|lot|site|fraction|clone|control|group|rep|replicate"
    r"|probe|test|qc|id|no|nr)\.?|.*#",
    re.IGNORECASE,
)
_WHOLE, _TIME_OR_RATIO = re.compile("[0-9]+"), re.compile("[0-9][-:/][0-9]")
# Replicates lie within the first factor of each other. A slipped decimal lies within the second.
_NEAR, _SLIPPED = 1.5, 30.0


def name_and_cells(line: str, column: Column, largest: float) -> tuple[str, list[str]]:
    """Return the line's name, or "", and the text of each well.

    The `column` is the response, and `largest` is the size of the standards' largest reading.
    """
    line = line.strip()
    if named := re.fullmatch(r"([^;\t]+):\s+(\S.*)", line):
        return named[1].strip(), _cells(named[2], column, largest)
    if ";" in line or "\t" in line:
        first, *rest = _cells(line, column, largest)
        if not rest:
            return name_and_cells(first, column, largest)
        head = [first] if _is_reading(first, column) else _words(first, column)
        if len(head) > 1 and _is_decimal(head[-1], column):
            _require_a_whole_name(line, head, rest, column)
        if len(head) > 1 and _is_decimal(head[-1], column) and head[-2][-1].isdigit():
            cells = [*head, *rest]  # This is "S1 0.51; 0.52".
        elif ";" in line:
            return ("", [first, *rest]) if _is_reading(first, column) else (first, rest)
        else:
            cells = [first, *rest]
    else:
        cells = _cells(line, column, largest)
    start = _first_reading(cells, column)
    name, readings = " ".join(cells[:start]), cells[start:]
    if _belongs_to_the_name(line, name, readings, column):
        return f"{name} {readings[0]}".strip(), readings[1:]
    return name, readings


def is_no_reading(cell: str) -> bool:
    """Return whether a cell stands for a well that gave no number, as "n/a" or "OVRFLW" do."""
    return is_missing(cell) or is_off_scale(cell)


def _cells(text: str, column: Column, largest: float) -> list[str]:
    if ";" in text or "\t" in text:
        cells = (cell.strip() for cell in re.split(r"[\t;]|, (?=[-+.0-9])", text))
        return [cell for cell in cells if cell] or ["-"]
    # "12 500" is one number, unless no standard reads anything like it.
    is_grouped = re.fullmatch(r"[0-9 ]+(?:\.[0-9]*)?", text) and is_value(text) and " " in text
    is_too_large = is_grouped and float(text.replace(" ", "")) > 10 * largest
    return [text] if _is_reading(text, column) and not is_too_large else _words(text, column)


def _words(text: str, column: Column) -> list[str]:
    """Split at spaces, and at commas that are no decimal marks. A unit stays with its number."""
    is_csv = not any(map(is_value, re.findall(r"\S+,\S+", text)))
    words: list[str] = []
    for word in filter(None, re.split(r",? +|," if is_csv else ",? +", text)):
        is_own_unit = word == column.unit or is_unit(word)
        if words and is_own_unit and word != "-" and is_value(words[-1]):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words or [text]


def _is_reading(cell: str, column: Column) -> bool:
    """Return whether a cell could be a reading. "10 mg" is one only in a column of mg."""
    if column.kind == "number" and _TIME_OR_RATIO.search(cell) and not _has_error(cell):
        return False
    if is_value(cell):
        return True
    unit = re.sub(r"^[-+−0-9., ]+", "", cell)
    is_own_unit = unit in (column.unit, *re.split(r"[\s()\[\],_]+", column.name))
    return is_quantity(cell) and (_has_error(cell) or is_own_unit)


def _has_error(cell: str) -> bool:
    return bool(re.search(r"±|\+/?-|[0-9]\([0-9]+\)", cell))


def _is_decimal(cell: str, column: Column) -> bool:
    return _is_reading(cell, column) and not _WHOLE.fullmatch(cell)


def _first_reading(cells: list[str], column: Column) -> int:
    """Return where the readings start. A whole number with a word after it is part of the name."""
    start = None
    for at, cell in enumerate(cells):
        # Names such as "orange" and "saturday" also look like a reader's words for an overflow.
        is_a_well = is_no_reading(cell) and (start is not None or (at > 0 and cell.isupper()))
        is_a_well = is_a_well or (cell[0] in "<>" and at > 0)
        if not (_is_reading(cell, column) or is_a_well) or (cell == "-" and at < len(cells) - 1):
            start = None
        elif start is None:
            start = at
        if start is not None and _is_decimal(cell, column):
            break
    return len(cells) - 1 if start is None else start


def _ratio(cell: str, others: list[str], column: Column) -> float:
    """Return the factor between a number and the nearest of the readings."""
    value, *rest = np.abs(read_like(column, [cell, *others])).clip(1e-100, 1e100)
    return float(np.exp(np.abs(np.log(np.array(rest) / value)).min()))


def _belongs_to_the_name(line: str, name: str, readings: list[str], column: Column) -> bool:
    first, *others = readings
    others = [cell for cell in others if _is_reading(cell, column)]
    if not _WHOLE.fullmatch(first) or name[-1:].isdigit():
        return False
    is_counted = bool(_COUNTED.fullmatch(name))
    if not others:
        if is_counted and len(readings) == 1 and not _reads_whole_numbers(column):
            raise InputError(f"“{line[:60]}” has no reading. Write it like “{line[:60]}: 0.52”.")
        return len(readings) > 1 and is_counted
    ratio, are_whole = _ratio(first, others, column), all(map(_WHOLE.fullmatch, others))
    if ratio > (_SLIPPED if are_whole and not is_counted else _NEAR):
        return True
    if is_counted and not are_whole:
        return True
    is_bare_list = not name and "\t" not in line
    if ratio <= _NEAR and not is_counted and (are_whole or is_bare_list):
        return False
    raise _ambiguous(line, name, readings)


def _reads_whole_numbers(column: Column) -> bool:
    values = column.values[~np.isnan(column.values)]
    return bool(np.abs(values).max() >= 100 or (values == values.round()).all())


def _require_a_whole_name(line: str, head: list[str], rest: list[str], column: Column) -> None:
    """Refuse "Dose 0.5; 0.52", whose first cell ends in what looks like one of the readings."""
    others = [cell for cell in rest if _is_reading(cell, column)]
    is_open = ";" in line and others and not head[-2][-1].isdigit()
    if is_open and _ratio(head[-1], others, column) <= _NEAR:
        raise _ambiguous(line, " ".join(head[:-1]), [head[-1], *rest])


def _ambiguous(line: str, name: str, readings: list[str]) -> InputError:
    first, rest = readings[0], "; ".join(readings[1:4])
    as_name = f"{name} {first}: {rest}".strip()
    as_reading = f"{name}: {first}; {rest}".removeprefix(": ")
    return InputError(
        f"In “{' '.join(line.split())[:60]}”, {first} could be a reading or part of the name. "
        f"Put a colon after the name. Write “{as_name}”, or else “{as_reading}”."
    )
