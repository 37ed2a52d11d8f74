"""A job is any work that the server does for a session: a change, a page or a download.

At its checkpoints a job takes turns with other long jobs, waits for its session, or is cancelled.
"""

from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from threading import Thread
from time import monotonic, sleep, thread_time
from typing import TypeVar

from l1l2core import InputError
from l1l2core.checkpoints import watched_by

from ..common.progress import ProgressWatcher
from .admission import Claim, shortage_words
from .internals import presence, return_free_memory
from .turns import turns

# Work returns the step that puts its result in place, and changes nothing until that is taken.
Work = Callable[[], Callable[[], None]]
Result = TypeVar("Result")

# A job is quick until it has used this much of the processor.
_QUICK_SECONDS = 0.7
# The server keeps a session for a minute after its connection ends.
_MOST_ABSENT_SECONDS = 65.0
_POLL_SECONDS = 0.25
_WORTH_RETURNING = 100 * 2**20


class Cancelled(BaseException):
    """This is no Exception, so that nothing on the way takes it for a fault of the data."""


class Job(ProgressWatcher):
    """A job runs in the present thread inside `running`, or in a thread of its own after `start`.

    `is_present` tells whether its session is connected. The session's `own` claim on memory has
    `covered` so many of the bytes that the job needs. `show` is called while the job is long or
    waits, and may raise to stop it.
    """

    def __init__(
        self,
        is_present: Callable[[], bool] = lambda: True,
        own: Claim | None = None,
        covered: int = 0,
        show: Callable[["Job"], None] = lambda job: None,
    ) -> None:
        super().__init__()
        self.claim = Claim(is_passing=True, own=own)
        self.started = monotonic()
        self.ahead: int | None = None  # how many are before it, while it waits in a line
        self.has_its_own_bar = False
        self._is_present = is_present
        self._covered = covered
        self._show = show
        self._turns = turns()
        self._quick_until = 0.0  # on the clock of its thread
        self._most_absent_seconds = 0.0  # The server's own threads are too few to wait.
        self._is_cancelled = False
        self._outcome: futures.Future[Callable[[], None]] = futures.Future()

    @contextmanager
    def running(self) -> Iterator[None]:
        self._quick_until = thread_time() + _QUICK_SECONDS
        try:
            with self._turns.going_first(self), watched_by(self):
                yield
        except MemoryError as error:
            raise InputError(shortage_words(error)) from None

    def checkpoint(self) -> None:
        self._stop_if_cancelled()
        if thread_time() >= self._quick_until:
            self.take_turn()
            self._turns.give_way(self)
            self._show(self)

    def take_turn(self) -> None:
        """Count as long work from now on, and wait until the job may run."""
        self._quick_until = 0.0
        self._wait_for_the_session()
        self._turns.take(self, self._wait_behind)
        self.ahead = None

    def give_back_turn(self) -> None:
        self._turns.give_back(self)

    def admit(self, size: int) -> None:
        while not self.claim.try_to_grow(size - self._covered):
            self._wait_behind(self.claim.ahead)
            self._stand_still()
            self._wait_for_the_session()
        self.ahead = None

    def _wait_behind(self, ahead: int | None) -> None:
        self.ahead = ahead
        self._stop_if_cancelled()
        self._show(self)

    def _wait_for_the_session(self) -> None:
        """A connection that only dropped comes back, and then no work is lost."""
        latest = monotonic() + self._most_absent_seconds
        while not self._is_present():
            if monotonic() >= latest:
                self.cancel()
            self._stand_still()

    def _stand_still(self) -> None:
        self._stop_if_cancelled()
        self.give_back_turn()
        sleep(_POLL_SECONDS)

    def _stop_if_cancelled(self) -> None:
        if self._is_cancelled:
            raise Cancelled

    def start(self, work: Work) -> None:
        """Do the work in a new thread, so that it outlives the runs of the page."""
        self._most_absent_seconds = _MOST_ABSENT_SECONDS
        # An executor's threads would keep the server from stopping until their jobs had ended.
        Thread(target=self._run, args=(work,), daemon=True).start()

    def _run(self, work: Work) -> None:
        try:
            self._outcome.set_result(self._result_of(work))
        except BaseException as error:  # It is raised again by `conclude`.
            self._outcome.set_exception(error)

    def _result_of(self, work: Work) -> Callable[[], None]:
        try:
            with self.running():
                return work()
        except Cancelled:
            return lambda: None
        finally:
            if self.claim.size > _WORTH_RETURNING:
                return_free_memory()
            self.claim.end_soon()

    def cancel(self) -> None:
        self._is_cancelled = True
        # The work holds its memory until it has stopped.
        claim = self.claim
        self._outcome.add_done_callback(lambda _: claim.release())

    def wait(self, seconds: float | None = None) -> bool:
        """Return whether the work that was started has ended within this time."""
        return bool(futures.wait([self._outcome], seconds).done)

    def conclude(self) -> None:
        """Put the result in place, or raise what the work raised."""
        try:
            self._outcome.result()()
        finally:
            self.claim.release()


def as_job(make: Callable[[], Result], covered: int = 0) -> Callable[[], Result]:
    """Return a function that any thread can call later, to run `make` as a job of this session."""
    is_present = presence()

    def made() -> Result:
        job = Job(is_present, covered=covered)
        try:
            with job.running():
                return make()
        except Cancelled:
            raise InputError(
                "The connection was lost, so the work was stopped. Try again."
            ) from None
        finally:
            job.claim.release()

    return made
