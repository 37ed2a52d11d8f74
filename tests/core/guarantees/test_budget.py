"""A search is limited by the work that it counts, and never by the clock."""

import sys
import time
from itertools import count, pairwise

import numpy as np
import pytest

from l1l2core import (
    Design,
    coefficient_ranges,
    fit_l1,
    fit_l1l2,
    guard_weights,
    leverage_constants,
    make_design,
    worst_attack,
)
from l1l2core.budget import Budget
from l1l2core.guarantees.leverage.support import coefficient_sensitivity, support_constant
from l1l2core.guarantees.ranges.automatic import AutomaticSigma
from l1l2core.guarantees.ranges.frame import Frame
from l1l2core.guarantees.ranges.signs import sign_counts
from l1l2core.guarantees.ranges.threat import Threat
from tests.support import ROOT, classic
from tests.test_layers import imported_modules
from tests.watchers import at_checkpoints

CLOCKS = ("time", "monotonic", "perf_counter", "process_time", "thread_time")
WIDE = make_design(200, 20)


def bracket(X, limit):
    found = leverage_constants(X, limit)
    return np.stack([found.lower, found.upper])


def ranges(limit):
    found = coefficient_ranges(*classic("stackloss"), 2, time_limit=limit)
    return np.stack([found.proven, found.reached])


def signs(limit):
    X, y = classic("engel")
    design = Design(X)
    frame = Frame(design, y, fit_l1l2(design, y), Budget(limit))
    found = sign_counts(Threat(frame, AutomaticSigma(y, fit_l1(design, y), np.ones(len(y)))))
    return np.array([(sign.survives, sign.survives_held, sign.turned_by or 0) for sign in found])


# The limits are too short for any search but the enumeration to finish.
SEARCHES = {
    "enumeration": lambda: bracket(classic("stackloss")[0], 0.1),
    "cones": lambda: bracket(make_design(200, 6), 0.1),
    "rows": lambda: bracket(WIDE, 0.1),
    "ranges": lambda: ranges(0.1),
    "signs": lambda: signs(0.2),
    "attack": lambda: worst_attack(WIDE, 20, time_limit=0.005).e,
    "guard": lambda: guard_weights(WIDE, time_limit=0.02),
    "support": lambda: support_constant(Design(WIDE), np.arange(7), 0.02),
    "sensitivity": lambda: coefficient_sensitivity(Design(WIDE), 0.01),
}


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_finds_the_same_when_every_clock_jumps(name, monkeypatch):
    expected, hours = SEARCHES[name](), count(0.0, 3600.0)
    core = [module for key, module in sys.modules.items() if key.startswith("l1l2core")]
    with monkeypatch.context() as patch:
        for module in (time, *core):
            for clock in set(CLOCKS) & set(vars(module)):
                patch.setattr(module, clock, lambda: next(hours))
        found = SEARCHES[name]()
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_can_be_cancelled(name):
    passed = count()

    def cancel():
        if next(passed) == 3:
            raise InterruptedError

    with at_checkpoints(cancel), pytest.raises(InterruptedError):
        SEARCHES[name]()


def test_no_search_imports_a_clock():
    for path in (ROOT / "l1l2core").rglob("*.py"):
        if path.name != "checkpoints.py":
            names = {name for module in imported_modules(path) for name in module.split(".")}
            assert not names & {"time", "timeit", "datetime"}, path


@pytest.mark.parametrize("p", [4, 6, 20])
def test_a_larger_limit_proves_no_smaller_m(p):
    found = [leverage_constants(make_design(300, p), limit) for limit in (1e-6, 0.01, 0.1, 1)]
    assert all(less.m_lower <= more.m_lower for less, more in pairwise(found))
    assert found[0].m_lower < found[-1].m_lower


def test_a_larger_limit_proves_no_wider_range():
    widths = [np.diff(ranges(limit)[0]) for limit in (0.01, 0.3, 1)]
    assert all((more <= less).all() for less, more in pairwise(widths))
    assert (widths[-1] < widths[0]).all()


def test_a_larger_limit_proves_no_fewer_wrong_responses_for_a_sign():
    counts = [signs(limit)[:, :2] for limit in (0.01, 0.1, 1)]
    assert all((less <= more).all() for less, more in pairwise(counts))
    assert counts[0].sum() < counts[-1].sum()


def test_a_share_is_a_part_of_what_is_left():
    budget = Budget(10)
    assert not budget.before(budget.share(0))
    budget.charge(2e9)
    in_time = budget.allow(0.25)
    budget.charge(1.9e9)
    assert in_time()
    budget.charge(0.2e9)
    assert not in_time() and budget.before()


def test_progress_follows_the_work_and_stops_at_one():
    seen = []
    budget = Budget(1, seen.append)
    for _ in range(20):
        budget.charge(0.06e9)
    assert seen == pytest.approx([0.06, 0.18, 0.3, 0.42, 0.54, 0.66, 0.78, 0.9, 1, 1])
