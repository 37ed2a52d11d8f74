"""Which replicates of one sample agree, judged by a noise that was estimated from other rows.

Replicates agree if none lies farther from their mean than Student's t allows, with Bonferroni's
allowance for their number. That is Nair's extreme studentized deviate, taken on both sides.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..validation import Floats, Mask

# Replicates that fail the test at this level are in doubt, though none may be proven wrong.
DOUBT = 0.05
# Samples often scatter more than standards. Replicates without a majority are all kept, in doubt,
# if this many times the noise would explain them.
NOISIER = 2.0
# Sums keep their digits if no reading counts as farther off than this many sd.
_FARTHEST = 1e9


class Noise(NamedTuple):
    """The `likely` sd of one reading, and the `largest` that is plausible, on `df` degrees."""

    likely: float
    largest: float
    df: float


class Consensus(NamedTuple):
    """`kept` marks the majority that agrees, and marks nothing if there is none.

    If the kept replicates are `in_doubt`, the lowest or the highest of them may yet be wrong.
    """

    kept: Mask
    in_doubt: bool


def consensus(readings: Floats, noise: Noise, alpha: float) -> Consensus:
    """Return the most readings about the median that agree at level `alpha`.

    A reading is left out only if the largest noise cannot explain it, so at most a share `alpha`
    of clean samples lose one. The rest are in doubt if the likely noise hardly explains them.
    """
    sd, df = noise.largest, noise.df
    with np.errstate(over="ignore"):
        z = ((readings - np.median(readings)) / sd).clip(-_FARTHEST, _FARTHEST)
    order = np.lexsort((z, np.abs(z)))
    z = z[order]
    count = int(np.flatnonzero(_agreeing_starts(z, df, alpha))[-1]) + 1
    kept, in_doubt = np.zeros(len(z), dtype=bool), False
    if 2 * count <= len(z):
        return Consensus(kept | _agreeing_starts(z / NOISIER, df, alpha)[-1], True)
    if count < len(z):
        # Where the nearest stray could replace the far end of the majority, either may be wrong.
        rival = z[: count + 1]
        rival = np.delete(rival, np.abs(rival - rival[-1]).argmax())
        in_doubt = bool(_agreeing_starts(rival, df, alpha)[-1])
        count += in_doubt
    kept[order[:count]] = True
    agree = _agreeing_starts(z[:count] * (sd / noise.likely), df, max(alpha, DOUBT))[-1]
    return Consensus(kept, in_doubt or not agree)


def _agreeing_starts(z: Floats, df: float, alpha: float) -> Mask:
    """Return whether the first value agrees, the first two, the first three, and so on."""
    n = np.arange(1, len(z) + 1)
    mean = z.cumsum() / n
    farthest = np.maximum(np.maximum.accumulate(z) - mean, mean - np.minimum.accumulate(z))
    tests = np.where(n > 2, n, 1)  # Two values are equally far from their mean.
    return farthest <= -stdtrit(df, alpha / (2 * tests)) * np.sqrt(1 - 1 / n)
