"""The first model of a table of results: the telling value, with its bars, on the likeliest x."""

from dataclasses import replace

import numpy as np

from l1l2core import InputError

from ..reading.results import bars_of, conditions_in, main_value_name
from ..reading.table import Table
from .conditions import likeliest_groups, likeliest_x
from .fit_options import FitOptions

NO_X = (
    "No column gives each group its concentration or dose. Add such a column, name the groups "
    "like “10 µM”, or give the wells a layout (--layout)."
)


def has_an_x(table: Table) -> bool:
    return likeliest_x(conditions_in(table)) is not None


def for_results(table: Table, options: FitOptions) -> FitOptions:
    """Return the options with whatever they leave open about a table of results."""
    conditions = conditions_in(table)
    taken = {table[name].name for name in (*options.by, options.label, options.cluster) if name}
    free = [column for column in conditions if column.name not in taken]
    if not options.x:
        if (x := likeliest_x([each for each in free if each.name != options.y])) is None:
            raise InputError(f"{NO_X} Or name another predictor (--x).")
        options = replace(options, x=(x.name,), by=options.by or tuple(likeliest_groups(free, x)))
    y = options.y or str(main_value_name(table))
    options = replace(options, y=y)
    if options.weights is None and options.sd is None and not options.agreement:
        options = replace(options, sd=_bars_of(table, y))
    if options.label is None and conditions and conditions[0].kind == "text":
        is_in_use = conditions[0].name in (*options.by, *options.x)
        options = replace(options, label=None if is_in_use else conditions[0].name)
    return options


def _bars_of(table: Table, response: str) -> str | None:
    """Return the column of a value's bars, unless some row would be lost to a bar of zero."""
    if (bars := bars_of(table, response)) is None:
        return None
    is_known = ~np.isnan(table[response].values)
    return bars.name if (bars.values[is_known] > 0).all() else None
