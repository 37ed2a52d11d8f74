"""A large screen on workers: they do the fitting, and change no number."""

import os
import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from subprocess import PIPE
from threading import Event

import numpy as np
import psutil
import pytest

import l1l2lab
from benchmarks.screens import screen
from l1l2core import InputError, stacks
from l1l2lab.common import workers
from l1l2lab.common.parcels import packed, unpacked
from l1l2lab.models import portions
from tests.watchers import watched

TYPED = "bottom + (top - bottom)/(1 + (ec50/x)^hill)"
QUESTION = {"y": "y", "x": "dose", "by": "compound"}


@pytest.fixture
def table(monkeypatch):
    """Two portions, with flat groups, one that fails, and one whose spread grows."""
    found, random = screen(104), np.random.default_rng(0)
    found.loc[:79, "y"] = random.normal(50, 3, 80)
    found.loc[80:95, "y"] = 1.0
    found.loc[96:111, "y"] = found.dose[96:112] * random.normal(3, 0.5, 16)
    split = portions._split

    def in_two(whole):
        with monkeypatch.context() as patch:
            patch.setattr(stacks, "MOST_ROWS", 840)
            return split(whole)

    monkeypatch.setattr(portions, "_split", in_two)
    return found


def without_fitting_here(monkeypatch):
    monkeypatch.setattr(portions, "_here", None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"curve": TYPED, "no_auto": True}, {"curve": "line", "exclude": 200, "weights": "dose"}],
    ids=["automatic", "typed", "lines"],
)
def test_workers_change_no_number(table, options, monkeypatch):
    alone = l1l2lab.fit(table, **QUESTION, **options)
    without_fitting_here(monkeypatch)
    shared = l1l2lab.fit(table, **QUESTION, **options, jobs=2)
    assert len(alone.groups) == 104
    assert str(shared) == str(alone) and shared.groups.equals(alone.groups)
    assert shared.coef.equals(alone.coef)


@pytest.mark.slow
def test_a_dask_cluster_changes_no_number(table, monkeypatch):
    distributed = pytest.importorskip("distributed")
    alone = l1l2lab.fit(table, **QUESTION, curve="logistic", no_auto=True)
    without_fitting_here(monkeypatch)
    settings = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.LocalCluster(**settings, host="127.0.0.1") as cluster:
        address = cluster.scheduler_address
        shared = l1l2lab.fit(table, **QUESTION, curve="logistic", no_auto=True, scheduler=address)
    assert shared.groups.equals(alone.groups)


@pytest.mark.slow
def test_a_lost_worker_is_an_error_with_its_remedy_and_no_fault_of_the_model(table, monkeypatch):
    submit = ProcessPoolExecutor.submit
    monkeypatch.setattr(ProcessPoolExecutor, "submit", lambda pool, *_: submit(pool, os._exit, 1))
    with pytest.raises(workers.WorkersLost, match=r"worker .* was lost.*--jobs 1"):
        l1l2lab.fit(table, **QUESTION, curve="logistic", jobs=2)


def test_an_error_of_the_work_is_itself_and_cancels_the_tasks_that_wait(monkeypatch):
    begun, may_go_on = [], Event()

    def work(task):
        begun.append(task)
        return may_go_on.wait(30) if task else 1 / task

    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(workers, "workers", lambda: pool)
        with pytest.raises(ZeroDivisionError):
            list(workers.on_workers(work, list(range(9))))
        may_go_on.set()
    assert begun in ([0], [0, 1])


def test_a_small_screen_starts_no_workers(monkeypatch):
    monkeypatch.setattr(ProcessPoolExecutor, "__init__", None)
    assert len(l1l2lab.fit(screen(20), **QUESTION, curve="line", jobs=2).groups) == 20


@pytest.mark.parametrize("jobs", [0, -1, 1.5, "two"])
def test_a_count_of_workers_must_be_whole_and_positive(jobs):
    with pytest.raises(InputError, match=r"whole number"):
        l1l2lab.fit(screen(2), jobs=jobs)


def test_the_progress_over_portions_only_rises(table):
    seen = []
    with watched(lambda what, *count: seen.append(count) if what == "Fitting the groups" else None):
        l1l2lab.fit(table, **QUESTION, curve="line", no_auto=True)
    assert seen == sorted(seen) and (seen[0], seen[-1]) == ((0, 104), (104, 104))


def test_a_parcel_keeps_its_arrays_and_refers_to_what_is_held():
    theirs, ours, fixed = np.zeros(3), np.ones(3), np.arange(3)
    fixed.flags.writeable = False
    arrays = [fixed, np.eye(3)[:, :2], np.empty((0, 2)), np.array([True]), np.array(["a"])]
    held, found = unpacked(packed((theirs, arrays), [theirs]), [ours])
    assert held is ours
    for array, back in zip(arrays, found, strict=True):
        np.testing.assert_array_equal(back, array, strict=True)
        assert back.flags.writeable == array.flags.writeable


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="there are no process groups")
def test_ctrl_c_while_the_workers_start_ends_all_without_a_traceback(tmp_path):
    screen(1100).to_csv(path := tmp_path / "screen.csv", index=False)
    command = [sys.executable, "-m", "l1l2lab", "fit", path, "--by", "compound", "--jobs", "2"]
    # A shell's background job would hand on an ignored Ctrl+C.
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with psutil.Popen(command, stderr=PIPE, start_new_session=True, preexec_fn=heeding) as process:
        while len(children := process.children()) < 3:  # One of them only tracks the others.
            assert process.poll() is None
            time.sleep(0.02)
        time.sleep(0.2)
        os.killpg(process.pid, signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 130)
    assert all(not each.is_running() or each.status() == "zombie" for each in children[1:])
