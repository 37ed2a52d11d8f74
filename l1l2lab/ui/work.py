"""The work that a run of the page does itself. Where that proves long, it takes turns and says so.

Work that a visitor starts on purpose, such as the experiment, also counts against an hourly cap.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from time import monotonic
from typing import Any

import streamlit as st

from l1l2core import InputError
from l1l2core.checkpoints import at_checkpoints, working_time

from ..common.progress import watched
from ..models.groups import MOST_DETAILED_GROUPS
from ..reading.limits import limit
from . import show
from .turns import Shift

_HOUR = 3600
_SECONDS_BETWEEN = 0.25

_run: ContextVar["_Run | None"] = ContextVar("run", default=None)


class _Stopped(BaseException):
    """This is no Exception, so that nothing on the way takes it for a fault of the data."""


def waiting_words(ahead: int) -> str:
    return f"The server is busy with long work. You are number {ahead + 1} in line…"


class _Run:
    """A run of the page, which shows its long work in `place`, or has none if a part runs alone.

    `shown` names the page and the step of the analysis. Once the visitor has cancelled, long work
    is refused for as long as those two stay the same.
    """

    def __init__(self, place: Any, shown: object) -> None:
        self.shift = Shift(lambda ahead: self._say(waiting_words(ahead)))
        self.has_its_own_stop = False
        self._place = place
        self._shown = shown
        # A section may draw no button outside itself, so the drawing is done as the page.
        self._as_the_page = copy_context()
        self._started = self._said_at = monotonic()
        self._progress = ""
        self._line: Any = None

    def note(self, what: str, done: int, total: int) -> None:
        is_going_on = total > MOST_DETAILED_GROUPS and done < total
        self._progress = f"{what}: {done:,} of {total:,}" if is_going_on else ""

    def checkpoint(self) -> None:
        self.shift.checkpoint()
        if self.shift.is_long and not self.has_its_own_stop:
            self._say(self._progress or f"Working… {monotonic() - self._started:.0f} s")

    def _say(self, text: str) -> None:
        """Each update is also where Streamlit ends this run, if the visitor clicks or leaves."""
        if self._place is None:  # Only a run of the whole page gives way to the next click.
            st.rerun()
        if st.session_state.get("cancelled") == self._shown:
            raise _Stopped
        if self._line is None or monotonic() > self._said_at + _SECONDS_BETWEEN:
            self._as_the_page.run(self._draw, text)
            self._said_at = monotonic()

    def _draw(self, text: str) -> None:
        if self._line is None:
            with self._place.container(key="working", horizontal=True, vertical_alignment="center"):
                self._line = st.empty()
                st.button("Cancel", "cancel_run", on_click=_set_cancelled, args=(self._shown,))
        self._line.caption(text, width="content")

    def clear(self) -> None:
        if self._line is not None:
            self._place.empty()


def _set_cancelled(shown: object) -> None:
    st.session_state.cancelled = shown


@contextmanager
def attended(place: Any, shown: object) -> Iterator[None]:
    """Watch over the work inside the block. `place` and `shown` are those of a `_Run`."""
    if _run.get():  # A section that is drawn with its page.
        yield
        return
    run = _Run(place, shown)
    token = _run.set(run)
    try:
        with at_checkpoints(run.checkpoint), watched(run.note):
            yield
    except _Stopped:
        show.notice("info", "You cancelled the long work, so this page is not complete.")
        st.button("Carry on", "carry_on", on_click=_set_cancelled, args=(None,))
    finally:
        _run.reset(token)
        run.shift.end()
    run.clear()


@contextmanager
def going_first() -> Iterator[None]:
    """Have others' long work stand still for a part of the page that is always quick."""
    shift = Shift(lambda _: None)
    try:
        yield
    finally:
        shift.end()


def seconds_left() -> float:
    ledger = st.session_state.setdefault("work", {"since": monotonic(), "spent": 0.0})
    if monotonic() - ledger["since"] > _HOUR:
        ledger.update(since=monotonic(), spent=0.0)
    return limit("WORK_SECONDS") - ledger["spent"]


@contextmanager
def long_work(has_its_own_stop: bool = False) -> Iterator[None]:
    """Do work that the visitor has asked for in its turn, and count it against their hour."""
    if seconds_left() <= 0:
        raise InputError(
            f"You have used this server's {limit('WORK_SECONDS'):,} seconds of long work an hour. "
            "Come back later, or run the l1l2 command on your own computer."
        )
    ledger, run = st.session_state["work"], _run.get()
    assert run, "Long work is part of a page."
    run.has_its_own_stop = has_its_own_stop
    run.shift.take_turn()
    started = working_time()
    try:
        yield
    finally:
        # Reading the clock is a checkpoint, at which work that is ending must not wait or stop.
        with at_checkpoints(lambda: None):
            ledger["spent"] += working_time() - started
        run.has_its_own_stop = False
        run.shift.pause()
