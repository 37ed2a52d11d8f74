"""Which kind of data a model needs."""

from ...spec.spec import Injection
from ..model import Model
from .base import FitData, InjectedValues, draw
from .curves import CurveData
from .errors_in_x import MeasuredCurveData, MeasuredData


def data_for(model: Model, injection: Injection, drawn: InjectedValues | None = None) -> FitData:
    kind: type[FitData]
    if model.formula.has_x_errors:
        kind = MeasuredData if model.is_linear else MeasuredCurveData
    else:
        kind = FitData if model.is_linear else CurveData
    drawn = drawn or draw(model, injection)
    if len(drawn[0]) != len(model.usable):
        raise ValueError("the injected values do not match the rows")
    return kind(model, injection, drawn)
