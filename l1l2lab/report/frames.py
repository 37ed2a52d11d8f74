"""A result's numbers as DataFrames, for a notebook."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..models.analysis import Analysis
from ..models.estimates import Estimated, estimates
from ..models.fit_set import FitSet
from ..question.roles import naming_column
from .downloads.rows_csv import describe_rows, rows_table


def by_group(fits: FitSet, frame_of: Callable[[Analysis], pd.DataFrame]) -> pd.DataFrame:
    """Return the one fit's frame, or those of all groups under their names."""
    first = frame_of(fits.first)
    if fits.by is None:
        return first
    frames = {level: frame_of(each) for level, each in fits.fits.items()}
    return pd.concat(frames, names=[fits.by, None])


def coefficients(analysis: Analysis) -> pd.DataFrame:
    columns = {name: fit.coef for name, fit in analysis.fits.items()}
    return pd.DataFrame(columns, analysis.model.names)


def terms(analysis: Analysis) -> pd.DataFrame:
    return _of_estimates(estimates(analysis)[: len(analysis.model.names)])


def derived(analysis: Analysis) -> pd.DataFrame:
    found = _of_estimates(estimates(analysis)[len(analysis.model.names) :])
    return found[["estimate", "low", "high"]]


def _of_estimates(found: list[Estimated]) -> pd.DataFrame:
    rows = [(each.value, each.standard_error, each.low, each.high, each.p_value) for each in found]
    names = [each.term for each in found]
    return pd.DataFrame(rows, names, ["estimate", "se", "low", "high", "p"], float)


def covariance(analysis: Analysis) -> pd.DataFrame:
    """A term without a finite standard error has no covariances either."""
    found, names = analysis.uncertainty["l1l2"], analysis.model.names
    factor = np.where(np.isfinite(found.standard_error)[:, None], found.cov_factor, np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        return pd.DataFrame(factor @ factor.T, names, names)


def rows(fits: FitSet, index: pd.Index | None) -> pd.DataFrame:
    """Return a line for every row of the table, on the `index` of the frame that it came from."""
    numbers = fits.table.rows
    table = rows_table(fits)
    frame = table.to_pandas().set_index("row").reindex(numbers)
    # The user's own columns come first, and are known for the rows that were not fitted too.
    first = 1 if fits.by is None else 2
    described = describe_rows(fits, np.arange(len(numbers)), set())
    for name, cells in zip(table.column_names[first:], described.values(), strict=False):
        frame[name] = cells.to_pandas().set_axis(frame.index)
    if (name := naming_column(fits.table)) and name not in frame and name != "row":
        frame.insert(0, name, [fits.table[name].shown(at) for at in range(len(numbers))])
    for level, each in fits.fits.items():
        if len(each.model.excluded):
            own = _of_the_excluded(each) | ({"group": level} if fits.by else {})
            for name, values in own.items():
                frame.loc[numbers[each.model.excluded], name] = values
    frame = frame.rename_axis("row").reset_index()
    return frame.set_axis(index if index is not None and len(index) == len(frame) else numbers)


def _of_the_excluded(analysis: Analysis) -> dict[str, object]:
    """Return what is known of the rows that are set aside, of which the outliers are flagged."""
    model = analysis.model
    observed = model.unfitted(analysis.data.excluded_y)
    fitted = model.unfitted(analysis.fitted_at(model.encode_rows(model.excluded)))
    for name, levels in model.encoding.levels.items():  # A level may have no row left in the fit.
        fitted = np.where(np.isin(model.values(name, model.excluded), levels), fitted, np.nan)
    is_flagged = np.isin(model.table.rows[model.excluded], analysis.flagged_rows)
    return {
        "observed": observed,
        "fitted": fitted,
        "residual": observed - fitted,
        "flag": np.where(is_flagged, 1.0, np.nan),
    }
