"""A DataFrame, a Parquet or a Stata file to a Table. Text columns get the file reader's rules."""

import warnings
from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.parquet import ParquetFile

from l1l2core import InputError

from .finishing import finished
from .formats.failures import unforeseen
from .formats.grid import enforce_size
from .formats.packages import is_stata
from .limits import enforce
from .memory import memory_of_cells, needs_memory
from .options import ReadOptions
from .table import Column, Table
from .values.cells import Context
from .values.columns import classify, type_columns, unique_names
from .values.dates import CompactDateCells
from .values.levels import TextCells


def frame_table(frame: pd.DataFrame, name: str, options: ReadOptions) -> Table:
    """Rows are known by their index if it is whole numbers that rise, else by position."""
    if frame.empty:
        raise InputError("The table is empty. Give it rows and columns.")
    if options.turn:
        raise InputError("Only text and workbooks can be turned. Use the DataFrame's own .T.")
    enforce_size(frame.size, frame.shape[1])
    index = frame.index
    counted = index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique
    rows = index.to_numpy(np.intp) if counted else np.arange(len(frame))
    numbering = str(index.name) if counted and index.name and index.name not in frame else ""
    if isinstance(index, pd.DatetimeIndex) or numbering or (not counted and any(index.names)):
        frame = frame.reset_index(allow_duplicates=True)
    binary = np.array([_is_binary(frame.iloc[:, j]) for j in range(frame.shape[1])])
    notes = tuple(f"“{name}” holds binary data, and is left out." for name in frame.columns[binary])
    if (frame := frame.loc[:, ~binary]).empty:
        raise InputError("Every column holds binary data. Give a table of numbers.")
    labels = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in frame]
    names = unique_names(labels, len(labels))
    series = {label: frame.iloc[:, j] for j, label in enumerate(names)}
    context = Context(replace(options, separator="comma"), rows)
    readings = [
        (TextCells if values.dtype == "category" else classify)(
            label, _as_text(values), context.options
        )
        for label, values in series.items()
        if values.dtype.kind not in "iuf" or _is_compact_date(label, values, options)
    ]
    typed = type_columns(readings, context)[0]
    place = {label: j for j, label in enumerate(names)}
    typed += [_numbers(label, series[label]) for label in place.keys() - {r.name for r in readings}]
    # A column that reading added, such as "y ±", stays beside its source.
    spots = [
        next(place[c.name] for c in (*typed[j::-1], *typed) if c.name in place)
        for j in range(len(typed))
    ]
    typed = [_in_own_order(c, series[c.name]) if c.name in series else c for c in typed]
    columns = tuple(typed[j] for j in np.argsort(spots, kind="stable"))
    notes += () if counted else ("Rows are numbered by their position, from 0.",)
    table = finished(Table(name, columns, rows, notes=notes, index=numbering), context, [])
    return replace(table, origins=None)  # There is no sheet to point into.


def stored_table(content: bytes, name: str, options: ReadOptions) -> Table:
    frame = _from_stata(content) if is_stata(content) else _from_parquet(content)
    return frame_table(frame.set_axis(frame.index + 1), name, options)


def _from_stata(content: bytes) -> pd.DataFrame:
    needs_memory(memory_of_cells(len(content) // 4))  # Its usual cell has four bytes.
    remedy = "In Stata, write it as CSV with “export delimited”."
    with unforeseen("This Stata file", remedy), warnings.catch_warnings(action="ignore"):
        frame = pd.read_stata(BytesIO(content))
    enforce_size(frame.size, frame.shape[1])
    for name, cells in frame.items():
        if cells.dtype == np.float32:  # Through its shortest text, 0.1 stays 0.1.
            frame[name] = cells.to_numpy().astype(str).astype(np.float64)
        elif cells.dtype == "category" and cells.cat.categories.inferred_type != "string":
            frame[name] = cells.astype(object)  # Only some numbers have a label, such as "refused".
    # A file stores a long text once, however often it occurs.
    texts = (cells for _, cells in frame.items() if cells.dtype.kind == "O")
    _enforce_unpacked(sum(len(str(cell)) for cells in texts for cell in cells))
    return frame.reset_index(drop=True)


def _from_parquet(content: bytes) -> pd.DataFrame:
    try:
        file = ParquetFile(pa.BufferReader(content))
        facts = file.metadata
        enforce_size(facts.num_rows * facts.num_columns, facts.num_columns)
        unpacked = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
        _enforce_unpacked(unpacked)
        _enforce_unpacked(_text_bytes(content, file))
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"This Parquet file cannot be read ({error}). Write it again.") from None
    return frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)


def _enforce_unpacked(size: int) -> None:
    enforce(
        "MAX_WORKBOOK_MB",
        size / 2**20,
        "The file unpacks to {} MB or more",
        "Keep fewer rows, leave out long texts",
    )
    needs_memory(8 * size)


def _text_bytes(content: bytes, file: ParquetFile) -> int:
    """Return the size of a file's text once it is written out, or stop at the limit.

    A file stores a text once however often it occurs, so its own sizes say nothing of this.
    """
    size = 0
    columns = [file.schema.column(j) for j in range(len(file.schema))]
    for j, column in enumerate(columns):
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        count = sum(group.column(j).num_values for group in groups)
        size += count * max(column.length, 8 * bool(column.max_repetition_level))
    _enforce_unpacked(size)
    texts = [column.path for column in columns if column.physical_type == "BYTE_ARRAY"]
    coded = ParquetFile(pa.BufferReader(content), read_dictionary=texts)
    for batch in coded.iter_batches(columns=texts) if texts else ():
        size += sum(map(_written_out, batch.columns))
        _enforce_unpacked(size)
    return size


def _written_out(cells: pa.Array) -> int:
    if isinstance(cells, pa.DictionaryArray):
        return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
    if isinstance(cells, pa.StructArray):
        return sum(map(_written_out, cells.flatten()))
    return _written_out(cells.values) if pa.types.is_nested(cells.type) else cells.nbytes


def _is_binary(series: pd.Series) -> bool:
    return series.dtype.kind in "OS" and any(
        isinstance(cell, bytes) for cell in series.dropna().iloc[:100]
    )


def _in_own_order(column: Column, series: pd.Series) -> Column:
    """A Categorical's first category is the baseline."""
    if series.dtype != "category" or column.kind != "text":
        return column
    ranks = {str(level).strip(): rank for rank, level in enumerate(series.cat.categories)}
    order = np.argsort([ranks.get(level, len(ranks)) for level in column.levels], kind="stable")
    codes = np.append(order.argsort(), np.nan)[np.nan_to_num(column.values, nan=-1).astype(np.intp)]
    return replace(
        column, values=codes, levels=tuple(column.levels[j] for j in order), ordered=True
    )


def _is_compact_date(name: str, series: pd.Series, options: ReadOptions) -> bool:
    head = [str(value) for value in series.iloc[:60]] if series.dtype.kind in "iu" else []
    return name not in options.numbers and CompactDateCells.is_likely(name, head)


def _numbers(name: str, series: pd.Series) -> Column:
    values = series.to_numpy(np.float64, copy=True, na_value=np.nan)
    strays = {int(i): str(values[i]) for i in np.flatnonzero(np.isinf(values))}
    values[list(strays)] = np.nan
    return Column(name, "number", values, strays=strays)


def _as_text(series: pd.Series) -> pa.Array:
    cells = series.astype(str).to_numpy(object)
    cells[series.isna().to_numpy()] = ""
    return pc.utf8_trim_whitespace(pa.array(cells, pa.large_string()))
