"""Cells to numbers, with the decimal mark settled by evidence and never by a guess."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.validation import Floats

from ..options import ReadOptions
from ..table import Column
from .cells import Cells, Context, is_among, matches
from .notation import on_one_scale, with_brackets_read
from .spelling import DRESSING, FULL_WIDTH, GROUPING, NO_VALUE, WITH_COMMA, WITH_POINT

_COMMON_MISSING = pa.array(["", "NA", "NaN", "nan"], pa.large_string())
# A decimal point that no thousands separator could be.
_SURE_POINT = re.compile(r"\.[0-9]{4}|\.[0-9]{1,2}$|^-?0\.")
# Pounds, dollars and yen are not written with a decimal comma and three decimals.
_THOUSANDS_OF_MONEY = r"^[-(]?[£$¥] ?[1-9][0-9]{0,2},[0-9]{3}\)?$"
_HEAD = 200


class NumberCells(Cells):
    """These cells are read as numbers, with either decimal mark until one is settled."""

    def __init__(self, name: str, cells: pa.Array, options: ReadOptions) -> None:
        super().__init__(name, cells, options)
        self._readings: dict[str, Floats] = {}
        self.in_percent = self._bracketed = np.zeros(len(cells), dtype=bool)
        with suppress(pa.ArrowInvalid):
            self._read_plain()
            if not self.marks or _has_sure_point(cells):
                return
            if options.separator == "comma" and options.decimal is None:
                self.marks = frozenset()  # 1.234 is a decimal here, but proves nothing
                return
        self.missing = is_among(cells, NO_VALUE)
        plain = cells
        if matches(cells, r"[^0-9.,eE+-]|-$").any():
            self.in_percent, self._bracketed = matches(cells, "%"), matches(cells, r"^\(.*\)$")
            wide = pc.match_substring_regex(cells, FULL_WIDTH)
            if pc.any(wide).as_py():
                plain = pc.if_else(wide, pc.utf8_normalize(cells, "NFKC"), cells)
            for pattern, replacement in DRESSING:
                plain = pc.replace_substring_regex(plain, pattern, replacement)
        point, comma = _read(plain, "point"), _read(plain, "comma")
        self._readings = {"point": point, "comma": comma}
        by_point, by_comma = np.isfinite(point), np.isfinite(comma)
        self.readable = by_point | by_comma
        self.doubtful = by_point & by_comma & (point != comma)
        proofs = {"point": by_point & ~by_comma, "comma": by_comma & ~by_point}
        self.marks = frozenset(mark for mark, proof in proofs.items() if proof.any())
        if not self.marks and self.doubtful.any() and matches(cells, _THOUSANDS_OF_MONEY).any():
            self.marks = frozenset(["point"])

    def _read_plain(self) -> None:
        """Read a column of ordinary numbers quickly.

        Raise ArrowInvalid if it holds anything else.
        """
        try:
            numbers = self.cells.cast(pa.float64())
        except pa.ArrowInvalid:
            missing = pc.is_in(self.cells, _COMMON_MISSING)
            numbers = pc.if_else(missing, None, self.cells).cast(pa.float64())
        values = numbers.to_numpy(zero_copy_only=False)
        self.missing, self.readable = np.isnan(values), np.isfinite(values)
        self.doubtful = np.zeros(len(values), dtype=bool)
        has_point = (np.frombuffer(self.cells.buffers()[2] or b"", np.uint8) == ord(".")).any()
        self.marks = frozenset(["point"] if has_point else [])
        self._readings = {"point": values}

    def columns(self, context: Context) -> list[Column]:
        values, unit, problem = self.settled(context)
        return [self.column("number", values, unit, problem)]

    def settled(self, context: Context) -> tuple[Floats, str, str]:
        """Return the numbers, "%" if that is their unit, and any question on their decimal mark."""
        options = context.options
        mark = options.decimal or self.settle(context.marks, options.separator)
        doubt = (
            "could have a decimal mark or a thousands separator. "
            "Choose the decimal mark (--decimal point or comma)"
        )
        values = self.values(mark or "point", strict=options.decimal is not None)
        values = with_brackets_read(self, values, self._bracketed, context)
        values, unit = on_one_scale(self, values, self.in_percent, context)
        return values, unit, "" if mark else self.question(self.doubtful, context, doubt)

    def values(self, mark: str, *, strict: bool) -> Floats:
        """Return the numbers as read with this decimal mark.

        A cell that needs the other mark is read with that one, or is NaN if `strict` is set.
        """
        if mark not in self._readings and self.marks and strict:
            return _read(self.cells, mark)
        values = self._readings.get(mark, self._readings["point"])
        if len(self._readings) > 1 and not strict:
            for other in self._readings.values():
                values = np.where(np.isnan(values), other, values)
        return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values

    def settle(self, file_marks: set[str], separator: str | None) -> str | None:
        """Return the decimal mark, or None if it is truly ambiguous.

        The evidence of this column comes first, and then that of the file's other columns.
        """
        evidence = self.marks or frozenset(file_marks)
        if len(evidence) == 1:
            (mark,) = evidence
            # Under a comma separator, a decimal comma elsewhere is too odd to carry over.
            if self.marks or (separator, mark) != ("comma", "comma"):
                return mark
            evidence = frozenset()
        if not self.doubtful.any():
            return "point"
        if evidence or matches(self.cells, ",").any() or separator == "semicolon":
            return None
        # 1.234 beside 987 could be grouped thousands; a column of three decimals throughout is not.
        mixed = matches(self.cells, r"^-?[0-9]{3}$").any() and separator != "comma"
        return None if mixed else "point"


def _has_sure_point(cells: pa.Array) -> bool:
    quick = any(map(_SURE_POINT.search, cells[:10].to_pylist()))
    return quick or bool(matches(cells[: 5 * _HEAD], _SURE_POINT.pattern).any())


def _read(cells: pa.Array, mark: str) -> Floats:
    valid = pc.match_substring_regex(cells, WITH_POINT if mark == "point" else WITH_COMMA)
    plain = pc.if_else(valid, cells, None)
    if pc.any(pc.match_substring_regex(plain, GROUPING[mark])).as_py():
        plain = pc.replace_substring_regex(plain, GROUPING[mark], "")
    plain = pc.replace_substring(pc.utf8_ltrim(plain, "+"), ",", ".")
    return pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False)
