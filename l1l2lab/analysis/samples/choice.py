"""Which kind of sample a model needs."""

from ..model import Model
from ..settings import Injection
from .curves import CurveSample
from .measured import MeasuredCurveSample, MeasuredSample
from .sample import Drawn, Sample


def sample_of(model: Model, injection: Injection, drawn: Drawn | None = None) -> Sample:
    kind: type[Sample]
    if model.formula.has_x_errors:
        kind = MeasuredSample if model.is_linear else MeasuredCurveSample
    else:
        kind = Sample if model.is_linear else CurveSample
    return kind(model, injection, drawn)
