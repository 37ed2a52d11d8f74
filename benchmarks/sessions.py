"""Long random sessions on a line, a curve, groups and a plate: tests/lab/ui/sessions.py, at length.

python -m benchmarks.sessions [SESSIONS] [STEPS] [SEED]
"""

import logging
import sys
from importlib import import_module

import hypothesis
from hypothesis.stateful import run_state_machine_as_test

_SESSIONS = import_module("tests.lab.ui.sessions")


def play(start: str, sessions: int, steps: int, seed: int) -> str:
    session = _SESSIONS.session_on(start)
    session.counts = {"made": 0, "refused": 0}
    settings = hypothesis.settings(
        max_examples=sessions,
        stateful_step_count=steps,
        deadline=None,
        database=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    run_state_machine_as_test(hypothesis.seed(seed)(session), settings=settings)
    return f"{start}: {session.counts['made']} changes made, {session.counts['refused']} refused"


def main(sessions: int = 20, steps: int = 25, seed: int = 1) -> None:
    logging.disable(logging.WARNING)  # Streamlit warns of each page that runs without a server.
    for start in _SESSIONS.STARTS:
        print(play(start, sessions, steps, seed), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
