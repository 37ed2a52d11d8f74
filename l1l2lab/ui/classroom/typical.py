"""The view "Is this draw typical?" of the Simulate page."""

import streamlit as st

from l1l2core import InputError

from ...common.progress import report_share
from ...report.sentences.curves import no_theorems
from ...spec.fits import fit_label
from ...teaching import typical
from ...teaching.repeats import Repeats, repeats_of
from .. import show
from ..controls import fold
from ..state import Session
from ..work import long_work

# The progress and the hourly cap are brought up to date after each slice.
_SLICE_SECONDS = 0.25


def typical_panel(session: Session) -> None:
    fold("Is this draw typical?", "typical", lambda: _view(session))


def _view(session: Session) -> None:
    if session.fits().by is not None:
        raise InputError("The data were generated as one group. Fit all rows together.")
    repeats = repeats_of(session.analysis())
    while repeats.done < 1:
        with long_work():
            repeats.advance(_SLICE_SECONDS)
            report_share(f"Drawing the noise and the outliers {repeats.count} times", repeats.done)
    if 2 * repeats.failed > repeats.count:
        raise InputError("Most draws cannot be fitted. Lower the noise or the outliers.")
    _results(repeats)


def _results(repeats: Repeats) -> None:
    fans = typical.fans(repeats)
    for column, (key, fan) in zip(st.columns(len(fans)), fans.items(), strict=True):
        with column:
            st.markdown(f"**{fit_label(key)}**")
            show.chart(fan, f"fan_{key}")
    errors, bounds = st.columns(2)
    with errors:
        show.chart(typical.error_spread(repeats), "error_spread")
    with bounds:
        if repeats.is_bounded:
            show.chart(typical.bound_spread(repeats), "bound_spread")
        elif repeats.analysis.model.is_linear:
            show.notice(
                "quiet",
                "Each draw hits other rows, and past m(X) outliers no bound holds for them all.",
            )
        else:
            show.notice("quiet", no_theorems(repeats.analysis))
    show.table(typical.coverage_table(repeats), "typical")
    show.notice("info verdict", typical.verdict(repeats))
