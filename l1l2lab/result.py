"""What `l1l2lab.fit` returns."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from l1l2core.validation import as_between

from .analysis.analysis import Analysis
from .analysis.cases import case_values
from .results.digest import digest
from .results.document import as_document
from .results.markup import as_html, as_text, summary_css
from .storage.outputs import write_whole
from .storage.saved import save_analysis

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class _Text(str):
    """Shows its lines, not its escapes, as the last value of a notebook cell."""

    __repr__ = str.__str__


class Result:
    """One analysis. It prints as its summary, in a terminal and in Jupyter."""

    def __init__(self, analysis: Analysis, notes: list[str], time_limit: float) -> None:
        self._analysis, self._notes = analysis, notes
        analysis.model.certificate(as_between(time_limit, "time_limit", 0))

    @property
    def coef(self) -> pd.DataFrame:
        """One row a term, and the columns l1l2, l1 and lse."""
        fits = self._analysis.fits
        return pd.DataFrame({name: fits[name].coef for name in fits}, self._analysis.model.names)

    def to_dict(self) -> dict[str, Any]:
        """What ``l1l2 fit --json`` prints."""
        return as_document(self._analysis, self._notes)

    def summary(self) -> str:
        """What ``l1l2 fit`` prints."""
        return _Text(as_text(digest(self._analysis, self._notes)))

    def predict(self, new: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
        """The response that each fit predicts, in the columns l1l2, l1 and lse.

        `new` has a column for each predictor, as in the data: before any log or power.
        """
        frame = (
            new
            if isinstance(new, pd.DataFrame)
            else pd.DataFrame(
                {
                    name: value if pd.api.types.is_list_like(value) else [value]
                    for name, value in new.items()
                }
            )
        )
        model = self._analysis.model
        X = model.encoding.encode(case_values(model, frame), len(frame))
        return pd.DataFrame(X @ self.coef.to_numpy(), frame.index, self.coef.columns)

    def plot(self) -> "Figure":
        """The data and the fits, as a Plotly figure."""
        from .results.figures.fits import overview  # Plotly is slow to import

        return overview(self._analysis)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write a self-contained HTML report."""
        from .results.report import html_report

        write_whole(path, html_report(self._analysis).encode())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data and the settings, for `fit` or the app to reopen."""
        write_whole(path, save_analysis(self._analysis))

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        # The class keeps MathJax from reading a column's name as a formula.
        body = as_html(digest(self._analysis, self._notes))
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><style>{summary_css()}</style>{body}</div>'
        )
