"""What follows a visitor across pages. It lives in their session, and nothing is shared."""

from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from l1l2core import InputError

from ..analysis.analysis import Analysis, analyse
from ..analysis.settings import Settings
from ..reading.table import Recipe, Table
from ..storage.links import FIELDS, parse_link
from ..teaching import datasets
from ..teaching.lessons import LESSONS, Points


@dataclass
class Board:
    """The playground. `edits` counts the browser's changes, `resets` the server's."""

    lesson: str = "play"
    points: Points = LESSONS["play"].points
    sigma: float = LESSONS["play"].sigma
    my_line: Points | None = None
    edits: int = 0
    resets: int = 0

    def open(self, lesson: str) -> None:
        self.lesson, self.points, self.sigma = lesson, LESSONS[lesson].points, LESSONS[lesson].sigma
        self.resets += 1


@dataclass
class Visitor:
    table: Table
    settings: Settings
    notes: list[str] = field(default_factory=list)
    board: Board = field(default_factory=Board)
    messages: list[str] = field(default_factory=list)
    last: Analysis | None = None
    # Widgets that name columns take this into their keys, to start afresh with each data set.
    generation: int = 0

    def analysis(self) -> Analysis:
        self.last = analyse(self.table, self.settings, self.last)
        return self.last

    def change(self, **settings: Any) -> None:
        self.settings = replace(self.settings, **settings)

    def try_change(self, **settings: Any) -> None:
        """Change the settings, unless the data could then not be analysed."""
        self.last = analyse(self.table, replace(self.settings, **settings), self.last)
        self.settings = self.last.settings

    def load(self, table: Table, settings: Settings, notes: list[str] | None = None) -> None:
        """Switch to other data, unless they cannot be analysed."""
        self.adopt(analyse(table, settings), notes)

    def adopt(self, analysis: Analysis, notes: list[str] | None = None) -> None:
        self.table, self.settings, self.last = analysis.table, analysis.settings, analysis
        self.notes = notes or []
        self.generation += 1


def visitor() -> Visitor:
    if "visitor" not in st.session_state:
        newcomer = Visitor(*datasets.generated(Recipe(), datasets.FIRST_INJECTION))
        if any(name in st.query_params for name in FIELDS):
            _follow_link(newcomer)
        st.session_state.visitor = newcomer
    return st.session_state.visitor


def _follow_link(newcomer: Visitor) -> None:
    try:
        link = parse_link(st.query_params.to_dict())
        if data := link.data:
            table, settings = datasets.generated(data.recipe, data.injection)
            newcomer.load(table, replace(settings, sigma=data.sigma, multiple=data.multiple))
        newcomer.board = Board(link.lesson, link.points, link.sigma)
    except InputError as error:
        reason = str(error).rstrip(".")
        newcomer.messages.append(f"This link cannot be opened: {reason}. Showing the defaults.")
