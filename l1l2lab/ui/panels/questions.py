"""Predicting y, and reading x off the curve. What is typed is read by the file reader's rules."""

from collections.abc import Callable

import streamlit as st

from ...common.phrases import percent, plural
from ...features.calibration.calibration import Calibration
from ...features.calibration.sections import standards_table, unknowns_table
from ...features.calibration.unknowns import unknowns
from ...features.calibration.wells import rows_without_x
from ...features.predictions.cases import typical_line
from ...features.predictions.sections import predictions_table
from ...models.analysis import Analysis
from ...report.downloads.spreadsheets import stacked_csv
from ...report.tables.summary import Summary
from .. import show
from ..controls import control
from ..state import Session

_PREDICT, _READ_OFF = "Predict y", "Read off unknowns"


def questions_panel(session: Session) -> None:
    asked = session.spec.questions
    key = f"question_{session.generation}"
    st.session_state.setdefault(
        key, _READ_OFF if asked.unknowns or asked.file_unknowns else _PREDICT
    )
    choice = st.segmented_control(
        "Question", [_PREDICT, _READ_OFF], key=key, required=True, label_visibility="collapsed"
    )
    if choice == _READ_OFF:
        _read_off(session)
    else:
        _predict(session)


def _lines(session: Session, label: str, part: str, placeholder: str) -> None:
    text = "\n".join(getattr(session.spec.questions, part))
    control(
        st.text_area,
        label,
        text,
        lambda typed: session.change(
            questions={part: tuple(typed.split("\n")) if typed.strip() else ()}
        ),
        part,
        placeholder=placeholder,
    )
    st.button("Calculate", key=f"calculate_{part}")  # leaving the box is what sends it


def with_download(
    session: Session, table_of: Callable[[Analysis], Summary | None], name: str
) -> None:
    """Show the table of the chosen group, and offer those of all groups as one file."""
    fits = session.fits()
    if table := table_of(session.analysis()):
        show.table(table, name.lower())
        show.download(f"{name} (CSV)", f"{name.lower()}.csv", lambda: stacked_csv(fits, table_of))


def _predictions(analysis: Analysis) -> Summary:
    lines = analysis.spec.questions.cases or (typical_line(analysis.model),)
    return predictions_table(analysis, lines)


def _predict(session: Session) -> None:
    model = session.analysis().model
    inputs, results = st.columns([1, 3], gap="medium")
    with inputs:
        if model.encoding.terms:
            show.notice("quiet", f"Give {'; '.join(model.encoding.terms)}")
            _lines(session, "Cases, one a line", "cases", typical_line(model))
    with results:
        with_download(session, _predictions, "Predictions")
        st.caption(
            f"Intervals are at {percent(session.spec.level)}. Those for a new observation "
            "assume that it is no outlier, and as precise as the rows near it."
        )


def _read_off(session: Session) -> None:
    analysis = session.analysis()
    Calibration(analysis)  # says so if the model has no single curve
    inputs, results = st.columns([1, 3], gap="medium")
    with inputs:
        wanted, in_file = session.spec.questions.file_unknowns, len(rows_without_x(analysis))
        if in_file or wanted:
            label = f"Use the {plural(in_file, 'unknown')} in the table"
            help = "The rows whose x is empty. Name the rows to join their replicates."
            control(
                st.toggle,
                label,
                wanted,
                lambda on: session.change(questions={"file_unknowns": on}),
                "file_unknowns",
                help=help,
            )
        _lines(session, "Readings, one unknown a line", "unknowns", "0.52\nSample 2: 0.61; 0.63")
    with results:
        if unknowns(analysis):
            with_download(session, unknowns_table, "Unknowns")
        else:
            show.notice(
                "quiet",
                "Type or paste readings. Put replicates on one line, with semicolons between "
                "them, and a colon after any name.",
            )
        with st.expander("The standards, read back", expanded=not unknowns(analysis)):
            with_download(session, standards_table, "Standards")
