"""Predictions at new values of the predictors, which are read by the file reader's rules."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Floats, Mask

from ...diagnostics.shapes.envelope import interval_at
from ...models.analysis import Analysis
from ...models.model import Model
from ...reading.values.typed import read_like

MOST_CASES = 1000
Cases = dict[str, Floats]


def typical_line(model: Model) -> str:
    """Return a case with the baseline level or the median of each predictor."""

    def typical(name: str) -> str:
        if name in model.encoding.levels:
            return next(iter(model.encoding.level_names(name)))
        values = model.values(name)
        return model.table[name].shown(
            model.used[values.argpartition(len(values) // 2)[len(values) // 2]]
        )

    return "; ".join(map(typical, model.encoding.terms))


def parse_cases(model: Model, lines: Sequence[str]) -> Cases:
    """Read one case a line, with its values in the predictors' order, or each as NAME=VALUE."""
    names = list(model.encoding.terms)
    rows = [_cells(line, names) for line in lines if line.strip()]
    rows = rows[1:] if rows[:1] == [names] else rows  # pasted with its header
    if len(rows) > MOST_CASES:
        raise InputError(
            f"There are over {MOST_CASES:,} cases. For more, use the library's predict."
        )
    return read_cases(model, {name: [row[j] for row in rows] for j, name in enumerate(names)})


def _cells(line: str, names: list[str]) -> list[str]:
    # With one predictor a comma is a decimal mark, never a separator.
    marks = ["[\t;]"]
    if len(names) > 1:
        marks += [", ", r"\s+", ","]
    for mark in marks:
        cells = [cell.strip() for cell in re.split(mark, line.strip())]
        if len(cells) == len(names):
            given = {
                key.strip(): value for key, _, value in (cell.partition("=") for cell in cells)
            }
            return (
                [given[name] for name in names]
                if set(given) == set(names) and "=" in line
                else cells
            )
    raise InputError(
        f"“{line[:60]}” does not have one value for each of {', '.join(names)}. "
        "Put one case on a line, with semicolons between its values."
    )


def read_cases(model: Model, given: dict[str, list[str] | Floats]) -> Cases:
    """Return the cases as numbers. Texts are read, and an array is in the column's own unit."""
    cases = {}
    for name, cells in given.items():
        values = cases[name] = (
            cells if isinstance(cells, np.ndarray) else read_like(model.table[name], cells)
        )
        if not np.isfinite(values).all():
            raise InputError(f"A case has no value of “{name}”. Fill it in, or drop the case.")
        if name in model.encoding.levels and not np.isin(values, model.encoding.levels[name]).all():
            known = ", ".join(list(model.encoding.level_names(name))[:20])
            raise InputError(
                f"A case has a level of “{name}” that was not fitted. Choose from: {known}."
            )
    encoding = model.encoding
    if (
        encoding.redundant
        and np.isnan(encoding.reduced(encoding.in_full(cases, len(values), {}))).any()
    ):
        raise InputError("A case combines values that no row has, so it is unknown. Leave it out.")
    return cases


def predict(analysis: Analysis, name: str, cases: Cases, count: int) -> Floats:
    """Return for each case the prediction, the limits of its mean, and those of a new reading.

    All are in the response's own units, also where a transform of it was fitted.
    """
    model, spread = analysis.model, analysis.uncertainty[name]
    X = model.encoding.encode(cases, count)
    centre = analysis.fitted_at(X, name)
    noise = spread.scale if name == "lse" and model.guard is None else analysis.noise
    mean = interval_at(analysis, cases, count, name)
    new = interval_at(analysis, cases, count, name, noise / model.precision_at(cases, X))
    limits = np.column_stack([centre, *mean, *new])
    if not np.isfinite(centre).all() and not model.is_linear:
        raise InputError("The curve has no value at one of these cases. Leave it out.")
    limits = model.unfitted(limits)
    return np.column_stack([limits[:, 0], np.sort(limits[:, 1:3]), np.sort(limits[:, 3:])])


class Prediction(NamedTuple):
    """What one `fit` predicts `at` one case: its `mean`'s limits, and those of a `new` reading."""

    at: dict[str, float]
    fit: str
    y: float
    mean: list[float]
    new: list[float]
    remark: str


def predictions(analysis: Analysis, lines: Sequence[str]) -> list[Prediction]:
    """Return each fit's prediction at each typed case."""
    cases = parse_cases(analysis.model, lines)
    count = min(map(len, cases.values()), default=1)
    numbers = {key: predict(analysis, key, cases, count).tolist() for key in analysis.fits}
    outside, found = is_outside(analysis.model, cases, count), []
    for i in range(count):
        at = {name: float(values[i]) for name, values in cases.items()}
        remark = "outside the data" if outside[i] else ""
        for key in analysis.fits:
            y, *limits = numbers[key][i]
            found.append(Prediction(at, key, y, limits[:2], limits[2:], remark))
    return found


def is_outside(model: Model, cases: Cases, count: int) -> Mask:
    """Return whether each case lies beyond the fitted range of some predictor."""
    outside = np.zeros(count, dtype=bool)
    for name, values in cases.items():
        outside |= (values < model.values(name).min()) | (values > model.values(name).max())
    return outside
