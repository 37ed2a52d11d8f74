"""Long fits run in a thread of their own, so that the page answers meanwhile.

Streamlit can draw nothing from a widget's callback, and ends a run at the visitor's next click.
So a job outlives the runs of the page, each of which shows how far it is.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event, Thread

from ..analysis.groups import MOST_DETAILED_GROUPS
from ..analysis.progress import watched

# Work returns the step that puts its result in place, and changes nothing until that is taken.
Work = Callable[[], Callable[[], None]]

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


class Job:
    """Work that goes on by itself. `place` is the control that asked, or None for a file.

    `progress` is what is being done to many groups, how many are done, and of how many.
    """

    def __init__(self, work: Work, place: str | None = None) -> None:
        self.place = place
        self.progress: tuple[str, int, int] | None = None
        self._outcome: Future[Callable[[], None]] = Future()
        self._ended = Event()
        self._is_cancelled = False
        Thread(target=self._run, args=(work,), daemon=True).start()

    def _run(self, work: Work) -> None:
        try:
            with watched(self._note):
                self._outcome.set_result(work())
        except _Cancelled:
            self._outcome.cancel()
        except BaseException as error:  # It is raised again by `conclude`.
            self._outcome.set_exception(error)
        finally:
            self._ended.set()

    def _note(self, what: str, done: int, total: int) -> None:
        if self._is_cancelled:
            raise _Cancelled
        if total > MOST_DETAILED_GROUPS:
            self.progress = what, done, total

    def wait(self, seconds: float | None = None) -> bool:
        """Return whether the work has ended within this time."""
        return self._ended.wait(seconds)

    def cancel(self) -> None:
        self._is_cancelled = True

    def conclude(self) -> None:
        """Put the result in place, or raise what the work raised."""
        self._outcome.result()()
