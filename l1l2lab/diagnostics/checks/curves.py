"""The checks of a curve: whether it responds at all, and what the data leave open."""

import numpy as np

from l1l2core.curves.errors import CurveUncertainty
from l1l2core.curves.response import LEVEL as RESPONSE_LEVEL
from l1l2core.inference.checks.kinks import knot_p_value
from l1l2core.validation import Mask

from ...common.phrases import number, p_value, quoted
from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.curves import RESPONSE_FDR, CurveData
from .check import Check, Outcome, not_judged

_KNOT_LEVEL = 0.01
_ADVICE = {
    "top": "measure {top} {x}",
    "bottom": "measure {bottom} {x}",
    "vmax": "measure higher {x}",
    "plateau": "measure for longer",
    "hill": "measure more {x} where the curve is steep",
    "width": "measure more {x} where the curve is steep",
    "asymmetry": "choose the logistic with four parameters",
}


class ResponseCheck(Check):
    name, fault = "response", "the curve does no better than a flat line"
    passed, for_linear = "The curve does better than a flat line.", (False,)
    waits, spare_rows = False, 0

    def test(self, analysis: Analysis) -> Outcome | None:
        data = analysis.data
        assert isinstance(data, CurveData)
        if data.response is None:
            return not_judged(self)
        if analysis.responds:
            return None
        fault = self.fault
        is_small = abs(analysis.effect) < analysis.spec.least_effect
        if is_small and analysis.response_p <= RESPONSE_LEVEL:
            fault = "the change is below the least effect"
            text = (
                f"The curve does better than a flat line, but changes by only "
                f"{number(abs(analysis.effect), 2)}, where the least effect is "
                f"{number(analysis.spec.least_effect)}. Lower that to see its values."
            )
        elif analysis.response_p <= RESPONSE_LEVEL:
            fault = "too weak a response among so many groups"
            text = (
                "Alone, this curve would do better than a flat line (p-value "
                f"{p_value(analysis.response_p)}). Among this many groups, noise alone gives "
                "some like it. Measure it again."
            )
        elif data.response.lone is None:
            text = (
                "This curve fits no better than a flat line, beyond what it would gain on noise "
                "alone. Measure over a wider range, or more replicates."
            )
        else:
            row = analysis.model.row_names(analysis.model.rows[[data.response.lone]])
            fault = f"the curve rests on {row} alone"
            text = (
                f"The curve rests on {row} alone: without it, a flat line does as well. One row "
                "cannot tell a response from a wrong value. Measure it again, and near it."
            )
        # A formula that is linear in its parameters keeps its intervals.
        doubts = ("intervals",) if undetermined(analysis).any() else ()
        return Outcome(text, doubts=doubts, against="none", fault=fault)


class KnotCheck(Check):
    name, fault = "knot", "a straight line does as well"
    passed, for_linear = "The knot does better than a straight line.", (False,)
    waits, spare_rows = False, 0

    def is_for(self, analysis: Analysis) -> bool:
        return bool(analysis.model.curve and analysis.model.curve.knot_kind)

    def test(self, analysis: Analysis) -> Outcome | None:
        if shows_a_knot(analysis):
            return None
        assert analysis.model.curve
        text = (
            f"No {analysis.model.curve.knot_kind} shows: a straight line fits as well, beyond "
            "what a knot would gain on noise alone. Choose the straight line (--curve line)."
        )
        return Outcome(text, doubts=("intervals",), against="none")


def shows_a_knot(analysis: Analysis) -> bool:
    return knot_p(analysis) <= _KNOT_LEVEL


@stage()
def knot_p(analysis: Analysis) -> float:
    """Return the p-value of a kink or a jump against a straight line, without the flagged rows."""
    model = analysis.model
    data = analysis.data
    errors = analysis.uncertainty["l1l2"]
    assert model.curve and isinstance(data, CurveData) and isinstance(errors, CurveUncertainty)
    kept = ~data.outliers(RESPONSE_FDR).flagged
    rows = model.X[kept, 0], data.y[kept], model.precision[kept]
    _, *of_the_change, _ = errors.profiled.inflation[data.places].tolist()
    is_a_jump = model.curve.knot_kind == "jump"
    return knot_p_value(*rows, is_a_jump, max(of_the_change), model.fixed.get("knot"))


def undetermined(analysis: Analysis, key: str = "l1l2") -> Mask:
    return np.isinf(analysis.limits(key)).sum(axis=1) > 0


class DeterminedCheck(Check):
    name, fault = "determined", "the data do not determine every parameter"
    passed, for_linear = "The data determine every parameter.", (False,)
    follows_from = "knot"
    waits, spare_rows = False, 0

    def test(self, analysis: Analysis) -> Outcome | None:
        model = analysis.model
        assert model.curve
        if analysis.is_flat:
            return not_judged(self, "no response shows")
        if not (names := np.array(model.names)[undetermined(analysis)].tolist()):
            return None
        first = next((name for name in _ADVICE if name in names and model.curve.layout), names[0])
        falls = "top" in model.names and model.curve.layout and analysis.l1l2.coef[3] < 0
        words = {"top": "lower" if falls else "higher", "bottom": "higher" if falls else "lower"}
        advice = _ADVICE.get(
            first if model.curve.layout else "", "measure over a wider range of {x}"
        )
        others = [name for name in names if name != first]
        subject = f"The {first}" if first in _ADVICE else f"“{first}”"
        advice = advice.format(
            x="doses" if "ec50" in model.names and model.curve.on_doses else "x", **words
        )
        text = f"{subject} is not determined: {advice} or fix it."
        if others:
            verb = "is" if len(others) == 1 else "are"
            text += f" Nor {verb} {quoted(others)}."
        return Outcome(
            text, doubts=("intervals",) if model.curve.key in [*names, ""] else (), against="none"
        )
