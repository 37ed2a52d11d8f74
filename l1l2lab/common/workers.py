"""Worker processes on this machine, or on a Dask cluster, for studies and large screens."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from l1l2core import InputError
from l1l2core.validation import as_count

from .cores import worker_count
from .process import tune_for_batches

Task = TypeVar("Task")
Value = TypeVar("Value")

_start: ContextVar[Callable[[], Executor | None]] = ContextVar("workers", default=lambda: None)


class WorkersLost(RuntimeError):
    """This is no InputError, which would be taken for a fault of the model."""


@contextmanager
def with_workers(jobs: int | None, scheduler: str | None) -> Iterator[None]:
    """Let the work in this block call on `workers`. Processes start only if it does."""
    count = _checked(jobs)
    with ExitStack() as started:

        @cache
        def start() -> Executor | None:
            is_alone = count == 1 and not scheduler
            return None if is_alone else started.enter_context(executor_of(count, scheduler))

        if scheduler:  # A wrong address is refused before any work.
            start()
        token = _start.set(start)
        try:
            yield
        finally:
            _start.reset(token)


def workers() -> Executor | None:
    """Return the workers that the present work may use, or None if it must do without."""
    return _start.get()()


def on_workers(work: Callable[[Task], Value], tasks: list[Task]) -> Generator[Value, None, None]:
    """Yield the `work` of the `workers` on each task. Closing this cancels those not yet begun."""
    executor, futures = workers(), deque[Future[Value]]()
    assert executor
    try:
        futures.extend(executor.submit(work, task) for task in tasks)
        while futures:
            yield futures.popleft().result()
    except Exception as error:
        of_dask = type(error).__module__.startswith("distributed")
        if not (of_dask or isinstance(error, BrokenExecutor | CancelledError | OSError)):
            raise
        raise WorkersLost(
            f"A worker or the scheduler was lost ({repr(error)[:200]}). Try again, or with one "
            "worker (--jobs 1) and no cluster."
        ) from error
    finally:
        for future in futures:
            future.cancel()


def _checked(jobs: int | None) -> int:
    return worker_count(
        None if jobs is None else as_count(jobs, "The number of workers (--jobs)", 1)
    )


@contextmanager
def executor_of(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """Yield a cluster, or so many processes, by default one a core. One job needs no workers."""
    jobs = _checked(jobs)
    if scheduler:
        with _dask_executor(scheduler) as executor:
            yield executor
    elif jobs == 1:
        with threadpool_limits(1):
            yield None
    else:
        with _Pool(jobs, multiprocessing.get_context("spawn"), _start_worker) as pool:
            yield pool


class _Pool(ProcessPoolExecutor):
    def submit(self, /, *task: Any, **named: Any) -> Future[Any]:
        """A worker that starts here inherits the hold on Ctrl+C, and so imports in peace."""
        _hold_interrupts(True)
        try:
            return super().submit(*task, **named)
        finally:
            _hold_interrupts(False)


def _hold_interrupts(is_held: bool) -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK if is_held else signal.SIG_UNBLOCK, [signal.SIGINT])


@contextmanager
def _dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A cluster (--scheduler) needs Dask. In the checkout, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address."
        ) from None
    with client:
        lacking = []
        if client.run_on_scheduler(find_spec, "l1l2core") is None:
            lacking.append("the scheduler")
        lacking += [
            f"the worker {name}"
            for name, found in client.run(find_spec, "l1l2core").items()
            if not found
        ]
        if lacking:
            raise InputError(
                f"This package is not installed on {', '.join(lacking[:4])}. In a checkout on "
                "the scheduler's machine "
                'and on each worker\'s, run pip install ".[dask]", then restart them.'
            )
        yield client.get_executor(pure=False)


def _start_worker() -> None:
    threadpool_limits(1)
    tune_for_batches()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl+C ends it at once, with no traceback.
    _hold_interrupts(False)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """End this worker when its parent ends, so that a killed run leaves no workers behind."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
