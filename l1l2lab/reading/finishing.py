"""The last steps of reading, which files and DataFrames share."""

from dataclasses import replace

from .layout.carrying import with_names_carried_down
from .layout.reshaping import named_as_replicates, replicates, reshaping_guesses, stacked
from .layout.series import series_guesses
from .layout.wide import widened
from .plates.reference import with_reference_subtracted
from .results import main_value_name, with_its_gaps_named, with_roles_from_names
from .table import Table
from .values.cells import Context
from .values.codes import with_codes


def finished(table: Table, context: Context, declared_codes: list[float]) -> Table:
    columns = tuple(with_codes(column, declared_codes, context) for column in table.columns)
    table = replace(table, columns=columns, guesses=tuple(context.guesses))
    table = with_roles_from_names(table)
    if main_value_name(table):  # We wrote this one, so its gaps and its like columns are meant.
        return with_its_gaps_named(table)
    if "blanks" not in context.options.as_written:
        table = with_names_carried_down(table)
    if table.groups and table.columns[-2].name == table.groups:
        return table
    if wide := widened(table, context.options):
        return wide
    if context.options.stack:
        return stacked(
            table, replicates(table) or [c for c in table.columns if c.kind == "number"][1:]
        )
    if "layout" not in context.options.as_written and (family := named_as_replicates(table)):
        return stacked(table, family)
    if (corrected := with_reference_subtracted(table, context.options)) is not table:
        return corrected
    guesses = reshaping_guesses(table)
    if not (guesses or table.groups or {"layout", "wide"} & set(context.options.as_written)):
        guesses = series_guesses(table)
    return replace(table, guesses=(*table.guesses, *guesses))
