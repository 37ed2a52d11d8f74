"""Whatever a visitor does, every view shows one result. benchmarks/sessions.py plays for longer."""

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.lab.ui.sessions import STARTS, session_on


@pytest.mark.slow
@pytest.mark.parametrize("start", STARTS)
def test_random_actions_leave_all_views_in_agreement(start):
    session = session_on(start)
    made = session.counts["made"]
    quick = settings(
        max_examples=4,
        stateful_step_count=8,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(session, settings=quick)
    assert session.counts["made"] > made + 3
