"""The sections of the document, drawn on a page."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import streamlit as st

from ..features import listing
from ..report.document import Chart, Line, Option, Section, Subject
from ..report.downloads.spreadsheets import stacked_csv
from ..report.tables.summary import Summary
from . import show
from .controls import control, explained
from .state import Session


def subject_of(session: Session) -> Subject:
    """Return the fit that is shown in detail."""
    return Subject(session.fits(), session.level())


def draw_lines(subject: Subject, *sections: Section) -> None:
    """Draw sentences of one kind as one element, so that what follows keeps its place."""
    blocks = (block for section in sections for block in section.blocks_of(subject))
    shown = [block for block in blocks if isinstance(block, Line)]
    show.notices(shown[0].kind if shown else "", [line.text for line in shown])


def draw_section(subject: Subject, section: Section) -> bool:
    """Draw a section's sentences, tables and charts, and return whether it has any."""
    blocks = section.blocks_of(subject)
    for block in blocks:
        if isinstance(block, Line):
            show.notice(block.kind, block.text)
        elif isinstance(block, Chart):
            show.chart(block.draw(), block.name)
        elif isinstance(block, Summary) and section.place == "answer" and _is_one_wide_row(block):
            # The answer's column is narrow, so one wide row is turned on its side.
            rows = list(zip(block.header, block.rows[0], strict=True))
            show.table(replace(block, header=[section.title, "Value"], rows=rows))
        elif isinstance(block, Summary):
            show.table(block)
    if blocks and section.download:
        name, table_of = section.download
        content = partial(stacked_csv, subject.fits, table_of)
        show.download(f"{name} (CSV)", f"{name.lower()}.csv", content)
    return bool(blocks)


def draw_features(
    session: Session,
    subject: Subject,
    place: str,
    controls: Mapping[Section, Callable[[Session], None]] | None = None,
) -> None:
    """Draw the features that stand at this place, each with its options and any other controls."""
    for section in listing.OF_THE_GROUPS if subject.level is None else listing.OF_EACH_FIT:
        if section.place != place:
            continue
        with explained():
            if draw_section(subject, section) and controls and section in controls:
                controls[section](session)
        for option in section.options:
            text = dict(session.spec.questions.options).get(option.name, "")
            write = partial(_set_option, session, option)
            control(st.text_input, option.label, text, write, f"option_{option.name}")


def _set_option(session: Session, option: Option, text: str) -> None:
    session.apply(option.set_in(session.spec, text))


def _is_one_wide_row(table: Summary) -> bool:
    return len(table.rows) == 1 and len(table.header) > 3


def notes_on_reopening(session: Session) -> list[str]:
    """Return what differs in stored work since it was saved, until the first change."""
    is_edited = session.history and session.history[-1].table is session.now.table
    return session.now.source.notes if session.now.source and not is_edited else []
