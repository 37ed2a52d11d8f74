"""The spread that a curve's flags had to stand under, up to format 3.

It is frozen, so that an analysis of such a format reopens with the flags that it had.
"""

from dataclasses import replace

import numpy as np

from l1l2core.curves.descent import quiet
from l1l2core.curves.search import CurveSearch
from l1l2core.inference.checks.tails import likelihood_with_strays
from l1l2core.noise.spread import Spread
from l1l2core.selection.planes import student_curves
from l1l2core.solutions import CurveFit
from l1l2core.validation import Floats

# Counting noise and proportional noise, over a low and a high floor.
_FORMS = ((0.5, 0.01), (1.0, 0.01), (1.0, 0.1), (1.0, 0.3))
# A spread was neither applied nor ruled out within this much log-likelihood of even noise.
_UNDECIDED = 2.5


@quiet
def undecided_spread(search: CurveSearch, mm: CurveFit) -> Spread | None:
    """Return the likeliest growing spread, if it is about as likely as even noise."""
    surface, curve = search.middle, search.curve
    if len(surface.y) - search.p < 5 or not mm.residual.any():
        return None
    forms = np.array([(0.0, 1.0), *_FORMS])
    theta = np.tile(mm.coef, (len(forms), 1))
    surface = search.drawn_in(surface, mm.coef, 1e4 * mm.scale / search.unit)
    for _ in range(2):
        pilot, size = theta, np.abs(curve.evaluate(theta, surface.X)[0])
        offsets = forms[:, 1:] * size.max(axis=1, keepdims=True)
        sd = (1 + size / offsets) ** forms[:, :1]
        weighted = replace(surface, root=surface.root / sd)
        theta, residual = student_curves(weighted, theta, 10)[:2]
    scores = [
        _restricted_likelihood(r, J[search.free].T, s)
        for r, J, s in zip(residual, weighted.slopes(theta), sd, strict=True)
    ]
    best = 1 + int(np.argmax(scores[1:]))
    # Too little to matter, however many the rows.
    if not np.isfinite(scores[best]) or np.quantile(sd[best], 0.95) < 1.5 * sd[best].min():
        return None
    spread = Spread(
        tuple(pilot[best].tolist()), True, 0.0, float(offsets[best, 0]), float(forms[best, 0])
    )
    gain = (scores[best] - scores[0]) * (1 - search.p / len(surface.y))
    return spread if abs(gain) < _UNDECIDED else None


def _restricted_likelihood(residual: Floats, J: Floats, sd: Floats) -> float:
    """Return the log-likelihood of the residuals as normal noise with stray rows.

    Each residual is first raised by what the fit took from it.
    """
    if not np.isfinite(residual).all():
        return -np.inf
    basis = np.linalg.svd(J / np.abs(J).max(axis=0).clip(1e-300), full_matrices=False)[0]
    freedom = (1 - np.square(basis).sum(axis=1)).clip(0.05)
    return likelihood_with_strays(residual / np.sqrt(freedom)) - float(np.log(sd).sum())
