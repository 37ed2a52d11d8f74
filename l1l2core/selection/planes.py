"""Fitting a linear shape or a curve under each form of the spread, so that it can be scored."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..curves.descent import Surface
from ..curves.starts import CAUCHY, median_scale
from ..linalg import spans
from ..validation import Floats, Indices
from . import tuning
from .noise import EVEN, Form, Plane, Rows, refitted, student


def forms_from(side: int, column: int | None = None) -> list[Form]:
    return [Form(power, floor, side, column) for power, floor in tuning.SPREADS_FROM_AN_END]


# A spread that grows as a curve falls cannot be written in the curve's own parameters.
CURVE_FORMS = [EVEN, *(Form(*each) for each in tuning.SPREADS_FROM_ZERO), *forms_from(1)]
LINEAR_FORMS = [*CURVE_FORMS, *forms_from(-1)]
# A few rows can choose only between even noise and noise in proportion to the signal.
SHORT_FORMS = [EVEN, Form(*tuning.PROPORTIONAL)]
# Each shape is tried with each way of grouping, so fewer forms must do there.
GROUP_FORMS = [EVEN, *(Form(*each) for each in tuning.SPREADS_IN_GROUPS)]


def _sds(forms: Sequence[Form], f: Floats, X: Floats) -> Floats:
    sd = np.empty(f.shape)
    for i, form in enumerate(forms):
        sd[..., i, :] = form.sd(f[..., i, :] if form.column is None else X[..., form.column])
    return sd


def spanning(X: Floats) -> tuple[Floats, Indices]:
    """Return `spans` of X, without the directions that nearly repeat others."""
    return spans(X, 1e-11)


def _basis(X: Floats) -> Floats:
    """Return orthonormal rows that span the columns of X. Those of a batch must be of one rank."""
    Q, rank = spanning(X)
    return Q[..., : rank.max()].mT


def _robust_residual(J: Floats, e: Floats, floor: Floats) -> Floats:
    """Return the residuals after some steps towards ℓ1, and then towards Cauchy's loss."""
    for power in (1, 1, 1, 1, 2, 2, 2):
        scale = median_scale(e, J.shape[1], floor) * (0.3 if power == 1 else 1.5)
        e = refitted(J, e, 1 / (1 + np.abs(e / scale) ** power))
    return e


def linear_plane(
    rows: Rows,
    X: Floats,
    logged: bool = False,
    start: Floats | None = None,
    forms: Sequence[Form] = LINEAR_FORMS,
    is_near: bool = True,
) -> Plane:
    """Fit y, or log y with even noise, on the columns of X.

    `start` holds fitted values to begin from. Unless it `is_near` a robust fit, one is sought.
    With starts that are near, the rows, X and the plane can have a leading axis for the groups.
    """
    y = np.log(rows.y) if logged else rows.y
    forms = [EVEN] if logged else list(forms)
    J = _basis(X)[..., None, :, :]
    floor = 1e-9 * np.ptp(y, axis=-1)[..., None, None]
    if start is None:
        start = np.median(y) * (J[0] @ np.ones(len(y))) @ J[0]
        is_near = False
    if not is_near:
        weighted = ((y - start) * rows.root)[None]
        start = y - _robust_residual(J * rows.root, weighted, floor)[0] / rows.root
    f, J = start[..., None, :].repeat(len(forms), axis=-2), J.repeat(len(forms), axis=-3)
    sd, by_form = np.ones_like(f), y[..., None, :]
    for _ in range(2 if len(forms) > 1 else 0):
        # The low end decides the weights, and only a weighted fit gets it right.
        sd = _sds(forms, f, X)
        root, uneven = rows.root[..., None, :] / sd[..., 1:, :], f[..., 1:, :]
        fit = student(J[..., 1:, :, :] * root[..., None, :], (by_form - uneven) * root, floor, 3)
        uneven[:] = by_form - fit.residual / root
    return Plane(forms, f, J, sd, logged)


def curve_plane(rows: Rows, surface: Surface, theta: Floats) -> tuple[Plane, Floats]:
    """Fit a curve to the rows from `theta`. Return its plane, and its parameters by form.

    With a row of `theta` for each group of a batch, the results have that leading axis too.
    """
    by_form = (*theta.shape[:-1], len(CURVE_FORMS))
    owners = np.arange(len(np.atleast_2d(theta))).repeat(len(CURVE_FORMS))
    root = rows.root / np.ptp(rows.y, axis=-1, keepdims=True)
    surface, thetas = replace(surface, y=rows.y, root=root).of(owners), np.atleast_2d(theta)[owners]
    for _ in range(2):
        f = surface.curve.evaluate(thetas, surface.X)[0]
        sd = _sds(CURVE_FORMS, f.reshape(*by_form, -1), surface.X)
        weighted = replace(surface, root=surface.root / sd.reshape(f.shape))
        thetas = _student_curves(weighted, thetas)
    f, J = surface.curve.evaluate(thetas, surface.X, 2)
    # On its limit, a parameter cannot follow the plane.
    J *= (surface.box.edges(thetas) == 0)[..., None]
    J = J[:, surface.free].reshape(*by_form, -1, surface.n)
    return Plane(CURVE_FORMS, f.reshape(sd.shape), J, sd), thetas.reshape(*by_form, -1)


def _student_curves(surface: Surface, thetas: Floats) -> Floats:
    """Return the fits some steps on, for Student's t with a scale that is fitted too."""
    p = int(surface.free.sum())

    def rescale(r: Floats, reach: Any, rounding: Any) -> Floats:
        floor = 64 * rounding
        sd = median_scale(r, p, floor) if reach is None else reach / 2
        for _ in range(2):
            squares = (5 - 20 / (4 + np.square(r / sd))).sum(axis=1, keepdims=True)
            sd = np.fmax(sd * np.sqrt(squares / (r.shape[1] - p)), floor)
        return 2 * sd

    return surface.descend(thetas, CAUCHY, None, 6, 1e-4, rescale).theta
