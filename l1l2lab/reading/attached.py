"""Numbers with something attached: a unit, an uncertainty, a mark, a limit or a remark."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.validation import Floats, Mask

from .cells import Cells, Context, distinct, groups, is_among, matches
from .numbers import NumberCells
from .options import ReadOptions
from .spelling import NO_VALUE, NUMBER, QUALITY_MARK, is_unit
from .table import Column

_PARTS = (
    rf"(?P<about>[~≈]|ca?\.? )? ?(?P<number>{NUMBER})"
    rf"(?: ?(?:±|\+/?-|\+/−) ?(?P<error>{NUMBER})(?P<relative> ?%)?|\((?P<digits>[0-9]{{1,2}})\))?"
    r"(?P<rest>.*)"
)
_LIMIT = (
    rf"^(?:[<>≤≥]=? ?(?:{NUMBER}|[A-Za-z]{{2,4}}$)"
    r"|(?i:bdl|bl[dq]|bql|[lu]?lo[dq]|n\.?d\.?$|(?:below|above|not) det))"
)
_MARK = re.compile(rf" ?{QUALITY_MARK}")
_REMARK = re.compile(r" ?[(\[][^0-9].*|(?: ?[#;,]| -+| //)? [^\W\d_].*")
_FLAG_LETTER = re.compile(r" ?[A-Za-z]")
# "1 to 2" and "3 x 4" are not 1 and 3.
_SECOND_NUMBER = re.compile(r" ?(?:to|or|and|x|of|bis) ?[0-9].*")
_UNIT_WORD = re.compile(r" ?([^\s\d*#†‡§?!(\[,;-][^\s*#†‡§?!(\[,;]*)(.*)")
_SAME_UNIT = str.maketrans("µμ", "uu")


def _split_rest(rest: str) -> tuple[str, str] | None:
    """The unit and the note in what follows a number; None if it is neither."""
    if _SECOND_NUMBER.fullmatch(rest):
        return None
    unit = ""
    word = _UNIT_WORD.fullmatch(rest)
    if word and is_unit(word[1]) and not re.match("[/^.:][0-9]", word[1]):
        unit, rest = word[1], word[2]
    if rest and not (
        _MARK.fullmatch(rest) or _REMARK.fullmatch(rest) or _FLAG_LETTER.fullmatch(rest)
    ):
        return None
    return unit, rest.strip()


class AttachedCells(Cells):
    """Numbers, some or all of them with something attached. A value beyond a limit counts."""

    def __init__(self, name: str, cells: pa.Array, options: ReadOptions) -> None:
        super().__init__(name, cells, options)
        plain = NumberCells(name, cells, options)
        self.limits = matches(cells, _LIMIT)
        self._rows = np.flatnonzero(~plain.readable & ~plain.missing & ~self.limits)
        found, self._parts = groups(cells.take(self._rows), _PARTS)
        self._rows = self._rows[found]
        rests, self._which = distinct(self._parts["rest"])
        self._bare = int(np.count_nonzero(plain.values("point", strict=False)[plain.readable]))
        kinds = self._kinds([_split_rest(rest) for rest in rests.to_pylist()], options)
        self._kept = np.array([kind is not None for kind in kinds], bool)[self._which]
        self._noted = np.array([bool(kind and kind[1]) for kind in kinds], bool)[self._which]
        self._noted |= self._kept & matches(self._parts["about"], ".")
        stripped = np.zeros(len(cells), dtype=bool)
        stripped[self._rows[self._kept]] = True
        numbers = self._parts["number"].filter(self._kept).cast(cells.type)
        self.numbers = NumberCells(
            name, pc.replace_with_mask(cells, pa.array(stripped), numbers), options
        )
        self.marks = self.numbers.marks
        self.is_mostly_numbers = 2 * (len(self._rows) + self._bare) >= (~plain.missing).sum()
        self.readable = self.numbers.readable | (self.limits & ~is_among(cells, NO_VALUE))

    def _kinds(
        self, kinds: list[tuple[str, str] | None], options: ReadOptions
    ) -> list[tuple[str, str] | None]:
        """Decide on the column's unit, and turn down the endings that do not go with it."""
        counts = np.bincount(self._which, minlength=len(kinds)).tolist()
        units, notes = Counter[str](), Counter[str]()
        spellings: dict[str, str] = {}
        for kind, count in zip(kinds, counts, strict=True):
            if kind and kind[0]:
                units[spellings.setdefault(_same(kind[0]), kind[0])] += count
            elif kind and kind[1]:
                notes[kind[1]] += count
        worded = {note for note in notes if note[0].isalpha()}
        if not units and len(worded) == 1 and not self._bare and len(notes) == 1:
            # One word after every number is a unit that we do not know.
            kinds = [(kind[1], "") if kind and kind[1] else kind for kind in kinds]
            units, worded = notes, set()
        self.units = list(units)
        named = len(units) == 1 and self.units[0] in re.split(r"[\s_()\[\],]+", self.name)
        # Beside a bare 5000, the K of 5K is a thousand and no unit.
        multiplies = bool(self._bare) and not units.keys().isdisjoint("kKM")
        agreed = len(units) == 1 and (named or (units.total() >= self._bare and not multiplies))
        self.unit = self.units[0] if agreed and "units" not in options.as_written else ""
        self.mixed = len(units) > 1 or (bool(units) and not agreed)
        # Different words after most numbers make labels, such as 1A, 2B or "3 North".
        labels = sum(notes[note] for note in worded) > self._bare + units.total()
        spelt_out = any(len(unit) > 1 or unit.islower() for unit in units)
        self.mixed &= not labels and (spelt_out or multiplies)
        no_notes = "marks" in options.as_written or labels
        return [
            None if not kind or (kind[0] and not self.unit) or (kind[1] and no_notes) else kind
            for kind in kinds
        ]

    def why_mixed(self) -> str:
        units = ", ".join([*(f"“{unit}”" for unit in self.units[:6]), *["none"] * bool(self._bare)])
        return f"“{self.name}” mixes units ({units}). Convert them to one unit in the file."

    def columns(self, context: Context) -> list[Column]:
        name = self.name
        values, problem = self.numbers.settled(context)
        if self.unit:
            bare = f" {self._bare:,} have none, and are taken to be in it too." * bool(self._bare)
            text = f"The numbers in “{name}” carry the unit {self.unit}.{bare}"
            context.guess(name, text, "as_written", {"Keep them as text": "units"}, bool(bare))
        if self.mixed:
            context.guess(name, f"{self.why_mixed()} Rows with a unit are dropped.", doubtful=True)
        if self._noted.any():
            first = self.cells[int(self._rows[self._noted.argmax()])].as_py()
            text = (
                f"{self._noted.sum():,} value(s) in “{name}” carry a mark or a remark, such as "
                f"“{first[:40]}”. Their numbers are used."
            )
            context.guess(name, text, "as_written", {"Drop those rows": "marks"})
        if self.limits.any():
            context.guess(
                name, self._limit_sentence(self.limits, np.isfinite(values)), doubtful=True
            )
        unit = self.unit or "%" * self.numbers.percent
        column = self.column("number", values, unit, problem)
        errors = self._errors(values, context)
        if np.isnan(errors).all():
            return [column]
        return [column, Column(f"{name} ±", "number", errors, unit)]

    def _limit_sentence(self, limits: Mask, measured: Mask) -> str:
        first = self.cells[int(limits.argmax())].as_py()
        side = "above" if first[0] in ">≥" or first.lower().startswith(("ab", "ul")) else "below"
        count, total = int(limits.sum()), int((limits | measured).sum())
        return (
            f"“{self.name}” is {'mostly' if 2 * count > total else 'partly'} {side} a limit: "
            f"{count:,} of {total:,} cells are like “{first[:30]}”. Dropping such rows, as here, "
            "biases a fit. Use the measured values, or filter to a range where none is missing."
        )

    def _errors(self, values: Floats, context: Context) -> Floats:
        """What follows ±, or the digits in brackets, as in 1.18(3)."""
        errors, parts = np.full(len(values), np.nan), self._parts
        if not (matches(parts["error"], ".") | matches(parts["digits"], ".")).any():
            return errors
        read = {
            key: NumberCells(self.name, parts[key].cast(self.cells.type), context.options).settled(
                context
            )[0]
            for key in ("error", "digits")
        }
        relative = matches(parts["relative"], "%")
        given = np.where(relative, read["error"] * np.abs(values[self._rows]) / 100, read["error"])
        decimals = pc.utf8_length(pc.replace_substring_regex(parts["number"], r"^[^.,]*[.,]?", ""))
        errors[self._rows] = np.where(
            np.isnan(given), read["digits"] / 10.0 ** decimals.to_numpy(), given
        )
        return errors


def _same(unit: str) -> str:
    """One spelling for µg and ug, ml and mL, hour and hours."""
    unit = unit.translate(_SAME_UNIT).replace("L", "l")
    return unit.removesuffix("s") if len(unit) > 3 else unit
