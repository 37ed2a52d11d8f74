"""What follows a user across pages. Sessions share none of it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from secrets import token_hex
from threading import RLock
from typing import Any

import streamlit as st

from l1l2core import InputError

from ..editing.changes import changed
from ..features.screening.results import group_results
from ..models.analysis import Analysis
from ..models.fit_set import FitSet
from ..pipeline import fit_set
from ..reading.table import Table
from ..spec.spec import Spec
from ..storage.links import FIELDS, Link, parse_link
from ..storage.saved import is_saved_analysis
from ..storage.uploads import Upload
from ..teaching import datasets
from ..teaching.lessons import LESSONS, Board
from ..teaching.messages import Message
from .admission import Claim, shortage_words
from .history import Step, with_step
from .internals import presence
from .job import Job, Work, as_job

# A change that takes no longer than this is made without a bar of progress.
_SECONDS_AT_ONCE, _SECONDS_FOR_A_SCREEN = 1.0, 0.3
# The next change waits this long for one that is under way, and is then refused.
_SECONDS_IN_LINE = 10.0

_asking_control: ContextVar[str | None] = ContextVar("asking_control", default=None)


@contextmanager
def on_behalf_of(control: str) -> Iterator[None]:
    """Let a change that this control asks for inside the block go on after it, as a job."""
    token = _asking_control.set(control)
    try:
        yield
    finally:
        _asking_control.reset(token)


@dataclass(frozen=True)
class Comeback:
    """Work that a browser has kept. It `is_first` if it is the tab's own, after a reload.

    The content of its `upload` is empty if the file was not kept, which has this `digest`.
    """

    upload: Upload
    digest: str
    board: Board
    message: Message
    is_first: bool

    def waits_behind(self, link: Link | None) -> bool:
        """Return whether a link that was just followed would replace its data or its own points."""
        has_own_points = self.board.points != LESSONS[self.board.lesson].points
        return self.is_first and link is not None and bool(link.data or has_own_points)

    def is_its_file(self, upload: Upload) -> bool:
        return upload.digest == self.digest if self.digest else upload.name == self.upload.name


class Session:
    """One user's work. Its settings change by `apply` alone, and its data by `adopt` alone.

    Both leave valid fits or raise an InputError, and `undo` steps back through both. Where a
    control asks for a change that proves long, it waits as a `job` until `finish` is called.
    """

    def __init__(self, table: Table, spec: Spec) -> None:
        self.now = Step(table, spec, token_hex(8))
        self.history: list[Step] = []
        self.notes_of_the_data: list[str] = []  # on how their first model was chosen
        self.notes_of_a_change: list[str] = []  # on what gave way to the last one
        self.messages: list[str] = []
        self.board = Board()
        self.message = Message()
        self.link: Link | None = None  # the one that the session began with
        self.group = ""  # the one that was last chosen to be shown in detail
        # Widgets that name columns take this into their keys, to start afresh with each data set.
        self.generation = 0
        self.upload: Upload | None = None  # the last file that was offered
        self.pending: Upload | None = None  # one that is still to be read
        self.awaited: Comeback | None = None  # kept work whose file must be given again
        self._comeback: Comeback | None = None  # kept work whose file is being read
        self.job: Job | None = None
        self.job_control: str | None = None  # the one that asked for the job, or None for a file
        self._fits: FitSet | None = None
        self._one_run = RLock()  # An old run of the page may still be going beside a new one.
        self._one_action = RLock()
        self.claim = Claim()
        self._demonstration: Session | None = None
        self._room_of_fits = 0  # the part of the claim that is for the fits, which a job may use

    def _settle_claim(self) -> None:
        """Claim the memory that the present work can take. Its job was admitted for that."""
        steps = [*self.history, self.now]
        uploads = filter(None, [*(each.source for each in steps), self.upload, self.pending])
        files = {id(each.content): len(each.content) for each in uploads}
        tables = {each.table for each in steps}
        if self._fits:
            self._room_of_fits = self._fits.memory
        self.claim.size = (
            sum(files.values()) + sum(each.memory for each in tables) + self._room_of_fits
        )

    def _start(self, work: Work, control: str | None) -> Job:
        job = Job(presence(), self.claim, self._room_of_fits)
        job.start(work)
        self.job_control, self.job = control, job
        return job

    @property
    def spec(self) -> Spec:
        return self.now.spec

    @property
    def table(self) -> Table:
        """The table, with any marks on its wells and any computed columns."""
        is_edited = self.spec.marks is not None or self.spec.columns
        return self.fits().own_table if is_edited else self.now.table

    def fits(self) -> FitSet:
        self._fits = fit_set(self.now.table, self.spec, self._fits, self.now.drawn)
        return self._fits

    def demonstration(self) -> "Session":
        """Return the session that Simulate works on, which is this one if its data are generated.

        Other data are never replaced by a lesson, so they get a second session beside them.
        """
        if self.now.table.recipe:
            return self
        if self._demonstration is None:
            last = next((each for each in reversed(self.history) if each.table.recipe), None)
            self._demonstration = Session(last.table, last.spec) if last else new_session()
        return self._demonstration

    def level(self) -> str:
        """Return the name of the group that is shown in detail."""
        fits = self.fits()
        return self.group if self.group in fits.fits else next(iter(fits.fits))

    def analysis(self) -> Analysis:
        """Return the only fit, or that of the group that is shown in detail."""
        return self.fits().fits[self.level()]

    def apply(self, wanted: Spec) -> None:
        """Change the settings, or refuse and change nothing."""
        if wanted != self.spec:
            self.apply_found(lambda _: wanted)

    def apply_found(self, find: Callable[[FitSet], Spec]) -> None:
        """Apply the settings that `find` works out from the fits, which may itself take long."""
        before = self.fits()

        def work() -> Callable[[], None]:
            if (wanted := find(before)) == before.spec:
                return lambda: None
            fits, notes = changed(before, wanted)
            return partial(self._change_to, _with_its_table(fits), notes)

        self._do(work)

    def _change_to(self, fits: FitSet, notes: list[str]) -> None:
        self.notes_of_a_change = notes
        if fits.spec.formula != self.spec.formula:
            self.notes_of_the_data = []
        self._step_to(replace(self.now, spec=fits.spec, drawn=fits.injected), fits)

    def _do(self, work: Work) -> None:
        """Do the work now, or leave it as the job if a control asked and it proves long."""
        control = _asking_control.get()
        with self._one_run:
            if self.job:
                raise InputError(
                    "The last change is still being fitted. Wait for it, or cancel it."
                )
            job = None if control is None else self._start(work, control)
        if job is None:
            work()()
            return
        if not job.wait(_SECONDS_FOR_A_SCREEN):
            is_screen = job.has_many_items or (self._fits and self._fits.is_screen)
            if is_screen or not job.wait(_SECONDS_AT_ONCE - _SECONDS_FOR_A_SCREEN):
                return
        self.finish(job)

    @contextmanager
    def next_in_line(self, on_refusal: Callable[[str, str], None]) -> Iterator[None]:
        """Let one action at a time change things, and each only after a short change has ended.

        The next action then starts from that change. If that was refused, `on_refusal` is told
        its control and the reason.
        """
        with self._one_action:
            job, control = self.job, self.job_control
            if job and control and not job.has_many_items and job.wait(_SECONDS_IN_LINE):
                try:
                    self.finish(job)
                except InputError as error:
                    on_refusal(control, str(error))
            yield

    def finish(self, job: Job) -> None:
        """Wait for the job, and make its change unless it was cancelled or is made already."""
        job.wait()
        with self._one_run:
            if self.job is job:
                self.job = None
                # However its reading has ended, the file is not read again.
                if self.job_control is None:
                    self.pending = None
                job.conclude()

    def cancel(self) -> None:
        """Give up the job and any file on offer. Nothing else changes."""
        with self._one_run:
            if self.job:
                self.job.cancel()
            self.job = self.pending = None
            self._settle_claim()

    def change(self, **parts: Any) -> None:
        """Apply the settings with these parts replaced. A dict replaces fields within its part."""
        for name, value in parts.items():
            if isinstance(value, dict):
                parts[name] = replace(getattr(self.spec, name), **value)
        self.apply(replace(self.spec, **parts))

    def load(self, table: Table, spec: Spec, identity: str = "") -> None:
        """Switch to other data, or refuse if they cannot be analysed."""
        self.load_found(lambda: (fit_set(table, spec), []), identity)

    def load_made(self, make: Callable[[], tuple[Table, Spec]], identity: str = "") -> None:
        """Switch to data that are still to be generated, which takes memory too."""
        self.load_found(lambda: (fit_set(*make()), []), identity)

    def load_found(self, find: Callable[[], tuple[FitSet, list[str]]], identity: str = "") -> None:
        """Switch to the fits that `find` makes of other data, with its notes on them."""

        def work() -> Callable[[], None]:
            fits, notes = find()
            return partial(self.adopt, _with_its_table(fits), notes, identity)

        self.cancel()
        self._do(work)

    def adopt(
        self, fits: FitSet, notes: list[str], identity: str = "", source: Upload | None = None
    ) -> None:
        """Switch to other data. With an `identity` they continue that analysis."""
        self.cancel()
        step = Step(fits.source, fits.spec, identity or token_hex(8), source, fits.injected)
        self._step_to(step, fits)
        self.notes_of_the_data = notes
        self.notes_of_a_change = []
        self.awaited = None
        self.generation += 1

    def _step_to(self, step: Step, fits: FitSet) -> None:
        if self.now.table.recipe:
            self._demonstration = None  # The next one starts from this step.
        self.history = with_step(self.history, self.now, step.table)
        self.now = step
        self._fits = fits
        self._settle_claim()

    def undo(self) -> None:
        """Take back the last change, which is the job if there is one."""
        if self.job:
            self.cancel()
        elif self.history:
            step, before = self.history[-1], self._fits

            def work() -> Callable[[], None]:
                fits = fit_set(step.table, step.spec, before, step.drawn)
                return partial(self._step_back, _with_its_table(fits))

            self._do(work)

    def _step_back(self, fits: FitSet) -> None:
        step = self.history.pop()
        self._fits = fits
        if step.table is not self.now.table:
            self.upload = step.source
            self.notes_of_the_data = []
            self.generation += 1
        if step.lessons:
            board, self.message = step.lessons
            self.board = replace(board, resets=self.board.resets + 1)
            step = replace(step, lessons=None)
        self.now = step
        self.notes_of_a_change = []
        self._settle_claim()

    def offer(self, upload: Upload) -> None:
        """Take a file. It is read when a page next starts, so leaving Data cannot overtake it."""
        with self._one_run:
            self.cancel()
            if self.awaited and not upload.identity:
                upload = self._continuing(self.awaited, upload)
            self.pending = upload
            self._settle_claim()

    def _continuing(self, awaited: Comeback, upload: Upload) -> Upload:
        """Return the upload with the kept settings, if it is the file that they are for."""
        if awaited.is_its_file(upload):
            return replace(awaited.upload, content=upload.content)
        if upload.name == awaited.upload.name:
            self.messages.append(
                f"This “{upload.name}” is not the file that your settings were kept for, so it "
                "opens without them. They are still under “Recent analyses”."
            )
        return upload

    def reopen(self, kept: Comeback) -> None:
        """Go back to kept work. The data of a link that was just followed stay in view."""
        if kept.upload.content:
            self.offer(kept.upload)
            self._comeback = kept
        elif not (kept.is_first and self.link and self.link.data):
            self.awaited = kept
        if kept.is_first:
            self._take_lessons(kept)

    def _take_lessons(self, kept: Comeback) -> None:
        """Take the playground and the message of kept work, where it has any of its own."""
        if kept.board != Board() and not (kept.is_first and self.link):
            self.board = replace(kept.board, resets=self.board.resets + 1)
        if kept.message != Message():
            self.message = kept.message

    def start_reading(self) -> None:
        """Make the file on offer the job, unless an earlier run of the page has done so."""
        with self._one_run:
            if self.pending and not self.job:
                if not (self._fits and self._fits.is_screen):  # A screen is slow to fit again.
                    self._fits = None  # the new data need its room
                self._start(partial(self._read, self.pending), control=None)

    def _read(self, upload: Upload) -> Callable[[], None]:
        try:
            try:
                fits, notes = upload.open()
                return partial(self._take, upload, _with_its_table(fits), notes)
            except InputError as error:
                reason = str(error)
            if not is_saved_analysis(upload.content):
                _ = upload.previews  # This reads the file, and so must be admitted too.
        except MemoryError as error:
            reason, upload = shortage_words(error), Upload(upload.name, b"")
        return partial(self._refuse, upload, f"{reason} Your previous data are still in place.")

    def _take(self, upload: Upload, fits: FitSet, notes: list[str]) -> None:
        kept = self._comeback if self._comeback and self._comeback.upload is upload else None
        self._comeback = None
        if kept and kept.waits_behind(self.link):
            if self.link and not self.link.data:  # The lesson goes on with a copy of the analysis.
                self.adopt(fits, notes, source=upload)
                self.upload = upload
            earlier = Step(fits.source, fits.spec, upload.identity, upload, fits.injected)
            self.history = [replace(earlier, lessons=(kept.board, kept.message))]
            self._settle_claim()
            return
        if kept and not kept.is_first:
            self.now = replace(self.now, lessons=(replace(self.board), self.message))
            self._take_lessons(kept)
        # Work that comes back after a reload has not replaced the demonstration.
        is_comeback = bool(upload.identity) and not self.history
        self.adopt(fits, notes, upload.identity, upload)
        if is_comeback and self.history[0].table.recipe == datasets.FIRST_RECIPE:
            self.history = []
        self.upload = upload
        self._settle_claim()

    def _refuse(self, upload: Upload, reason: str) -> None:
        upload.refusal = f"{upload.name}: {reason}"
        self.upload, self._comeback = upload, None
        self._settle_claim()


def _with_its_table(fits: FitSet) -> FitSet:
    """Work out a screen's table now, while there is a bar of progress to show for it."""
    if fits.is_screen:
        group_results(fits)
    return fits


def new_session() -> Session:
    return Session(*datasets.generated(datasets.FIRST_RECIPE, datasets.FIRST_INJECTION))


def current_session() -> Session:
    """Return the session that the open page shows and changes."""
    session = own_session()
    return session.demonstration() if st.session_state.get("page") == "Simulate" else session


def own_session() -> Session:
    """Return the session of the user's data, which is the one that the browser keeps."""
    if "own_session" not in st.session_state:
        session = new_session()
        if any(name in st.query_params for name in FIELDS):
            _follow_link(session)
        st.session_state.own_session = session
    return st.session_state.own_session


def _follow_link(session: Session) -> None:
    try:
        link = parse_link(st.query_params.to_dict())
        if link.data:
            as_job(partial(session.load_made, link.data.opened))()
            session.history = []
        session.board = Board(link.lesson, link.points, link.sigma)
        session.link = link
    except InputError as error:
        reason = str(error).rstrip(".")
        session.messages.append(f"This link cannot be opened: {reason}. Showing the defaults.")
