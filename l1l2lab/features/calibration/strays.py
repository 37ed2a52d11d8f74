"""Which wells of an unknown are used, judged by the standards' noise."""

from typing import NamedTuple

import numpy as np

from l1l2core.inference.consensus import consensus
from l1l2core.validation import Floats

from .calibration import Calibration
from .wells import BELOW_RANGE, NOT_POSITIVE, OVERFLOWED, STRAY, Replicates, Well


class Judged(NamedTuple):
    """Each well is `kept`, `left_out` with its fault, or `disputed` where no majority agrees.

    If the kept wells are `in_doubt`, one of them may yet be wrong.
    """

    kept: list[Well]
    left_out: list[Well]
    disputed: list[Well]
    in_doubt: bool = False

    @property
    def strays(self) -> list[Well]:
        return [well for well in self.left_out if well.fault == STRAY]


def signals_of(calibration: Calibration, wells: list[Well]) -> Floats:
    return calibration.model.formula.transform(np.array([well.value for well in wells]))


def judge(calibration: Calibration, sample: Replicates) -> Judged:
    takes = calibration.model.formula.transform.takes
    wells = [
        well if well.fault or takes(np.array(well.value)) else well._replace(fault=NOT_POSITIVE)
        for well in sample.wells
    ]
    read = [well for well in wells if not well.fault]
    unread = [well for well in wells if well.fault]
    if not read or len(wells) == 1:
        return Judged(read, unread, [])
    signals = signals_of(calibration, read)
    noise = calibration.noise_at(float(np.median(signals)))
    found = consensus(signals, noise, calibration.analysis.spec.fdr)
    off_scale = [well for well in unread if well.fault in (OVERFLOWED, BELOW_RANGE)]
    # The few wells that came within the scale would be a biased choice.
    is_outvoted = len(off_scale) > len(read)
    voting = read + (off_scale if is_outvoted else _dissenting(calibration, unread, signals))
    if 2 * found.kept.sum() <= len(voting):
        return Judged([], [well for well in unread if well not in voting], voting)
    strays = [read[at]._replace(fault=STRAY) for at in np.flatnonzero(~found.kept)]
    kept = [read[at] for at in np.flatnonzero(found.kept)]
    return Judged(kept, strays + unread, [], found.in_doubt)


def _dissenting(calibration: Calibration, unread: list[Well], signals: Floats) -> list[Well]:
    """Return the wells that read off the scale, at an end which the others are not near.

    The scale reaches at least as far as the standards and these `signals` do.
    """
    analysis, middle = calibration.analysis, float(np.median(signals))
    reached = np.append(analysis.observed, calibration.model.unfitted(middle))
    found = []
    for well in unread:
        if well.fault in (OVERFLOWED, BELOW_RANGE, NOT_POSITIVE):
            end = reached.max() if well.fault == OVERFLOWED else reached.min()
            pair = np.array([middle, calibration.model.formula.transform(end)])
            noise = calibration.noise_at(float(pair.mean()))
            if not consensus(pair, noise, analysis.spec.fdr).kept.all():
                found.append(well)
    return found
