"""Caps on long work: a few jobs at once on the server, and so many seconds an hour a visitor."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import BoundedSemaphore
from time import monotonic

import streamlit as st

from l1l2core import InputError

from ..reading.limits import limit

_HOUR = 3600
_WAIT_SECONDS = 5


@cache
def _slots() -> BoundedSemaphore:
    return BoundedSemaphore(limit("LONG_JOBS"))


def seconds_left() -> float:
    ledger = st.session_state.setdefault("work", {"since": monotonic(), "spent": 0.0})
    if monotonic() - ledger["since"] > _HOUR:
        ledger.update(since=monotonic(), spent=0.0)
    return limit("WORK_SECONDS") - ledger["spent"]


@contextmanager
def long_work() -> Iterator[None]:
    if seconds_left() <= 0:
        raise InputError(
            f"You have used this server's {limit('WORK_SECONDS'):,} seconds of long work an hour. "
            "Come back later, or run the l1l2 command on your own computer."
        )
    ledger = st.session_state["work"]
    if not _slots().acquire(timeout=_WAIT_SECONDS):
        raise InputError("The server is busy with other visitors' long work. Try again shortly.")
    started = monotonic()
    try:
        yield
    finally:
        _slots().release()
        ledger["spent"] += monotonic() - started
