"""Whether a kink or a jump fits better than a straight line, by more than noise would let it.

Under a line the knot means nothing, and a scan always finds some gain. So that is simulated.
"""

import numpy as np

from ...linalg import spread_rows
from ...validation import Floats

_MOST_KNOTS = 100
_MOST_ROWS = 5000
_SIMULATIONS = 2000


def knot_p_value(
    x: Floats,
    y: Floats,
    root: Floats,
    is_a_jump: bool,
    inflation: float,
    fixed: float | None = None,
) -> float:
    """Return the chance of so good a knot under a line. The errors are `inflation` times plain."""
    rows = np.lexsort((y, x))
    rows = rows[spread_rows(len(x), _MOST_ROWS)] if len(x) > _MOST_ROWS else rows
    x = x[rows]
    y = y[rows]
    root = root[rows]
    inner = np.unique(x)[1:-1]
    if len(inner) < 2 or len(x) < 5:
        return 1.0
    knots = inner[:-1] if is_a_jump else inner
    knots = knots[np.linspace(0, len(knots) - 1, min(len(knots), _MOST_KNOTS)).round().astype(int)]
    beyond = np.maximum(x[:, None] - (knots if fixed is None else [fixed]), 0)
    line = np.linalg.qr(np.vander((x - x.mean()) / np.ptp(x), 2) * root[:, None])[0]
    columns = np.column_stack([np.sign(beyond) if is_a_jump else beyond, y]) * root[:, None]
    columns -= line @ (line.T @ columns)
    columns /= np.linalg.norm(columns, axis=0).clip(1e-300)
    share = np.square(columns[:, -1] @ columns[:, :-1]).max()
    gain = share / max(1 - share, 1e-300) / max(inflation, 1.0) ** 2
    # Noise needs to be drawn only in the span of the knots' columns. The rest adds to its length.
    spanned = np.linalg.qr(columns[:, :-1], mode="r")
    random, rest = np.random.default_rng(0), len(x) - 2 - len(spanned)
    noise = random.standard_normal((_SIMULATIONS, len(spanned)))
    squares = np.square(noise).sum(axis=1) + (random.chisquare(rest, len(noise)) if rest > 0 else 0)
    shares = np.square(noise @ spanned).max(axis=1) / squares
    return float((1 + np.count_nonzero(shares >= gain * (1 - shares))) / (1 + _SIMULATIONS))
