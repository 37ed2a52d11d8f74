"""The download with one line for each row in use. docs/formats.md lists its columns."""

from collections.abc import Callable, Iterable
from io import BytesIO

import numpy as np
import pyarrow as pa
from pyarrow.csv import write_csv

from l1l2core.validation import Floats, Indices

from ...diagnostics.diagnosis import diagnosis_in
from ...models.analysis import Analysis
from ...models.data.together import complete_together
from ...models.fit_set import FitSet
from ...reading.table import Column
from .csv_cells import ENCODING, defuse


def rows_csv(fits: FitSet) -> bytes:
    out = BytesIO()
    write_csv(rows_table(fits, defuse), out)
    content = out.getvalue()
    return content if content.isascii() else "".encode(ENCODING) + content


def rows_table(fits: FitSet, written: Callable[[str], str] = str) -> pa.Table:
    """Return the rows of all groups in the file's order, with the user's texts as `written`."""
    analyses = list(fits.fits.values())
    positions = np.concatenate([each.model.used for each in analyses])
    order = slice(None) if fits.by is None else np.argsort(positions)
    positions = positions[order]
    complete_together(analyses, with_intervals=False)
    results = [_results(fits, each) for each in analyses]
    numbers = {}
    for name in dict.fromkeys(name for found in results for name in found):
        parts = [found.get(name, _usual(name, found)) for found in results]
        numbers[name] = pa.array(np.concatenate(parts)[order], from_pandas=True)
    del results  # The text needs their room.
    columns = {"row": pa.array(fits.table.rows[positions])}
    if fits.by is not None:
        counts = [len(each.model.used) for each in analyses]
        owners = np.arange(len(counts)).repeat(counts)[order]
        columns["group"] = _texts(map(written, fits.fits), owners)
    described = describe_rows(fits, positions, {*columns, *numbers}, written)
    return pa.table(columns | described | numbers)


def describe_rows(
    fits: FitSet, positions: Indices, taken: set[str], written: Callable[[str], str] = str
) -> dict[str, pa.Array]:
    """Return the user's own columns at these positions, under names that are not `taken`."""
    columns: dict[str, pa.Array] = {}
    for column in _describing(fits):
        name = written(column.name)
        while name in columns or name in taken:
            name += " (data)"
        columns[name] = _cells(column, positions, written)
    return columns


def _describing(fits: FitSet) -> list[Column]:
    """Return the columns that tell which row is which: its well, its name and its predictors."""
    names = ["well", "sample"] if fits.table.plate else []
    if fits.applied.label:
        names.append(fits.applied.label)
    names += [*fits.first.model.encoding.terms, *fits.applied.formula.bars.columns]
    return [fits.rows.edited[name] for name in dict.fromkeys(names)]


def _cells(column: Column, positions: Indices, written: Callable[[str], str]) -> pa.Array:
    if column.kind == "number":
        return pa.array(column.values[positions], from_pandas=True)
    _, first, at = np.unique(column.values[positions], return_index=True, return_inverse=True)
    return _texts((written(column.shown(each)) for each in positions[first].tolist()), at)


def _texts(texts: Iterable[str], at: Indices) -> pa.Array:
    return pa.array(list(texts), pa.large_string()).take(at)


def _results(fits: FitSet, analysis: Analysis) -> dict[str, Floats]:
    """Return a group's columns. `b`, `s` and `sigma` are on the fit's scale, with its weights."""
    model = analysis.model
    data = analysis.data
    fit = analysis.l1l2
    observed, ones = analysis.observed, np.ones(len(model.y))

    def in_own_units(key: str) -> Floats:
        return model.unfitted(analysis.fitted(key))

    found = {"observed": observed, "fitted": in_own_units("l1l2")}
    found["residual"] = observed - found["fitted"]
    if model.formula.response_form == "linear":  # The solver's own residual keeps more digits.
        found["residual"] = fit.residual / analysis.root_weights
    if model.formula.response_form != "linear" or not data.is_unweighted:
        found["scaled_residual"] = fit.residual
    found |= {
        "b": fit.b,
        "s": fit.s,
        "sigma": analysis.sigma * ones,
        "flag": analysis.outliers.flagged.astype(float),
        "p_value": analysis.outliers.p_values(),
        "leverage": data.tangent(fit)[0].leverage,
    }
    found |= {f"fitted_{key}": in_own_units(key) for key in ("l1", "lse")}
    if not data.is_unweighted:
        found["weight"] = analysis.root_weights**2
    found |= _of_the_bars(analysis)
    found |= _of_the_limits(analysis, found)
    if model.formula.subtract_blank:
        found["blank"] = model.blank * ones
    if diagnosis_in(fits, analysis).doubts_flags:
        found["flag_in_doubt"] = ones
    if data.injection.active:
        found |= {"injected_z": data.z, "injected_e": data.e}
    for key in analysis.fits:
        if not analysis.fits[key].converged:
            found[f"{key}_not_converged"] = ones
    return found


def _of_the_limits(analysis: Analysis, found: dict[str, Floats]) -> dict[str, Floats]:
    """Return each row's side of its limit, and the columns without what was only filled in."""
    model = analysis.model
    if not model.is_censored:
        return {}
    names = found.keys() & {"residual", "scaled_residual", "residual_in_bars", "b", "s", "p_value"}
    emptied = {name: np.where(analysis.is_filled_in, np.nan, found[name]) for name in names}
    return emptied | {"censored": model.sides(model.used)}


def _of_the_bars(analysis: Analysis) -> dict[str, Floats]:
    model, found = analysis.model, {}
    if model.bar is not None:
        guard = 1.0 if model.guard is None else model.guard
        found["residual_in_bars"] = analysis.l1l2.residual / guard / model.bar
    if model.formula.has_x_errors:
        found["carrying"] = analysis.data.carrying.astype(float)
    return found


def _usual(name: str, found: dict[str, Floats]) -> Floats:
    """Return a group's values in a column that only other groups have called for."""
    if name == "scaled_residual":
        return found["residual"]
    return np.full(len(found["residual"]), 1.0 if name == "weight" else 0.0)
