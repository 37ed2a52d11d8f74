"""A pandas DataFrame to a Table. Its text columns get the file reader's rules."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core import InputError

from .columns import classify, type_columns, unique_names
from .grid import enforce_size
from .options import ReadOptions
from .table import Column, Table


def frame_table(frame: pd.DataFrame, name: str, options: ReadOptions) -> Table:
    """Rows are known by their index if it is whole numbers that rise, else by position."""
    if frame.empty:
        raise InputError("The table is empty. Give it rows and columns.")
    enforce_size(frame.size, frame.shape[1])
    index = frame.index
    counted = index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique
    rows = index.to_numpy(np.intp) if counted else np.arange(len(frame))
    if isinstance(index, pd.DatetimeIndex) or (not counted and any(index.names)):
        frame = frame.reset_index(allow_duplicates=True)
    labels = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in frame]
    names = unique_names(labels, len(labels))
    series = {label: frame.iloc[:, j] for j, label in enumerate(names)}
    texts = {
        label: _as_text(values)
        for label, values in series.items()
        if values.dtype.kind not in "iuf"
    }
    cells = {
        label: text
        if series[label].dtype == "category"
        else classify(text, label in options.numbers)
        for label, text in texts.items()
    }
    typed = {c.name: c for c in type_columns(cells, rows, replace(options, separator="comma"))[0]}
    columns = tuple(typed.get(label) or _numbers(label, series[label]) for label in names)
    notes = () if counted else ("Rows are numbered by their position, from 0.",)
    return Table(name, columns, rows, notes=notes)


def _numbers(name: str, series: pd.Series) -> Column:
    values = series.to_numpy(np.float64, copy=True, na_value=np.nan)
    strays = {int(i): str(values[i]) for i in np.flatnonzero(np.isinf(values))}
    values[list(strays)] = np.nan
    return Column(name, "number", values, strays=strays)


def _as_text(series: pd.Series) -> pa.Array:
    cells = series.astype(str).to_numpy(object)
    cells[series.isna().to_numpy()] = ""
    return pc.utf8_trim_whitespace(pa.array(cells, pa.large_string()))
