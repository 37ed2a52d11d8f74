"""A sensible first formula for a table, with the reason for each column left out."""

import re
from collections.abc import Callable

import numpy as np

from l1l2core import InputError
from l1l2core.selection.design import groups_the_rows
from l1l2core.validation import Floats, Indices

from ..common.phrases import quoted
from ..reading.limits import limit
from ..reading.plates.wells import KNOWN, VALUE, has_standards
from ..reading.table import Column, Table
from ..reading.time_columns import is_time
from ..spec.formula import Formula, Term

_MOST_READ = 20_000
_SUMMARIES = ("mean", "confidence", "median", "cv")
_ID_NAME = re.compile(
    r"(?i:(?:.*[ _.-])?(?:id|no\.?|nr\.?|number|index|idx)|id[ _.-].*|#|rows?|row.?names?|obs|case"
    r"|observation|record|sample|subject|patient|well|serial|unnamed.*)|.*[a-z]I[Dd]"
)
_LABEL_NAME = re.compile(
    r"(?:well|plate|run|rep|replicate|batch|vial|tube|lane|position|pos|flag|qc)"
    r"(?:[ _.-]?(?:no\.?|nr|id|pos\w*|#))?"
    r"|.*[ _](?:flag|qc)",
    re.IGNORECASE,
)
_STANDARD_NAME = re.compile(
    "conc|konz|standard|std|quantity|amount|known|nominal|[mµμunp][gM]/|copies", re.IGNORECASE
)
_SETTING_NAME = re.compile(
    r"baseline[ _.-]?(?:start|end|begin|stop)|(?:integration|exposure|settle|delay)[ "
    r"_.-]?time|dilution[ _.-]?factor|\bflashes\b|\bpmt\b",
    re.IGNORECASE,
)
_MAYBE_SETTING = re.compile(
    r"gain|threshold|dilution|volume|cycles|wavelength|bandwidth|set[ _.-]?point|exposure|path "
    r"?length",
    re.IGNORECASE,
)
_UNCERTAINTY = (
    r"(?:err(?:or)?s?|s\.?d\.?|sem|se|std\.?(?:[ _.]?(?:dev|err)\w*\.?)?"
    r"|stdev|standard (?:deviation|error)|sigma|σ|unc\w*\.?|±|\+/-|fehler)"
)
_UNCERTAINTY_NAME = re.compile(
    rf"(?:(?P<before>.+[ _.(-]|[xyz]))?{_UNCERTAINTY}\)?(?: ?[(\[].*[)\]])?(?: \(2\))?"
    rf"|(?:{_UNCERTAINTY}[ _.(-]|d(?=[xyz]$)|Δ|u[_(])(?P<after>.+)",
    re.IGNORECASE,
)


def default_formula(
    table: Table, response: str | None = None, *, intercept: bool = True, weights: str | None = None
) -> tuple[Formula, list[str]]:
    """Return a first formula for the table, and notes on the columns that were passed over.

    As a rule, it fits the last number column on the other number columns.
    """
    if table.plate and response in (None, VALUE) and KNOWN in table.names():
        return Formula(
            VALUE, (Term(KNOWN),) if has_standards(table) else (), intercept, weights
        ), []
    numbers = [c for c in table.columns if c.kind == "number" and c.name != weights]
    target, notes = table[response or _default_response(numbers, table)], []
    if response is None and target is not numbers[-1]:
        notes.append(
            f"The response is “{target.name}”, the last number column that can serve as one."
        )
    others = [column for column in numbers if column is not target]
    reasons = {column.name: _objection(column, table, intercept) for column in others}
    reasons |= {
        c.name: "a setting" for c in others if _SETTING_NAME.search(c.name) and len(others) > 1
    }
    reasons |= {
        c.name: "about the response"
        for c in others
        if _summarises(c, target) and not reasons[c.name]
    }
    candidates = [column for column in others if not reasons[column.name]]
    dates = [c for c in table.columns if c.kind == "date" and c.varies() and c is not target]
    # With nothing better, a date or a counter is what the response was recorded against.
    standards = [
        c
        for c in others
        if c.name not in table.side_facts
        and holds_standards(c, target)
        and (not candidates or is_standards_name(c.name))
    ]
    standards = standards[:1] if standards and reasons[standards[0].name] == "mostly empty" else []
    candidates = candidates or dates[:1] or [c for c in others if reasons[c.name] == "an id"][:1]
    chosen = [c.name for c in standards] or _independent(candidates, target, intercept, reasons)
    formula = Formula(target.name, tuple(map(Term, chosen)), intercept, weights)
    return formula, notes + _passed_over(table, reasons, {target.name, *chosen})


def is_standards_name(name: str) -> bool:
    return bool(_STANDARD_NAME.search(name))


def holds_standards(column: Column, response: Column) -> bool:
    """Return whether a column could hold the known values of standards among unknowns.

    It must be known at three levels or more, and be empty or a name in other measured rows.
    """
    measured, known = ~np.isnan(response.values), ~np.isnan(column.values)
    levels = len(np.unique(column.values[known & measured][:5000]))
    return levels > 2 and bool((measured & ~known).any()) and not (known & ~measured).sum() > levels


def _default_response(numbers: list[Column], table: Table) -> str:
    if not numbers:
        raise InputError(
            "No column holds numbers. Check the separator, the decimal mark and the header row."
        )
    objections = {c.name: _objection(c, table) or _label(c) or _setting(c, table) for c in numbers}
    useful = [column for column in numbers if not objections[column.name]]
    # With one useful column, a constant or sparse one after it is still the likelier response.
    weak = [c for c in numbers if objections[c.name] in ("", "constant", "mostly empty")]
    weak = [c for c in weak if not (useful and holds_standards(c, useful[-1]))]
    has_x = len(useful) > 1 or bool(table.names("date"))
    return ((useful if has_x else weak) or numbers)[-1].name


def _passed_over(table: Table, reasons: dict[str, str], used: set[str]) -> list[str]:
    left_out = [f"“{name}” ({why})" for name, why in reasons.items() if why and name not in used]
    used = {*used, table.groups}
    unused = [
        c.name for c in table.columns if c.kind != "number" and c.name not in used and c.varies()
    ]
    notes = []
    if left_out:
        notes.append(f"Left out of the default predictors: {', '.join(left_out)}.")
    if unused:
        notes.append(f"Text and date columns are used only if chosen: {quoted(unused[:20])}.")
    return notes


def term_for(table: Table, name: str) -> Term:
    column = table[name]
    return Term(column.name, "category" if column.kind == "text" else "linear")


def _present(column: Column) -> Floats:
    return column.values[~np.isnan(column.values)]


def is_mostly_empty(column: Column, table: Table) -> bool:
    beyond_a_limit = sum(text[:1] in "<>≤≥" for text in column.strays.values())
    return 2 * (len(_present(column)) + beyond_a_limit) < len(column.values)


def is_an_id(column: Column, table: Table) -> bool:
    if column.name == table.index:
        return True
    if len(present := _present(column)) <= 2 or column.problem:
        return False
    # In a table without a header, a counter in the first of two columns is simply x.
    if column.name == "column 1" and len(table.columns) > 2:
        return bool(present[0] in (0, 1) and (np.diff(present) == 1).all())
    # Samples named "10 pg" read as numbers, but were not measured.
    return bool(_ID_NAME.fullmatch(column.name)) and bool(
        column.unit
        or ((present == present.round()).all() and len(np.unique(present)) == len(present))
    )


def _objection(column: Column, table: Table, intercept: bool = True) -> str:
    found = next((why for why, holds in OBJECTIONS.items() if holds(column, table)), "")
    stands_for_intercept = found == "constant" and not intercept and _present(column).any()
    return "" if stands_for_intercept else found


def _label(column: Column) -> str:
    """Return "a label" if the column numbers wells, plates, runs or the like, and otherwise "".

    Such a column may be a predictor, but no one fits it as the response.
    """
    present = _present(column)
    if _LABEL_NAME.fullmatch(column.name) and (present == present.round()).all():
        return "a label"
    return ""


def _summarises(column: Column, other: Column) -> bool:
    return column.name.casefold() in (f"{other.name} {word}".casefold() for word in _SUMMARIES)


def _setting(column: Column, table: Table) -> str:
    """Return "a setting" if the column is no measurement, and otherwise "".

    A setting is what an instrument was told, or what it says about its measurement.
    """
    named = _SETTING_NAME.search(column.name) or (
        _MAYBE_SETTING.search(column.name)
        and len(np.unique(_present(column))) <= min(3, len(column.values) / 3)
    )
    may_summarise = column.name.casefold().endswith(_SUMMARIES)
    if named or (may_summarise and any(_summarises(column, other) for other in table.columns)):
        return "a setting"
    return ""


def is_label(column: Column) -> bool:
    return bool(_label(column) or _ID_NAME.fullmatch(column.name))


def uncertainty_of(column: Column, table: Table) -> Column | None:
    """Return the column that this one seems to give the uncertainty of, or None."""
    named = _UNCERTAINTY_NAME.fullmatch(column.name)
    if (
        not named
        or column.kind != "number"
        or not (column.values > 0).any()
        or (column.values < 0).sum() > len(column.coded)
    ):
        return None
    before = [c for c in table.columns[: table.columns.index(column)] if c.kind != "text"]
    before = [c for c in before if not _UNCERTAINTY_NAME.fullmatch(c.name)]
    stem = (named["before"] or named["after"] or "").strip(" _.-()").casefold()
    same_stem = [c for c in before if stem and c.name.casefold().startswith(stem)]
    # As the second of two columns, an "error" is what was measured.
    if not before or (len(before) == 1 and not same_stem):
        return None
    of = (same_stem or before)[-1]
    smaller = of.varies() and np.nanmedian(column.values) < np.nanmax(np.abs(of.values))
    return of if smaller or same_stem else None


def _names_subjects(column: Column, table: Table) -> bool:
    """Return whether whole numbers label runs of rows, in each of which another column starts over.

    A factor of the experiment, such as a temperature, does so too. But its levels are few and far
    apart, where those of subjects are counted off or many and close together, and nothing follows
    them.
    """
    values = column.values[:_MOST_READ]
    if not (values == values.round()).all():
        return False
    levels, codes = np.unique(values, return_inverse=True)
    if not 2 < len(levels) <= len(values) / 3 or np.count_nonzero(np.diff(codes)) >= len(levels):
        return False
    is_named = _LABEL_NAME.fullmatch(column.name) or _ID_NAME.fullmatch(column.name)
    is_counted_off = levels[0] == 1 and levels[-1] == len(levels) > 3
    is_close = len(levels) > 7 and np.ptp(levels) < 0.2 * levels[0] and np.ptp(np.diff(levels)) > 0
    if is_time(column) or not (is_named or is_counted_off or is_close):
        return False
    if len(table.names("number", "date")) < 3:
        return False
    others = [c for c in table.columns if c is not column and c.kind != "text" and c.varies()]
    if not is_named and any(_follows(c.values[:_MOST_READ], levels, codes) for c in others):
        return False
    repeated = (c.values[:_MOST_READ] for c in others if not _label(c))
    return any(
        groups_the_rows(codes, x) and 2 * len(np.unique(x)) <= len(x)
        for x in repeated
        if not np.isnan(x).any()
    )


def _follows(values: Floats, levels: Floats, codes: Indices) -> bool:
    """Return whether the mean of these values rises or falls steadily with the levels."""
    means = np.bincount(codes, np.nan_to_num(values).clip(-1e100, 1e100)) / np.bincount(codes)
    if np.ptp(means) <= 1e-9 * np.abs(means).max():
        return False
    return abs(np.corrcoef(levels.argsort(), means.argsort().argsort())[0, 1]) > 0.85


def _is_repeat(column: Column, table: Table) -> bool:
    """Return whether a column is a copy of another.

    It counts if it repeats the other's name too, or is the last column of a table with three or
    more columns of numbers or dates.
    """
    if column.name.endswith(" (2)") and column.name[:-4] in table.names():
        return np.array_equal(column.values, table[column.name[:-4]].values, equal_nan=True)
    return (
        column is table.columns[-1]
        and len(table.names("number", "date")) > 2
        and any(
            np.array_equal(column.values, c.values, equal_nan=True)
            for c in table.columns[:-1]
            if c.kind != "text"
        )
    )


# Why a column is no default predictor. The first that holds is given as the reason.
OBJECTIONS: dict[str, Callable[[Column, Table], object]] = {
    "mostly empty": is_mostly_empty,
    "constant": lambda column, _: not column.varies(),
    "an uncertainty": uncertainty_of,
    "a repeat": _is_repeat,
    "an id": is_an_id,
    "names subjects": _names_subjects,
    "beside the series": lambda column, table: column.name in table.side_facts,
}


def _independent(
    candidates: list[Column], target: Column, intercept: bool, reasons: dict[str, str]
) -> list[str]:
    """Return the candidates that add something to those before them, as far as the rows allow.

    The reason for leaving out a candidate is written into `reasons`.
    """
    complete = ~np.isnan(target.values)
    for column in list(candidates):
        both = complete & ~np.isnan(column.values)
        both[column.coded] = False
        if 2 * both.sum() < (~np.isnan(target.values)).sum():
            reasons[column.name] = "too many gaps"
            candidates.remove(column)
        else:
            complete = both
    n = int(complete.sum())
    if n == 0 or not candidates:
        return []
    units = np.empty((min(len(candidates), n), n))
    intercepts = 1 if intercept else 0
    most = len(candidates) if len(candidates) + intercepts < n else max(1, n // 2 - intercepts)
    chosen: list[str] = []
    for column in candidates:
        if most >= len(candidates) and len(chosen) > limit("MAX_TERMS"):
            # The model will be refused anyway.
            chosen.append(column.name)
            continue
        x = column.values[complete]
        x = x / (np.abs(x).max() or 1.0)
        size = np.linalg.norm(x)
        if intercept:
            x = x - x.mean()
        spread, earlier = np.linalg.norm(x), units[: len(chosen)]
        x -= (earlier @ x) @ earlier
        if np.linalg.norm(x) < 1e-3 * spread:
            x -= (earlier @ x) @ earlier
        if np.linalg.norm(x) <= max(1e-9 * spread, 1e-12 * size) and not column.problem:
            reasons[column.name] = "redundant"
        elif len(chosen) >= most:
            reasons[column.name] = "too few rows"
        else:
            units[len(chosen)] = x / (np.linalg.norm(x) or 1.0)
            chosen.append(column.name)
    return chosen
