"""The amount in each unknown, from those of its wells that agree, within the standards' range."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from l1l2core.validation import Floats

from ...common.phrases import listed, number, plural
from ...common.stages import stage
from ...models.analysis import Analysis
from ...reading.table import Column
from ...reading.values.time_units import time_text
from ..detection.limits import remark_on
from .calibration import Calibration, Reading
from .strays import Judged, judge, signals_of
from .wells import (
    BELOW_RANGE,
    NOT_POSITIVE,
    OVERFLOWED,
    STRAY,
    Replicates,
    Well,
    readings_to_read_off,
    rows_without_x,
)

# An x this share past the last standard is at that standard, if its interval holds it.
_AT_THE_EDGE = 0.05
_MOST_NAMED = 8


class Amount(NamedTuple):
    """An `x`, or else only the `side`, "above" or "below", of a `bound`. It may have neither."""

    x: float = np.nan
    side: str = ""
    bound: float = np.nan


@dataclass(frozen=True)
class Unknown:
    """`y` is the reading of the `replicates` in use, in the response's units.

    Where no majority agrees there is no `amount`, and `disputed` has each well with its own.
    """

    name: str
    y: float = np.nan
    replicates: int = 0
    amount: Amount = Amount()  # noqa: RUF009 (A tuple cannot change.)
    low: float = np.nan
    high: float = np.nan
    remark: str = ""
    cv: float = np.nan  # of the x of every well, strays included, in per cent
    left_out: tuple[Well, ...] = ()
    disputed: tuple[tuple[Well, Amount], ...] = ()

    @property
    def strays(self) -> list[Well]:
        return [well for well in self.left_out if well.fault == STRAY]


class WellCounts(NamedTuple):
    """What became of the unknowns' wells. The last two count unknowns, and not wells."""

    strays: int
    unread: int
    disputed: int
    beyond: int


@stage()
def unknowns(analysis: Analysis) -> list[Unknown]:
    """Return the unknowns that were typed, then those in the table, each read off the curve."""
    questions = analysis.spec.questions
    if not (questions.unknowns or questions.file_unknowns):
        return []
    calibration = Calibration(analysis)
    return [read_off(calibration, each) for each in readings_to_read_off(analysis, questions)]


def suspect_rows(analysis: Analysis) -> list[int]:
    """Return the rows of the table's wells that are strays, or of which no majority agrees.

    It finds no intervals, so that a plate is quick to mark.
    """
    if not analysis.spec.questions.file_unknowns:
        return []
    calibration = Calibration(analysis)
    found = (judge(calibration, sample) for sample in rows_without_x(analysis))
    wells = [well for each in found for well in each.strays + each.disputed]
    return [well.row for well in wells if well.row is not None]


def well_counts(analysis: Analysis) -> WellCounts:
    """Return the counts that a methods paragraph should give."""
    found = unknowns(analysis)
    strays = sum(len(each.strays) for each in found)
    return WellCounts(
        strays,
        sum(len(each.left_out) for each in found) - strays,
        sum(bool(each.disputed) for each in found),
        sum(bool(each.amount.side) for each in found),
    )


def read_off(calibration: Calibration, sample: Replicates) -> Unknown:
    """Read off the sample's wells that agree, and say what became of the others."""
    judged = judge(calibration, sample)
    if judged.kept:
        found = _of_agreeing(calibration, judged, sample.dilution)
    elif judged.disputed:
        found = _of_disagreeing(calibration, judged.disputed, sample.dilution)
    else:
        found = Unknown("", remark=_why_none(calibration, judged.left_out))
    signal = float(calibration.model.formula.transform(np.array(found.y)))
    remark = _joined(
        "" if sample.dilution == 1 else f"× {sample.dilution:g} for its dilution",
        "" if np.isnan(signal) else remark_on(calibration.analysis, signal),
        found.remark,
        _left_out(calibration, judged.left_out),
    )
    return replace(found, name=sample.name, remark=remark, left_out=tuple(judged.left_out))


def _of_agreeing(calibration: Calibration, judged: Judged, dilution: float) -> Unknown:
    """Read off the wells' mean. If one may be wrong, read off their median, and allow for that."""
    kept = np.sort(signals_of(calibration, judged.kept))
    count, in_doubt = len(kept), judged.in_doubt
    centre = float(np.median(kept) if in_doubt else kept.mean())
    reading = calibration.read(centre, count, is_wary=bool(judged.strays))
    if in_doubt:
        others = [
            calibration.read(part.mean(), count - 1, is_wary=True) for part in (kept[1:], kept[:-1])
        ]
        reading = Reading(reading.x, *_hull([reading, *others]))
    found = _within_range(calibration, reading, dilution)
    has_number = np.isfinite(found.amount.x)
    return replace(
        found,
        y=float(calibration.model.unfitted(centre)),
        replicates=count,
        cv=_cv(calibration, judged.kept + judged.strays) if has_number else np.nan,
        remark=_joined(
            found.remark, _scatter(calibration, kept, dilution) if in_doubt and has_number else ""
        ),
    )


def _scatter(calibration: Calibration, ordered: Floats, dilution: float) -> str:
    """Say how far apart the wells in doubt are, and what was done about it."""
    column, span = calibration.model.table[calibration.name], calibration.span
    low, high = np.sort([calibration.x_at(signal) for signal in ordered[[0, -1]]])
    text = "the wells scatter more than the standards"
    if span[0] <= low and high <= span[1]:
        text += f" ({' to '.join(in_words(column, Amount(x * dilution)) for x in (low, high))})"
    if len(ordered) == 2:
        return f"{text}, so the interval is wider"
    return f"{text}, so this is their median, in a wider interval"


def _of_disagreeing(calibration: Calibration, wells: list[Well], dilution: float) -> Unknown:
    """Read off each well alone. The interval holds the truth if any one of them is right."""
    signals = signals_of(calibration, wells)
    readings = [
        calibration.off_scale(well.fault == OVERFLOWED)
        if well.fault
        else calibration.read(signal, 1, is_wary=True)
        for well, signal in zip(wells, signals, strict=True)
    ]
    each = [_within_range(calibration, reading, dilution) for reading in readings]
    amounts = [found.amount for found in each]
    low, high = _hull(each)
    if amounts[0].side and len({amount.side for amount in amounts}) == 1:
        # They do agree on the side, which is all that would be given.
        read = [well.value for well in wells if not well.fault]
        unread = _left_out(calibration, [well for well in wells if well.fault])
        remark = _joined(each[0].remark, "the wells differ, but all lie on that side", unread)
        return Unknown("", float(np.median(read)), len(read), amounts[0], low, high, remark)
    disputed = tuple(zip(wells, amounts, strict=True))
    column = calibration.model.table[calibration.name]
    values = [
        f"{_place(calibration, well)} gives {in_words(column, amount, with_unit=True)}"
        for well, amount in disputed
    ]
    remark = f"the replicates disagree: {_some(values)}"
    return Unknown("", np.nan, len(disputed), low=low, high=high, remark=remark, disputed=disputed)


def _hull(intervals: Sequence[Reading | Unknown]) -> tuple[float, float]:
    lows, highs = np.array([(each.low, each.high) for each in intervals]).T
    return float(lows.min()), float(highs.max())


def _within_range(calibration: Calibration, reading: Reading, dilution: float) -> Unknown:
    """Return the amount and its limits, diluted back. Beyond the standards, give only the side."""
    model = calibration.model
    x, low, high = reading
    lowest, top = calibration.span
    column = model.table[calibration.name]
    if np.isnan(x):
        return Unknown("", remark="no single answer: the curve has this value twice, or never")
    # Where no standard is negative, x is taken for an amount.
    floor = 0.0 if lowest >= 0 and column.kind == "number" else -np.inf
    side, remarks = "", []
    edge = min(max(x, lowest), top)
    if x < lowest and calibration.has_blank:
        if x <= 0:
            side = "below"
        elif low <= 0:
            remarks.append("too low to tell from the blank")
        else:
            remarks.append("between the blank and the lowest standard")
    elif x != edge:
        gap, size = abs(x - edge), min(abs(edge) or np.inf, top - lowest or np.inf)
        if gap <= 1e-9 * size or (low <= edge <= high and gap <= _AT_THE_EDGE * size):
            remarks.append("at the top standard" if edge == top else "at the lowest standard")
            x = edge
            low, high = min(low, edge), max(high, edge)
        else:
            side = "above" if x > edge else "below"
    if side and low <= lowest and high >= top:
        amount = Amount()
        remarks.append("the curve is too flat to tell x, or even its side")
    elif side:
        amount = Amount(side=side, bound=edge * dilution)
        low, high = (min(low, edge), np.inf) if side == "above" else (floor, max(high, edge))
        last = "the top standard" if side == "above" else "the lowest standard"
        last = "the standards" if model.is_linear else last
        remarks.append(f"{side} {last}, so {in_words(column, amount, with_unit=True)}")
    else:
        amount = Amount(x * dilution)
        if not np.isfinite([low, high]).all():
            flat = "the curve, or a shape tied with it," if model.formula.tied else "the curve"
            remarks.append(f"{flat} is too flat here to bound x")
    low, high = max(low, floor) * dilution, high * dilution
    return Unknown("", amount=amount, low=low, high=high, remark=_joined(*remarks))


def _cv(calibration: Calibration, wells: list[Well]) -> float:
    """Return the coefficient of variation of the wells' own x, in per cent."""
    if len(wells) < 2:
        return np.nan
    each = np.array([calibration.x_at(signal) for signal in signals_of(calibration, wells)])
    return float(100 * each.std(ddof=1) / abs(each.mean())) if each.mean() else np.nan


def in_words(column: Column, amount: Amount, with_unit: bool = False) -> str:
    """Return words such as "4.98" or "above 16 ng/mL"."""
    value = amount.bound if amount.side else amount.x
    if np.isnan(value):
        return "no single answer"
    if column.kind == "date":
        return f"{amount.side} {time_text(value, column.unit)}".strip()
    return f"{amount.side} {number(value, 4)} {column.unit if with_unit else ''}".strip()


def _place(calibration: Calibration, well: Well) -> str:
    """Return a well's name on a plate, else its row, or its reading if it was typed."""
    if well.row is None:
        return f"“{well.text}”" if np.isnan(well.value) else f"the reading {well.text}"
    table = calibration.model.edited
    if table.plate or table.origins is not None:
        return calibration.model.row_names([well.row])
    return f"row {well.row}"  # The sample's name is in this line already.


def _left_out(calibration: Calibration, wells: list[Well]) -> str:
    """Name each well that was not used, with what it read and why."""
    phrases = []
    for fault in dict.fromkeys(well.fault for well in wells):
        own = [well for well in wells if well.fault == fault]
        names = [
            _place(calibration, well) + (f" (“{well.text}”)" if well.row and well.text else "")
            for well in own
        ]
        if fault in (OVERFLOWED, BELOW_RANGE):
            phrases.append(f"{plural(len(own), 'well')} {fault}: {_some(names)}")
        else:
            reason = fault if len(own) == 1 else f"each {fault}"
            phrases.append(f"left out {_some(names)}: {'it ' if len(own) == 1 else ''}{reason}")
    return _joined(*phrases)


def _why_none(calibration: Calibration, wells: list[Well]) -> str:
    faults, transform = {well.fault for well in wells}, calibration.model.formula.transform
    if NOT_POSITIVE in faults:
        return f"not positive, and {transform.label('the response')} is fitted"
    if (OVERFLOWED in faults) != (BELOW_RANGE in faults):
        return f"the signal is {'above' if OVERFLOWED in faults else 'below'} the range"
    return "no well has a reading"


def _some(phrases: list[str]) -> str:
    if len(phrases) > _MOST_NAMED:
        phrases = [*phrases[:_MOST_NAMED], f"{len(phrases) - _MOST_NAMED:,} more"]
    return listed(phrases)


def _joined(*remarks: str) -> str:
    return "; ".join(filter(None, remarks))
