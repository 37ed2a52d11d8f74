"""What `l1l2lab.fit` returns."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from l1l2core import InputError

from .common.phrases import quoted
from .features.chaining.next_csv import next_columns
from .features.chaining.next_table import next_table
from .features.predictions.cases import predict, read_cases
from .features.screening.table import group_numbers
from .models.analysis import Analysis
from .models.data.together import complete_together
from .models.fit_set import FitSet
from .reading.values.typed import read_like
from .report import frames
from .report.downloads.spreadsheets import groups_csv
from .report.renderers.json import json_fields
from .report.renderers.terminal import summary_html, summary_text
from .spec.spec import combined_name
from .storage.outputs import write_whole
from .storage.replacing import ANALYSIS, FIGURE, REPORT, TABLE, Output, require_replaceable
from .storage.saved import save_analysis

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class _Text(str):
    """Shows its lines, not its escapes, as the last value of a notebook cell."""

    __repr__ = str.__str__


class Result:
    """One analysis, as `l1l2lab.fit` returns it. It prints as its summary.

    `estimates`, `derived`, `cov` and `rows` are of the robust fit (ℓ1□ℓ2). With groups, the first
    three have the group as the first level of their index.

    Examples
    --------
    >>> import l1l2lab, pandas as pd
    >>> table = pd.DataFrame({"dose": range(8), "gain": [1.1, 3, 4.9, 7, 90, 11.1, 13, 14.9]})
    >>> l1l2lab.fit(table).estimates.loc["dose", ["estimate", "low", "high"]].round(1).tolist()
    [2.0, 1.9, 2.1]
    """

    def __init__(
        self,
        fits: FitSet,
        notes: list[str],
        details: bool = False,
        inputs: Sequence[os.stat_result] = (),
        index: pd.Index | None = None,
    ) -> None:
        self._index = index
        self._inputs = inputs
        self._fits = fits
        self._notes = notes
        self._details = details

    @property
    def estimates(self) -> pd.DataFrame:
        """One row a term: its estimate, se, the low and high ends of its interval, and p.

        An end that the data leave open is infinite. The summary says what is in doubt. Each
        interval is for its own term, while the summary widens those of several comparisons.
        """
        return frames.by_group(self._converged(), frames.terms)

    @property
    def derived(self) -> pd.DataFrame:
        """One row for each value that follows from the terms, such as a half-life."""
        return frames.by_group(self._converged(), frames.derived)

    @property
    def cov(self) -> pd.DataFrame:
        """The estimated covariance of the `estimates`."""
        return frames.by_group(self._converged(), frames.covariance)

    @property
    def rows(self) -> pd.DataFrame:
        """One row for each of the table's, with observed, fitted, residual, flag and more.

        It has the index of a DataFrame that was not reshaped, or else the row numbers. `flag` is 1
        for an outlier. A row that could not be used has NaN for its results.
        """
        return frames.rows(self._fits, self._index)

    def _converged(self) -> FitSet:
        """Return the fits, and warn of any whose bare numbers would hide that it has failed."""
        if failed := [level for level, each in self._fits.fits.items() if not each.l1l2.converged]:
            whose = f" of {quoted(failed, 6)}" if self._fits.by else ""
            warnings.warn(f"The fit{whose} did not converge. Do not rely on it.", stacklevel=3)
        return self._fits

    @property
    def groups(self) -> pd.DataFrame:
        """The columns of `table`, with one row a group. `responds` is a nullable boolean."""
        numbers = group_numbers(self._fits)
        frame = pd.DataFrame(list(numbers.rows), columns=list(numbers.header))
        frame["responds"] = frame["responds"].map({"true": True, "false": False}).astype("boolean")
        return frame.set_index("group")

    @property
    def coef(self) -> pd.DataFrame:
        """One row a term, and the columns l1l2, l1 and lse. With `by`, one row a group and term."""
        if self._fits.by is not None:
            complete_together(self._fits.fits.values(), with_intervals=False)
        return frames.by_group(self._fits, frames.coefficients)

    def to_dict(self) -> dict[str, Any]:
        """What ``l1l2 fit --json`` prints."""
        return json_fields(self._fits, self._notes, self._details)

    def summary(self) -> str:
        """What ``l1l2 fit`` prints."""
        return _Text(summary_text(self._fits, self._notes, self._details))

    def predict(
        self, new: pd.DataFrame | Mapping[str, Any], *, intervals: bool = False
    ) -> pd.DataFrame:
        """The response that each fit predicts, in its own units, in the columns l1l2, l1 and lse.

        `new` has a column for each predictor, as in the data: before any log or power. With
        `intervals`, each fit also gets the limits of the mean and of a new observation.
        """
        if not isinstance(new, pd.DataFrame):
            new = pd.DataFrame(
                {k: v if pd.api.types.is_list_like(v) else [v] for k, v in new.items()}
            )
        by, cases = self._fits.by, new.reset_index(drop=True)
        if by is None:
            return _predictions(self._fits.first, new, intervals)
        column, parts = self._fits.rows.table[by], []
        names = [_level_names(self._fits, cases, name) for name in self._fits.applied.by_columns]
        codes = read_like(column, list(map(combined_name, zip(*names, strict=True))))
        for level, code in column.level_names(np.unique(codes)).items():
            if level not in self._fits.fits:
                raise InputError(f"The group “{level}” was not fitted. Leave out its cases.")
            parts.append(_predictions(self._fits.fits[level], cases[codes == code], intervals))
        return pd.concat(parts).sort_index().set_axis(new.index)

    def plot(self) -> "Figure":
        """The data and the fits, as a Plotly figure."""
        from .report.figures.main import main_figure  # Plotly is slow to import

        drawn = main_figure(self._fits)
        return type(drawn)(drawn.to_dict())  # ours skips the checks that updating it needs

    def figure(self, path: str | os.PathLike[str]) -> None:
        """Write the figure for a paper: SVG, PDF, or PNG at 300 dpi, by the path's ending."""
        from .report.figures.fonts import font_note
        from .report.figures.paper import paper_figure

        self._write(path, FIGURE, paper_figure(self._fits, kind := Path(path).suffix[1:].lower()))
        if kind != "svg" and (note := font_note(self._fits)):
            self._notes.append(note)
            warnings.warn(note, stacklevel=2)

    def table(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV with one row a group: each value with its interval, the flags and a note."""
        if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise InputError("The table is written as CSV. End its name in .csv.")
        self._write(path, TABLE, groups_csv(self._fits))

    def next_data(self) -> pd.DataFrame:
        """One row a group: its conditions, its values with their standard errors, and a note.

        Given this, `fit` fits the telling value, such as a rate, with its error as bars.
        """
        return pd.DataFrame(next_columns(next_table(self._fits)))

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write a self-contained HTML report."""
        from .report.renderers.html import html_report

        self._write(path, REPORT, html_report(self._fits, self._details).encode())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data and the settings, for `fit` or the app to reopen."""
        self._write(path, ANALYSIS, save_analysis(self._fits))

    def _write(self, path: str | os.PathLike[str], kind: Output, content: bytes) -> None:
        require_replaceable(Path(path), kind, self._inputs)
        write_whole(path, content)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return summary_html(self._fits, self._notes, self._details)


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame:
        raise InputError(f"The cases have no column “{name}”. Give one for each predictor.")
    return frame[name]


def _level_names(fits: FitSet, cases: pd.DataFrame, name: str) -> list[str]:
    """Return each case's level of a column that makes the groups, as the groups spell it."""
    column = fits.rows.table[name]
    if _column(cases, name).isna().any():
        raise InputError(f"A case has no value of “{name}”. Fill it in, or drop the case.")
    cells = cases[name].astype(str).tolist()
    if name == fits.by:
        return cells
    codes = read_like(column, cells)
    names = {code: level for level, code in column.level_names(np.unique(codes)).items()}
    return [names[code] for code in codes.tolist()]


def _predictions(analysis: Analysis, frame: pd.DataFrame, intervals: bool) -> pd.DataFrame:
    given: dict[str, Any] = {}
    for name in analysis.model.encoding.terms:
        cells, kind = _column(frame, name), analysis.table[name].kind
        plain = cells.dtype.kind in "iuf" and kind != "text"
        given[name] = cells.to_numpy(float, na_value=np.nan) if plain else list(map(str, cells))
    cases = read_cases(analysis.model, given)
    endings = ["", "_low", "_high", "_new_low", "_new_high"] if intervals else [""]
    columns = {
        name + ending: values
        for name in analysis.fits
        for ending, values in zip(
            endings, predict(analysis, name, cases, len(frame)).T, strict=False
        )
    }
    return pd.DataFrame(columns, frame.index)
