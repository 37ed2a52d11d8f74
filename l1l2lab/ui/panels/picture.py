"""The main chart of the Data and Fit pages."""

from contextlib import suppress
from threading import Event

import streamlit as st

from l1l2core import InputError

from ...common.stages import stage
from ...diagnostics.diagnosis import diagnose
from ...editing.edits import with_row_toggled
from ...models.data.base import FitData
from ...report.figures.fits import overview
from ...report.figures.main import main_figure
from .. import show
from ..controls import action, show_refusal
from ..state import Session

_LONG_CELLS = 200_000


@stage()
def _checked(data: FitData) -> Event:
    """Return the flag that is set once the checks have run on these data."""
    return Event()


def first_chart(session: Session, key: str, height: int = 400, of_one_group: bool = False) -> None:
    """Draw the fits. On long data that is at once, and the page runs again after the checks.

    With `of_one_group`, groups give way to all the fits of the one that is shown in detail.
    """
    fits = session.fits()
    checked = _checked(fits.first.data)
    waiting = fits.by is None and fits.first.model.X.size > _LONG_CELLS and not checked.is_set()
    if of_one_group and fits.by is not None:
        figure = overview(session.analysis())
    else:
        figure = main_figure(fits, is_checked=not waiting)
    figure.update_layout(height=height)
    toggle = action(key, lambda row: session.apply(with_row_toggled(session.fits(), row)))
    show.chart(figure, key, toggle)
    show_refusal(key)
    if waiting:
        show.notice("quiet", "Checking the fit and testing for outliers…")
        with suppress(InputError):  # The page meets it again, and shows it in its place.
            diagnose(fits.first)
        checked.set()
        st.rerun()
