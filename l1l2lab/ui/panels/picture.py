"""The main chart of the Data and Fit pages."""

from contextlib import suppress
from threading import Event

import plotly.graph_objects as go
import streamlit as st

from l1l2core import InputError

from ...common.stages import stage
from ...diagnostics.diagnosis import diagnose
from ...editing.edits import with_row_toggled
from ...features.effects.figures import effect_plot, is_drawn_by_effects, panel_names
from ...models.data.base import FitData
from ...report.figures.interactive import plotly_figure
from ...report.figures.main import figure_of_a_fit, main_figure
from ...report.figures.plot import Points
from .. import show
from ..controls import action, show_refusal
from ..state import Session

_LONG_CELLS = 200_000
_MOST_PANELS, _PANELS_A_ROW = 12, 3


@stage()
def _checked(data: FitData) -> Event:
    """Return the flag that is set once the checks have run on these data."""
    return Event()


def first_chart(
    session: Session, key: str, height: int = 400, of_one_group: bool = False
) -> go.Figure:
    """Draw the fits. On long data that is at once, and the page runs again after the checks.

    With `of_one_group`, groups give way to all the fits of the one that is shown in detail.
    """
    fits = session.fits()
    checked = _checked(fits.first.data)
    waiting = fits.by is None and fits.first.model.X.size > _LONG_CELLS and not checked.is_set()
    if fits.by is not None and (of_one_group or is_drawn_by_effects(fits.first)):
        figure = figure_of_a_fit(session.analysis(), height)
    else:
        figure = main_figure(fits, not waiting, height)
    clickable_chart(session, figure, key)
    if waiting:
        show.notice("quiet", "Checking the fit and testing for outliers…")
        with suppress(InputError):  # The page meets it again, and shows it in its place.
            diagnose(fits.first)
        checked.set()
        st.rerun()
    return figure


def clickable_chart(session: Session, figure: go.Figure, key: str) -> None:
    toggle = action(key, lambda row: session.apply(with_row_toggled(session.fits(), row)))
    show.chart(figure, key, toggle)
    show_refusal(key)


def effect_panels(session: Session) -> None:
    """Draw a panel for each of several predictors. A row that is clicked is marked in all."""
    analysis = session.analysis()
    names = panel_names(analysis)
    if len(names) > _MOST_PANELS:
        key = f"panels_{session.generation}"
        names = st.multiselect(
            "Panels for", names, names[:_MOST_PANELS], key=key, max_selections=_MOST_PANELS
        )
    if names:
        st.caption("Each predictor, with the effects of the others taken out of the rows.")
    for start in range(0, len(names), _PANELS_A_ROW):
        for turn, column in zip(range(start, len(names)), st.columns(_PANELS_A_ROW), strict=False):
            plot = effect_plot(analysis, names[turn])
            for each in plot.series:  # The main chart names the fits.
                each.name = each.name if isinstance(each, Points) else ""
            with column:
                clickable_chart(session, plotly_figure(plot, 290), f"effect_{turn}")
