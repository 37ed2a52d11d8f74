"""The panels of the Fit page. Only the open tab is computed."""

from collections.abc import Callable

import numpy as np
import streamlit as st

from ...diagnostics.checks.check import Outcome
from ...diagnostics.diagnosis import diagnose
from ...features.joint_tests import joint_tests
from ...models.analysis import Analysis
from ...report.figures import fits, residuals
from ...report.figures.plot import SIGMA_BAND
from ...report.sentences.analysis import REFIT_CAVEAT, outlier_sentence
from ...report.sentences.data import band_sentence
from ...report.tables import estimates
from ...report.tables.known_errors import known_errors
from ...spec.remedies import with_errors
from ...spec.spec import Errors
from .. import show
from ..controls import control, explained, fold
from ..sections import draw_features, subject_of
from ..state import Session
from ..work import long_work
from .downloads import downloads_panel
from .picture import first_chart
from .questions import questions_panel
from .rows import changes_panel, table_panel
from .sigma import sigma_bar

_LEVELS = (0.8, 0.9, 0.95, 0.99)
_RATES = (0.001, 0.01, 0.05, 0.1)
_COMPARISONS = {"r = 2": 2.0, "r = ∞": np.inf}
_ERRORS = {
    "classical": "Independent rows of one spread",
    "sandwich": "Any spread (sandwich)",
    "levels": "A spread for each level",
    "serial": "Correlated neighbours",
    "wandering": "A random walk",
    "clustered": "Clustered by a column",
}


def fits_panel(session: Session) -> None:
    analysis, is_one_of_many = (
        session.analysis(),
        session.fits().is_screen or bool(session.fits().subjects),
    )
    figure = first_chart(session, "overview", 360, of_one_group=is_one_of_many)
    has_a_band = any(trace.name == SIGMA_BAND for trace in figure.data)
    show.notices("quiet band", [band_sentence(analysis)] if has_a_band else [])
    with st.container():
        draw_features(session, subject_of(session), "chart")
    sigma_bar(session, analysis)


def comparison_panel(analysis: Analysis) -> None:
    show.table(estimates.coefficients(analysis), "coefficients")
    caption = (
        "Click a point to exclude it, or to bring it back. "
        "The robust fit (ℓ1□ℓ2, or Huber's estimator) treats the points within σ of it as least "
        "squares does. Those farther off all pull equally hard, however far they are."
    )
    if analysis.mm_disagrees:
        caption += (
            " The cross-check fit (MM estimator) ignores far points altogether. It is shown "
            "because it disagrees."
        )
    st.caption(caption)


def detail_tabs(session: Session) -> None:
    panels: dict[str, Callable[[Session], None]] = {
        "Noise and outliers": _split,
        "Intervals": _intervals,
        "Rows and outlier test": _rows,
        "Diagnostics": _diagnostics,
        "Effect of σ": _path,
        "Predict, read off": questions_panel,
        "Download": downloads_panel,
    }
    if session.fits().is_screen:  # Its downloads are for all groups, and stand by its table.
        del panels["Download"]
    for tab, panel in zip(
        st.tabs(list(panels), key="fit_tab", on_change="rerun"), panels.values(), strict=True
    ):
        if tab.open:
            with tab, explained():
                panel(session)


def _split(session: Session) -> None:
    analysis = session.analysis()
    st.caption(
        "A row's distance from the fit is split in two: up to σ it is noise (b), and the rest is "
        "its outlier part (s). One good row in twenty has a small s too, so only the outlier test "
        "names outliers."
    )
    show.chart(residuals.split(analysis), "split")
    if session.fits().by is None:  # The chart of groups draws neither the other fits nor fₙ.
        show.table(known_errors(analysis))


def _percent_choice(session: Session, label: str, name: str, options: tuple[float, ...]) -> None:
    value = getattr(session.spec, name)
    control(
        st.segmented_control,
        label,
        value,
        lambda chosen: session.change(**{name: chosen}),
        name,
        options=sorted({*options, value}),
        format_func=lambda share: f"{share * 100:g}%",
        required=True,
    )


def _intervals(session: Session) -> None:
    analysis = session.analysis()
    with st.container(horizontal=True, gap="medium"):
        name = st.segmented_control(
            "Fit",
            list(analysis.fits),
            default="l1l2",
            format_func=analysis.title,
            required=True,
        )
        _percent_choice(session, "Confidence level", "level", _LEVELS)
        _errors_choice(session)
    show.table(estimates.intervals(analysis, name or "l1l2"), "inference")
    show.table(joint_tests(analysis, name or "l1l2"), "joint")
    st.caption("The intervals are estimates. They hold if the errors are of the kind chosen above.")
    fold(
        "How the fits and their errors were computed",
        "quality_fold",
        lambda: show.table(estimates.fit_quality(analysis), "quality"),
    )
    if analysis.model.only_predictor:
        show.chart(fits.overview(analysis, "confidence"), "confidence")


def _errors_choice(session: Session) -> None:
    errors = session.analysis().spec.errors
    # Clustering waits for its column, so the choice is remembered until then.
    waiting = st.session_state.get("cluster_wanted") == session.generation

    def set_errors(kind: str, cluster: str | None = None) -> None:
        st.session_state.cluster_wanted = session.generation if kind == "clustered" else None
        kind = "classical" if kind == "clustered" and cluster is None else kind
        session.apply(with_errors(session.spec, Errors(kind, cluster)))

    kind = "clustered" if waiting else errors.kind
    control(
        st.selectbox,
        "The errors allow for",
        kind,
        set_errors,
        "errors",
        options=list(_ERRORS),
        format_func=_ERRORS.get,
        width=280,
    )
    if kind == "clustered":
        control(
            st.selectbox,
            "Cluster column",
            errors.cluster,
            lambda name: set_errors("clustered", name),
            f"cluster_{session.generation}",
            options=session.table.names(),
            index=None,
            width=220,
        )


def _rows(session: Session) -> None:
    rows, test = st.columns([3, 2], gap="medium")
    with rows:
        table_panel(session, session.level())
        changes_panel(session)
    with test:
        _outliers(session)


def _outliers(session: Session) -> None:
    analysis = session.analysis()
    _percent_choice(
        session, "False-discovery rate: the expected share of false flags", "fdr", _RATES
    )
    show.notice("info", outlier_sentence(analysis, estimates.MOST_LISTED))
    if not analysis.outliers.flagged.any():
        return
    show.table(estimates.outliers(analysis), "outliers")
    wanted = session.spec.without_flagged
    control(
        st.toggle,
        "Fit without these rows",
        wanted,
        lambda on: session.change(without_flagged=on),
        "without",
    )
    if wanted:
        st.caption(f"Shown here and in the report, beside the fits of all rows. {REFIT_CAVEAT}")
        show.table(estimates.refit(session.fits(), session.level(), "l1l2"), "refit")


def _diagnostics(session: Session) -> None:
    analysis = session.analysis()
    left, right = st.columns(2)
    with left:
        st.caption("A curve or a funnel here means the model or the weights need changing.")
        show.chart(residuals.against_fitted(analysis), "against_fitted")
    with right:
        st.caption("Normal noise follows the line; outliers leave it at the ends.")
        show.chart(residuals.quantiles(analysis), "quantiles")
    left, right = st.columns(2)
    with left:
        if analysis.model.distances.values.any():
            st.caption(
                "Rows far to the right weigh most. Outside the band, they disagree with the rest."
            )
            show.chart(residuals.against_distance(analysis), "distances")
    with right:
        show.notices("quiet", map(_ticked, diagnose(analysis).outcomes))
        control(
            st.toggle,
            "Always show the cross-check fit",
            session.spec.show_mm,
            lambda on: session.change(show_mm=on),
            "show_mm",
            help="This MM estimator can ignore rows whose x is wrong. Unlike the three fits, it is "
            "not proven to be the best one.",
        )


def _ticked(outcome: Outcome) -> str:
    if not outcome.judged:
        return f"– {outcome.text}"
    return f"✓ {outcome.text}" if outcome.ok else f"✗ {outcome.text}"


def _path(session: Session) -> None:
    analysis = session.analysis()
    names = analysis.model.names
    term = st.selectbox(
        "Coefficient", range(len(names)), min(1, len(names) - 1), format_func=names.__getitem__
    )
    show.chart(fits.sigma_path(analysis, term), "path")
    if analysis.model.has_theorems and st.toggle("Compare with the Candès–Randall estimator"):
        st.caption(
            "It takes out noise b of limited size: ‖b‖∞ ≤ σ, or ‖b‖₂ ≤ the 95% point for noise "
            "of sd σ / 1.96."
        )
        with long_work():
            others = {
                f"Candès–Randall {label}": analysis.candes_randall(r)
                for label, r in _COMPARISONS.items()
            }
        show.table(estimates.coefficients(analysis, others))
