"""Serves the app, but long work pauses while a file exists, however fast the machine is.

Run as `python -m tests.browser.gated_app GATE --port N`. GATE holds the fits of many groups, and a
file called "answer" beside it holds the Fit page's findings.
"""

import sys
import time
from pathlib import Path

from l1l2core.checkpoints import checkpoint
from l1l2lab.ui.internals import serve
from l1l2lab.ui.job import Job
from l1l2lab.ui.panels import answer


def hold_jobs_at(gate):
    note_count = Job.note_count

    def held(job, *count):
        note_count(job, *count)
        while job.progress and gate.exists():
            time.sleep(0.05)
            job.checkpoint()

    Job.note_count = held


def hold_the_answer_at(gate):
    """Keep the processor busy before a single fit's findings are drawn, and tell of a stop."""
    findings = answer._findings

    def held(*arguments):
        try:
            while gate.exists():
                sum(range(500_000))
                checkpoint()
        except BaseException:
            gate.with_name("stopped").touch()
            raise
        findings(*arguments)

    answer._findings = held


if __name__ == "__main__":
    hold_jobs_at(Path(sys.argv[1]))
    hold_the_answer_at(Path(sys.argv[1]).with_name("answer"))
    sys.argv[1:] = ["run", "app.py", f"--server.port={sys.argv[3]}"]
    serve()
