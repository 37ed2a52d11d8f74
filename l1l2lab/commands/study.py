"""`l1l2 study`."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from importlib.util import find_spec

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from l1l2core import InputError, Study, run_study
from l1l2core.simulation.study import Block
from l1l2core.validation import as_count

from ..storage.outputs import write_whole
from ..storage.replacing import STUDY, require_replaceable
from ..storage.study_files import Journal, study_csv
from .cores import worker_count
from .file_errors import explanation


def run(arguments: Namespace) -> None:
    names = ("reps", "seed", "n", "p", "sigma", "size", "adversarial_size")
    given = {name: getattr(arguments, name) for name in names}
    given |= {"contaminations": arguments.contamination, "ks": arguments.k}
    study = Study(**{name: value for name, value in given.items() if value is not None})
    if arguments.out.is_dir():
        raise InputError(f"{arguments.out} is a folder. Give --out a file name.")
    require_replaceable(arguments.out, STUDY)
    with _executor(arguments.jobs, arguments.scheduler) as executor:
        journal = Journal(arguments.out, study)
        with tqdm(
            total=study.block_count, initial=len(journal.blocks), unit="block", mininterval=0.5
        ) as bar:

            def record(block: Block) -> None:
                journal.add(block)
                bar.update()

            try:
                rows = run_study(study, executor=executor, done=journal.blocks, on_block=record)
            except InputError:
                raise
            except Exception as error:
                raise _stopped(error, journal, study) from None
    write_whole(arguments.out, study_csv(rows).encode())
    journal.path.unlink()
    if unconverged := sum(block.unconverged for block in journal.blocks):
        print(
            f"Warning: {unconverged} repetition(s) did not converge and are left out.",
            file=sys.stderr,
        )


def _stopped(error: Exception, journal: Journal, study: Study) -> InputError:
    if isinstance(error, OSError) and error.filename == str(journal.path):
        cause = f"The study stopped, since it {explanation(error)}"
    else:
        # A pool and a cluster each have several ways to say that a process has gone.
        cause = (
            f"The study stopped, as when a worker or the scheduler is lost ({repr(error)[:200]})."
        )
    return InputError(
        f"{cause} {len(journal.blocks):,} of {study.block_count:,} blocks are kept in "
        f"{journal.path}: run the same command again to resume."
    )


@contextmanager
def _executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    jobs = worker_count(None if jobs is None else as_count(jobs, "--jobs", 1))
    if scheduler:
        with _dask_executor(scheduler) as executor:
            yield executor
    elif jobs == 1:
        with threadpool_limits(1):
            yield None
    else:
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker) as pool:
            yield pool


@contextmanager
def _dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the checkout, run: pip install ".[dask]"'
        ) from None
    logging.disable()  # Dask and its libraries log a lost connection as several tracebacks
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
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """End this worker when its parent ends, so that a killed run leaves no workers behind."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
