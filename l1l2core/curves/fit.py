"""`fit_curve`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..losses import LOSSES
from ..solutions import CurveFit
from ..validation import (
    Floats,
    InputError,
    as_between,
    as_floats,
    as_vector,
    column_names,
    require_choice,
    require_finite,
    row_labels,
    warn_if_unpaired,
)
from .catalogue import curve_for
from .curve import Curve
from .refusals import named_values
from .search import CurveSearch
from .trees.formula import numbered_names


def fit_curve(
    curve: str,
    x: ArrayLike,
    y: ArrayLike,
    loss: str = "l1l2",
    sigma: float | None = None,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    *,
    weights: ArrayLike | None = None,
) -> CurveFit:
    """Fit a curve, with no starting values. The result is the best found, not a proven optimum.

    Parameters
    ----------
    curve : str
        A name such as "logistic" or "decay", or a formula such as "a*exp(-x/tau) + c".
    x : (n,) or (n, k) array_like
        A formula calls the columns x1, x2, …, or those of a DataFrame by their own names.
    y : (n,) array_like
    loss : "l1l2", "l1", "lse" or "mm"
    sigma : float, optional
        The threshold of "l1l2", in the units of y. By default 1.96 × a robust noise sd.
    fix, start : dict, optional
        Values by parameter: to hold, or to try beside the search's own.
    weights : (n,) array_like, optional
        Inverse variances. They are scaled to a mean of 1, and `residual` is then weighted.

    Returns
    -------
    CurveFit
        `names`, `coef`, `fitted`, `residual`, `objective`, `converged` and `predict(x)`; for
        "l1l2" also `sigma`, `b` and `s`, and for "mm" `scale` and `weights`.

    Examples
    --------
    >>> t = np.arange(10.0)
    >>> y = 5 + 80 * np.exp(-0.4 * t) + 0.01 * np.cos(9 * t)
    >>> y[3] *= 10
    >>> fit = fit_curve("decay", t, y)
    >>> fit.names, fit.coef.round(1)
    (('plateau', 'span', 'rate'), array([ 5. , 80. ,  0.4]))
    """
    require_choice(loss, "loss", tuple(LOSSES))
    warn_if_unpaired(row_labels(x), y)
    text = curve if isinstance(curve, str) else repr(curve)
    shape = curve_for(text, _names_in_use(text, column_names(x)))
    X = as_floats(x, "x")
    X = X[:, None] if X.ndim == 1 else X
    if X.ndim != 2 or X.size == 0:
        raise InputError(f"x must be a vector or a matrix with rows, but has shape {X.shape}.")
    require_finite(X, "x")
    root = None
    if weights is not None:
        if (given := as_vector(weights, len(X), "weights")).min() <= 0:
            raise InputError("Weights must be positive. Drop the rows that should not count.")
        root = np.sqrt(given / given.mean())
    if sigma is not None:
        as_between(sigma, "The threshold sigma (σ)", 0)
    search = searching(shape, X, as_vector(y, len(X)), root, fix or {}, start or {})
    fit = search.solve(LOSSES[loss], sigma)
    return fit if root is None else replace(fit, fitted=fit.fitted / root)


def _names_in_use(formula: str, columns: tuple[str, ...]) -> tuple[str, ...]:
    """Return the columns' names, unless the formula calls the columns by their places.

    In "a*x1 + b*x2", b is then a parameter even if the second column is called b.
    """
    words = numbered_names(formula)
    by_place = words and not any(word in columns for word in words)
    return () if by_place else columns


def searching(
    curve: Curve,
    X: Floats,
    y: Floats,
    root: Floats | None,
    fix: Mapping[str, float],
    start: Mapping[str, float],
) -> CurveSearch:
    """A start that names some parameters takes the others from a search with those held."""
    search, given = CurveSearch(curve, X, y, root, fix), named_values(curve, start, "start")
    given = np.where(search.free, given, search.fixed)
    if start and np.isnan(given).any():
        with suppress(InputError):
            given = CurveSearch(curve, X, y, root, {**start, **fix}).robust_starts[0]
    if start and not np.isnan(given).any():
        search.given = given[None]
    return search
