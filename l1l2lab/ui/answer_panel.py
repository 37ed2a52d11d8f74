"""The top of the Fit page: the equation, its intervals, the verdict and the remedies."""

import streamlit as st

from ..analysis.analysis import Analysis
from ..analysis.diagnosis import with_all_remedies
from ..analysis.settings import Remedies
from ..results import summaries, wording
from ..results.answer import applied_sentence, equation
from ..results.figures import residuals
from ..results.verdict import ALL_PASSED, failed_checks
from . import show
from .page import action
from .state import Visitor


def answer_panel(guest: Visitor, analysis: Analysis) -> None:
    show.notice("headline equation", equation(analysis))
    show.table(summaries.intervals(analysis, "l1l2", full=False), "answer")
    with st.container(key="verdict", gap="xsmall"):
        _verdict(guest, analysis)
    show.notices("warning", wording.warnings(analysis))


def _verdict(guest: Visitor, analysis: Analysis) -> None:
    failed = failed_checks(analysis)

    def apply(remedies: Remedies) -> None:
        guest.try_change(remedies=remedies, suspects=None)

    def apply_all() -> None:
        guest.settings = (mended := with_all_remedies(analysis)).settings
        guest.last = mended

    if applied := applied_sentence(analysis):
        show.notice("info", applied)
        st.button("Undo the remedies", on_click=action(apply, Remedies()))
    if not failed:
        show.notice("good", ALL_PASSED)
    if sum(bool(check.remedy) for check in failed) > 1:
        st.button("Apply all remedies", type="primary", on_click=action(apply_all))
    offered = []
    for check in failed:
        show.notice("warning check", check.text)
        if check.remedy in offered:
            continue
        if check.remedy:
            offered.append(check.remedy)
            st.button(
                check.button, key=f"remedy_{check.name}", on_click=action(apply, check.remedy)
            )
        show.chart(residuals.check_picture(analysis, check.name), f"check_{check.name}")
