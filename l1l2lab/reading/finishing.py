"""The last steps of reading, which files and DataFrames share."""

from dataclasses import replace

from .layout.reshaping import reshaping_guesses, stacked
from .table import Table
from .values.cells import Context
from .values.codes import with_codes


def finished(table: Table, context: Context, declared_codes: list[float]) -> Table:
    columns = tuple(with_codes(column, declared_codes, context) for column in table.columns)
    table = replace(table, columns=columns, guesses=tuple(context.guesses))
    if context.options.stack:
        return stacked(table)
    return replace(table, guesses=(*table.guesses, *reshaping_guesses(table)))
