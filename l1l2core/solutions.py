"""What the fits return."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .shapes import Shape
from .validation import Floats, InputError, as_floats, column_names


class _ReadOnly:
    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Fit(_ReadOnly):
    """This holds a fit and the certificate that it is optimal.

    `dual` satisfies Xᵀ dual = 0 at the optimum, and `gap` is the objective minus the dual
    value. `unique` is false when other coefficients fit equally well.
    """

    coef: Floats
    residual: Floats = field(repr=False)
    fitted: Floats = field(repr=False)
    dual: Floats = field(repr=False)
    objective: float
    gap: float
    converged: bool
    iterations: int
    unique: bool


@dataclass(frozen=True, eq=False)
class LseFit(Fit):
    """This is a least-squares fit. The objective is ‖r‖₂ and the dual is r."""


@dataclass(frozen=True, eq=False)
class L1Fit(Fit):
    """This is an ℓ1 fit. The objective is ‖r‖₁; the dual d has ‖d‖∞ ≤ 1 and dᵀy = ‖r‖₁."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """This holds the state of an ℓ1□ℓ2 solver after some steps."""

    coef: Floats
    s: Floats
    objective: float
    gap: float


@dataclass(frozen=True, eq=False)
class L1L2Fit(Fit):
    """This is an ℓ1□ℓ2 fit.

    The objective is σ‖s‖₁ + ½‖b‖₂², the residual is b + s, and the dual is b.
    """

    sigma: float
    b: Floats = field(repr=False)
    s: Floats = field(repr=False)
    history: tuple[Iterate, ...] = field(repr=False)


@dataclass(frozen=True, eq=False)
class MMFit(_ReadOnly):
    """This is an MM fit: a local minimum, with no certificate.

    `weights` say how much each row counts.
    """

    coef: Floats
    residual: Floats = field(repr=False)
    fitted: Floats = field(repr=False)
    scale: float
    weights: Floats = field(repr=False)
    converged: bool
    iterations: int


@dataclass(frozen=True, eq=False)
class CurveFit(_ReadOnly):
    """This is the best fit of a curve that a search found. It is not a proven optimum.

    An ℓ1□ℓ2 fit has `sigma`, `b` and `s`, and an MM fit has `scale` and `weights`. In other fits
    those fields are None.
    """

    shape: Shape = field(repr=False)
    names: tuple[str, ...]
    coef: Floats
    residual: Floats = field(repr=False)
    fitted: Floats = field(repr=False)
    objective: float
    converged: bool
    iterations: int
    sigma: Any = None
    b: Any = field(default=None, repr=False)
    s: Any = field(default=None, repr=False)
    scale: Any = None
    weights: Any = field(default=None, repr=False)

    def predict(self, x: ArrayLike) -> Floats:
        """Return the value of the fitted curve at each x.

        x is a number or a vector. For several predictors, it has one row for each case.
        """
        values = as_floats(x, "x")
        X = values if values.ndim == 2 else values.reshape(-1, 1)
        fitted, given = getattr(self.shape, "predictors", ()), column_names(x)
        if fitted and set(fitted) <= set(given):
            X = X[:, [given.index(name) for name in fitted]]
        try:
            return self.shape.predict(X, self.coef).reshape(values.shape[:1])
        except IndexError:
            raise InputError("x lacks a predictor. Give a row a case, and a column each.") from None


AnyFit = Fit | MMFit | CurveFit
