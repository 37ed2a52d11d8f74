"""The layout of a plate: what is in each well, the further facts, and all that was supplied."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..table import text_column
from ..values.amounts import amounts_in, is_an_amount_of_substance
from ..values.columns import unique_names
from ..values.spelling import is_missing, is_quantity
from .contents import Content, Contents, dilution_in, parsed, sample_text
from .filling import Position, filled, left_over
from .finding import Wells, short_titles, well_name
from .roles import AMOUNTS, AMOUNTS_OR_DILUTIONS, DILUTIONS, GROUPS, KINDS, NAMES, Part

_PLATE_IN_FRONT = re.compile(r"^plate ?#?[0-9]+:? ", re.IGNORECASE)
_FEWEST_DOSES = 3


class Entry(NamedTuple):
    """One filled cell of a layout, under its grid's `title`. It `is_used` if its well shows it."""

    title: str
    well: str
    text: str
    is_used: bool


@dataclass(frozen=True)
class Layout:
    """What is in each well of one plate, and by their titles any `further` facts about the wells.

    `entries` are all the cells that were supplied, so that none is lost without a word.
    """

    contents: Contents = field(default_factory=dict)
    further: dict[str, dict[str, str]] = field(default_factory=dict)
    entries: tuple[Entry, ...] = ()
    notes: tuple[str, ...] = ()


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


def layout_from(parts: Sequence[Part]) -> Layout:
    """Return what these grids say of one plate.

    A well holds one name or one amount. A grid whose cells find no room there, as strains do not
    beside doses, becomes a further fact if it tells wells apart.
    """
    found = filled(parts)
    titles = [_PLATE_IN_FRONT.sub("", each) for each in short_titles([w for w, _ in parts])]
    first_amounts = next((wells for wells, role in parts if role == AMOUNTS), None)
    facts: list[tuple[str, dict[Position, str]]] = []
    entries: list[Entry] = []
    for (wells, role), title in zip(parts, titles, strict=True):
        left = wells.cells if role == GROUPS else left_over((wells, role), found)
        may_be_a_fact = role in (GROUPS, NAMES, KINDS, AMOUNTS) and wells is not first_amounts
        if may_be_a_fact and len(set(left.values())) > 1:
            left = {}
            cells = {
                at: text for at, text in wells.cells.items() if not _is_blank(text, found.get(at))
            }
            if (title or "group", cells) not in facts:
                facts.append((title or "group", cells))
        entries += [
            Entry(title, well_name(*place), text, place not in left)
            for place, text in wells.cells.items()
            if not is_missing(text)
        ]
    if dosed := _titles_of_amounts(parts, titles):
        facts.append(("group", dosed))
    names = unique_names([title for title, _ in facts], 0)
    return Layout(
        {well_name(*at): _text_of(each) for at, each in found.items() if each.kind != "empty"},
        {
            name: {well_name(*at): text for at, text in cells.items()}
            for name, (_, cells) in zip(names, facts, strict=True)
        },
        tuple(entries),
    )


def _is_blank(text: str, content: Content | None) -> bool:
    """Return whether a cell only says what its well shows already. A blank is no strain."""
    return bool(content and content.kind == "blank" == parsed(text).kind)


def _text_of(content: Content) -> str:
    return sample_text(*content[1:]) if content.kind == "sample" else content.text


def _titles_of_amounts(parts: Sequence[Part], titles: list[str]) -> dict[Position, str]:
    """Return each well's title, where drugs have a grid of doses each, on wells of their own."""
    owners = defaultdict(set)
    for (wells, role), title in zip(parts, titles, strict=True):
        for place, text in wells.cells.items() if role == AMOUNTS and title else ():
            if is_quantity(text):
                owners[place].add(title)
    own = {place: min(titles) for place, titles in owners.items() if len(titles) == 1}
    return own if len(own) == len(owners) and len(set(own.values())) > 1 else {}


def with_doses_from_names(layout: Layout) -> Layout:
    """Return a layout without standards with those in names such as "10uM_drugX", if it has any."""
    given = {well: parsed(text) for well, text in layout.contents.items()}
    names = {well: each.text for well, each in given.items() if each.kind == "sample"}
    if any(each.kind == "standard" for each in given.values()):
        return layout
    if not (columns := amounts_in(text_column("sample", list(names.values())))):
        return layout
    doses, *rest = columns
    dosed = {well: at for at, well in enumerate(names) if doses.shown(at)}
    amounts = {well: f"{doses.shown(at)} {doses.unit}" for well, at in dosed.items()}
    if not is_an_amount_of_substance(doses.unit) or len(set(amounts.values())) < _FEWEST_DOSES:
        return layout
    # The whole name is kept where the rest of it is always the same.
    kept = names | {well: rest[0].shown(at) for well, at in dosed.items() if rest}
    further = {"name" if rest else "label": kept} | layout.further
    note = f"The concentrations are read from the wells' names, and are all in {doses.unit}."
    return Layout(layout.contents | amounts, further, layout.entries, (note,))


def has_fractions(parts: Sequence[Part], contents: Contents) -> bool:
    """Return whether some sample's dilution was given as a fraction, as 0.5 for 1:2."""
    return any(
        (dilution_in(text) or 1) < 1 and parsed(contents.get(well_name(*place), "")).dilution > 1
        for wells, role in parts
        if role in (DILUTIONS, AMOUNTS_OR_DILUTIONS)
        for place, text in wells.cells.items()
    )
