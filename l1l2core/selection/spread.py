"""The spread that wins the score, as a rule that gives any row its weight."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..curves.batch import Batch
from ..curves.descent import Surface, quiet
from ..curves.search import CurveSearch
from ..noise.spread import Spread
from ..stacks import in_batches, stack
from ..validation import Floats
from . import tuning
from .design import lives_on_log_scale
from .groups import Grouping, grouped_plane
from .noise import Accounts, Form, Plane, Rows, scored
from .planes import curve_plane, forms_from, linear_plane, spanning

# Each row stands once for each form, so a batch has room for fewer.
_ROOM_OF_THE_FORMS = 4


class Growing(NamedTuple):
    """The likeliest growing spread, and its lead over even noise before the margin."""

    spread: Spread
    form: Form
    gain: float

    @property
    def wins(self) -> bool:
        return self.gain > tuning.MARGIN


class LinearRows(NamedTuple):
    """A linear model's rows, with its robust fitted values `start`, and the `forms` to try."""

    rows: Rows
    X: Floats
    start: Floats
    grouping: Grouping | None
    forms: list[Form]


@quiet
def linear_spreads(models: Sequence[LinearRows]) -> list[Growing | None]:
    """Return the likeliest spread about each linear model."""
    models = [each._replace(forms=each.forms + _forms_along_a_column(each)) for each in models]
    shapes = [(each.X.shape[0] * _ROOM_OF_THE_FORMS, each.X.shape, *each.forms) for each in models]
    return in_batches(_linear_spreads, shapes, models)


def _linear_spreads(models: list[LinearRows]) -> list[Growing | None]:
    rows, forms = Rows.together([each.rows for each in models]), models[0].forms
    X, starts = stack([each.X for each in models]), stack([each.start for each in models])
    if len(models) > 1 and np.ptp(ranks := spanning(X)[1]):
        return in_batches(_linear_spreads, [(X.shape[1], each) for each in ranks.tolist()], models)
    plane = linear_plane(rows, X, start=starts, forms=forms)
    # Groups within the rows need a wider plane, and drift can take a winning spread's place.
    is_plain = np.array([each.grouping is None for each in models])
    gains = np.zeros(plane.f.shape[:2])
    if is_plain.any():
        gains = Accounts(rows, plane).gains
        is_series = np.array([each.rows.follows is not None for each in models])
        is_plain &= ~is_series | (gains.max(axis=1) <= tuning.MARGIN)
    found = []
    for at, each in enumerate(models):
        own = Plane(forms, plane.f[at], plane.J[at], plane.sd[at])
        if is_plain[at]:
            best = _with_a_driver(own, int(gains[at].argmax()), float(gains[at].max()))
        else:
            best = _likeliest(each.rows, own, each.grouping)
        found.append(_in_the_columns(each.X, own, *best) if best else None)
    return found


def _in_the_columns(X: Floats, plane: Plane, at: int, gain: float) -> Growing:
    """Return the spread of one form, with its driver as a combination of the columns of X."""
    form = plane.forms[at]
    if form.column is None:
        sizes = np.abs(X).max(axis=0).clip(1e-300)
        direction = np.linalg.lstsq(X / sizes, plane.f[at])[0] / sizes
    else:
        direction = np.eye(X.shape[1])[form.column]
        gain -= 2 * float(np.log(X.shape[1] - 1))  # Chance has had a try in each column.
    direction *= form.side or 1
    return Growing(_rule(form, direction, X @ direction), form, gain)


@quiet
def curve_spread(
    rows: Rows, surface: Surface, theta: Floats, grouping: Grouping | None = None
) -> Growing | None:
    """Return the likeliest spread about a curve whose robust fit is `theta`."""
    plane, thetas = curve_plane(rows, surface, theta)
    if (found := _likeliest(rows, plane, grouping)) is None:
        return None
    at, gain = found
    return Growing(_rule(plane.forms[at], thetas[at], plane.f[at]), plane.forms[at], gain)


@quiet
def curve_spreads(searches: Sequence[CurveSearch], thetas: Floats) -> list[Growing | None]:
    """Return the `curve_spread` about each robust fit of a batch, with the rows in no groups."""
    rows = Rows.together(
        [Rows.of(each.middle.y, each.middle.root * each.unit, 0.0) for each in searches]
    )
    plane, by_form = curve_plane(rows, Batch(searches).middle, thetas)
    found: list[Growing | None] = []
    for gains, f, theta in zip(Accounts(rows, plane).gains, plane.f, by_form, strict=True):
        at = int(gains.argmax())
        if np.isfinite(gains[at]) and f[at].min() < f[at].max():
            form = plane.forms[at]
            found.append(Growing(_rule(form, theta[at], f[at]), form, float(gains[at])))
        else:
            found.append(None)
    return found


def _likeliest(rows: Rows, plane: Plane, grouping: Grouping | None) -> tuple[int, float] | None:
    score = scored(rows, plane)
    if grouping and (wider := grouped_plane(rows, plane, score.form, grouping, plane.forms)):
        score = scored(rows, wider)
    return _with_a_driver(plane, score.growing, score.gain)


def _with_a_driver(plane: Plane, at: int, gain: float) -> tuple[int, float] | None:
    has_a_driver = plane.f[at].min() < plane.f[at].max() or plane.forms[at].column is not None
    return (at, gain) if has_a_driver and np.isfinite(gain) else None


def _rule(form: Form, direction: Floats, driver: Floats) -> Spread:
    is_from_zero = form.side == 0
    low = 0.0 if is_from_zero else float(driver.min())
    highest = float(np.abs(driver).max() if is_from_zero else driver.max())
    offset = form.floor * (highest - low)
    return Spread(tuple(direction.tolist()), is_from_zero, low, offset, form.power)


def _forms_along_a_column(model: LinearRows) -> list[Form]:
    """Return the forms along the predictor whose ranks the sizes of the residuals follow most."""
    X = model.X
    varied = np.flatnonzero((X[0] != X).any(axis=0))
    if len(varied) < 2:
        return []
    sizes = np.abs(model.rows.y - model.start) * model.rows.root
    correlations = np.array([_ranks(X[:, j]) @ _ranks(sizes) for j in varied])
    best = int(np.abs(correlations).argmax())
    return forms_from(1 if correlations[best] > 0 else -1, int(varied[best]))


def _ranks(values: Floats) -> Floats:
    """Return the ranks, centred and of unit length. Ties share their mean rank."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[inverse] - len(values) / 2
    return ranks / (np.linalg.norm(ranks) or 1.0)


@quiet
def is_nearly_proportional(x: Floats, y: Floats) -> bool:
    """Return whether a few signals rise with x over decades, as the standards of an assay do.

    Their noise then grows with them: even noise would seldom leave the low ones in order.
    """
    if not tuning.FEWEST_LOG_LEVELS < len(x) < 2 + tuning.SPARE_ROWS_FOR_A_SPREAD or y.min() <= 0:
        return False
    x, y = np.sort(x), y[np.argsort(x)]
    if (np.diff(x) == 0).any() or (np.diff(y) <= 0).any() or not lives_on_log_scale(x):
        return False
    is_wide = y[-1] >= tuning.WIDE_CALIBRATION * y[0] and y[0] >= y[1] / 10
    top_slope = np.log(y[-1] / y[-3]) / np.log(x[-1] / x[-3])
    return bool(is_wide and top_slope > tuning.LEAST_TOP_SLOPE)
