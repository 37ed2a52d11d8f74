"""`l1l2 study`."""

import sys
from argparse import Namespace

from tqdm import tqdm

from l1l2core import InputError, Study, run_study
from l1l2core.simulation.study import Block

from ..common.workers import executor_of
from ..storage.outputs import write_whole
from ..storage.replacing import STUDY, require_replaceable
from ..storage.study_files import Journal, study_csv
from .file_errors import explanation


def run(arguments: Namespace) -> None:
    names = ("reps", "seed", "n", "p", "sigma", "size", "adversarial_size")
    given = {name: getattr(arguments, name) for name in names}
    given |= {"contaminations": arguments.contamination, "ks": arguments.k}
    study = Study(**{name: value for name, value in given.items() if value is not None})
    if arguments.out.is_dir():
        raise InputError(f"{arguments.out} is a folder. Give --out a file name.")
    require_replaceable(arguments.out, STUDY)
    with executor_of(arguments.jobs, arguments.scheduler) as executor:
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
