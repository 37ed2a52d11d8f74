"""Numbers with something attached: a unit, an uncertainty, a mark, a limit or a remark."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.validation import Floats

from ..options import ReadOptions
from ..table import Column
from .cells import Cells, Context, distinct, groups, is_among, matches
from .numbers import NumberCells
from .spelling import ABOVE_IN_WORDS, BELOW_IN_WORDS, GRADE, NO_VALUE, NUMBER, QUALITY_MARK, is_unit

_PARTS = (
    rf"(?P<about>[~≈]|ca?\.? )? ?(?P<number>{NUMBER})"
    rf"(?: ?(?:±|\+/?-|\+/−) ?(?P<error>{NUMBER})(?P<relative> ?%)?|\((?P<digits>[0-9]{{1,2}})\))?"
    r"(?P<rest>.*)"
)
_LIMIT = (
    rf"^(?:[<>≤≥]=? ?{NUMBER}|(?:{BELOW_IN_WORDS}|{ABOVE_IN_WORDS})$|(?i:[lu]?lo[dq]|n\.?d\.?$))"
)
_MARK = re.compile(rf" ?{QUALITY_MARK}")
_REMARK = re.compile(r" ?[(\[][^0-9].*|(?: ?[#;,]| -+| //)? [^\W\d_].*")
_FLAG_LETTER = re.compile(r" ?[A-Za-z]")
# "1 to 2" and "3 x 4" are not 1 and 3.
_SECOND_NUMBER = re.compile(r" ?(?:to|or|and|x|of|bis) ?[0-9].*")
_UNIT_WORD = re.compile(r" ?([^\s\d*#†‡§?!(\[,;-][^\s*#†‡§?!(\[,;]*)(.*)")
_SAME_UNIT = str.maketrans("µμ", "uu")


def _split_rest(rest: str) -> tuple[str, str] | None:
    """Split what follows a number into a unit and a note. Return None if it is something else."""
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


class Endings:
    """This tallies the units and notes after a column's numbers. `bare` numbers have neither."""

    def __init__(self, kinds: list[tuple[str, str] | None], counts: list[int], bare: int) -> None:
        self.kinds = kinds
        self.bare = bare
        self.units = Counter[str]()
        notes = Counter[str]()
        spellings: dict[str, str] = {}
        for kind, count in zip(kinds, counts, strict=True):
            if kind and kind[0]:
                self.units[spellings.setdefault(_same(kind[0]), kind[0])] += count
            elif kind and kind[1]:
                notes[kind[1]] += count
        self.words = sum(count for note, count in notes.items() if note[0].isalpha())
        # One word after every number is a unit that we do not know.
        if self.words and len(notes) == 1 and not (self.units or bare):
            self.kinds = [(kind[1], "") if kind and kind[1] else kind for kind in kinds]
            self.units, self.words = notes, 0

    def multiply(self) -> bool:
        """Return whether a k, K or M multiplies its number, as in 5K beside a bare 5000."""
        return bool(self.bare) and not self.units.keys().isdisjoint("kKM")

    def are_labels(self) -> bool:
        """Return whether most numbers are followed by words, as in 1A, 2B or "3 North"."""
        return self.words > self.bare + self.units.total()

    def agree_on_a_unit(self, name: str) -> bool:
        named = self.units.keys() <= set(re.split(r"[\s_()\[\],]+", name))
        usual = self.units.total() >= self.bare and not self.multiply()
        return len(self.units) == 1 and (named or usual)

    def mix_units(self, agreed: bool) -> bool:
        spelt_out = any(len(unit) > 1 or unit.islower() for unit in self.units)
        return not (agreed or self.are_labels()) and (spelt_out or self.multiply())


class AttachedCells(Cells):
    """These cells are read as numbers, some or all of which have something attached.

    A value beyond a limit, such as "<0.5", counts as readable, though it gives no number.
    """

    def __init__(self, name: str, cells: pa.Array, options: ReadOptions) -> None:
        super().__init__(name, cells, options)
        plain = NumberCells(name, cells, options)
        self.limits = matches(cells, _LIMIT)
        self._rows = np.flatnonzero(~plain.readable & ~plain.missing & ~self.limits)
        found, self._parts = groups(cells.take(self._rows), _PARTS)
        self._rows = self._rows[found]
        rests, self._which = distinct(self._parts["rest"])
        self._bare = int(np.count_nonzero(plain.values("point", strict=False)[plain.readable]))
        counts = np.bincount(self._which, minlength=len(rests)).tolist()
        endings = Endings([_split_rest(rest) for rest in rests.to_pylist()], counts, self._bare)
        agreed = endings.agree_on_a_unit(name)
        self.units, self.mixed = list(endings.units), endings.mix_units(agreed)
        self.unit = self.units[0] if agreed and "units" not in options.as_written else ""
        # In 16S beside ITS, or 2D beside control, the number is part of a name.
        words = ~plain.readable & ~plain.missing & ~self.limits
        words[self._rows] = False
        is_one_of_few = not self._bare and len(distinct(self._parts["number"])[0]) < 3
        are_grades = (
            self.unit == "L"
            and matches(cells, GRADE).any()
            and (matches(cells, GRADE) == matches(cells, "[lL]$")).all()
        )
        if (are_grades or (is_one_of_few and words.sum() > 1)) and name not in options.numbers:
            self.unit = ""
        no_notes = "marks" in options.as_written or endings.are_labels()
        kinds = [
            None if not kind or (kind[0] and not self.unit) or (kind[1] and no_notes) else kind
            for kind in endings.kinds
        ]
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

    def why_mixed(self) -> str:
        names = [f"“{unit}”" for unit in self.units[:6]]
        if self._bare:
            names.append("none")
        units = ", ".join(names)
        return f"“{self.name}” mixes units ({units}). Convert them to one unit in the file."

    def columns(self, context: Context) -> list[Column]:
        name = self.name
        values, percent, problem = self.numbers.settled(context)
        if self.unit:
            text = f"The numbers in “{name}” carry the unit {self.unit}."
            if self._bare:
                text += f" {self._bare:,} have none, and are taken to be in it too."
            context.guess(name, text, "as_written", {"Keep them as text": "units"}, self._bare > 0)
        if self.mixed:
            context.guess(name, f"{self.why_mixed()} Rows with a unit are dropped.", doubtful=True)
        if self._noted.any():
            first = self.cells[int(self._rows[self._noted.argmax()])].as_py()
            text = (
                f"{self._noted.sum():,} value(s) in “{name}” carry a mark or a remark, such as "
                f"“{first[:40]}”. Their numbers are used."
            )
            context.guess(name, text, "as_written", {"Drop those rows": "marks"})
        if count := int(is_among(self.cells, ("nd", "n.d.")).sum()):
            text = (
                f"“{name}” is “n.d.” in {count:,} row(s), which is taken as not determined. If it "
                "means not detected, write the limit, as in “<0.05”. Else the fit is biased."
            )
            context.guess(name, text, doubtful=True)
        unit = self.unit or percent
        column = self.column("number", values, unit, problem)
        errors = self._errors(values, context)
        if np.isnan(errors).all():
            return [column]
        return [column, Column(f"{name} ±", "number", errors, unit)]

    def _errors(self, values: Floats, context: Context) -> Floats:
        """Return each value's uncertainty: what follows ±, or the bracketed digits of 1.18(3)."""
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
    """Return one spelling for the variants of a unit: µg and ug, ml and mL, hour and hours."""
    unit = unit.translate(_SAME_UNIT).replace("L", "l")
    return unit.removesuffix("s") if len(unit) > 3 else unit
