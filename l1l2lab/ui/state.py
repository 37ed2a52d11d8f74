"""What follows a visitor across pages. It lives in their session, and nothing is shared."""

from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Any, NamedTuple

import streamlit as st

from l1l2core import InputError

from ..analysis.analysis import Analysis, analyse
from ..analysis.choosing.options import with_formula
from ..analysis.settings import Settings
from ..reading.table import Recipe, Table
from ..storage.links import FIELDS, parse_link
from ..storage.uploads import Upload
from ..teaching import datasets
from ..teaching.lessons import LESSONS, Points

_MOST_REPLACED, _MOST_REPLACED_CELLS = 10, 2_000_000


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


class Replaced(NamedTuple):
    table: Table
    settings: Settings
    source: Upload | None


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
    # The last file offered, the one that the table came from, and one that is still to be read.
    upload: Upload | None = None
    source: Upload | None = None
    pending: Upload | None = None
    lost: str = ""  # the name of data that were too large for the browser to keep
    replaced: list[Replaced] = field(default_factory=list)
    _reading: Lock = field(default_factory=Lock)

    def offer(self, upload: Upload) -> None:
        """It is read when a page next starts, so that leaving Data cannot overtake it."""
        self.pending = upload

    def read_pending(self) -> None:
        """Waits if the page that was just left is still reading it."""
        with self._reading:
            if (upload := self.pending) is None:
                return
            try:
                self.last = None  # the new data need its room
                self.adopt(*upload.open())
                self.source = upload
            except InputError as error:
                upload.refusal = f"{upload.name}: {error} Your previous data are still in place."
            except MemoryError:
                upload.refusal = (
                    f"{upload.name}: the server has too little memory for it. Keep fewer rows."
                )
            finally:
                self.upload, self.pending = upload, None if self.pending is upload else self.pending

    def analysis(self) -> Analysis:
        self.last = analyse(self.table, self.settings, self.last)
        return self.last

    def change(self, **settings: Any) -> None:
        self.settings = replace(self.settings, **settings)

    def change_formula(self, **parts: Any) -> None:
        settings, self.notes = with_formula(
            self.settings, replace(self.settings.formula, **parts), new_weights="weights" in parts
        )
        self.settings = replace(settings, suspects=None)

    def try_formula(self, **parts: Any) -> None:
        """Change the formula, unless the data could then not be analysed."""
        settings, notes = with_formula(self.settings, replace(self.settings.formula, **parts))
        self.last = analyse(self.table, replace(settings, suspects=None), self.last)
        self.settings, self.notes = self.last.settings, notes

    def select(self, **parts: Any) -> None:
        self.try_change(selection=replace(self.settings.selection, **parts), suspects=None)

    def toggle_row(self, row: int) -> None:
        """Exclude a row, or bring it back."""
        selection, remedies = self.settings.selection, self.settings.remedies
        if row in (*remedies.left_out, *remedies.clipped):
            left_out, clipped = (
                tuple(each for each in rows if each != row)
                for rows in (remedies.left_out, remedies.clipped)
            )
            self.try_change(
                remedies=replace(remedies, left_out=left_out, clipped=clipped), suspects=None
            )
        else:
            self.select(excluded=tuple(sorted({*selection.excluded} ^ {row})))

    def try_change(self, **settings: Any) -> None:
        """Change the settings, unless the data could then not be analysed."""
        self.last = analyse(self.table, replace(self.settings, **settings), self.last)
        self.settings = self.last.settings

    def load(self, table: Table, settings: Settings, notes: list[str] | None = None) -> None:
        """Switch to other data, unless they cannot be analysed."""
        self.adopt(analyse(table, settings), notes)

    def adopt(self, analysis: Analysis, notes: list[str] | None = None) -> None:
        if self.generation or self.table.recipe != Recipe() or self.settings != newcomer().settings:
            self._remember(Replaced(self.table, self.settings, self.source))
        self.table = analysis.table
        self.settings = analysis.settings
        self.last = analysis
        self.notes = notes or []
        self.source = None
        self.lost = ""
        self.generation += 1

    def _remember(self, old: Replaced) -> None:
        """Generated data give way first. The newest always stays, however large."""
        kept = [*self.replaced, old]
        while len(kept) > 1 and (
            len(kept) > _MOST_REPLACED
            or sum(len(each.table.rows) * len(each.table.columns) for each in kept)
            > _MOST_REPLACED_CELLS
        ):
            del kept[next((i for i, each in enumerate(kept[:-1]) if each.table.recipe), 0)]
        self.replaced = kept

    def undo_replacement(self) -> None:
        if self.replaced:
            self.table, self.settings, self.source = self.replaced.pop()
            self.upload = self.source
            self.last = None
            self.notes = []
            self.generation += 1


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
        if data := link.data:
            table, settings = datasets.generated(data.recipe, data.injection)
            settings = with_formula(settings, replace(settings.formula, curve=data.curve))[0]
            guest.load(table, replace(settings, sigma=data.sigma, multiple=data.multiple))
        guest.board = Board(link.lesson, link.points, link.sigma)
    except InputError as error:
        reason = str(error).rstrip(".")
        guest.messages.append(f"This link cannot be opened: {reason}. Showing the defaults.")
