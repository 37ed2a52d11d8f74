"""From the grids of names, concentrations and dilutions to what is in each well of a plate."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from ..values.spelling import UNIT, is_missing, is_quantity, is_value
from .contents import Content, Contents, dilution_in, is_a_standard, is_ratio, parsed, sample_text
from .finding import Wells, well_name
from .roles import AMOUNTS, AMOUNTS_OR_DILUTIONS, DILUTIONS, NAMES

Part = tuple[Wells, str]  # a grid with its role

_SHORT_STANDARD = re.compile(r"S[0-9]+")
_REPLICATE_MARK = re.compile(
    r"^([A-Z]{2,3}[0-9]+(?:_[0-9]+)?) [0-9]+/[0-9]+$"
)  # Magellan's SM1_1 1/2
_CONTROL = re.compile(r"(?:ctl|ctrl|control|qc|splc|[pn]c)", re.IGNORECASE)
# BMG calls standards S1, samples X1 and blanks B, and Magellan ST1_1, SM1_1 and BL1.
_SHORT_BLANK = re.compile(r"(?:[Bb]lank )?B[0-9]?|BL[0-9_]*|BF[0-9_]*")
_UNIT_IN_A_TITLE = re.compile(r"(?:\bin |[(\[ ])([^ ()\[\]]*/[^ ()\[\]]+|[pnµμum]?M)[)\]]?$")


def parts_of_each(readings: Sequence[Wells], parts: Sequence[Part]) -> list[list[Part]]:
    """Return for each reading the parts that describe its plate.

    A part that comes once is for all. One that comes again under its label is for one plate each.
    """
    series = defaultdict(list)
    for wells, role in parts:
        label = re.sub(r"(?i)plate ?#?[0-9]+|[0-9]+", "", wells.title).strip()
        series[role, label, wells.heading if wells.is_list else wells.line].append((wells, role))
    found: list[list[Part]] = [[] for _ in readings]
    for alike in series.values():
        for own, chosen in zip(found, _shared_out(readings, alike), strict=True):
            own += chosen
    return found


def _shared_out(readings: Sequence[Wells], alike: list[Part]) -> list[list[Part]]:
    plates = {each.plate for each in readings}
    named = {wells.plate for wells, _ in alike}
    if "" not in named and named <= plates and (len(named) > 1 or alike[0][0].is_list):
        return [[part for part in alike if part[0].plate == each.plate] for each in readings]
    if len(alike) == 1 or len(readings) == 1:
        return [alike] * len(readings)
    if len(readings) % len(alike) == 0:
        each = len(readings) // len(alike)
        return [[alike[k // each]] for k in range(len(readings))]
    # A layout stands before its readings or after them, as the first one does.
    comes_first = alike[0][0].start < readings[0].start
    chosen = []
    for reading in readings:
        before = [part for part in alike if part[0].start < reading.start]
        after = alike[len(before) :]
        chosen.append(before[-1:] if comes_first or not after else after[:1])
    return chosen


def contents_of(parts: Sequence[Part]) -> Contents:
    """Return what is in each well. Where a well has both a name and an amount, the amount wins."""
    has_amounts = any(role in (AMOUNTS, AMOUNTS_OR_DILUTIONS) for _, role in parts)
    found: dict[tuple[int, int], Content] = {}
    for wells in (wells for wells, role in parts if role == NAMES):
        texts = {place: _REPLICATE_MARK.sub(r"\1", text) for place, text in wells.cells.items()}
        is_coded = bool(_standards_among(texts.values()))
        for place, text in texts.items():
            content = _named(text, wells, has_amounts, is_coded)
            if content.kind == "standard" or found.get(place, Content("empty")).kind == "empty":
                found[place] = content
    standards = _standards_among([each.text for each in found.values()])
    for wells, role in sorted(parts, key=lambda part: part[1] == DILUTIONS):
        for place, text in wells.cells.items():
            if role != NAMES and not is_missing(text):
                content = found.get(place, Content("empty"))
                is_sample = content.kind == "sample" and content.text not in standards
                found[place] = _with_a_number(content, is_sample, text, (wells, role))
    return {
        well_name(*place): sample_text(*content[1:]) if content.kind == "sample" else content.text
        for place, content in found.items()
        if content.kind != "empty"
    }


def _standards_among(names: Collection[str]) -> set[str]:
    """Return the names of standards. Beside STD1, S1 is a sample."""
    return set(filter(is_a_standard, names)) or set(filter(_SHORT_STANDARD.fullmatch, names))


def _named(text: str, wells: Wells, has_amounts: bool, is_coded: bool) -> Content:
    if is_coded and _SHORT_BLANK.fullmatch(text):
        return Content("blank", "blank")
    content = parsed(text)
    if content.kind == "standard" and (has_amounts or wells.heading.startswith("Group:")):
        return Content("sample", text)  # The amounts are elsewhere, so this number is a name.
    return content


def _with_a_number(content: Content, is_sample: bool, text: str, part: Part) -> Content:
    wells, role = part
    if role == DILUTIONS or is_ratio(text) or (role == AMOUNTS_OR_DILUTIONS and is_sample):
        factor = dilution_in(text)
        # A control's number is the amount that it should read as.
        is_control = role != DILUTIONS and _CONTROL.match(content.text) and not is_ratio(text)
        if content.kind != "sample" or not factor or is_control:
            return content
        return content._replace(dilution=1 / factor if factor < 1 else factor)
    if not is_quantity(text) or (content.kind == "blank" and role == AMOUNTS_OR_DILUTIONS):
        return content
    unit = _UNIT_IN_A_TITLE.search(wells.title)
    has_a_unit = unit and role == AMOUNTS and is_value(text) and re.fullmatch(UNIT, unit[1])
    return Content("standard", f"{text} {unit[1]}" if unit and has_a_unit else text)


def has_fractions(parts: Sequence[Part], contents: Contents) -> bool:
    """Return whether some sample's dilution was given as a fraction, as 0.5 for 1:2."""
    return any(
        (dilution_in(text) or 1) < 1 and parsed(contents.get(well_name(*place), "")).dilution > 1
        for wells, role in parts
        if role in (DILUTIONS, AMOUNTS_OR_DILUTIONS)
        for place, text in wells.cells.items()
    )
