"""The amount in each unknown, from those of its wells that agree, within the standards' range."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from l1l2core.inference.consensus import Consensus, consensus
from l1l2core.validation import Floats

from ...reading.table import Column
from ...reading.values.time_units import time_text
from ..analysis import Analysis
from ..phrases import listed, number, plural
from ..standard_curve.calibration import Calibration, Reading
from ..standard_curve.wells import BELOW_RANGE, OVERFLOWED, Replicates, Well, readings_to_read_off
from .detection import remark_on

STRAY = "is a stray"
_NOT_POSITIVE = "is not positive"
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


def unknowns(analysis: Analysis) -> list[Unknown]:
    """Return the unknowns that were typed, then those in the table, each read off the curve."""
    questions, settings = analysis.settings.questions, analysis.settings
    if not (questions.unknowns or questions.file_unknowns):
        return []

    def compute() -> list[Unknown]:
        calibration = Calibration(analysis)
        return [read_off(calibration, each) for each in readings_to_read_off(analysis, questions)]

    inputs = questions, settings.level, settings.fdr, settings.label, analysis.errors
    return analysis.memo.get("unknowns", (*inputs, settings.selection), compute)


def suspect_rows(analysis: Analysis) -> list[int]:
    """Return the rows of the unknowns' wells that are strays, or of which no majority agrees."""
    found = unknowns(analysis)
    wells = [well for each in found for well in (*each.strays, *dict(each.disputed))]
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
    """Judge the sample's wells by the standards' noise, and read off those that agree."""
    analysis, transform = calibration.analysis, calibration.model.formula.transform
    wells = [
        well
        if well.fault or transform.takes(np.array(well.value))
        else well._replace(fault=_NOT_POSITIVE)
        for well in sample.wells
    ]
    read = [well for well in wells if not well.fault]
    unread = tuple(well for well in wells if well.fault)
    if not read:
        remark = _joined(_why_none(calibration, unread), _left_out(calibration, unread))
        return Unknown(sample.name, remark=remark, left_out=unread)
    signals = transform(np.array([well.value for well in read]))
    noise = calibration.noise_at(float(np.median(signals)))
    judged = consensus(signals, noise, analysis.settings.fdr)
    dissenting = _dissenting(calibration, unread, signals)
    if 2 * judged.kept.sum() > len(read) + len(dissenting):
        pairs = zip(read, judged.kept, strict=True)
        unread += tuple(well._replace(fault=STRAY) for well, is_kept in pairs if not is_kept)
        found = _of_agreeing(calibration, signals, judged, sample.dilution)
    else:
        found = _of_disagreeing(calibration, read, dissenting, sample.dilution)
        unread = tuple(well for well in unread if well not in dict(found.disputed))
    signal = float(transform(np.array(found.y)))
    remark = _joined(
        "" if sample.dilution == 1 else f"× {sample.dilution:g} for its dilution",
        "" if np.isnan(signal) else remark_on(analysis, signal),
        found.remark,
        _left_out(calibration, unread),
    )
    cv = np.nan if np.isnan(found.amount.x) else _cv(calibration, signals)
    return replace(found, name=sample.name, remark=remark, cv=cv, left_out=unread)


def _dissenting(calibration: Calibration, unread: tuple[Well, ...], signals: Floats) -> list[Well]:
    """Return the wells that read off the scale, at an end which the others are not near.

    The scale reaches at least as far as the standards and these `signals` do.
    """
    analysis, middle, found = calibration.analysis, float(np.median(signals)), []
    reached = np.append(analysis.observed, calibration.model.unfitted(middle))
    for well in unread:
        if well.fault in (OVERFLOWED, BELOW_RANGE, _NOT_POSITIVE):
            end = reached.max() if well.fault == OVERFLOWED else reached.min()
            pair = np.array([middle, calibration.model.formula.transform(end)])
            noise = calibration.noise_at(float(pair.mean()))
            if not consensus(pair, noise, analysis.settings.fdr).kept.all():
                found.append(well)
    return found


def _of_agreeing(
    calibration: Calibration, signals: Floats, judged: Consensus, dilution: float
) -> Unknown:
    """Read off the wells' mean. If one may be wrong, read off their median, and allow for that."""
    kept, in_doubt = np.sort(signals[judged.kept]), judged.in_doubt
    count = len(kept)
    centre = float(np.median(kept) if in_doubt else kept.mean())
    reading = calibration.read(centre, count, is_wary=count < len(signals))
    if in_doubt:
        others = [
            calibration.read(part.mean(), count - 1, is_wary=True) for part in (kept[1:], kept[:-1])
        ]
        reading = Reading(reading.x, *_hull([reading, *others]))
    found = _within_range(calibration, reading, dilution)
    doubt = "the wells scatter more than the standards, so "
    doubt += "the interval is wider" if count == 2 else "this is their median, in a wider interval"
    return replace(
        found,
        y=float(calibration.model.unfitted(centre)),
        replicates=count,
        remark=_joined(found.remark, doubt if in_doubt and np.isfinite(found.amount.x) else ""),
    )


def _of_disagreeing(
    calibration: Calibration, read: list[Well], off_scale: list[Well], dilution: float
) -> Unknown:
    """Read off each well alone. The interval holds the truth if any one of them is right."""
    signals = calibration.model.formula.transform(np.array([well.value for well in read]))
    readings = [calibration.read(signal, 1, is_wary=True) for signal in signals]
    readings += [calibration.off_scale(well.fault == OVERFLOWED) for well in off_scale]
    each = [_within_range(calibration, reading, dilution) for reading in readings]
    amounts = [found.amount for found in each]
    low, high = _hull(each)
    if amounts[0].side and len({amount.side for amount in amounts}) == 1:
        y = float(calibration.model.unfitted(np.median(signals)))  # They do agree on the side.
        return replace(each[0], y=y, replicates=len(read), low=low, high=high)
    disputed = tuple(zip([*read, *off_scale], amounts, strict=True))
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
    model, (x, low, high), (lowest, top) = calibration.model, reading, calibration.span
    column = model.table[calibration.name]
    if np.isnan(x):
        return Unknown("", remark="no single answer: the curve has this value twice, or never")
    # Where no standard is negative, x is taken for an amount.
    floor = 0.0 if lowest >= 0 and column.kind == "number" else -np.inf
    side, remarks = "", []
    edge = min(max(x, lowest), top)
    if x < lowest and calibration.has_blank:
        if min(x, low) <= 0:
            side = "below"
        else:
            remarks.append("between the blank and the lowest standard")
    elif x != edge:
        gap, size = abs(x - edge), min(abs(edge) or np.inf, top - lowest or np.inf)
        if gap <= 1e-9 * size or (low <= edge <= high and gap <= _AT_THE_EDGE * size):
            remarks.append("at the top standard" if edge == top else "at the lowest standard")
            x, low, high = edge, min(low, edge), max(high, edge)
        else:
            side = "above" if x > edge else "below"
    if side:
        amount = Amount(side=side, bound=edge * dilution)
        low, high = (min(low, edge), np.inf) if side == "above" else (floor, max(high, edge))
        last = "the top standard" if side == "above" else "the lowest standard"
        last = "the standards" if model.is_linear else last
        remarks.append(f"{side} {last}, so {in_words(column, amount, with_unit=True)}")
    else:
        amount = Amount(x * dilution)
        if not np.isfinite([low, high]).all():
            flat = "the curve, or a shape tied with it," if model.remedies.tied else "the curve"
            remarks.append(f"{flat} is too flat here to bound x")
    low, high = max(low, floor) * dilution, high * dilution
    return Unknown("", amount=amount, low=low, high=high, remark=_joined(*remarks))


def _cv(calibration: Calibration, signals: Floats) -> float:
    """Return the coefficient of variation of the wells' own x, in per cent."""
    if len(signals) < 2:
        return np.nan
    each = np.array([calibration.x_at(signal) for signal in signals])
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
    return calibration.model.row_names([well.row])


def _left_out(calibration: Calibration, wells: tuple[Well, ...]) -> str:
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


def _why_none(calibration: Calibration, wells: tuple[Well, ...]) -> str:
    faults, transform = {well.fault for well in wells}, calibration.model.formula.transform
    if _NOT_POSITIVE in faults:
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
