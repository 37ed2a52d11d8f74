"""Cells to numbers, with the decimal mark settled by evidence and never by a guess."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.validation import Floats, Mask

from .spelling import DRESSING, FULL_WIDTH, GROUPING, NO_VALUE, WITH_COMMA, WITH_POINT

_COMMON_MISSING = pa.array(["", "NA", "NaN", "nan"], pa.large_string())


def matches(cells: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def is_among(cells: pa.Array, spellings: tuple[str, ...]) -> Mask:
    found = pc.is_in(pc.utf8_lower(cells), pa.array(spellings, cells.type))
    return found.to_numpy(zero_copy_only=False)


class NumberCells:
    """A column read both ways. `marks` holds the decimal marks that its own cells prove."""

    def __init__(self, cells: pa.Array) -> None:
        self.cells = cells
        self._readings: dict[str, Floats] = {}
        if (
            matches(cells[:1000], r"\.[0-9]{4}|\.[0-9]{1,2}$").any()
            or not matches(cells, r"[.,]").any()
        ):
            with suppress(pa.ArrowInvalid):
                self._read_plain()
                return
        self.missing = is_among(cells, NO_VALUE)
        plain = cells
        if matches(cells, r"[^0-9.,eE+-]|-$").any():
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
        self.marks = {mark for mark, proof in proofs.items() if proof.any()}

    def _read_plain(self) -> None:
        """The quick way, for a column of ordinary numbers."""
        missing = pc.is_in(self.cells, _COMMON_MISSING)
        cells = pc.if_else(missing, None, self.cells) if pc.any(missing).as_py() else self.cells
        values = pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
        self.missing, self.readable = np.isnan(values), np.isfinite(values)
        self.doubtful = np.zeros(len(values), dtype=bool)
        self.marks = {"point"} if matches(self.cells[:1000], r"\.").any() else set()
        self._readings = {"point": values}

    def values(self, mark: str, *, strict: bool) -> Floats:
        """With `strict`, a cell that needs the other mark is unreadable."""
        if mark not in self._readings and self.marks and strict:
            return _read(self.cells, mark)
        values = self._readings.get(mark, self._readings["point"])
        for other in () if strict else self._readings.values():
            values = np.where(np.isnan(values), other, values)
        return np.where(np.isfinite(values), values, np.nan)

    def settle(self, file_marks: set[str], separator: str | None) -> str | None:
        """The decimal mark: from this column, else from the others. None if truly ambiguous."""
        evidence = self.marks or file_marks
        if len(evidence) == 1:
            (mark,) = evidence
            # Under a comma separator, a decimal comma elsewhere is too odd to carry over.
            if self.marks or (separator, mark) != ("comma", "comma"):
                return mark
            evidence = set()
        if not self.doubtful.any():
            return "point"
        if evidence or matches(self.cells, ",").any() or separator == "semicolon":
            return None
        # 1.234 beside 987 could be grouped thousands; a column of three decimals throughout is not.
        mixed = matches(self.cells, r"^-?[0-9]{3}$").any() and separator != "comma"
        return None if mixed else "point"


def _read(cells: pa.Array, mark: str) -> Floats:
    valid = pc.match_substring_regex(cells, WITH_POINT if mark == "point" else WITH_COMMA)
    plain = pc.if_else(valid, cells, None)
    if pc.any(pc.match_substring_regex(plain, GROUPING[mark])).as_py():
        plain = pc.replace_substring_regex(plain, GROUPING[mark], "")
    plain = pc.replace_substring(pc.utf8_ltrim(plain, "+"), ",", ".")
    return pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False)
