"""Many groups' estimates of their noise, each improved by the others.

This is Smyth's (2004) empirical Bayes. The true variances are taken to scatter about a common one,
and the logarithms of the estimates say by how much.
"""

import numpy as np
from scipy.special import digamma, polygamma

from ..validation import Floats

_FEWEST_GROUPS = 8
# However alike the groups seem, the others count as no more than this many degrees of freedom.
_MOST_LENT = 30.0


def moderated(sd: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Return each noise `sd` drawn towards the common one, and its degrees of freedom then."""
    is_known = np.isfinite(sd) & (sd > 0)
    if is_known.sum() < _FEWEST_GROUPS:
        return sd, df
    half = df[is_known] / 2
    logs = 2 * np.log(sd[is_known]) - digamma(half) + np.log(half)
    # What the estimates scatter by beyond chance is the scatter of the true variances.
    excess = logs.var(ddof=1) - polygamma(1, half).mean()
    # Few groups can seem alike by luck, so the excess is taken one standard error higher.
    excess += logs.var(ddof=1) * (3 / len(logs)) ** 0.5
    tried = np.geomspace(_MOST_LENT, 1e-3, 200)
    lent = float(np.interp(excess, polygamma(1, tried / 2), tried))
    common = np.exp((logs.mean() + digamma(lent / 2) - np.log(lent / 2)) / 2)
    total = df + lent
    return np.hypot(sd * np.sqrt(df / total), common * np.sqrt(lent / total)), total
