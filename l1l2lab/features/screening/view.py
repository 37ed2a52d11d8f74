"""A screen's table as a user has sorted and filtered it, and its groups as a plate."""

import math
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Floats

from ...common.phrases import number, quoted
from ...common.stages import stage
from ...models.fit_set import FitSet
from ...reading.plates.finding import size_for, well_name
from ...reading.plates.lists import well_at
from ...reading.values.typed import read_number
from .results import GroupResult, group_results
from .sentences import short_note
from .table import screen_header, shown_terms, written_row

PAGE = 24
RESPONDS_COLUMN = 1
KINDS: dict[str, Callable[[GroupResult], bool]] = {
    "All groups": lambda each: True,
    "Those that respond": lambda each: each.responds is True,
    "Those that do not": lambda each: each.responds is False,
    "With outliers or a note": lambda each: bool(each.flagged or short_note(each)),
}
_CONDITION = re.compile(r"(.+?)\s*(<=|>=|<|>)\s*(.+)")
_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
# Values that span more than this factor are coloured by their logarithm.
_LOG_FROM = 100


class ScreenView(NamedTuple):
    """Columns go by their titles, so that a view outlives a change of the model.

    `search` is a part of a name or a note, or a condition such as "EC50 < 10". `plate` is the
    column that colours the wells, or empty for the small panels.
    """

    sorted_by: str = "Responds"
    descending: bool = True
    kind: str = "All groups"
    search: str = ""
    page: int = 0
    plate: str = ""


def column_values(fits: FitSet, column: int) -> Floats:
    """Return the number by which each group sorts in a column, or NaN where it has none."""
    groups = group_results(fits).groups
    if column == 0:
        names = [_natural(each.name) for each in groups]
        return np.argsort(sorted(range(len(names)), key=names.__getitem__)).astype(float)
    if column == len(screen_header(fits)) - 1:
        notes = np.array([short_note(each) for each in groups], object)
        return np.where(notes == "", np.nan, np.unique(notes, return_inverse=True)[1])
    terms = shown_terms(fits)
    return np.array([_numbers(each, terms)[column - 1] for each in groups], float)


def _numbers(result: GroupResult, terms: list[str]) -> list[float]:
    """Return the numbers of a row, from the column after its name to that before its note."""
    responds = math.nan if result.responds is None else float(result.responds)
    found = (result.values.get(term) for term in terms)
    values = [each.value if each and each.is_determined else math.nan for each in found]
    return [responds, result.effect, *values, math.nan if result.failure else len(result.flagged)]


def _natural(name: str) -> tuple[float, list[Any]]:
    """Return a key by which A2 comes before A10, and names that are numbers sort as numbers."""
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?", name):
        return float(name), []
    parts = re.split(r"([0-9]{1,15})", name.casefold())
    return math.inf, [int(part) if at % 2 else part for at, part in enumerate(parts)]


def sorted_column(fits: FitSet, view: ScreenView) -> int:
    header = screen_header(fits)
    return header.index(view.sorted_by) if view.sorted_by in header else RESPONDS_COLUMN


def listed_groups(fits: FitSet, view: ScreenView) -> list[int]:
    """Return the places of the groups that pass the filter, in order. Empty cells come last."""
    return _listed_groups(fits, view._replace(page=0, plate=""))


@stage()
def _listed_groups(fits: FitSet, view: ScreenView) -> list[int]:
    values = column_values(fits, sorted_column(fits, view))
    ties = column_values(fits, 0)
    order = np.lexsort((ties, -values if view.descending else values)).tolist()
    groups, is_found = group_results(fits).groups, _found(fits, view.search.strip())
    return [at for at in order if is_found[at] and KINDS[view.kind](groups[at])]


def _found(fits: FitSet, search: str) -> list[bool]:
    groups, wanted = group_results(fits).groups, search.casefold()
    found = [wanted in each.name.casefold() for each in groups]
    if not any(found):  # Names go first, since the letter of a plate's row is in most notes too.
        found = [wanted in short_note(each).casefold() for each in groups]
    if any(found) or not (condition := _CONDITION.fullmatch(search)):
        return found
    title, sign, limit = condition.groups()
    titles = screen_header(fits)[2:-1]
    known = [each.casefold() for each in titles]
    if title.casefold() not in known:
        raise InputError(f"There is no column of numbers “{title}”. Choose from: {quoted(titles)}.")
    place, terms = known.index(title.casefold()), shown_terms(fits)
    values = column_values(fits, 2 + place)
    if 0 < place <= len(terms):  # A value that is "above 30" is surely above 5.
        ends = [each.values.get(terms[place - 1]) for each in groups]
        if ">" in sign:
            nearest = [each.low if each else math.nan for each in ends]
        else:
            nearest = [each.high if each else math.nan for each in ends]
        values = np.where(np.isnan(values), nearest, values)
    try:
        return list(_SIGNS[sign](values, read_number(limit, title)))
    except InputError:
        raise InputError(f"“{limit}” is not a plain number. Write it with no unit.") from None


def on_the_page(listed: list[int], view: ScreenView) -> tuple[int, list[int]]:
    """Return the page in view, which may have moved up to the last one, and its groups."""
    page = max(0, min(view.page, (len(listed) - 1) // PAGE))
    return page, listed[page * PAGE : (page + 1) * PAGE]


@stage()
def well_places(fits: FitSet) -> list[tuple[int, int]] | None:
    """Return each group's row and column on a plate, or None unless all groups are wells."""
    places = [place for name in fits.groups if (place := well_at(name))]
    if len(set(places)) < len(fits.groups):
        return None
    # Compounds called C1 to C24 are no row of a plate.
    return places if len({row for row, _ in places}) > 1 else None


def plate_map(fits: FitSet, title: str, listed: list[int]) -> dict[str, Any] | None:
    """Return what screen.js draws of the plate. A well that is filtered out has no shade."""
    places, header = well_places(fits), screen_header(fits)
    if places is None or title not in header[1:-1]:
        return None
    column, terms = header.index(title, 1), shown_terms(fits)
    values = np.full(len(places), np.nan)
    values[listed] = column_values(fits, column)[listed]
    shades, ends = _shades(values)
    if column == RESPONDS_COLUMN:
        shades, ends = values, ["no", "yes"]
    wells = []
    for at, result in enumerate(group_results(fits).groups):
        shown = written_row(result, terms)[column].text or "none"
        text = f"{result.name}: {shown}"
        if not result.converged:
            text += " (not converged)"
        shade = None if math.isnan(shades[at]) else round(float(shades[at]), 3)
        well = {"at": at, "place": places[at], "shade": shade, "text": text}
        wells.append(well | {"fitted": not result.failure})
    rows, columns = size_for(*map(max, zip(*places, strict=True)))
    letters = [well_name(row, 0).removesuffix("1") for row in range(rows)]
    return {"letters": letters, "columns": columns, "wells": wells, "ends": ends}


def _shades(values: Floats) -> tuple[Floats, list[str]]:
    """Return each value's place from 0 to 1 on the scale of colours, and the scale's two ends."""
    known = values[np.isfinite(values)]
    if not len(known):
        return np.full(len(values), np.nan), ["–", "–"]
    # A few wild wells must not leave all the others in one colour.
    low, high = np.quantile(known, [0.02, 0.98], method="nearest")
    if low == high:
        low, high = known.min(), known.max()
    ends = [number(low, 3), number(high, 3)]
    if known.min() < low:
        ends[0] = f"≤ {ends[0]}"
    if known.max() > high:
        ends[1] = f"≥ {ends[1]}"
    values = values.clip(low, high)
    if low > 0 and high > _LOG_FROM * low:
        ends[1] += " (log scale)"
        return np.log(values / low) / np.log(high / low), ends
    return (values - low) / (high - low or 1.0), ends
