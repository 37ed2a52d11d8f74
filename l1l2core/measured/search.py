"""The four fits of a shape to points with errors on both axes.

No loss is convex here, so nothing is certified. A far row also pulls without limit, through its x.
So where the flagged rows would carry the robust fits, those leave them out. Least squares keeps
every row.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..curves.descent import quiet
from ..curves.errors import tangent
from ..curves.flags import curve_outliers
from ..curves.search import CurveSearch
from ..inference.outliers import OutlierTest
from ..lazy import lazy
from ..losses import LOSSES, Bisquare, Loss
from ..noise.rounding import recording_step
from ..noise.scale import PAPER_MULTIPLE
from ..shapes import Shape
from ..solutions import CurveFit
from ..validation import Floats, InputError, Mask
from .distances import LineDistances
from .points import Points
from .starts import Posed, posed_line
from .york import york_line

# Rows are left out if they are flagged at this rate, and move the fit by so many standard errors.
_CARRYING_FDR = 0.01
_CARRIED = 1.0
# Under even noise, the ranks of the residuals and the levels agree this well in one table of six.
_SUSPECTED_GROWTH = 1.0
# A flagged row is then excused if its p-value under the growing noise is above this.
_ORDINARY = 0.01


@dataclass(frozen=True, eq=False)
class MeasuredFit(CurveFit):
    """The `residual` and the `fitted` values are weighted by `root`, which suits this fit's slope.

    `inner` is the fit of the distances, to the rows that count.
    """

    root: Floats = field(kw_only=True, repr=False)
    inner: CurveFit = field(kw_only=True, repr=False)


class _DistanceSearch(CurveSearch):
    """A search whose rounding step is known, since it comes from both axes."""

    known_step = 0.0
    draws_in = False  # A far row pulls by its distance here, which drawing it in would change.

    def step(self, y: Floats, residual: Floats) -> float:
        return self.known_step


class MeasuredSearch:
    """Residuals are in bars times `bar`, which gives the rows' weights a mean square of 1.

    `shape` predicts from the fits' coefficients. York's line is fitted to `for_squares`. The
    `rival` points have bars that grow with the level, where the user has only assumed even ones.
    """

    def __init__(
        self,
        points: Points,
        posed: Posed,
        shape: Shape,
        for_squares: Points | None = None,
        rival: Points | None = None,
    ) -> None:
        self.points = points
        self.posed = posed
        self.shape = shape
        self.for_squares = for_squares or points
        self.rival = rival
        self.distances = posed.distances
        self._step = self._recording_step(posed.starts[0])
        self.whole = self._search(np.ones(len(points.y), dtype=bool), posed.starts)
        self._mm = self.whole.solve(LOSSES["mm"])
        bars = self.distances.bars(self._mm.coef, posed.X)
        self.bar = float(bars.min() / np.sqrt(np.mean(np.square(bars.min() / bars))))
        # The searches work in their own typical bar, which is this many of ours.
        self.stretch = self.bar / self.distances.bar

    @quiet
    def _recording_step(self, theta: Floats) -> float:
        """Return the finer step of the two axes, as the row with the longest bars feels it.

        Rows tie only where both are rounded, and the spacing of a set x must not pass for a step.
        """
        X, points = self.posed.X, self.points
        p = len(theta)
        bars = self.distances.bars(theta, X)
        heights = self.distances.distances(theta[None], X, 0)[0][0] * bars
        heights[np.abs(heights) < 1e-12 * np.abs(points.y)] = 0.0
        step = recording_step(points.y, heights, p)
        if isinstance(self.distances, LineDistances):
            slope = abs(self.distances.coefficients(theta)[1])
            if slope > 0 and points.x_sd.any():
                step = min(step, slope * recording_step(points.x, heights / slope, p))
        return step * self.distances.bar / float(bars.max())

    def _search(self, rows: Mask, starts: Floats) -> CurveSearch:
        posed = self.posed
        search = _DistanceSearch(
            posed.distances, posed.X[rows], posed.X[rows, -1], None, posed.fix, starts, posed.box
        )
        search.known_step = self._step
        return search

    @property
    def step(self) -> float:
        return self._step * self.stretch

    def outliers(self, fdr: float) -> OutlierTest:
        test = curve_outliers([self.whole], [self._mm], fdr, np.array([[self._step]]))[0]
        flagged = test.flagged
        if flagged.any() and self._under_the_rival:
            flagged = flagged & (self._under_the_rival.outliers(fdr).p_values() < _ORDINARY)
        return replace(test, flagged=flagged, noise=test.noise * self.stretch)

    @lazy
    def growth(self) -> float:
        """How well the residuals' sizes rank as the rival's bars do, in standard errors."""
        if self.rival is None or not self._mm.residual.any():
            return 0.0
        sizes = (np.abs(self._mm.residual), self.rival.y_sd)
        # Ties share their mean rank, or the order of the rows would decide.
        ranks = [
            np.sort(each).searchsorted(each) + np.sort(each).searchsorted(each, "right")
            for each in sizes
        ]
        if min(map(np.ptp, ranks)) == 0:
            return 0.0
        return float(np.corrcoef(ranks)[0, 1]) * (len(ranks[0]) - 1) ** 0.5

    @lazy
    def _under_the_rival(self) -> "MeasuredSearch | None":
        """The search with the rival's bars, if they are likely. It can excuse a flagged row."""
        if self.rival is None or self.growth <= _SUSPECTED_GROWTH:
            return None
        return MeasuredSearch(self.rival, posed_line(self.rival), self.shape)

    @lazy
    def ordinary(self) -> Mask:
        """The rows that are not flagged, whether or not they would carry the fit."""
        return ~self.outliers(_CARRYING_FDR).flagged

    @lazy
    @quiet
    def _counted(self) -> tuple[Mask, CurveSearch]:
        """The rows that the robust fits leave out, and the search of the others."""
        flagged = ~self.ordinary
        if flagged.any():
            with suppress(InputError):  # The other rows may determine no fit.
                rest = self._search(~flagged, self._mm.coef[None])
                if self._is_carried(rest, flagged):
                    return flagged, rest
        return np.zeros_like(flagged), self.whole

    def _is_carried(self, rest: CurveSearch, flagged: Mask) -> bool:
        """Return whether Huber's fit moves when the flagged rows are put back."""
        huber, clean = LOSSES["l1l2"], rest.solve(LOSSES["l1l2"])
        surface, sigma = self.whole.whole, clean.sigma / self.whole.unit
        starts = np.concatenate([clean.coef[None], self._squares_start()])
        reached = surface.descend(starts, huber, sigma, 60, 1e-8)
        theta = reached.theta[reached.value.argmin()]
        shift = self.distances.predict(self.posed.X[~flagged], theta) - clean.fitted
        return not np.linalg.norm(shift) <= _CARRIED * clean.sigma / PAPER_MULTIPLE

    @property
    def left_out(self) -> Mask:
        return self._counted[0]

    def search_of(self, loss: Loss) -> tuple[Mask, CurveSearch]:
        """Return the rows that this loss is fitted to, and their search."""
        if type(loss) is Loss or isinstance(loss, Bisquare):
            return np.ones(len(self.points.y), dtype=bool), self.whole
        return ~self.left_out, self._counted[1]

    @property
    def noise(self) -> float:
        return self._counted[1].automatic_sigma / PAPER_MULTIPLE * self.stretch

    def _squares_start(self) -> Floats:
        if isinstance(self.distances, LineDistances):
            return self.distances.frame.line(york_line(self.for_squares))[None]
        return self.whole.solve(LOSSES["lse"]).coef[None]

    @quiet
    def solve(self, loss: Loss, sigma: float | None = None) -> MeasuredFit:
        rows, search = self.search_of(loss)
        if isinstance(loss, Bisquare):
            inner = self._mm
        elif type(loss) is Loss and isinstance(self.distances, LineDistances):
            theta = self._squares_start()[0]
            fitted = self.distances.predict(self.posed.X, theta)
            inner = CurveFit(self.distances, (), theta, search.y - fitted, fitted, 0.0, True, 1)
        else:
            inner = search.solve(loss, None if sigma is None else sigma / self.stretch)
        residual = self.distances.distances(inner.coef[None], self.posed.X, 0)[0][0] * self.bar
        residual[np.flatnonzero(rows)[inner.residual == 0]] = 0.0
        root = self.bar / self.distances.bars(inner.coef, self.posed.X)
        more: dict[str, Any] = {}
        threshold = None
        if isinstance(loss, Bisquare):
            more = {"scale": inner.scale * self.stretch, "weights": inner.weights}
        elif loss.has_sigma:
            threshold = sigma or inner.sigma * self.stretch
            b = loss.psi(residual, threshold)
            more = {"sigma": threshold, "b": b, "s": residual - b}
        objective = inner.objective * self.stretch**2
        if not isinstance(loss, Bisquare):
            objective = loss.objective(residual[rows], threshold)
        return MeasuredFit(
            self.shape,
            self.distances.names,
            self.distances.coefficients(inner.coef),
            residual,
            self.points.y * root - residual,
            objective,
            inner.converged,
            inner.iterations,
            root=root,
            inner=inner,
            **more,
        )

    def tangent(self, fit: MeasuredFit) -> tuple[Any, Floats]:
        """Return the design that a fit's errors rest on, and the map to its coefficients."""
        slopes = self.distances.jacobian(self.posed.X, fit.inner.coef) * self.stretch
        design, to_theta = tangent(slopes, self.whole.free)
        return design, self.distances.derivatives(fit.inner.coef) @ to_theta
