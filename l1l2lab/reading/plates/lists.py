"""Lists of wells: a column that names wells, with a column beside it for each fact about them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..table import Column, Table
from .finding import LETTERS, Rows, Wells, cell_at, size_for

_WELL = re.compile(r"([A-Za-z]|A[A-F]) ?0?([1-9][0-9]?)")
_WELL_HEADING = re.compile(r"wells?(?:[ _.]?(?:id|pos\w*|name))?s?|pos(?:ition)?s?", re.IGNORECASE)
_ROW_HEADING = re.compile(r"(?:well[ _]?)?row", re.IGNORECASE)
_COLUMN_HEADING = re.compile(r"(?:well[ _]?)?col(?:umn)?", re.IGNORECASE)
_PLATE_HEADING = re.compile(r"(?:well)?plate[ _]?(?:name|id)?", re.IGNORECASE)
# SoftMax names a sample, and gives its amount or dilution, beside the first of its wells alone.
_GIVEN_ONCE = re.compile(r"sample|name|conc\w*|standard.*|dilution.*", re.IGNORECASE)


_GEN5_GIVES_ONCE = ("Well ID", "Name", "Conc/Dil")
_MAGELLAN_HEADING = "Well positions"
_MOST_PASSED = 3
_FEWEST_ACROSS = 24
_ROWS_OF_96, _ROWS_OF_384 = 8, 16


def well_at(text: str) -> tuple[int, int] | None:
    """Return the row and the column, counted from 0, of a well's name such as B7 or b07."""
    found = _WELL.fullmatch(text)
    if not found or int(found[2]) > 48:
        return None
    return LETTERS.index(found[1].upper()), int(found[2]) - 1


def _naming_columns(header: list[str]) -> list[int]:
    for j, name in enumerate(header):
        if _ROW_HEADING.fullmatch(name) and _COLUMN_HEADING.fullmatch("".join(header[j + 1 :][:1])):
            return [j, j + 1]
    # "Well ID" beside "Well" names the sample.
    named = [j for j, name in enumerate(header) if _WELL_HEADING.fullmatch(name)]
    return sorted(named, key=lambda j: len(header[j]))[:1]


def _wells_under(rows: Rows, top: int, naming: list[int]) -> dict[int, tuple[int, int]]:
    """Return the well on each line of a list. It passes over blank lines, and units at the top."""
    names: dict[int, str] = {}
    gap = 0
    for i in range(top + 1, len(rows)):
        name = "".join(cell_at(rows, i, j) for j in naming)
        if well_at(name):
            names[i], gap = name, 0
        elif name or (names and rows[i]) or (gap := gap + 1) > _MOST_PASSED:
            break
    # BMG letters the rows after Z from a to f.
    goes_past_z = any(name[0] == "Z" for name in names.values())
    names = {
        i: f"A{name.upper()}" if goes_past_z and name[0] in "abcdef" else name
        for i, name in names.items()
    }
    return {i: place for i, name in names.items() if (place := well_at(name))}


def _plates_of(names: list[str], places: list[tuple[int, int]]) -> list[str]:
    """Return each line's plate. Magellan names it beside the first wells alone."""
    carried = _carried_down(names, names)
    return carried if len(set(zip(carried, places, strict=True))) == len(places) else names


def listed_wells(rows: Rows, top: int) -> Iterator[Wells]:
    """Yield each column of a list whose names are in row `top`, for each plate that it names."""
    if naming := _naming_columns(rows[top]):
        yield from _columns_of(rows, top, rows[top], naming)


def listed_anyhow(rows: Rows, top: int) -> Iterator[Wells]:
    """Yield the same in a layout, where the wells may stand first under any heading or none."""
    first, second = cell_at(rows, top, 0), cell_at(rows, top + 1, 0)
    if naming := _naming_columns(rows[top]):
        yield from _columns_of(rows, top, rows[top], naming)
    elif top == 0 and well_at(first):
        header = ["", "Layout", *(f"column {j + 1}" for j in range(2, max(map(len, rows))))]
        yield from (
            replace(each, frame=each.frame[1:]) for each in _columns_of(rows, -1, header, [0])
        )
    elif first and not well_at(first) and well_at(second):
        yield from _columns_of(rows, top, rows[top], [0])


def _columns_of(rows: Rows, top: int, header: list[str], naming: list[int]) -> Iterator[Wells]:
    if not (found := _wells_under(rows, top, naming)):
        return
    lines, places = list(found), list(found.values())
    plate_at = next((j for j, name in enumerate(header) if _PLATE_HEADING.fullmatch(name)), -1)
    plates = _plates_of([cell_at(rows, i, plate_at) for i in lines], places)
    if len(set(zip(plates, places, strict=True))) < len(places):
        return  # A well that comes twice was measured twice, as in a table over time.
    group = (
        " ".join(rows[top - 1])
        if top > 0 and cell_at(rows, top - 1, 0).startswith("Group:")
        else ""
    )
    frame = [
        (top, 0, lines[0] - 1, len(header) - 1),
        (max(top, 0), naming[0], lines[-1], naming[-1]),
    ]
    frame += [(top, plate_at, lines[-1], plate_at)] if plate_at >= 0 else []
    for j, name in enumerate(header):
        if j in (*naming, plate_at) or not name:
            continue
        texts = [cell_at(rows, i, j) for i in lines]
        is_given_once = _GIVEN_ONCE.fullmatch(name) and not _is_a_result(name, group)
        if (group and is_given_once) or (header[0] == "Well ID" and name in _GEN5_GIVES_ONCE):
            texts = _carried_down(texts, [cell_at(rows, i, 0) for i in lines])
        for plate in dict.fromkeys(plates):
            cells = zip(places, texts, plates, strict=True)
            yield Wells(
                name,
                {place: text for place, text, own in cells if text and own == plate},
                _size_of(places),
                [(lines[0], j, lines[-1], j)],
                frame=frame,
                plate=plate,
                heading=group,
                is_an_export=header[naming[0]] == _MAGELLAN_HEADING,
                is_list=True,
            )


def _size_of(places: Sequence[tuple[int, int]]) -> tuple[int, int]:
    return size_for(max(row for row, _ in places), max(column for _, column in places))


def listed_in(table: Table, wells: Column) -> list[Wells]:
    """Return a table's columns as lists of wells, once for each time that the wells come again.

    A column that changes only from one such round to the next, such as "Read", names the rounds.
    """
    rounds: list[dict[tuple[int, int], int]] = []
    seen = Counter[tuple[int, int]]()
    for at in range(len(table.rows)):
        if place := well_at(wells.shown(at)):
            rounds += [{}] if seen[place] == len(rounds) else []
            rounds[seen[place]][place] = at
            seen[place] += 1
    others = [column for column in table.columns if column is not wells]
    told = [[{column.shown(at) for at in each.values()} for each in rounds] for column in others]
    naming = [
        column
        for column, texts in zip(others, told, strict=True)
        if all(len(each) == 1 for each in texts) and len(set().union(*texts)) > 1
    ]
    found = []
    for k, own in enumerate(rounds):
        first = next(iter(own.values()))
        name = " ".join(f"{column.name} {column.shown(first)}" for column in naming[:1])
        for column in (each for each in others if each not in naming):
            cells = {place: text for place, at in own.items() if (text := column.shown(at))}
            plate = name or (f"read {k + 1}" if len(rounds) > 1 else "")
            found.append(
                Wells(column.name, cells, _size_of(list(seen)), [], plate=plate, is_list=True)
            )
    return found


def wells_across(rows: Rows, top: int) -> Iterator[Wells]:
    """Yield a plate whose wells are named along one row, above a single row of readings."""
    header = rows[top]
    if len(header) < _FEWEST_ACROSS or not well_at(header[-1]):
        return
    places = {j: place for j, name in enumerate(header) if (place := well_at(name))}
    filled = [any(cell_at(rows, i, j) for j in places) for i in (top + 1, top + 2)]
    if len(places) < _FEWEST_ACROSS or filled != [True, False]:
        return
    yield Wells(
        "",
        {place: text for j, place in places.items() if (text := cell_at(rows, top + 1, j))},
        _size_of(list(places.values())),
        [(top + 1, min(places), top + 1, max(places))],
        frame=[(top, 0, top, max(places))],
        is_softmax=cell_at(rows, top - 1, 0) == "Plate:",
    )


def are_neighbours(names: Sequence[str]) -> bool:
    """Return whether two of these names are wells side by side, as H2 and O2 are not."""
    places = {place for name in names if name.isupper() and (place := well_at(name))}
    # N2 and O2 are wells of a large plate, which would not be read for so few.
    rows = _ROWS_OF_384 if len(places) > 4 else _ROWS_OF_96
    places = {(row, column) for row, column in places if row < rows}
    return any({(row + 1, column), (row, column + 1)} & places for row, column in places)


def with_groups_apart(found: list[Wells]) -> list[Wells]:
    """Give SoftMax's groups their plates where they share wells, and their samples unlike names."""
    found = _on_their_plates(found)
    samples = [each for each in found if _names_a_group(each) and not is_of_standards(each.heading)]
    owners = {(each.plate, text, each.heading) for each in samples for text in each.cells.values()}
    if len(owners) == len({(plate, text) for plate, text, _ in owners}):
        return found
    return [_under_its_group(each) if each in samples else each for each in found]


def _names_a_group(wells: Wells) -> bool:
    return bool(wells.heading) and wells.title.lower() in ("sample", "name")


def _on_their_plates(found: list[Wells]) -> list[Wells]:
    """Where groups name no plate, the second to use a well is on the second plate, and so on."""
    plates = list(dict.fromkeys(each.plate for each in found if each.is_softmax))
    uses, turn_of_row = Counter[tuple[int, int]](), {}
    for names in (each for each in found if _names_a_group(each) and not each.plate):
        turn_of_row[names.start[0]] = max((uses[place] for place in names.cells), default=0)
        uses.update(names.cells.keys())
    if not 0 < max(turn_of_row.values(), default=0) < len(plates):
        return found
    return [
        replace(each, plate=plates[turn_of_row[each.start[0]]])
        if each.is_list and each.start[0] in turn_of_row
        else each
        for each in found
    ]


def _under_its_group(names: Wells) -> Wells:
    group = re.sub(r"^Group: *| 1$", "", names.heading)
    return replace(names, cells={place: f"{group} {text}" for place, text in names.cells.items()})


def is_of_standards(group: str) -> bool:
    return bool(re.search("standard|std|calib", group, re.IGNORECASE))


def _is_a_result(name: str, group: str) -> bool:
    return name.lower().startswith("conc") and not is_of_standards(group)


def _carried_down(texts: list[str], names: list[str]) -> list[str]:
    carried: list[str] = []
    for text, name in zip(texts, names, strict=True):
        carried.append(text if text or name or not carried else carried[-1])
    return carried
