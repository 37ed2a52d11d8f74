"""What each grid or list of wells is, by the file's own labels and else by what it holds."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..values.spelling import UNIT, is_missing, is_off_scale, is_quantity, is_reading, is_value
from .contents import BLANK, is_a_standard, is_ratio, kind_named
from .finding import Wells
from .lists import is_of_standards

Part = tuple[Wells, str]  # a grid with its role

READINGS = "readings"
NAMES = "names"
AMOUNTS = "concentrations"
DILUTIONS = "dilutions"
AMOUNTS_OR_DILUTIONS = "concentrations and dilutions"
KINDS = "kinds of well"
GROUPS = "groups"
COMPUTED = "computed by the instrument's software"
REPEAT = "a repeat of other readings"
EMPTY = "empty"
UNEXPLAINED = "unexplained"  # This is left to the account, which warns of it.
NUMBER_ROLES = (AMOUNTS, DILUTIONS, AMOUNTS_OR_DILUTIONS)
LAYOUT_ROLES = (NAMES, KINDS, *NUMBER_ROLES)


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


_NAMES = _words(
    r"layout|\bmap\b|platemap|template|content|\bids?\b|\bnames?\b|^samples?$|^standards?$"
    r"|^identifiers?$"
)
_AMOUNTS = _words(r"\bconc|\bkonz|\bdoses?\b|\bamounts?\b|standard ?values?|\bstd\.? conc")
_STATED = _words(r"standard|\bstd|original|nominal|known|target")
_DILUTIONS = _words(r"\bdil|verdünnung")
_RESULT = _words(
    r"\[conc|back ?calc|calculated|interpolated|predicted|regression|fit based on|recovery"
    r"|(?:single|mean|avg|average)[ .]?conc|conc\w*\.? ?[x×*] ?dil|^(?:adj\.?|mean)?results?$"
)
_ARITHMETIC = _words(
    r"\bblank(?:ed)?\b|correct|subtract|\bmean|^avg|average|\bsd\b|std\.? ?dev|\bcv\b|%cv"
    r"|\bratio\b|\bdelta\b|difference|normali[sz]|reduced|based on|max ?v\b|slope|^count$|stdev"
)
_MEASURED = _words(
    r"\braw|\babs|\bod|\ba[0-9]{3}|\br[fl]u|fluor|lumin|signal|\bread|\bmeas|\bvalues?\b|\bdata\b"
    r"|intensit|counts|(?<![0-9])[0-9]{3}(?![0-9])"
)
_COUNTED = _words(
    r"\b(?:rep|replicate|repeat|run|batch|plate|row|col|column|well|no|nr)s?\b(?! [0-9])|#"
)
_UNIT_IN_A_TITLE = re.compile(r"(?:\bin |[(\[ _]|^)([^ _()\[\]]*/[^ ()\[\]]+|[pnµμum]?M)[)\]]?$")
_FEWEST_TO_TELL = 8
_MOST_LEVELS = 24  # A layout has at most so many concentrations or dilutions, or else repeats them.
_STEADY = 0.995  # This is the rank correlation of values that were read off a curve.


def is_measured(label: str) -> bool:
    return bool(_MEASURED.search(label))


def is_layout(label: str) -> bool:
    return bool(_NAMES.search(label) or _AMOUNTS.search(label))


def unit_in(title: str) -> str:
    """Return the unit of concentration that a title ends in, or else nothing."""
    found = _UNIT_IN_A_TITLE.search(title)
    return found[1] if found and re.fullmatch(UNIT, found[1]) else ""


def is_a_result(wells: Wells) -> bool:
    """Return whether the label calls these values read off a curve. No reading is called so."""
    plain = wells.title.lower().removesuffix("s") == "result" and not wells.is_list
    return bool(_RESULT.search(wells.title)) and not plain and not _is_raw(wells.title)


def _is_raw(label: str) -> bool:
    return bool(re.search(r"\braw\b", label, re.IGNORECASE)) and "based on" not in label.lower()


def _filled(wells: Wells) -> list[str]:
    return [cell for cell in wells.cells.values() if not is_missing(cell.strip("?"))]


def is_all_words(wells: Wells) -> bool:
    return not any(is_quantity(cell) or BLANK.fullmatch(cell) for cell in _filled(wells))


def _has_many_values(wells: Wells) -> bool:
    cells = _filled(wells)
    return len(set(cells)) > max(_MOST_LEVELS, len(cells) / 2)


def _by_itself(wells: Wells) -> str:
    cells, label = _filled(wells), wells.title
    if not cells:
        return EMPTY
    if wells.heading.startswith("Group:"):
        return _in_a_group(label, wells.heading)
    if re.search(r"conc\w*\.? ?/ ?dil", label, re.IGNORECASE):
        return AMOUNTS_OR_DILUTIONS
    words = sum(not (is_quantity(c) or is_off_scale(c) or is_ratio(c)) for c in cells)
    if 4 * words > len(cells) or any(map(BLANK.fullmatch, cells)):
        has_amounts = len(set(filter(is_quantity, cells))) > 1 and not is_a_result(wells)
        return AMOUNTS if has_amounts and _by_its_title(wells) == AMOUNTS else NAMES
    if is_a_result(wells):
        return COMPUTED
    if role := _by_its_title(wells):
        return role
    if wells.follows_names or 2 * sum(map(is_ratio, cells)) > len(cells):
        return AMOUNTS_OR_DILUTIONS
    has_decimals = 2 * sum(not cell.isdecimal() for cell in cells) > len(cells)
    if _NAMES.search(label) and not (has_decimals and _has_many_values(wells)):
        return NAMES
    is_worked = wells.is_reduced or (_ARITHMETIC.search(label) and not _is_raw(label))
    return COMPUTED if is_worked else READINGS


def _by_its_title(wells: Wells) -> str:
    """Return the part of a layout that a title names. "Diluted sera" may stand over readings."""
    label = wells.title
    if _has_many_values(wells) or _is_raw(label):
        says_amounts = re.search(r"\b[ck]on[cz]", label, re.IGNORECASE) and not is_measured(label)
        return AMOUNTS if says_amounts else ""
    if _AMOUNTS.search(label):
        return AMOUNTS
    return DILUTIONS if _DILUTIONS.search(label) else ""


def _in_a_group(label: str, group: str) -> str:
    """Return the role of a column in one of SoftMax's tables, which repeat the readings."""
    if label.lower() in ("sample", "name"):
        return NAMES
    if _DILUTIONS.match(label):
        return DILUTIONS
    is_stated = _AMOUNTS.match(label) and is_of_standards(group)
    return AMOUNTS if is_stated else COMPUTED


def numbers_in(wells: Wells) -> dict[tuple[int, int], float]:
    found = {}
    for place, text in wells.cells.items():
        try:
            found[place] = float(text.replace(",", "."))
        except ValueError:
            continue
    return {place: value for place, value in found.items() if np.isfinite(value)}


def _follows(wells: Wells, readings: Wells) -> bool:
    """Return whether these values are a steady function of the readings, as no layout is."""
    own, read = numbers_in(wells), numbers_in(readings)
    pairs = np.array([(own[place], read[place]) for place in own.keys() & read.keys()])
    if len(pairs) < _FEWEST_TO_TELL:
        return False
    distinct = [len(np.unique(column)) for column in pairs.T]
    if distinct[0] < max(distinct[1] / 2, _FEWEST_TO_TELL) or distinct[1] < 2:
        return False
    # Standards without replicates follow the readings too, on their part of the plate.
    is_a_series = distinct[0] <= _MOST_LEVELS and len(own) < len(read) / 2
    ranks = pd.DataFrame(pairs).rank().to_numpy()
    return not is_a_series and abs(np.corrcoef(ranks.T)[0, 1]) > _STEADY


def _is_mostly_distinct(wells: Wells) -> bool:
    cells = _filled(wells)
    return 2 * sum(map(is_value, cells)) > len(cells) and 4 * len(set(cells)) > len(cells)


def is_designed(wells: Wells) -> bool:
    """Return whether a grid's numbers were chosen: they repeat exactly, or go in even steps."""
    numbers = list(numbers_in(wells).values())
    levels = np.unique(numbers)
    if not 0 < len(levels) <= _MOST_LEVELS or 2 * len(levels) <= len(numbers):
        return len(levels) <= _MOST_LEVELS
    steps = (np.diff(levels), np.diff(np.log(levels[levels > 0])))
    return any(len(each) > 1 and np.ptp(each) <= 0.06 * each.mean() for each in steps)


def _has_a_name(wells: Wells) -> bool:
    return not all(is_quantity(c) or is_off_scale(c) or is_ratio(c) for c in _filled(wells))


def _stem(wells: Wells) -> str:
    return re.sub("[0-9]+", "", wells.title)


def _of_amounts(wells: Wells, readings: list[Wells], names: list[Wells]) -> str:
    """Return the role of a grid of concentrations that is not called stated."""
    if any(_follows(wells, each) for each in readings):
        return COMPUTED
    for layout in names:
        cells = [layout.cells.get(place, "") for place in wells.cells]
        of_samples = sum(bool(c) and not (is_quantity(c) or is_a_standard(c)) for c in cells)
        has_standards = len({cell for cell in layout.cells.values() if is_quantity(cell)}) > 1
        if has_standards and 2 * of_samples > len(cells):
            return COMPUTED
    return UNEXPLAINED if readings and _has_many_values(wells) else AMOUNTS


def _with_some_readings(grids: Sequence[Wells], roles: list[str]) -> list[str]:
    """Where no grid is called raw, take the least worked values, or else the first of numbers."""
    worked = [k for k, role in enumerate(roles) if role == COMPUTED and not is_a_result(grids[k])]
    worked = [k for k in worked if not grids[k].heading.startswith("Group:")]
    chosen = [k for k in worked if _stem(grids[k]) == _stem(grids[worked[0]])]
    if not chosen and EMPTY not in roles:
        numeric = (k for k, wells in enumerate(grids) if roles[k] in (NAMES, AMOUNTS))
        plain = (k for k in numeric if all(map(is_reading, _filled(grids[k]))))
        chosen = [k for k in plain if _is_mostly_distinct(grids[k])][:1]
    return [READINGS if k in chosen else role for k, role in enumerate(roles)]


def roles_of(grids: Sequence[Wells], wants_readings: bool = True) -> list[str]:
    roles = [_by_itself(wells) for wells in grids]
    if wants_readings and READINGS not in roles:
        roles = _with_some_readings(grids, roles)
    # However few its samples, a grid with names among chosen numbers describes the other readings.
    numeric = [k for k, role in enumerate(roles) if role == READINGS]
    layouts = [k for k in numeric if _has_a_name(grids[k]) and is_designed(grids[k])]
    if len(layouts) < len(numeric) or not wants_readings:
        roles = [
            NAMES if k in layouts and not is_measured(grids[k].title) else role
            for k, role in enumerate(roles)
        ]
    readings = [wells for wells, role in zip(grids, roles, strict=True) if role == READINGS]
    names = [wells for wells, role in zip(grids, roles, strict=True) if role == NAMES]
    stems = {_stem(w) for w in readings if _is_mostly_distinct(w) and not is_designed(w)}
    seen = set()
    for k, wells in enumerate(grids):
        if roles[k] == AMOUNTS and not _STATED.search(wells.title):
            roles[k] = _of_amounts(wells, readings, names)
        elif roles[k] == READINGS and not wells.time:
            values = frozenset((place, f"{v:.9g}") for place, v in numbers_in(wells).items())
            is_unlike = stems and wells.title and _stem(wells) not in stems
            is_a_setting = is_unlike and not (
                is_measured(wells.title) or "plate" in wells.title.lower()
            )
            if values in seen and len(values) >= _FEWEST_TO_TELL:
                roles[k] = REPEAT
            elif is_a_setting and (is_designed(wells) or not _is_mostly_distinct(wells)):
                roles[k] = GROUPS
            seen.add(values)
    return _with_groups(grids, _with_doses_under_names(grids, _with_kinds(grids, roles)))


def roles_in_a_layout(grids: Sequence[Wells]) -> list[str]:
    """Return the roles in a file or sheet that is meant as a layout, where nothing is a reading."""
    roles = [_by_itself(wells) for wells in grids]
    numeric = [k for k, role in enumerate(roles) if role in (READINGS, COMPUTED)]
    is_alone = not set(roles) & set(LAYOUT_ROLES) and len(numeric) == 1
    for k in numeric:
        wells = grids[k]
        may_be_results = is_measured(wells.title) or roles[k] == COMPUTED or not wells.title
        if may_be_results and _has_many_values(wells) and not is_alone:
            roles[k] = COMPUTED
        elif _has_a_name(wells):
            roles[k] = NAMES
        else:
            roles[k] = AMOUNTS if unit_in(wells.title) else GROUPS
    if (amounts := _unnamed_amounts(grids, roles, is_alone)) is not None:
        roles[amounts] = AMOUNTS
    return _with_groups(grids, _with_doses_under_names(grids, _with_kinds(grids, roles)))


def _unnamed_amounts(grids: Sequence[Wells], roles: list[str], is_alone: bool) -> int | None:
    """Return which grid of a layout holds the concentrations, if no title says so and one must."""
    if {AMOUNTS, AMOUNTS_OR_DILUTIONS} & set(roles):
        return None
    candidates = [
        k
        for k, wells in enumerate(grids)
        if roles[k] == GROUPS
        and not _COUNTED.search(wells.title)
        and (is_alone or len(set(_filled(wells))) > 1)
    ]
    if untitled := [k for k in candidates if not grids[k].title]:
        return untitled[0]
    names = (wells for wells, role in zip(grids, roles, strict=True) if role == NAMES)
    names_hold_standards = any(_has_a_name(wells) and numbers_in(wells) for wells in names)
    return candidates[0] if len(candidates) == 1 and not names_hold_standards else None


def with_other_numbers_as_groups(parts: list[Part]) -> list[Part]:
    """Beside a list's readings that are called so, its other numbers are facts about the wells."""
    if not any(role == READINGS and is_measured(wells.title) for wells, role in parts):
        return parts
    return [
        (wells, GROUPS if role == READINGS and not is_measured(wells.title) else role)
        for wells, role in parts
    ]


def _with_kinds(grids: Sequence[Wells], roles: list[str]) -> list[str]:
    """Tell grids of "Standard" and "Sample" from names, unless there are no other names."""
    named = [k for k, role in enumerate(roles) if role == NAMES]
    kinds = [k for k in named if all(map(kind_named, _filled(grids[k])))]
    return [KINDS if k in kinds and kinds != named else role for k, role in enumerate(roles)]


def _with_doses_under_names(grids: Sequence[Wells], roles: list[str]) -> list[str]:
    """Take an unlabelled line under the names for doses, unless some names are of standards."""
    names = (cell for k, role in enumerate(roles) if role == NAMES for cell in _filled(grids[k]))
    if any(map(_may_name_a_standard, names)):
        return roles
    return [
        AMOUNTS
        if role == AMOUNTS_OR_DILUTIONS and wells.follows_names and not wells.title
        else role
        for wells, role in zip(grids, roles, strict=True)
    ]


def _may_name_a_standard(cell: str) -> bool:
    is_a_code = is_a_standard(cell) or re.fullmatch("S[0-9]+", cell)
    return bool(is_a_code or kind_named(cell) == "standard" or is_quantity(cell))


def _with_groups(grids: Sequence[Wells], roles: list[str]) -> list[str]:
    """Tell the samples' names from further grids of words, such as compounds or strains."""
    named = [k for k, role in enumerate(roles) if role == NAMES]
    has_only_factors = GROUPS in roles and not set(NUMBER_ROLES) & set(roles)
    names_samples = {k: _NAMES.search(grids[k].title) or not is_all_words(grids[k]) for k in named}
    dosed = {place for k, role in enumerate(roles) if role == AMOUNTS for place in grids[k].cells}
    titles = [grids[k].title for k in named if names_samples[k] and not grids[k].follows_names]
    for k in named:
        wells = grids[k]
        if wells.line and (wells.title or is_all_words(wells)):
            roles[k] = GROUPS
        elif wells.follows_names:
            roles[k] = AMOUNTS_OR_DILUTIONS
        elif names_samples[k] or not wells.title or wells.title in titles:
            continue
        elif titles or has_only_factors or dosed >= wells.cells.keys():
            roles[k] = GROUPS
        else:
            titles.append(wells.title)
    return roles
