"""What follows a visitor across pages. It lives in their session, and nothing is shared."""

from dataclasses import dataclass, replace
from secrets import token_hex
from threading import Lock
from typing import Any

import streamlit as st

from l1l2core import InputError

from ..analysis.analysis import Analysis
from ..analysis.editing.changes import changed
from ..analysis.fit_set import FitSet, fit_set
from ..analysis.settings import Settings
from ..reading.table import Recipe, Table
from ..storage.links import FIELDS, parse_link
from ..storage.uploads import Upload
from ..teaching import datasets
from ..teaching.lessons import LESSONS, Points
from .history import Step, with_step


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
        self.lesson = lesson
        self.points = LESSONS[lesson].points
        self.sigma = LESSONS[lesson].sigma
        self.resets += 1


class Visitor:
    """A visitor's work. Its settings change by `apply` alone, and its data by `adopt` alone.

    Both leave valid fits or raise an InputError, and `undo` steps back through both.
    """

    def __init__(self, table: Table, settings: Settings) -> None:
        self.now = Step(table, settings, token_hex(8))
        self.history: list[Step] = []
        self.notes_of_the_data: list[str] = []  # on how their first model was chosen
        self.notes_of_a_change: list[str] = []  # on what gave way to the last one
        self.messages: list[str] = []
        self.board = Board()
        self.came_by_a_link = False
        self.group = ""  # the one that was last chosen to be shown in detail
        # Widgets that name columns take this into their keys, to start afresh with each data set.
        self.generation = 0
        self.upload: Upload | None = None  # the last file that was offered
        self.pending: Upload | None = None  # one that is still to be read
        self.lost = ""  # the name of data that were too large for the browser to keep
        self._fits: FitSet | None = None
        self._reading = Lock()

    @property
    def settings(self) -> Settings:
        return self.now.settings

    @property
    def table(self) -> Table:
        """The table, with any marks on its wells and any computed columns."""
        is_edited = self.settings.marks is not None or self.settings.columns
        return self.fits().own_table if is_edited else self.now.table

    def fits(self) -> FitSet:
        self._fits = fit_set(self.now.table, self.settings, self._fits, self.now.drawn)
        return self._fits

    def level(self) -> str:
        """Return the name of the group that is shown in detail."""
        fits = self.fits()
        return self.group if self.group in fits.fits else next(iter(fits.fits))

    def analysis(self) -> Analysis:
        """Return the only fit, or that of the group that is shown in detail."""
        return self.fits().fits[self.level()]

    def apply(self, wanted: Settings) -> None:
        """Change the settings, or refuse and change nothing."""
        if wanted == self.settings:
            return
        fits, self.notes_of_a_change = changed(self.fits(), wanted)
        if fits.settings.formula != self.settings.formula:
            self.notes_of_the_data = []
        self._step_to(replace(self.now, settings=fits.settings, drawn=fits.injected), fits)

    def change(self, **parts: Any) -> None:
        """Apply the settings with these parts replaced. A dict replaces fields within its part."""
        for name, value in parts.items():
            if isinstance(value, dict):
                parts[name] = replace(getattr(self.settings, name), **value)
        self.apply(replace(self.settings, **parts))

    def load(self, table: Table, settings: Settings, identity: str = "") -> None:
        """Switch to other data, or refuse if they cannot be analysed."""
        self.adopt(fit_set(table, settings), [], identity)

    def adopt(
        self, fits: FitSet, notes: list[str], identity: str = "", source: Upload | None = None
    ) -> None:
        """Switch to other data. With an `identity` they continue that analysis."""
        step = Step(fits.source, fits.settings, identity or token_hex(8), source, fits.injected)
        self._step_to(step, fits)
        self.notes_of_the_data = notes
        self.notes_of_a_change = []
        self.lost = ""
        self.generation += 1

    def _step_to(self, step: Step, fits: FitSet) -> None:
        self.history = with_step(self.history, self.now, step.table)
        self.now = step
        self._fits = fits

    def undo(self) -> None:
        if not self.history:
            return
        step = self.history.pop()
        if step.table is not self.now.table:
            self.upload = step.source
            self.notes_of_the_data = []
            self.generation += 1
        self.now = step
        self.notes_of_a_change = []

    def offer(self, upload: Upload) -> None:
        """Take a file. It is read when a page next starts, so leaving Data cannot overtake it."""
        self.pending = upload

    def read_pending(self) -> None:
        """Read the file on offer, or wait if the page that was just left is still reading it."""
        with self._reading:
            if (upload := self.pending) is None:
                return
            # Work that comes back after a reload has not replaced the demonstration.
            is_comeback = bool(upload.identity) and not self.history
            try:
                self._fits = None  # the new data need its room
                fits, notes = upload.open()
                self.adopt(fits, notes, upload.identity, upload)
                if is_comeback and self.history[0].table.recipe == Recipe():
                    self.history = []
            except InputError as error:
                upload.refusal = f"{upload.name}: {error} Your previous data are still in place."
            except MemoryError:
                upload.refusal = (
                    f"{upload.name}: the server has too little memory for it. Keep fewer rows."
                )
            finally:
                self.upload = upload
                if self.pending is upload:
                    self.pending = None


def newcomer() -> Visitor:
    return Visitor(*datasets.generated(Recipe(), datasets.FIRST_INJECTION))


def visitor() -> Visitor:
    if "visitor" not in st.session_state:
        guest = newcomer()
        if any(name in st.query_params for name in FIELDS):
            _follow_link(guest)
        st.session_state.visitor = guest
    return st.session_state.visitor


def _follow_link(guest: Visitor) -> None:
    try:
        link = parse_link(st.query_params.to_dict())
        if link.data:
            guest.load(*link.data.opened())
            guest.history = []
        guest.board = Board(link.lesson, link.points, link.sigma)
        guest.came_by_a_link = True
    except InputError as error:
        reason = str(error).rstrip(".")
        guest.messages.append(f"This link cannot be opened: {reason}. Showing the defaults.")
