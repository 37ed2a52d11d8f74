"""A shape turns predictors and coefficients into fitted values. With a loss, it is a model."""

from typing import Protocol

from .validation import Floats


class Shape(Protocol):
    def predict(self, X: Floats, coef: Floats) -> Floats: ...

    def jacobian(self, X: Floats, coef: Floats) -> Floats: ...


class Linear:
    def predict(self, X: Floats, coef: Floats) -> Floats:
        return X @ coef

    def jacobian(self, X: Floats, coef: Floats) -> Floats:
        return X


LINEAR = Linear()
