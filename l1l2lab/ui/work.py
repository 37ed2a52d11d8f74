"""Jobs on a page: the bar that shows their progress, its Cancel, and the hourly cap.

A page first waits for the session's job, which is a change or an upload. Drawing the page is then
a job too, since a result is computed when it is first read.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from time import monotonic, thread_time
from typing import Any

import streamlit as st

from l1l2core import InputError
from l1l2core.checkpoints import current_watcher

from ..reading.limits import limit
from . import show
from .controls import refuse
from .job import Cancelled, Job
from .state import Session

_HOUR = 3600
_SECONDS_BETWEEN = 0.2
# A session's claim on memory was made for its pages too.
_ALL = sys.maxsize


class _ProgressBar:
    """A bar with Cancel, which appears in `place`. It says `words` for a job without progress."""

    def __init__(self, place: Any, key: str, words: str, on_cancel: Callable[[], None]) -> None:
        self._place = place
        self._key = key
        self._words = words
        self._on_cancel = on_cancel
        # A section may draw no button outside itself, so the drawing is done as the page.
        self._as_the_page = copy_context()
        self._due = monotonic() + _SECONDS_BETWEEN
        self._bar: Any = None

    def show(self, job: Job) -> None:
        """Each update is also where Streamlit ends this run, after a click or a closed tab."""
        if monotonic() >= self._due:
            self._as_the_page.run(self._draw, job)
            self._due = monotonic() + _SECONDS_BETWEEN

    def _draw(self, job: Job) -> None:
        if self._bar is None:
            with self._place.container(key=self._key, horizontal=True, vertical_alignment="center"):
                self._bar = st.empty()
                st.button("Cancel", f"cancel_{self._key}", on_click=self._on_cancel)
        text, share = job.progress or (f"{self._words} {monotonic() - job.started:.0f} s", 0.0)
        if (ahead := job.ahead) is not None:
            text = f"The server is busy with long work. You are number {ahead + 1} in line…"
        self._bar.progress(share, text)

    def clear(self) -> None:
        if self._bar is not None:
            self._place.empty()


def wait_for_the_job(session: Session, needs_the_data: bool) -> None:
    """Show the progress until the job has ended. A page with data of its own does not wait long."""
    place = st.empty()
    session.start_reading()
    # Until kept work is back, the autosave would store the demonstration in its place.
    needs_the_data = needs_the_data or bool(session.pending and session.pending.identity)
    if (job := session.job) is None:
        return
    words = "Reading the file…" if session.pending else "Fitting…"
    bar = _ProgressBar(place, "waiting", words, partial(_cancel, session, job))
    while not job.wait(_SECONDS_BETWEEN):
        if session.job is not job or (job.has_many_items and not needs_the_data):
            break
        bar.show(job)
    bar.clear()
    if job.wait(0):
        _finish(session, job)


def _finish(session: Session, job: Job) -> None:
    upload, control = session.pending, session.job_control
    try:
        session.finish(job)
    except InputError as error:
        refuse(control or "", str(error))
    # The Data page shows a refusal by the upload.
    if upload and session.upload and st.session_state.get("page") != "Data":
        session.messages.append(session.upload.refusal)


def _cancel(session: Session, job: Job) -> None:
    if session.job is not job:
        return
    upload, control = session.pending, session.job_control
    session.cancel()
    if upload is None:
        refuse(control or "", "You cancelled that change, so it is not made.")
    elif upload.identity and not session.history:
        session.messages.append(
            f"You cancelled the reopening of “{upload.name}”, so these are other data. This "
            "browser still holds it: reload the page to open it."
        )
    else:
        session.messages.append(f"You cancelled “{upload.name}”, so your data are as they were.")


@contextmanager
def page_job(place: Any, shown: object) -> Iterator[None]:
    """Draw a page as a job, whose bar appears in `place` if it proves long.

    `shown` names the page and the step of the analysis. After Cancel, long work is refused for as
    long as those two stay the same.
    """
    bar = _ProgressBar(place, "working", "Working…", partial(_set_cancelled, shown))

    def show_progress(job: Job) -> None:
        if st.session_state.get("cancelled") == shown:
            raise Cancelled
        if job.ahead is not None or not job.has_its_own_bar:
            bar.show(job)

    try:
        with Job(covered=_ALL, show=show_progress).running():
            yield
    except Cancelled:
        show.notice("info", "You cancelled the long work, so this page is not complete.")
        st.button("Carry on", "carry_on", on_click=_set_cancelled, args=(None,))
    bar.clear()


def _set_cancelled(shown: object) -> None:
    st.session_state.cancelled = shown


@contextmanager
def section_job() -> Iterator[None]:
    """Draw a section as a job when it reruns alone. If that proves long, run the whole page.

    Only a run of the whole page gives way to the next click, and so can be cancelled.
    """
    if isinstance(current_watcher(), Job):
        yield
    else:
        with Job(covered=_ALL, show=lambda job: st.rerun()).running():
            yield


def seconds_left() -> float:
    ledger = st.session_state.setdefault("work", {"since": monotonic(), "spent": 0.0})
    if monotonic() - ledger["since"] > _HOUR:
        ledger.update(since=monotonic(), spent=0.0)
    return limit("WORK_SECONDS") - ledger["spent"]


@contextmanager
def long_work(has_its_own_bar: bool = False) -> Iterator[None]:
    """Do work that the user has asked for in its turn, and count it against the session's hour."""
    if seconds_left() <= 0:
        raise InputError(
            f"You have used this server's {limit('WORK_SECONDS'):,} seconds of long work an hour. "
            "Come back later, or run the l1l2 command on your own computer."
        )
    ledger, job = st.session_state["work"], current_watcher()
    assert isinstance(job, Job), "Long work is part of a page."
    job.take_turn()
    job.has_its_own_bar = has_its_own_bar
    started = thread_time()  # This clock stands still while the job waits.
    try:
        yield
    finally:
        ledger["spent"] += thread_time() - started
        job.has_its_own_bar = False
        job.give_back_turn()
