"""Noise that grows with a curve's signal: sd ∝ (|f| + a share of its largest value) ^ power."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..inference.checks.spread import Spread
from ..inference.checks.tails import likelihood_with_strays
from ..solutions import CurveFit
from ..validation import Floats
from .descent import Reached, Surface
from .search import CurveSearch, quiet
from .starts import CAUCHY, median_scale

# Counting noise and proportional noise, over a low and a high floor.
_FORMS = ((0.5, 0.01), (1.0, 0.01), (1.0, 0.1), (1.0, 0.3))
# A growing spread must beat even noise by this much in log-likelihood.
GAIN_NEEDED = 2.5
# Less is needed where rows are flagged, since a wrong flag does more harm.
GAIN_WITH_FLAGS = 0.5
# A spread that loses by less than this is not ruled out, so a flag must stand under it too.
PLAUSIBLE_GAIN = -2.5


def student_fits(surface: Surface, theta: Floats, steps: int = 10) -> Reached:
    """Fit the curve from each row of `theta`, for noise that follows Student's t.

    That noise has 4 degrees of freedom, and its scale is fitted too.
    """
    p = int(surface.free.sum())

    def rescale(r: Floats, reach: Any) -> Floats:
        sd = median_scale(r, p, 64 * surface.rounding) if reach is None else reach / 2
        for _ in range(2):
            sd = sd * np.sqrt(
                (5 - 20 / (4 + np.square(r / sd))).sum(axis=1, keepdims=True) / (r.shape[1] - p)
            )
            sd = np.fmax(sd, 64 * surface.rounding)
        return 2 * sd

    return surface.descend(theta, CAUCHY, None, steps, 1e-4, rescale)


@quiet
def growing_spread(search: CurveSearch, mm: CurveFit) -> tuple[Spread, float] | None:
    """Fit noise that grows with the curve's signal, and weigh it against even noise.

    Return the likeliest such spread, and its gain in restricted log-likelihood. Return None if
    there are too few rows, no noise, or too little growth to matter.
    """
    surface, curve = search.middle, search.curve
    if len(surface.y) - search.p < 5 or not mm.residual.any():
        return None
    forms = np.array([(0.0, 1.0), *_FORMS])
    theta = np.tile(mm.coef, (len(forms), 1))
    surface = search.drawn_in(surface, theta, 1e4 * mm.scale / search.unit)
    for _ in range(2):
        pilot, size = theta, np.abs(curve.evaluate(theta, surface.X)[0])
        offsets = forms[:, 1:] * size.max(axis=1, keepdims=True)
        sd = (1 + size / offsets) ** forms[:, :1]
        weighted = replace(surface, root=surface.root / sd)
        theta, residual = student_fits(weighted, theta)[:2]
    scores = [
        restricted_likelihood(r, J[search.free].T, s)
        for r, J, s in zip(residual, weighted.slopes(theta), sd, strict=True)
    ]
    best = 1 + int(np.argmax(scores[1:]))
    # Too little to matter, however many the rows.
    if not np.isfinite(scores[best]) or np.quantile(sd[best], 0.95) < 1.5 * sd[best].min():
        return None
    spread = Spread(
        tuple(pilot[best].tolist()), True, 0.0, float(offsets[best, 0]), float(forms[best, 0])
    )
    return spread, (scores[best] - scores[0]) * (1 - search.p / len(surface.y))


def restricted_likelihood(residual: Floats, J: Floats, sd: Floats) -> float:
    """Return the log-likelihood of the residuals as normal noise with stray rows.

    Each residual is first raised by what the fit took from it.
    """
    if not np.isfinite(residual).all():
        return -np.inf
    basis = np.linalg.svd(J / np.abs(J).max(axis=0).clip(1e-300), full_matrices=False)[0]
    freedom = (1 - np.square(basis).sum(axis=1)).clip(0.05)
    return likelihood_with_strays(residual / np.sqrt(freedom)) - float(np.log(sd).sum())
