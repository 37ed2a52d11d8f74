"""Long work takes turns, gives way to quick work, and stands still when its visitor leaves."""

from contextlib import suppress
from dataclasses import replace
from queue import Queue
from threading import Event, Thread

import numpy as np
import pytest

from l1l2core import checkpoints, fit_curve, fit_mm, leverage_constants
from l1l2core.checkpoints import at_checkpoints, checkpoint, working_time
from l1l2lab.report.sentences.for_pages import without_flags
from l1l2lab.ui import background, turns
from l1l2lab.ui.background import Job, in_its_turn, on_behalf_of
from l1l2lab.ui.state import new_session
from l1l2lab.ui.turns import Shift, Turns
from tests.lab.ui.pages import click, opened, session_with, text_of

PATIENCE = 60


class Stop(BaseException):
    pass


def stop(*_):
    raise Stop


@pytest.fixture
def one_slot(monkeypatch):
    """A server of one slot, on which all work is long at once."""
    shared = Turns(1)
    monkeypatch.setattr(turns, "turns", lambda: shared)
    monkeypatch.setattr(turns, "QUICK_SECONDS", 0.0)
    return shared


def is_free(shared):
    with suppress(Stop):
        shared.take(stop)
        shared.give_back()
        return True
    return False


def endless(ticks):
    """Return work that passes checkpoints until it is stopped, and tells of each."""

    def work():
        while True:
            checkpoint()
            ticks.put(None)
            Event().wait(0.01)

    return work


def until(condition):
    pause = Event()
    for _ in range(100 * PATIENCE):
        if condition():
            return True
        pause.wait(0.01)
    return False


def test_slots_go_in_the_order_of_asking_and_one_who_gives_up_holds_nobody_back():
    shared, served, places = Turns(1), [], {}

    def ask(name):
        def meanwhile(ahead):
            places[name] = ahead
            if name == "b" and "c" in places:
                raise Stop

        with suppress(Stop):
            shared.take(meanwhile)
            served.append(name)
            shared.give_back()

    shared.take(stop)
    threads = [Thread(target=ask, args=(name,)) for name in "abc"]
    for name, thread in zip("abc", threads, strict=True):
        thread.start()
        assert until(lambda name=name: name in places)
    assert until(lambda: places["c"] == 1) and served == []
    shared.give_back()
    for thread in threads:
        thread.join(PATIENCE)
    assert served == ["a", "c"] and is_free(shared)


def test_two_long_jobs_share_one_slot_and_free_it_when_cancelled(one_slot, monkeypatch):
    monkeypatch.setattr(turns, "_TURN_SECONDS", 0.05)
    ticks = Queue(), Queue()
    jobs = [Job(endless(each)) for each in ticks]
    assert until(lambda: all(each.qsize() > 20 for each in ticks))
    for job in jobs:
        job.cancel()
    assert all(job.wait(PATIENCE) for job in jobs) and is_free(one_slot)


def test_a_job_waits_for_its_turn_says_so_and_can_be_cancelled_there(one_slot):
    one_slot.take(stop)
    job = Job(endless(ticks := Queue()))
    assert until(lambda: job.ahead == 0)
    job.cancel()
    assert job.wait(PATIENCE) and ticks.empty()


def test_long_work_stands_still_until_quick_work_has_ended(one_slot, monkeypatch):
    monkeypatch.setattr(turns, "_FIRST_FOR", PATIENCE)
    quick = Shift(stop)
    job = Job(endless(ticks := Queue()))
    assert until(lambda: not is_free(one_slot)) and not job.wait(0.2) and ticks.empty()
    quick.end()
    assert until(lambda: not ticks.empty())
    job.cancel()


def test_a_job_stands_still_while_its_visitor_is_away_and_ends_if_they_stay_so(
    one_slot, monkeypatch
):
    present = Event()
    present.set()
    monkeypatch.setattr(background, "presence", lambda: present.is_set)
    job = Job(endless(ticks := Queue()))
    assert until(lambda: not ticks.empty())
    present.clear()
    assert until(lambda: is_free(one_slot))
    count = ticks.qsize()
    assert not job.wait(0.2) and ticks.qsize() == count
    present.set()
    assert until(lambda: ticks.qsize() > count)
    job._most_absent_seconds = 0
    present.clear()
    assert job.wait(PATIENCE) and is_free(one_slot)


def test_a_download_takes_a_turn_and_gives_it_back(one_slot):
    def make():
        checkpoint()
        return is_free(one_slot)

    assert in_its_turn(make)() is False and is_free(one_slot)


def test_each_kind_of_long_work_can_be_stopped():
    random = np.random.default_rng(0)
    X, y = random.normal(size=(60, 4)), random.normal(size=60)
    for work in (
        lambda: fit_curve("a*exp(-x/b) + c", np.arange(60.0), y),
        lambda: fit_mm(X, y),
        lambda: leverage_constants(X, 60),
    ):
        with at_checkpoints(stop), pytest.raises(Stop):
            work()


def test_a_searchs_clock_stands_still_while_it_waits(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(checkpoints, "perf_counter", lambda: now[0])
    started = working_time()
    with at_checkpoints(lambda: now.append(now.pop() + 30)):
        now[0] += 2
        assert working_time() - started == pytest.approx(2)


def test_a_slow_change_of_a_single_fit_becomes_a_job_and_the_next_starts_from_it():
    session, release = session_with("decay.csv"), Event()

    def find(fits):
        release.wait(PATIENCE)
        return replace(fits.spec, level=0.9)

    with on_behalf_of("a control"):
        session.apply_found(find)
    assert session.job and session.spec.level == 0.95
    release.set()

    def later(**parts):
        with session.next_in_line(print), on_behalf_of("another control"):
            session.change(**parts)

    clicks = [Thread(target=later, kwargs=each) for each in ({"fdr": 0.05}, {"sigma": 3.0})]
    for each in clicks:
        each.start()
    for each in clicks:
        each.join(PATIENCE)
    with session.next_in_line(print):
        assert (session.spec.level, session.spec.fdr, session.spec.sigma) == (0.9, 0.05, 3)


def test_a_slow_change_that_is_refused_does_not_take_the_next_one_with_it():
    session, release = session_with("decay.csv"), Event()

    def find(fits):
        release.wait(PATIENCE)
        return replace(fits.spec, by="absent")

    with on_behalf_of("a control"):
        session.apply_found(find)
    release.set()
    refused = {}
    with session.next_in_line(refused.__setitem__):
        session.change(level=0.9)
    assert session.spec.level == 0.9 and "“absent”" in refused["a control"]


def test_an_attack_that_was_cancelled_does_not_run():
    session = new_session()
    session.analysis().model.certificate()
    app = opened(
        "Theorems", session, cancelled=("Theorems", session.now), broken=session.generation
    )
    assert "You cancelled the long work" in text_of(app) and "trials" not in app.session_state
    click(app, "Carry on")
    assert len(app.session_state.trials) == 2


def test_a_name_that_only_looks_like_a_flag_stays():
    assert without_flags("Outliers: wt (--ctrl), ko.") == "Outliers: wt (--ctrl), ko."


def test_a_cancelled_page_says_so_and_carries_on_when_asked(one_slot):
    session = session_with("decay.csv")
    app = opened("Fit", session, cancelled=("Fit", session.now))
    assert "You cancelled the long work" in text_of(app) and is_free(one_slot)
    click(app, "Carry on")
    assert "You cancelled" not in text_of(app) and "explains the data better" in text_of(app)
