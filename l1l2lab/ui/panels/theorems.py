"""The panels of the Theorems page."""

import re
from dataclasses import replace
from functools import partial

import streamlit as st

from l1l2core import InputError
from l1l2core.guarantees.bounds import ErrorBounds, EstimatorBound
from l1l2core.guarantees.leverage.constants import LeverageConstants

from ...common.phrases import number, plural
from ...features.guarantees import figures as guarantees
from ...features.guarantees.attack_trials import attack_trials
from ...features.guarantees.sentences import applies_sentence, attack_sentence, survival_sentence
from ...features.guarantees.tables import bounds_table, coefficient_bounds
from ...models.analysis import Analysis
from ...models.known_errors import bound_without_dust
from ...reading.limits import limit
from ...teaching import datasets
from .. import show
from ..controls import button, control, explained, fold
from ..state import Session
from ..work import long_work, seconds_left


def certificate_panel(session: Session, analysis: Analysis) -> None:
    constants, time_limit = analysis.certificate, analysis.spec.time_limit
    text = survival_sentence(analysis, constants)
    show.notice("headline", f"{session.level()}: {text}" if session.level() else text)
    longer = min(4 * time_limit, limit("SEARCH_SECONDS"), seconds_left())
    with st.container(horizontal=True):
        breaking = st.button("Break it", type="primary")
        can_search = constants.m_lower < constants.m_upper and longer > time_limit
        searching = can_search and st.button(f"Search longer ({longer:.0f} s)")
        button(
            "Load the counterexample",
            lambda: session.load(*datasets.counterexample()),
            help=(
                "41 numbers on which the paper's printed bound fails. You can go back to your data."
            ),
        )
    with st.container(), explained():
        st.caption(
            "This count, m(X), depends on x alone, and only keeps the fit from running off to "
            "infinity. Bounds counts what each sign survives, which depends on y too and is "
            "mostly lower."
        )
        if searching:
            with long_work():
                analysis.model.certificate(longer)
            session.change(time_limit=longer)
            st.rerun()
        if breaking:
            st.session_state.broken = session.generation
        if st.session_state.get("broken") == session.generation:
            _attack_panel(analysis)


def _attack_panel(analysis: Analysis) -> None:
    with long_work():
        trials = attack_trials(analysis)
    charts = guarantees.attack_figures(trials)
    for column, trial, chart in zip(st.columns(len(trials)), trials, charts, strict=True):
        with column:
            show.notice("quiet", attack_sentence(trial.attack, analysis.model.rows))
            show.chart(chart, f"attack_{len(trial.attack.rows)}")


def theorems_panel(session: Session, analysis: Analysis) -> None:
    errors, constants = st.columns(2, gap="large")
    result = None
    with errors, explained():
        rows_control(session, analysis)
        result = analysis.bounds()
        errors_panel(analysis, result)
    with constants:
        constants_panel(analysis.certificate, result.k if result else None)
    if result and (result.applies or result.c_support > 0.5):
        label = "The formulas with your numbers, and each coefficient's bound"
        fold(label, "formulas", partial(formulas_panel, analysis, result))


def constants_panel(constants: LeverageConstants, k: int | None) -> None:
    show.chart(guarantees.constants_figure(constants, k), "constants")
    st.caption(
        "However the fitted values change, any k rows leave at least the share cₖ of that change "
        "to the others. While it is above ½ the good rows outvote the bad; m(X) is the last such k."
    )
    if constants.kappa is not None:
        st.caption(
            f"κ(X) = {constants.kappa:,}: without noise, the sparsest explanation identifies up to "
            f"{constants.sparse_recovery_limit:,} outliers (Lemma 2.1), but finding it is hard."
        )


def rows_control(session: Session, analysis: Analysis) -> None:
    def write(text: str) -> None:
        words = re.split(r"[\s,;]+", text.strip(" ,;"))
        if text.strip(" ,;") and not all(word.isdecimal() and len(word) < 10 for word in words):
            raise InputError("Suspect rows must be row numbers, such as 2, 4, 22.")
        rows = tuple(sorted({int(word) for word in words if word}))
        analysis.model.positions(rows)  # This refuses a row that is not in use.
        session.change(suspects=rows or None)

    default = (
        "the injected outliers" if analysis.data.e.any() else "the rows flagged by the outlier test"
    )
    control(
        st.text_input,
        "Suspect rows",
        ", ".join(map(str, analysis.suspects or ())) if analysis.names_suspects else "",
        write,
        "suspects",
        placeholder=f"Now: {default}",
        help="Row numbers as in your file. The bounds then measure each fit against least "
        "squares without them.",
    )


def errors_panel(analysis: Analysis, result: ErrorBounds) -> None:
    show.notice("info" if result.applies else "warning", applies_sentence(analysis, result))
    table = bounds_table(result)
    rows = [
        [bound_without_dust(analysis, cell) if isinstance(cell, float) else cell for cell in row]
        for row in table.rows
    ]
    show.table(replace(table, rows=rows), "bounds")
    if any(bound.error > bound.printed for bound in (result.l1, result.l1l2)):
        show.notice(
            "warning",
            "Here the error exceeds the bound printed in the paper. The proven bound holds.",
        )


def formulas_panel(analysis: Analysis, result: ErrorBounds) -> None:
    if result.applies:
        st.header("The bounds, with your numbers")
        st.latex(r"\text{proven} = \frac{\|v\|_1 + \min_g \|v - Xg\|_1}{2c_k - 1}")
        st.caption(
            "The paper prints ‖v‖₂² / ‖v‖∞ in place of the minimum, which can be too small. "
            "Outside the wrong rows, v is the residual of fₙ (for ℓ1□ℓ2, less its noise part b); "
            "on them it is 0."
        )
        both = (("ℓ1□ℓ2, Theorem 4.5", result.l1l2), ("ℓ1, Theorem 3.4", result.l1))
        for column, (label, bound) in zip(st.columns(2), both, strict=True):
            column.markdown(f"**{label}**")
            column.latex(_worked(bound, result.c_k))
    if result.c_support > 0.5:
        st.header("For each coefficient, in its own units")
        st.caption(
            f"With {plural(result.k, 'row')} wrong by any amount, ℓ1 stays within its bound of "
            "fₙ. The bound for ℓ1□ℓ2 is for the present errors."
        )
        show.table(coefficient_bounds(analysis, result))


def _worked(bound: EstimatorBound, c_k: float) -> str:
    def tex(value: float) -> str:
        return re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", number(value))

    lines = (
        rf"\text{{{name}}} &= \frac{{{tex(bound.v_norm)} + {tex(term)}}}"
        rf"{{2 \times {tex(c_k)} - 1}} = {tex(total)}"
        for name, term, total in (
            ("proven", bound.proven_term, bound.proven),
            ("printed", bound.printed_term, bound.printed),
        )
    )
    return r"\begin{aligned}" + r"\\[2.5ex]".join(lines) + r"\end{aligned}"
