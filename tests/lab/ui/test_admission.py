"""Work is admitted by the memory that it will need: it waits its turn, or is refused plainly."""

import gc
import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from l1l2core import InputError
from l1l2lab.report.downloads.rows_csv import rows_csv
from l1l2lab.spec.formula import Term
from l1l2lab.storage.uploads import Upload
from l1l2lab.ui import admission
from l1l2lab.ui.admission import Claim, Ledger, NoRoom
from l1l2lab.ui.state import new_session, on_behalf_of
from tests.lab.ui.pages import opened, session_with, text_of
from tests.watchers import admitted_by

MB = 2**20
LARGE_ROOM, SMALL_ROOM = 150 * MB, 450 * MB


def table(rows, columns=2):
    values = np.random.default_rng(0).normal(size=(rows, columns)).round(3)
    lines = [",".join(f"c{j}" for j in range(columns))]
    return "\n".join(lines + [",".join(map(str, row)) for row in values.tolist()]).encode()


LONG = table(120_000)


@pytest.fixture(autouse=True)
def small_server(monkeypatch):
    """It has room for one session with the long table."""
    monkeypatch.setenv("L1L2_MEMORY_MB", "800")
    fresh = Ledger()
    monkeypatch.setattr(admission, "ledger", lambda: fresh)


def reading(content=LONG):
    session = new_session()
    session.offer(Upload("long.csv", content))
    session.start_reading()
    return session


def comes_to_wait(job):
    while job.ahead is None and not job.wait(0):
        time.sleep(0.01)
    return job.ahead is not None


def test_a_second_large_file_is_refused_plainly_until_the_first_session_has_left():
    first, second = session_with("long.csv", LONG), reading()
    second.finish(second.job)
    said = text_of(opened("Data", second))
    assert "long.csv: This needs about" in said and "Try again later" in said
    assert second.table.recipe and second.claim.size < MB
    assert session_with("decay.csv").table.name == "decay.csv"
    del first
    gc.collect()
    assert len(session_with("long.csv", LONG).table.rows) == 120_000


def test_a_file_waits_for_work_that_will_end_and_can_be_cancelled():
    (running := Claim(is_passing=True)).try_to_grow(90 * MB)
    first = reading()
    assert comes_to_wait(first.job)
    second = reading()
    job = second.job
    assert comes_to_wait(job)
    second.cancel()
    job.wait()
    running.release()
    first.finish(first.job)
    assert len(first.table.rows) == 120_000 and job.claim.size == 0 and job.claim.ahead is None


def test_nobody_waits_for_finished_work_that_is_not_collected(monkeypatch):
    monkeypatch.setattr(admission, "_SECONDS_TO_COLLECT", 0.0)
    (idle := reading()).job.wait()
    second = reading()
    second.finish(second.job)
    assert "Try again later" in second.upload.refusal and idle.job.claim.size > 0


def test_a_larger_model_and_an_undo_are_admitted_too():
    session = session_with("long.csv", LONG)

    def act(change):
        with on_behalf_of("a control"):
            change()
        if session.job:
            session.finish(session.job)

    with pytest.raises(InputError, match="the server can give 150 MB"):
        act(lambda: session.change(formula={"terms": (Term("c0", degree=10),)}))
    act(lambda: session.change(selection={"excluded": (5,)}))
    session.offer(Upload("small.csv", table(20)))
    session.start_reading()
    session.finish(session.job)
    other = session_with("long.csv", LONG)
    with pytest.raises(InputError, match="Try again later"):
        act(session.undo)
    assert (len(session.table.rows), len(other.table.rows)) == (20, 120_000)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 200)), max_size=40))
def test_claims_never_pass_the_room_and_never_all_wait(wishes):
    admission.ledger().claims.clear()
    admission.ledger().waiting.clear()
    claims, wanted = [Claim(is_passing=True) for _ in range(5)], {}

    def ask(claim):
        before = claim.size
        try:
            if claim.try_to_grow(wanted[claim]):
                del wanted[claim]
        except NoRoom:
            del wanted[claim]
            claim.release()
        room = LARGE_ROOM if claim.size > max(before, 50 * MB) else SMALL_ROOM
        assert sum(each.size for each in claims) <= room

    for at, size in wishes:
        if claims[at] not in wanted:
            wanted[claims[at]] = size * MB
            ask(claims[at])
    for _ in claims:
        for claim in claims:
            ask(claim) if claim in wanted else claim.release()
    assert not wanted


@pytest.mark.parametrize(("rows", "columns"), [(100_000, 2), (30_000, 10), (4_000, 100)])
def test_what_is_announced_covers_what_is_then_taken(rows, columns):
    upload, announced = Upload("a.csv", table(rows, columns)), []
    tracemalloc.start()
    with admitted_by(announced.append):
        fits, _ = upload.open()
    rows_csv(fits)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < max(announced) < 5 * peak
