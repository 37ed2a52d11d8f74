"""Lists of wells: a column that names wells, with a column beside it for each fact about them."""

import re
from collections.abc import Iterator

from .finding import LETTERS, Rows, Wells, cell_at, size_for

_WELL = re.compile(r"([A-Za-z]|A[A-F]) ?0?([1-9][0-9]?)")
_WELL_HEADING = re.compile(r"wells?(?:[ _.]?(?:id|pos\w*|name))?s?|pos(?:ition)?s?", re.IGNORECASE)
_ROW_HEADING = re.compile(r"(?:well[ _]?)?row", re.IGNORECASE)
_COLUMN_HEADING = re.compile(r"(?:well[ _]?)?col(?:umn)?", re.IGNORECASE)
_PLATE_HEADING = re.compile(r"(?:well)?plate[ _]?(?:name|id)?", re.IGNORECASE)
# SoftMax names a sample, and gives its amount or dilution, beside the first of its wells alone.
_GIVEN_ONCE = re.compile(r"sample|name|conc\w*|standard.*|dilution.*", re.IGNORECASE)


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


def listed_wells(rows: Rows, top: int) -> Iterator[Wells]:
    """Yield each column of a list whose names are in row `top`, for each plate that it names."""
    header = rows[top]
    if not (naming := _naming_columns(header)):
        return
    places: list[tuple[int, int]] = []
    while place := well_at("".join(cell_at(rows, top + 1 + len(places), j) for j in naming)):
        places.append(place)
    if not places:
        return
    lines = range(top + 1, top + 1 + len(places))
    plate_at = next((j for j, name in enumerate(header) if _PLATE_HEADING.fullmatch(name)), -1)
    plates = [cell_at(rows, i, plate_at) for i in lines]
    if len(set(zip(plates, places, strict=True))) < len(places):
        return  # A well that comes twice was measured twice, as in a table over time.
    group = (
        " ".join(rows[top - 1]) if top and cell_at(rows, top - 1, 0).startswith("Group:") else ""
    )
    for j, name in enumerate(header):
        if j in (*naming, plate_at) or not name:
            continue
        texts = [cell_at(rows, i, j) for i in lines]
        if group and _GIVEN_ONCE.fullmatch(name) and not _is_a_result(name, group):
            texts = _carried_down(texts, [cell_at(rows, i, 0) for i in lines])
        for plate in dict.fromkeys(plates):
            cells = zip(places, texts, plates, strict=True)
            yield Wells(
                name,
                {place: text for place, text, own in cells if text and own == plate},
                size_for(max(row for row, _ in places), max(column for _, column in places)),
                [(lines[0], j, lines[-1], j)],
                frame=[(top, 0, top, len(header) - 1), (top, naming[0], lines[-1], naming[-1])],
                plate=plate,
                heading=group,
                is_list=True,
            )


def is_of_standards(group: str) -> bool:
    return bool(re.search("standard|std|calib", group, re.IGNORECASE))


def _is_a_result(name: str, group: str) -> bool:
    return name.lower().startswith("conc") and not is_of_standards(group)


def _carried_down(texts: list[str], names: list[str]) -> list[str]:
    carried: list[str] = []
    for text, name in zip(texts, names, strict=True):
        carried.append(text if text or name or not carried else carried[-1])
    return carried
