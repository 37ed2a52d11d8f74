"""Long work takes turns, gives way to quick work, and stands still when its session leaves."""

from contextlib import suppress
from dataclasses import replace
from itertools import count
from queue import Queue
from threading import Event, Thread

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from l1l2core import InputError, fit_curve, fit_mm, leverage_constants
from l1l2core.checkpoints import checkpoint
from l1l2lab.common.progress import counted, report_share
from l1l2lab.features.guarantees.attack_trials import attack_trials
from l1l2lab.report.sentences.for_pages import without_flags
from l1l2lab.ui import job as jobs
from l1l2lab.ui import state, turns
from l1l2lab.ui.job import Job, as_job
from l1l2lab.ui.state import new_session, on_behalf_of
from l1l2lab.ui.turns import Turns
from tests.lab.ui.pages import click, opened, plain_session_with, session_with, text_of
from tests.watchers import at_checkpoints

# This only keeps a test that has failed from hanging.
PATIENCE = 120


class Stop(BaseException):
    pass


def stop(*_):
    raise Stop


@pytest.fixture
def one_slot(monkeypatch):
    """A server of one slot, on which all work is long at once."""
    shared = Turns(1)
    monkeypatch.setattr(jobs, "turns", lambda: shared)
    monkeypatch.setattr(jobs, "_QUICK_SECONDS", 0.0)
    return shared


def is_free(shared):
    with suppress(Stop):
        shared.take("probe", stop)
        shared.give_back("probe")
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
            return
        pause.wait(0.01)
    pytest.fail("The condition never held.")


def started(work, **options):
    job = Job(**options)
    job.start(work)
    return job


def test_slots_go_in_the_order_of_asking_and_one_who_gives_up_holds_nobody_back():
    shared, served, places = Turns(1), [], {}

    def ask(name):
        def meanwhile(ahead):
            places[name] = ahead
            if name == "b" and "c" in places:
                raise Stop

        with suppress(Stop):
            shared.take(name, meanwhile)
            served.append(name)
            shared.give_back(name)

    shared.take("holder", stop)
    threads = [Thread(target=ask, args=(name,)) for name in "abc"]
    for name, thread in zip("abc", threads, strict=True):
        thread.start()
        until(lambda name=name: name in places)
    until(lambda: places["c"] == 1)
    assert served == []
    shared.give_back("holder")
    for thread in threads:
        thread.join(PATIENCE)
    assert served == ["a", "c"] and is_free(shared)


def test_two_long_jobs_share_one_slot_and_free_it_when_cancelled(one_slot, monkeypatch):
    monkeypatch.setattr(turns, "_TURN_SECONDS", 0.0)
    ticks = Queue(), Queue()
    both = [started(endless(each)) for each in ticks]
    until(lambda: all(each.qsize() > 20 for each in ticks))
    for job in both:
        job.cancel()
    assert all(job.wait(PATIENCE) for job in both) and is_free(one_slot)


def test_a_job_waits_for_its_turn_says_so_and_can_be_cancelled_there(one_slot):
    one_slot.take("holder", stop)
    job = started(endless(ticks := Queue()))
    until(lambda: job.ahead == 0)
    job.cancel()
    assert job.wait(PATIENCE) and ticks.empty()


@pytest.fixture
def pauses(monkeypatch):
    """The pauses of long jobs for quick ones. They alone move the clock of the turns."""
    made = []
    monkeypatch.setattr(turns, "sleep", made.append)
    monkeypatch.setattr(turns, "monotonic", lambda: 100 + sum(made))
    return made


def test_a_long_job_stands_still_until_a_quick_one_has_answered(one_slot, pauses):
    with Job().running():
        with Job().running():
            pass
        checkpoint()
        assert 0.03 <= round(sum(pauses), 6) < 0.05
        so_far = len(pauses)
        checkpoint()
        assert len(pauses) == so_far


def test_a_quick_job_goes_first_for_a_second_at_most(one_slot, pauses):
    with one_slot.going_first("quick"), Job().running():
        checkpoint()
    assert sum(pauses) == pytest.approx(1, abs=0.02)


def test_a_crowd_of_quick_jobs_does_not_starve_a_long_one(one_slot, pauses, monkeypatch):
    def another_comes(seconds):
        pauses.append(seconds)
        with Job().running():
            pass

    monkeypatch.setattr(turns, "sleep", another_comes)
    another_comes(0)
    with Job().running():
        checkpoint()
        checkpoint()
    assert sum(pauses) == pytest.approx(1, abs=0.02)


def test_a_job_stands_still_while_its_session_is_away_and_goes_on_when_it_is_back(
    one_slot, monkeypatch
):
    now, pauses = [0.0], []

    def pause(seconds):
        assert is_free(one_slot)
        pauses.append(seconds)
        now[0] += 20

    def work():
        checkpoint()
        now[0] = 1.0
        checkpoint()
        return lambda: done.append(len(pauses))

    monkeypatch.setattr(jobs, "sleep", pause)
    monkeypatch.setattr(jobs, "monotonic", lambda: now[0])
    done = []
    started(work, is_present=lambda: not 0 < now[0] < 60).conclude()
    assert done == [3]

    now[0], done = 0.0, []
    started(work, is_present=lambda: not 0 < now[0] < 120).conclude()
    assert done == [] and now[0] < 90 and is_free(one_slot)


def test_a_download_takes_a_turn_and_gives_it_back(one_slot):
    def make():
        checkpoint()
        return is_free(one_slot)

    assert as_job(make)() is False and is_free(one_slot)


def test_a_download_does_not_wait_for_a_session_that_has_left(one_slot, monkeypatch):
    monkeypatch.setattr(jobs, "presence", lambda: lambda: False)
    monkeypatch.setattr(jobs, "sleep", stop)
    with pytest.raises(InputError, match="The connection was lost"):
        as_job(checkpoint)()


def test_a_search_shows_its_share_and_does_not_count_as_many_groups():
    job = Job()
    with job.running():
        for _ in counted("abc", "Fitting the groups"):
            report_share("Searching", 0.35)
            assert job.progress == ("Searching: 35%", 0.35)
        report_share("Searching", 1)
    assert job.progress is None and not job.has_many_items


def test_a_count_of_many_groups_is_not_hidden_by_the_search_of_each():
    job = Job()
    with job.running():
        for done in counted(range(2000), "Fitting the groups"):
            report_share("Searching", 0.35)
            assert job.progress == (f"Fitting the groups: {done:,} of 2,000", done / 2000)
    assert job.progress is None and job.has_many_items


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


@pytest.fixture
def patient_line(monkeypatch):
    monkeypatch.setattr(state, "_SECONDS_IN_LINE", PATIENCE)


def test_a_slow_change_of_a_single_fit_becomes_a_job_and_the_next_starts_from_it(patient_line):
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


def test_a_slow_change_that_is_refused_does_not_take_the_next_one_with_it(patient_line):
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


def test_an_attack_that_was_cancelled_does_not_run(monkeypatch):
    trials = []

    def recorded(analysis):
        trials.extend(attack_trials(analysis))
        return trials

    monkeypatch.setattr("l1l2lab.ui.panels.theorems.attack_trials", recorded)
    session = new_session()
    _ = session.analysis().certificate
    app = opened(
        "Theorems", session, cancelled=("Theorems", session.now), broken=session.generation
    )
    assert "You cancelled the long work" in text_of(app) and not trials
    click(app, "Carry on")
    assert len(trials) == 2


def test_long_work_counts_the_processors_seconds_against_the_hour(monkeypatch):
    def page():
        import streamlit as st

        from l1l2lab.ui.controls import explained
        from l1l2lab.ui.work import long_work, page_job, seconds_left

        with page_job(st.empty(), "a page"), explained(), long_work():
            st.text(seconds_left())

    monkeypatch.setenv("L1L2_WORK_SECONDS", "100")
    monkeypatch.setattr("l1l2lab.ui.work.thread_time", count(step=60.0).__next__)
    app = AppTest.from_function(page, default_timeout=PATIENCE)
    assert [app.run().text[0].value for _ in range(2)] == ["100.0", "40.0"]
    assert "100 seconds of long work an hour" in text_of(app.run())


def test_a_name_that_only_looks_like_a_flag_stays():
    assert without_flags("Outliers: wt (--ctrl), ko.") == "Outliers: wt (--ctrl), ko."


def test_a_cancelled_page_says_so_and_carries_on_when_asked(one_slot):
    session = plain_session_with("decay.csv")
    app = opened("Fit", session, cancelled=("Fit", session.now))
    assert "You cancelled the long work" in text_of(app) and is_free(one_slot)
    click(app, "Carry on")
    assert "You cancelled" not in text_of(app) and "explains the data better" in text_of(app)
