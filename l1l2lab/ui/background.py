"""Changes and uploads run in a thread of their own, so that the page answers meanwhile.

Streamlit can draw nothing from a widget's callback, and ends a run at the visitor's next click.
So a job outlives the runs of the page, each of which shows how far it is.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from threading import Event, Thread
from time import monotonic, sleep
from typing import TypeVar

from l1l2core import InputError
from l1l2core.checkpoints import at_checkpoints

from ..common.progress import watched
from ..models.groups import MOST_DETAILED_GROUPS
from ..reading.memory import admitted_by
from .admission import Claim, shortage_words
from .internals import presence, return_free_memory
from .turns import Shift

# Work returns the step that puts its result in place, and changes nothing until that is taken.
Work = Callable[[], Callable[[], None]]
Result = TypeVar("Result")

_ABSENT_POLL = 0.25
_WORTH_RETURNING = 100 * 2**20
# The server keeps a session for a minute after its connection ends.
_MOST_ABSENT_SECONDS = 65

_place: ContextVar[str | None] = ContextVar("place", default=None)


class _Cancelled(BaseException):
    """This is no Exception, so that nothing on the way takes it for a fault of one group."""


@contextmanager
def on_behalf_of(place: str) -> Iterator[None]:
    """Let work that starts inside the block go on after it. `place` is the control that asked."""
    token = _place.set(place)
    try:
        yield
    finally:
        _place.reset(token)


def asking_place() -> str | None:
    return _place.get()


class Errand:
    """Work outside a run of the page. It takes its turns, and stands still once its visitor leaves.

    `ahead` is how many others are before it while it waits for a turn or for memory, and otherwise
    None. Of the session's `own` claim, so many bytes are `free` for this work to use.
    """

    def __init__(
        self,
        is_present: Callable[[], bool],
        most_absent_seconds: float,
        own: Claim | None = None,
        free: int = 0,
    ) -> None:
        self.claim = Claim(is_passing=True, own=own)
        self._free = free
        self._most_absent_seconds = most_absent_seconds
        self.ahead: int | None = None
        self._is_present = is_present
        self._is_cancelled = False

    def do(self, work: Callable[[], Result]) -> Result:
        shift = Shift(self._while_waiting)
        try:
            with (
                at_checkpoints(partial(self._at_checkpoint, shift)),
                admitted_by(partial(self._wait_for_memory, shift)),
            ):
                return work()
        except MemoryError as error:
            raise InputError(shortage_words(error)) from None
        finally:
            shift.end()

    def _wait_for_memory(self, shift: Shift, size: int) -> None:
        while not self.claim.try_to_grow(size - self._free):
            self.ahead = self.claim.ahead
            shift.pause()
            sleep(_ABSENT_POLL)
            self._wait_for_the_visitor(shift)
        self.ahead = None

    def _while_waiting(self, ahead: int) -> None:
        self.ahead = ahead
        self._stop_if_cancelled()

    def _at_checkpoint(self, shift: Shift) -> None:
        self._wait_for_the_visitor(shift)
        shift.checkpoint()
        self.ahead = None

    def _wait_for_the_visitor(self, shift: Shift) -> None:
        self._stop_if_cancelled()
        left_at = monotonic()
        while not self._is_present():
            # A connection that only dropped comes back, and then no work is lost.
            shift.pause()
            sleep(_ABSENT_POLL)
            self._is_cancelled |= monotonic() - left_at > self._most_absent_seconds
            self._stop_if_cancelled()

    def _stop_if_cancelled(self) -> None:
        if self._is_cancelled:
            raise _Cancelled

    def cancel(self) -> None:
        self._is_cancelled = True


def in_its_turn(make: Callable[[], Result], free: int = 0) -> Callable[[], Result]:
    """Return `make` as an errand of this visitor, to be called later or in another thread.

    That thread may be one of the server's few, so it does not wait for a visitor who has left.
    """
    is_present = presence()

    def made() -> Result:
        errand = Errand(is_present, 0.0, free=free)
        try:
            return errand.do(make)
        except _Cancelled:
            raise InputError(
                "The connection was lost, so the work was stopped. Try again."
            ) from None
        finally:
            errand.claim.release()

    return made


class Job(Errand):
    """An errand in a thread of its own. `place` is the control that asked, or None for a file.

    `progress` is what is being done to many groups, how many are done, and of how many.
    """

    def __init__(
        self, work: Work, place: str | None = None, own: Claim | None = None, free: int = 0
    ) -> None:
        super().__init__(presence(), _MOST_ABSENT_SECONDS, own, free)
        self.place = place
        self.progress: tuple[str, int, int] | None = None
        self._outcome: Future[Callable[[], None]] = Future()
        self._ended = Event()
        Thread(target=self._run, args=(work,), daemon=True).start()

    def _run(self, work: Work) -> None:
        try:
            with watched(self._note):
                self._outcome.set_result(self.do(work))
        except _Cancelled:
            self._outcome.set_result(lambda: None)
        except BaseException as error:  # It is raised again by `conclude`.
            self._outcome.set_exception(error)
        finally:
            if self.claim.size > _WORTH_RETURNING:
                return_free_memory()
            self.claim.end_soon()
            self._ended.set()
            if self._is_cancelled:
                self.claim.release()

    def cancel(self) -> None:
        super().cancel()
        if self._ended.is_set():  # Until then, the work still holds its memory.
            self.claim.release()

    def _note(self, what: str, done: int, total: int) -> None:
        self._stop_if_cancelled()
        if total > MOST_DETAILED_GROUPS:
            self.progress = what, done, total

    def wait(self, seconds: float | None = None) -> bool:
        """Return whether the work has ended within this time."""
        return self._ended.wait(seconds)

    def conclude(self) -> None:
        """Put the result in place, or raise what the work raised."""
        try:
            self._outcome.result()()
        finally:
            self.claim.release()
