"""The results of the groups as a file of data, which is read back with the same first model."""

from l1l2core import InputError

from ...reading.table import Column, Table
from ...report.downloads.csv_cells import summary_csv
from ...report.tables.summary import Cell, Summary


def next_columns(table: Table) -> dict[str, list[Cell]]:
    """Return the cells of each column, under a name that holds any unit."""
    return {_heading(column): _cells(column) for column in table.columns}


def next_csv(table: Table, file_name: str) -> bytes:
    if file_name.lower().endswith((".xlsx", ".xls", ".ods")):
        raise InputError("The next data are written as CSV. End the file's name in .csv.")
    columns = next_columns(table)
    return summary_csv(Summary(list(columns), list(map(list, zip(*columns.values(), strict=True)))))


def _heading(column: Column) -> str:
    if column.role:  # A program finds these by their plain names.
        return column.name
    has_a_unit = column.kind == "number" and column.unit and column.unit not in column.name
    return f"{column.name} ({column.unit})" if has_a_unit else column.name


def _cells(column: Column) -> list[Cell]:
    if column.kind == "number":
        return list(column.values.tolist())
    return [column.shown(at) for at in range(len(column.values))]
