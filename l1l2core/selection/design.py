"""What x and the other columns say about the experiment. Nothing here looks at y."""

import numpy as np

from ..linalg import spread_sample
from ..validation import Floats, Indices
from . import tuning


def _positive_levels(x: Floats) -> Floats:
    some = spread_sample(x, tuning.MOST_X_READ)
    return np.unique(some[some > 0])


def lives_on_log_scale(x: Floats) -> bool:
    """Return whether the distinct positive values are spaced more evenly as logarithms."""
    levels = _positive_levels(x)
    if x.min() < 0 or len(levels) < tuning.FEWEST_LOG_LEVELS:
        return False
    outer = len(levels) // tuning.OUTER_PARTS
    inner = levels[outer : len(levels) - outer]
    spans = levels[-1] >= tuning.LEAST_LOG_SPAN * levels[0]
    return bool(spans and _unevenness(np.log(inner)) < tuning.LOG_EVENNESS * _unevenness(inner))


def _unevenness(levels: Floats) -> float:
    places = (levels - levels[0]) / (levels[-1] - levels[0])
    return float(np.abs(places - np.linspace(0, 1, len(levels))).mean())


def is_dilution_series(x: Floats) -> bool:
    """Return whether x is a few doses in roughly equal ratios, with or without a control of 0."""
    levels = _positive_levels(x)
    if len(levels) > tuning.MOST_DOSES or not lives_on_log_scale(x):
        return False
    steps = np.diff(np.log(levels))
    return bool(steps.max() <= tuning.WIDEST_DILUTION_STEP * np.median(steps))


def seems_observed(x: Floats) -> bool:
    """Return whether x has many values at irregular distances, as no one would set them."""
    levels = np.unique(spread_sample(x, tuning.MOST_X_READ))
    if len(levels) <= tuning.MOST_DOSES:
        return False
    scales = [levels, np.log(levels[levels > 0])] if levels[0] >= 0 else [levels]
    return not any(is_evenly_stepped(each, np.zeros(len(each), np.intp)) for each in scales)


def on_its_scale(x: Floats, is_log: bool) -> Floats:
    """Return x, or its logarithm with a control of 0 one usual step below the lowest dose."""
    if not is_log:
        return x
    logs = np.log(_positive_levels(x))
    return np.log(np.maximum(x, np.exp(logs[0] - np.median(np.diff(logs))) * (x <= 0)))


def runs_one_way(x: Floats, codes: Indices) -> bool:
    """Return whether x only rises or only falls within each group, in the file's order."""
    steps = _steps_within(x, codes)
    return bool(len(steps) and ((steps > 0).all() or (steps < 0).all()))


def is_evenly_stepped(x: Floats, codes: Indices) -> bool:
    """Return whether x moves in equal steps within each group, but for a few missing rows."""
    if not runs_one_way(x, codes):
        return False
    steps = np.abs(_steps_within(x, codes))
    return bool(
        np.quantile(np.abs(steps / np.median(steps) - 1), tuning.SHARE_OF_EVEN_STEPS)
        < tuning.EVEN_STEPS
    )


def _steps_within(x: Floats, codes: Indices) -> Floats:
    if not codes.any():
        return np.diff(x)
    order = np.argsort(codes, kind="stable")
    return np.diff(x[order])[np.diff(codes[order]) == 0]


def groups_the_rows(codes: Indices, x: Floats) -> bool:
    """Return whether there are several levels, and most hold enough x to show a shape."""
    pairs = np.unique(np.column_stack([codes, x]), axis=0)
    counts = np.bincount(pairs[:, 0].astype(np.intp))
    enough = counts >= tuning.FEWEST_X_IN_A_GROUP
    return bool(enough.sum() > 1 and enough.mean() >= tuning.SHARE_OF_FULL_GROUPS)


def numbers_its_groups(codes: Indices, x: Floats) -> bool:
    """Return whether whole numbers look like labels: in runs, or each with the same values of x."""
    count = codes.max() + 1
    is_in_runs = np.count_nonzero(np.diff(codes)) < count
    pairs = len(np.unique(np.column_stack([codes, x]), axis=0))
    is_crossed = pairs >= tuning.SHARE_OF_CROSSINGS * count * len(np.unique(x))
    return bool(is_in_runs or is_crossed)
