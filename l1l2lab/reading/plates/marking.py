"""What a user says is in the wells that they have selected."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from l1l2core import InputError
from l1l2core.validation import as_between, require_choice

from ..values.spelling import NUMBER, is_unit
from ..values.typed import read_number
from .contents import BLANK, Contents, differs_by_plate, dilution_in, key_of, parsed, sample_text
from .finding import well_name

KINDS = ("standard", "blank", "sample", "empty")
_LONGEST_NAME = 60
_SERIES = re.compile(
    r"(?:standards?|stds?)\s+from\s+(?P<top>.+?)(?:\s*[,;]\s+|\s+)"
    r"(?P<step>halving|doubling|[0-9.]+[- ]?fold|1:[0-9.]+)",
    re.IGNORECASE,
)
_LISTED = re.compile(r"(?:standards?|stds?):?\s+(?P<values>[0-9].*)", re.IGNORECASE)
_NUMBERED = re.compile(r"samples(?:\s+(?P<first>.*))?", re.IGNORECASE)
_WITH_A_UNIT = re.compile(rf"(?P<number>.*?{NUMBER}) ?(?P<unit>[^\d\s;,.]\S*)")


@dataclass(frozen=True)
class Marking:
    """The fields of the form. `text` is a sample's name, or a standard's amount or list of them.

    For standards, `dilution` is the step from one to the next. `numbered` samples count on.
    """

    kind: str
    text: str = ""
    dilution: str = ""
    numbered: bool = False


def from_phrase(text: str) -> Marking:
    """Return the fields that a phrase such as "standards from 1000, halving" stands for."""
    text = text.strip()
    if series := _SERIES.fullmatch(text):
        step = {"halving": "2", "doubling": "0.5"}.get(series["step"].lower(), series["step"])
        return Marking("standard", series["top"], re.sub("(?i)[- ]?fold", "", step))
    if listed := _LISTED.fullmatch(text):
        return Marking("standard", listed["values"])
    if numbered := _NUMBERED.fullmatch(text):
        return Marking("sample", numbered["first"] or "S1", numbered=True)
    if re.match(r"(?:standards?|stds?)\b", text, re.IGNORECASE):
        raise InputError(
            "Choose Standard, and give the top one and the step: 1000 and 2 for halving."
        )
    return Marking(parsed(text).kind, text)


def as_meant(fields: Marking) -> Marking:
    """Return the fields, or what they say if a whole phrase was typed in place of a name."""
    require_choice(fields.kind, "The kind of well", KINDS)
    text = fields.text.strip()
    is_a_phrase = re.match(r"(?:standards|stds|samples)\b|(?:standard|std):? \d.*[; ]", text, re.I)
    if fields.kind in ("blank", "empty") or not (is_a_phrase or BLANK.fullmatch(text)):
        return fields
    meant = from_phrase(text)
    return Marking(meant.kind, meant.text, meant.dilution or fields.dilution, meant.numbered)


def marked(
    contents: Contents, wells: Sequence[tuple[int, int]], what: Marking, plate: str = ""
) -> Contents:
    """Return the contents with the selected wells filled in, on this `plate` if they differ.

    A series runs along the longer side of the selection, and replicates lie across it.
    """
    if not wells:
        raise InputError("No well is selected. Select some, then say what is in them.")
    lines = [sorted({well[axis] for well in wells}) for axis in (0, 1)]
    axis = 1 if len(lines[1]) > len(lines[0]) else 0
    fields = as_meant(what)
    entries = dict(zip(lines[axis], _entries(fields, len(lines[axis])), strict=True))
    new = {well_name(*well): entries[well[axis]] for well in wells}
    if differs_by_plate(contents):
        new = {key_of(plate, well): text for well, text in new.items()}
    return contents | new


def _entries(fields: Marking, count: int) -> list[str]:
    if fields.kind in ("blank", "empty"):
        return ["blank" if fields.kind == "blank" else ""] * count
    if not fields.text.strip():
        wanted = "the sample's name" if fields.kind == "sample" else "the standard's concentration"
        raise InputError(f"Give {wanted}. To clear wells, choose Empty.")
    return _standards(fields, count) if fields.kind == "standard" else _samples(fields, count)


def _factor(text: str) -> float:
    if (factor := dilution_in(text)) is None:
        raise InputError(f"“{text[:40]}” is not a dilution. Write it like 10 or 1:1,000.")
    return factor


def _standards(fields: Marking, count: int) -> list[str]:
    text, unit = fields.text.strip(), ""
    if (found := _WITH_A_UNIT.fullmatch(text)) and is_unit(found["unit"]):
        text, unit = found["number"], found["unit"]
    values = [read_number(each, "a standard") for each in re.split(r"[,;]?\s+|;", text)]
    if len(values) == 1:
        step = as_between(_factor(fields.dilution.strip() or "1"), "The step", 1e-3, 1e6)
        values = [values[0] / step**k for k in range(count)]
    elif len(values) != count:
        raise InputError(
            f"{len(values)} standards are listed for {count} rows or columns of wells. List one "
            "for each."
        )
    return [f"{value:.12g} {unit}".strip() for value in values]


def _samples(fields: Marking, count: int) -> list[str]:
    name, factor = fields.text.strip()[:_LONGEST_NAME], 1.0
    if (content := parsed(name)).kind == "sample":
        name, factor = content.text, content.dilution
    if fields.dilution.strip():
        factor = _factor(fields.dilution)
    names = [name] * count
    if fields.numbered:
        stem = name.rstrip("0123456789")
        first = name[len(stem) :] or "1"
        names = [f"{stem}{int(first) + k:0{len(first)}}" for k in range(count)]
    return [sample_text(each, 1 / factor if factor < 1 else factor) for each in names]
