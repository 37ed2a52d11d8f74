"""The named curves, each with a grid over the parameters that are not linear.

The limits come from the design. Without them a robust fit would build a step or a spike on one row.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..linalg import spread_sample
from ..validation import Floats, InputError
from .curve import Curve, Layout
from .trees.formula import MOST_PARAMETERS, Tree, leaves, nearest, parse, with_plain_x

Limits = dict[str, tuple[float, float]]
Laid = tuple[Limits, dict[str, Floats]]
# exp of more than this has a square that overflows.
LARGEST_EXPONENT = 300.0
_MOST_FREQUENCIES = 1200
_MOST_JUMPS = 100


def _extent(x: Floats) -> tuple[float, float, float, float]:
    """Return the lowest and the highest value, their distance, and the usual spacing."""
    levels = np.unique(
        x if len(x) < 5000 else np.append(spread_sample(x, 2500), [x.min(), x.max()])
    )
    levels = levels if len(levels) > 1 else np.append(levels, levels.sum() + np.array([1.0, 2.0]))
    gaps = np.sort(np.diff(levels))
    return (
        levels[0],
        levels[-1],
        levels[-1] - levels[0],
        max(gaps[(len(gaps) - 1) // 2], 1e-9 * gaps[-1]),
    )


def _grid(**axes: Floats) -> dict[str, Floats]:
    return dict(zip(axes, (axis.ravel() for axis in np.meshgrid(*axes.values())), strict=True))


def _both_signs(values: Floats) -> Floats:
    return np.concatenate([values, -values])


def _places(x: Floats, low: float, high: float, count: int) -> Floats:
    """Return places spaced evenly from `low` to `high`, and a few where the rows lie."""
    among = np.sort(spread_sample(x))
    return np.append(
        np.linspace(low, high, count),
        among[np.linspace(0.1 * len(among), 0.9 * len(among), 5).astype(int)],
    )


def _rate_limits(x: Floats) -> tuple[float, float]:
    low, _, span, gap = _extent(x)
    first = np.unique(spread_sample(x, 2500))[:3]
    fastest = min(6 / min(gap, np.ptp(first) / 2 or gap), LARGEST_EXPONENT / (abs(low) or 1e-300))
    return min(0.02 / span, fastest / 2), fastest


def _decay(x: Floats) -> Laid:
    limits = _rate_limits(x)
    return {"rate": limits}, {"rate": np.geomspace(*limits, 30)}


def _two_decays(x: Floats) -> Laid:
    limits = _rate_limits(x)
    rates, (fast, slow) = np.geomspace(*limits, 22), np.tril_indices(22, -1)
    return {"rate1": limits, "rate2": limits}, {"rate1": rates[fast], "rate2": rates[slow]}


def _growth(x: Floats) -> Laid:
    low, high, span, gap = _extent(x)
    fastest = min(max(6 / gap, 40 / span), LARGEST_EXPONENT / max(-low, high))
    return {"rate": (-fastest, fastest)}, {"rate": _both_signs(np.geomspace(0.1, 60, 24)) / span}


def _saturation(x: Floats) -> Laid:
    low, high, *_ = _extent(np.log(x[x > 0]))
    return {"km": (np.exp(low - 5), np.exp(high + 5))}, {
        "km": np.exp(np.linspace(low - 3, high + 4, 24))
    }


def _logistic(x: Floats, **more: Floats) -> Laid:
    low, high, span, gap = _extent(logs := np.log(x[x > 0]))
    reach, hills = max(span / 2, 3.0), (min(1 / span, 0.25), 12 / gap)
    limits = {
        "ec50": (np.exp(low - reach), np.exp(high + reach)),
        "hill": hills,
        "asymmetry": (0.1, 10.0),
    }
    slopes = _both_signs(np.geomspace(2.5 / span, max(min(4 / gap, 60 / span), 5 / span), 4))
    return limits, _grid(
        ec50=np.exp(_places(logs, low - span / 6, high + span / 6, 13)), hill=slopes, **more
    )


def _sigmoid(x: Floats) -> Laid:
    low, high, span, gap = _extent(x)
    widths = _both_signs(np.geomspace(min(max(gap / 4, span / 100), span / 5), span / 2.5, 4))
    limits = {"midpoint": (low - span / 2, high + span / 2), "width": (gap / 12, span)}
    return limits, _grid(midpoint=_places(x, low - span / 6, high + span / 6, 13), width=widths)


def _gompertz(x: Floats) -> Laid:
    limits, nodes = _sigmoid(x)
    narrowest, widest = limits["width"]
    rises = nodes["width"] > 0
    return (
        {"midpoint": limits["midpoint"], "rate": (1 / widest, 1 / narrowest)},
        {"midpoint": nodes["midpoint"][rises], "rate": 1 / nodes["width"][rises]},
    )


def _power(x: Floats) -> Laid:
    logs = np.log(x[x > 0])
    steepest = min(max(10, 30 / _extent(logs)[2]), LARGEST_EXPONENT / (np.abs(logs).max() or 1))
    return {"exponent": (-steepest, steepest)}, {
        "exponent": _both_signs(np.geomspace(0.03, steepest, 20))
    }


def _peak(x: Floats) -> Laid:
    low, high, span, gap = _extent(x)
    widths = np.geomspace(min(max(0.7 * gap, span / 300), span / 4), span / 2, 7)
    centres = [_places(x, low, high, int(span / width) + 3) for width in widths]
    nodes = {"centre": np.concatenate(centres), "width": np.repeat(widths, list(map(len, centres)))}
    return {"centre": (low - span / 2, high + span / 2), "width": (0.45 * gap, 2 * span)}, nodes


def _sine(x: Floats) -> Laid:
    low, _, span, gap = _extent(x)
    shortest = min(2.05 * gap, span)
    periods = span / np.arange(0.25, span / shortest, 0.25)[:_MOST_FREQUENCIES]
    nodes = _grid(period=periods, phase=np.arange(6) * np.pi / 3)
    nodes["phase"] = nodes["phase"] - 2 * np.pi * (low + span / 2) / nodes["period"]
    return {"period": (shortest, 6 * span)}, nodes


def _kink(x: Floats) -> Laid:
    """Each side has two distinct x, which fix its line."""
    levels = np.unique(x)
    inner = levels[1:-1] if len(levels) > 2 else levels
    knots = np.quantile(inner, np.linspace(0.02, 0.98, 25))
    return {"knot": (inner[0], inner[-1])}, {"knot": knots}


def _jump(x: Floats) -> Laid:
    """Each side has two distinct x, so that no stray at an end is a step."""
    levels = np.unique(x)
    gaps = (levels[1:] + levels[:-1]) / 2 if len(levels) > 1 else levels
    gaps = gaps[1:-1] if len(gaps) > 2 else gaps
    return {"knot": (gaps[0], gaps[-1])}, {"knot": gaps[:: len(gaps) // _MOST_JUMPS + 1]}


def _culture(x: Floats) -> Laid:
    """A slow culture's midpoint lies far beyond its last reading."""
    low, high, span, gap = _extent(x)
    rates = np.geomspace(1.5 / span, max(min(2 / gap, 80 / span), 3 / span), 7)
    limits = {"midpoint": (low - span / 2, high + 4 * span), "rate": (0.2 / span, 12 / gap)}
    return limits, _grid(midpoint=_places(x, low, high + span / 2, 13), rate=rates)


def _gompertz_culture(x: Floats) -> Laid:
    limits, _ = _culture(x)
    low, high, span, gap = _extent(x)
    rates = np.geomspace(2 / span, max(min(2 / gap, 60 / span), 4 / span), 7)
    nodes = _grid(onset=np.linspace(low, low + 0.7 * span, 8), rate=rates, rise=np.array([2.5, 5]))
    return {"onset": (low - span, high), "rate": limits["rate"], "rise": (1.0, 7.0)}, nodes


def _progress(x: Floats) -> Laid:
    span = _extent(x)[2]
    bends = np.append(np.geomspace(0.02, 6, 10), [-0.1, -1]) / span
    return {"slowing": (-3 / span, 12 / span)}, {"slowing": bends}


def _not_below_zero(text: str) -> str:
    return f"(({text}) + abs({text}))/2"


def _with_a_jump(tree: Tree) -> Tree:
    """Return a tree that is higher by `jump` beyond the knot. No typed formula can say that."""
    beyond = "add", ("num", 1.0), ("sign", parse("x - knot"))
    return "add", tree, ("multiply", parse("jump/2"), beyond)


def _curve(
    name: str,
    formula: str,
    names: str,
    layout: Layout,
    computed: str | Tree = "",
    positive: str = "",
    derived: Mapping[str, str] = {},
    **more: Any,
) -> Curve:
    """Return a named curve. `computed` is its `formula` in a form that is quicker or safer."""
    trees = tuple((key, parse(text)) for key, text in derived.items())
    conditions = (parse(positive),) if positive else ()
    return Curve(
        name,
        formula,
        computed if isinstance(computed, tuple) else parse(computed or formula),
        tuple(names.split()),
        layout,
        positive=conditions,
        derived=trees,
        **more,
    )


_DOSES: dict[str, Any] = {
    "positive": "top - bottom",
    "key": "ec50",
    "signed": ("hill",),
    "on_doses": True,
    "lowest_x": 0.0,
    "steepest": ("hill", 1),
}
_PEAK: dict[str, Any] = {"logged": ("width",), "key": "centre", "sample_rows": 600}
_CULTURES: dict[str, Any] = {
    "key": "rate",
    "rate_name": "growth_rate",
    "has_a_start": True,
    "leading": ("growth_rate", "doubling_time"),
}
_OF_A_CULTURE = {"growth_rate": "rate", "doubling_time": "log(2)/rate"}
# This is where the tangent of the logarithm meets the first reading, if that holds no blank.
_FIRST_READING = f"{_not_below_zero('floor')} + abs(height)*expit(-rate*midpoint)"
_LOGISTIC_LAG = f"midpoint - log(abs(height)/({_FIRST_READING}))/rate"
# In the order in which the Shape box offers them.
_LIST = (
    _curve(
        "logistic",
        "bottom + (top - bottom)/(1 + (ec50/x)^hill)",
        "bottom top ec50 hill",
        _logistic,
        "bottom + (top - bottom)*expit(hill*(log(x) - log(ec50)))",
        logged=("ec50", "hill"),
        title="Dose–response (4PL)",
        words="a logistic dose–response curve",
        example=(5, 50, 0.4, 1.2),
        **_DOSES,
    ),
    _curve(
        "logistic5",
        "bottom + (top - bottom)/(1 + (2^(1/asymmetry) - 1)*(ec50/x)^hill)^asymmetry",
        "bottom top ec50 hill asymmetry",
        partial(_logistic, asymmetry=np.array([0.35, 1.0, 3.0])),
        logged=("ec50", "hill", "asymmetry"),
        title="Asymmetric dose–response (5PL)",
        words="an asymmetric dose–response curve",
        example=(5, 50, 0.4, 1.5, 0.5),
        **_DOSES,
    ),
    _curve(
        "saturation",
        "vmax*x/(km + x)",
        "vmax km",
        _saturation,
        logged=("km",),
        key="km",
        lowest_x=0.0,
        title="Saturation (Michaelis–Menten)",
        words="a saturation curve",
        example=(55, 1.5),
        leading=("vmax", "km"),
    ),
    _curve(
        "decay",
        "plateau + span*exp(-rate*x)",
        "plateau span rate",
        _decay,
        logged=("rate",),
        derived={"half_life": "log(2)/rate"},
        key="rate",
        title="One-phase decay or rise",
        words="an exponential approach to a plateau",
        example=(5, 45, 0.5),
        leading=("half_life",),
    ),
    _curve(
        "two-decays",
        "plateau + span1*exp(-rate1*x) + span2*exp(-rate2*x)",
        "plateau span1 rate1 span2 rate2",
        _two_decays,
        positive="rate1 - 1.05*rate2",
        logged=("rate1", "rate2"),
        derived={"half_life1": "log(2)/rate1", "half_life2": "log(2)/rate2"},
        key="rate2",
        title="Two-phase decay",
        words="a sum of two decays",
        example=(5, 25, 2.5, 20, 0.3),
        leading=("half_life1", "half_life2"),
    ),
    _curve(
        "growth",
        "start*exp(rate*x)",
        "start rate",
        _growth,
        derived={"doubling_time": "log(2)/rate"},
        key="rate",
        rate_name="rate",
        title="Exponential growth",
        words="an exponential",
        example=(2.5, 0.3),
        leading=("doubling_time",),
    ),
    _curve(
        "sigmoid",
        "bottom + (top - bottom)/(1 + exp((midpoint - x)/width))",
        "bottom top midpoint width",
        _sigmoid,
        "bottom + (top - bottom)*expit((x - midpoint)/width)",
        "top - bottom",
        logged=("width",),
        derived={"max_rate": "(top - bottom)/(4*width)", "lag": "midpoint - 2*abs(width)"},
        key="midpoint",
        rate_name="max_rate",
        steepest=("width", -1),
        title="Sigmoid (Boltzmann)",
        words="a sigmoid",
        example=(5, 50, 5, 0.9),
        signed=("width",),
    ),
    _curve(
        "gompertz",
        "bottom + (top - bottom)*exp(-exp(-rate*(x - midpoint)))",
        "bottom top midpoint rate",
        _gompertz,
        logged=("rate",),
        derived={"max_rate": "(top - bottom)*rate/exp(1)", "lag": "midpoint - 1/rate"},
        key="rate",
        rate_name="max_rate",
        steepest=("rate", 1),
        title="Gompertz growth",
        words="a Gompertz curve",
        example=(5, 50, 4, 0.8),
        leading=("max_rate", "lag"),
    ),
    _curve(
        "power",
        "scale*x^exponent",
        "scale exponent",
        _power,
        key="exponent",
        lowest_x=0.0,
        title="Power law",
        words="a power law",
        example=(16, 0.5),
    ),
    _curve(
        "peak",
        "base + height*exp(-0.5*((x - centre)/width)^2)",
        "base height centre width",
        _peak,
        derived={"fwhm": "sqrt(8*log(2))*width", "area": "sqrt(2*pi)*height*width"},
        title="Gaussian peak",
        words="a Gaussian peak",
        example=(5, 45, 5, 1.2),
        leading=("centre", "fwhm"),
        **_PEAK,
    ),
    _curve(
        "lorentzian",
        "base + height/(1 + ((x - centre)/width)^2)",
        "base height centre width",
        _peak,
        derived={"fwhm": "2*width", "area": "pi*height*width"},
        title="Lorentzian peak",
        words="a Lorentzian peak",
        example=(5, 45, 5, 0.9),
        leading=("centre", "fwhm"),
        **_PEAK,
    ),
    _curve(
        "sine",
        "base + amplitude*sin(2*pi*x/period + phase)",
        "base amplitude period phase",
        _sine,
        positive="amplitude",
        logged=("period",),
        periods=("period",),
        key="period",
        sample_rows=200,
        title="Sine wave",
        words="a sine wave",
        example=(27, 22, 5, 0),
    ),
    _curve(
        "broken-line",
        "level + slope1*min(x - knot, 0) + slope2*max(x - knot, 0)",
        "level slope1 slope2 knot",
        _kink,
        "level + slope1*((x - knot - abs(x - knot))/2) + slope2*((x - knot + abs(x - knot))/2)",
        key="knot",
        knot_kind="kink",
        title="Broken line",
        words="a broken line",
        example=(42, 9, 1, 4.2),
    ),
    _curve(
        "step",
        "intercept + slope*x + jump*(x > knot)",
        "intercept slope jump knot",
        _jump,
        _with_a_jump(parse("intercept + slope*x")),
        key="jump",
        knot_kind="jump",
        sample_rows=400,
        title="Line with a jump",
        words="a line with a jump",
        example=(5, 1.5, 28, 5.2),
    ),
    _curve(
        "culture",
        "floor + height/(1 + exp(rate*(midpoint - x)))",
        "floor height midpoint rate",
        _culture,
        "floor + height*expit(rate*(x - midpoint))",
        logged=("rate",),
        derived=_OF_A_CULTURE | {"lag": _not_below_zero(_LOGISTIC_LAG), "yield": "height"},
        steepest=("rate", 1),
        title="Logistic or Baranyi culture",
        words="a logistic culture",
        example=(5, 45, 5, 1.1),
        **_CULTURES,
    ),
    _curve(
        "gompertz-culture",
        "blank + height*exp(rise*(exp(-exp(1 + exp(1)*rate*(onset - x)/rise)) - 1))",
        "blank height rise rate onset",
        _gompertz_culture,
        logged=("rise", "rate"),
        derived=_OF_A_CULTURE | {"lag": _not_below_zero("onset"), "yield": "height"},
        title="Gompertz culture",
        words="a Gompertz culture",
        example=(4, 48, 3.9, 1.3, 1.2),
        **_CULTURES,
    ),
    _curve(
        "progress",
        "start + slope*(1 - exp(-slowing*x))/slowing",
        "start slope slowing",
        _progress,
        derived={"initial_rate": "slope"},
        key="slope",
        rate_name="initial_rate",
        has_a_start=True,
        title="Progress curve",
        words="a progress curve",
        example=(5, 7, 0.1),
        leading=("initial_rate",),
    ),
)
CURVES = {curve.name: curve for curve in _LIST}
_BROKEN = CURVES["broken-line"]
# The two sides of a broken line, each with a line of its own.
TWO_LINES = replace(_BROKEN, tree=_with_a_jump(_BROKEN.tree), names=(*_BROKEN.names, "jump"))


@lru_cache(maxsize=64)
def curve_for(text: str, predictors: tuple[str, ...] = ()) -> Curve:
    """Return the curve of this name, or of this formula, in which `predictors` may stand for x."""
    if text.strip().lower() in CURVES:
        return CURVES[text.strip().lower()]
    formula = text.split("=")[1].strip() if text.count("=") == 1 else text.strip()
    if re.fullmatch(r"[\w -]{3,}", formula) and not re.search(
        r"\bx\d*\b", with_plain_x(formula, predictors)
    ):
        raise InputError(
            f"“{formula[:60]}” is not a curve. {nearest(formula, CURVES)} Or type a formula."
        )
    tree = parse(formula, predictors)
    names = tuple(leaves(tree, "par"))
    if not leaves(tree, "x"):
        known = " or ".join(["x", *(f"“{name}”" for name in predictors[:1])])
        raise InputError(f"The formula does not use the predictor. Call it {known}.")
    if not 0 < len(names) <= MOST_PARAMETERS:
        raise InputError(
            f"The formula has {len(names) or 'no'} parameters to fit, and needs 1 to "
            f"{MOST_PARAMETERS}. Give each unknown number a name, as in a*exp(-x/tau)."
        )
    return Curve("formula", formula, tree, names, sample_rows=300, predictors=predictors)
