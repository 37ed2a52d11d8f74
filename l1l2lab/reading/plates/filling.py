"""From the grids of names, kinds, concentrations and dilutions to what is in each well."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from unicodedata import normalize

from ..values.spelling import FULL_WIDTH, is_quantity, is_value
from .contents import Content, dilution_in, is_a_standard, is_ratio, kind_named, parsed
from .finding import Wells
from .lists import is_of_standards
from .roles import AMOUNTS, AMOUNTS_OR_DILUTIONS, DILUTIONS, KINDS, NAMES, Part, unit_in

Position = tuple[int, int]
Filled = dict[Position, Content]

_EMPTY = Content("empty")
_RANK = {"empty": 0, "sample": 1, "standard": 2, "blank": 3}
_SHORT_STANDARD = re.compile(r"S[0-9]+")
# Magellan writes SM1_1 1/2.
_REPLICATE_MARK = re.compile(r"^([A-Z]{2,3}[0-9]+(?:_[0-9]+)?) [0-9]+/[0-9]+$")
_NAMED_AMOUNT = re.compile(r"(?:standard|std\.?|cal(?:ibrator)?):? ([0-9].*)", re.IGNORECASE)
_CONTROL = re.compile(r"(?:ctl|ctrl|control|qc|splc|[pn]c)", re.IGNORECASE)
# BMG calls standards S1, samples X1 and blanks B, and Magellan ST1_1, SM1_1 and BL1.
_SHORT_BLANK = re.compile(r"(?:[Bb]lank )?B[0-9]?|BL[0-9_]*|BF[0-9_]*")


def filled(parts: Sequence[Part]) -> Filled:
    """Return what is in each well.

    An amount makes a named well a standard, unless that is a blank or its kind is given as sample.
    """
    found = _named(parts)
    kinds = {place: kind_named(text) for _, _, place, text in _cells(parts, KINDS)}
    for place, kind in kinds.items():
        content = found.get(place, _EMPTY)
        if kind in ("blank", "empty"):
            found[place] = Content(kind, kind)
        elif kind == "sample" and content.kind == "standard":
            found[place] = Content("sample", content.text)
    # Where no well is called a standard, the amounts are the doses of the samples.
    kinds = kinds if "standard" in kinds.values() else {}
    standards = _standards_among([each.text for each in found.values()])
    for wells, role, place, text in _cells(parts, AMOUNTS, AMOUNTS_OR_DILUTIONS, DILUTIONS):
        content, kind = found.get(place, _EMPTY), kinds.get(place)
        is_open = content.kind in ("empty", "sample") and kind in (None, "standard")
        is_sample = (
            content.kind == "sample" and content.text not in standards and kind != "standard"
        )
        if role == DILUTIONS or is_ratio(text) or (role == AMOUNTS_OR_DILUTIONS and is_sample):
            found[place] = _diluted(content, text, role)
        elif is_open and is_quantity(text):
            unit = unit_in(wells.title) if role == AMOUNTS and is_value(text) else ""
            found[place] = Content("standard", f"{text} {unit}".strip())
    return found


def _cells(parts: Sequence[Part], *roles: str) -> Iterator[tuple[Wells, str, Position, str]]:
    """Yield each cell of the grids that have these roles, in the order of the roles."""
    for role in roles:
        for wells in (wells for wells, own in parts if own == role):
            for place, written in wells.cells.items():
                text = re.sub(FULL_WIDTH, lambda found: normalize("NFKC", found[0]), written)
                yield wells, role, place, _REPLICATE_MARK.sub(r"\1", text)


def _named(parts: Sequence[Part]) -> Filled:
    """Return what the names alone say of the wells. A word among the amounts is a name too."""
    has_amounts = any(role in (AMOUNTS, AMOUNTS_OR_DILUTIONS) for _, role in parts)
    names = [
        (wells, place, text)
        for wells, role, place, text in _cells(parts, NAMES, AMOUNTS)
        if role == NAMES or not (is_quantity(text) or is_ratio(text))
    ]
    is_coded = bool(_standards_among([text for *_, text in names]))
    amounts = {} if has_amounts else _amounts_in_names({text for *_, text in names})
    found: Filled = {}
    for wells, place, name in names:
        text = amounts.get(name, name)
        content = parsed("blank" if is_coded and _SHORT_BLANK.fullmatch(text) else text)
        if content.kind == "standard" and (has_amounts or wells.heading.startswith("Group:")):
            content = Content("sample", text)  # The amounts are elsewhere, so this is a name.
        if _RANK[content.kind] > _RANK[found.get(place, _EMPTY).kind]:
            found[place] = content
    return found


def _amounts_in_names(names: set[str]) -> dict[str, str]:
    """Return the amounts in names such as "Std 0.625", unless their numbers only count them."""
    found = {name: each[1] for name in names if (each := _NAMED_AMOUNT.fullmatch(name))}
    found = {name: amount for name, amount in found.items() if is_quantity(amount)}
    counts = sorted(int(each) for each in found.values() if each.isdecimal())
    is_a_count = len(counts) == len(found) and (
        not counts or counts[-1] - counts[0] < 2 * len(counts)
    )
    return {} if is_a_count else found


def _standards_among(names: Collection[str]) -> set[str]:
    """Return the names of standards. Beside STD1, S1 is a sample."""
    return set(filter(is_a_standard, names)) or set(filter(_SHORT_STANDARD.fullmatch, names))


def _diluted(content: Content, text: str, role: str) -> Content:
    factor = dilution_in(text)
    # A control's number is the amount that it should read as.
    is_control = role != DILUTIONS and _CONTROL.match(content.text) and not is_ratio(text)
    if content.kind != "sample" or not factor or is_control:
        return content
    return content._replace(dilution=1 / factor if factor < 1 else factor)


def left_over(part: Part, found: Filled) -> dict[Position, str]:
    """Return the cells of a grid that their wells do not show. This goes by the outcome alone."""
    left = {
        place: text
        for _, role, place, text in _cells([part], part[1])
        if not _shows(found.get(place, _EMPTY), text, role)
    }
    # A code such as STD1 has done its work once it has marked the wells of one amount.
    marked = defaultdict(set)
    for place, text in left.items():
        marked[text].add(found.get(place, _EMPTY))
    of_standards = marked if is_of_standards(part[0].heading) else _standards_among(marked)
    codes = {code for code in of_standards if len(marked[code]) == 1}
    return {place: text for place, text in left.items() if text not in codes}


def _shows(content: Content, text: str, role: str) -> bool:
    named = _NAMED_AMOUNT.fullmatch(text)
    own = parsed(named[1] if named and named[1] == content.text else text)
    if own.kind == "empty" or kind_named(text) == content.kind:
        return True
    if content.kind == "blank" and (_SHORT_BLANK.fullmatch(text) or _amount(text) == 0):
        return True
    factor = dilution_in(text)
    is_a_dilution = role in (DILUTIONS, AMOUNTS_OR_DILUTIONS) or (
        role == AMOUNTS and is_ratio(text)
    )
    if factor and is_a_dilution and max(factor, 1 / factor) == content.dilution:
        return True
    return role != DILUTIONS and _amount(own.text) == _amount(content.text)


def _amount(text: str) -> str | float:
    """Return one value for 320, 320.000 and "320 pg/mL", and any other text as it is."""
    first = text.partition(" ")[0]
    try:
        return float(first.replace(",", ".")) if is_quantity(text) else text
    except ValueError:
        return first
