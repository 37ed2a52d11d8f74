"""One curve and one set of rows, posed for the search that all its fits share."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..linalg import median, nonzero_size, spread_rows, spread_sample
from ..noise.rounding import plateau_step, recording_step
from ..reuse import reusable
from ..validation import Floats, Indices
from .curve import Box, Curve
from .descent import Surface
from .refusals import named_values, require_fittable
from .typed.waves import waves_of

_MIDDLE_ROWS = 5000
# Groups of up to this many rows are searched together. Longer ones gain nothing by it.
_MOST_BATCHED_ROWS = 1000


class PosedCurve:
    """Rows are sorted first, so that their order cannot matter. `root` weights them.

    `starts` join the search, or replace it in a `box` with no nodes. Internally, y is in `unit`s.
    A `Batch` does the work, alone or beside other searches, and leaves its stages in `found`.
    """

    # Whether rows that lie far off may be clipped, since they pull by their sign alone.
    draws_in = True

    def __init__(
        self,
        curve: Curve,
        X: Floats,
        y: Floats,
        root: Floats | None = None,
        fix: Mapping[str, float] = {},
        starts: Floats | None = None,
        box: Box | None = None,
    ) -> None:
        self.curve = curve
        self.X = X
        self.y = y
        self.root = np.ones(len(y)) if root is None else root
        self.fixed = named_values(curve, fix, "fix")
        self.free = np.isnan(self.fixed)
        self.p = int(np.count_nonzero(self.free))
        self.given = np.empty((0, len(self.free))) if starts is None else starts
        self.found: dict[str, Any] = {}
        self.order = rows = _sorting(X, y)
        ordered_X, ordered_y = np.asfortranarray(X[rows]), y[rows]
        require_fittable(curve, ordered_X, y, self.p)
        some = spread_sample(ordered_y)
        self.unit = nonzero_size(some - median(some)) or nonzero_size(y)
        if box is None:
            ordered_X, box = _laid_out(curve, ordered_X, self.fixed)
        root = self.root[rows] / self.unit
        self.whole = Surface(curve, ordered_X, ordered_y, root, box, self.free)
        self.sample = self._part(max(curve.sample_rows, 12 * self.p))
        self.middle = self._part(_MIDDLE_ROWS)

    def _part(self, count: int) -> Surface:
        n = len(self.y)
        if n < 1.5 * count:
            return self.whole
        return self.whole.take(np.union1d(spread_rows(n, count), [0, n - 1]))

    @property
    def family(self) -> Hashable:
        """Searches of one family have one curve, and sizes between the same limits: 4, 32, 256."""
        nodes, n = self.whole.box.nodes, len(self.y)
        is_given = nodes is not None and len(nodes) == 0
        if is_given or n > _MOST_BATCHED_ROWS or waves_of(self.curve, self.free):
            return id(self)
        return self.curve, self.fixed.tobytes(), (n - 1).bit_length() // 3

    @property
    def kind(self) -> Hashable:
        """Searches of one kind have arrays of the same shapes, and can form a batch."""
        nodes = self.whole.box.nodes
        return self.family, len(self.y), None if nodes is None else len(nodes), len(self.given)

    def step(self, y: Floats, residual: Floats) -> float:
        """Return the step in which y is recorded, which is the floor of the noise."""
        step = recording_step(y, residual, self.p)
        return max(step, plateau_step(y)) if self.curve.may_be_a_step else step


def _sorting(X: Floats, y: Floats) -> Indices:
    if len(y) > _MOST_BATCHED_ROWS:
        order = X[:, 0].argsort()
        if np.diff(X[order, 0]).all():
            return order
    return np.lexsort((y, *X.T[::-1]))


def _laid_out(curve: Curve, X: Floats, fixed: Floats) -> tuple[Floats, Box]:
    """Return X and its box. Groups with the same short X get the very same two."""
    if len(X) > _MOST_BATCHED_ROWS:
        return X, _box_of(curve, X, fixed)
    return _shared_layout(curve, X.astype(float).tobytes(), X.shape[1], fixed.tobytes())


@reusable(128)
def _shared_layout(curve: Curve, cells: bytes, columns: int, fixed: bytes) -> tuple[Floats, Box]:
    X = np.asfortranarray(np.frombuffer(cells).reshape(-1, columns))
    return X, _box_of(curve, X, np.frombuffer(fixed))


def _box_of(curve: Curve, X: Floats, fixed: Floats) -> Box:
    box, free = curve.box(X), np.isnan(fixed)
    if box.nodes is None or free.all():
        return box
    return replace(box, nodes=np.unique(np.where(free, box.nodes, fixed), axis=0))
