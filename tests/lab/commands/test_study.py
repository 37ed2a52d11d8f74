import shutil
import subprocess
import sys
import time

import psutil
import pytest

from l1l2core import InputError
from l1l2lab.commands.cli import main
from l1l2lab.common import cores
from l1l2lab.storage.study_files import read_study
from tests.support import EXAMPLES, FIXTURES, ROOT, missing_tool

STACKLOSS = EXAMPLES / "stackloss.csv"
STUDY = ["study", "--n", "60", "--p", "6", "--k", "2", "--k", "9", "--reps", "83", "--seed", "3"]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def one_worker(tmp_path_factory):
    out = tmp_path_factory.mktemp("study") / "one.csv"
    assert main([*STUDY, "--jobs", "1", "--out", str(out)]) == 0
    return out.read_bytes()


def command(*arguments):
    return [sys.executable, "-m", "l1l2lab", *STUDY, *map(str, arguments)]


def test_the_study_file_can_be_read_back(one_worker):
    assert one_worker.startswith(b"contamination,k,estimator,mean,se,reps\nnormal,2,l1l2,")
    assert [row.reps for row in read_study(one_worker)[0]] == [83] * 18
    with pytest.raises(InputError, match="not a study file"):
        read_study(STACKLOSS.read_bytes())


def test_two_workers_give_the_same_file(one_worker, tmp_path):
    subprocess.run(command("--jobs", 2, "--out", tmp_path / "two.csv"), cwd=ROOT, check=True)
    assert (tmp_path / "two.csv").read_bytes() == one_worker


def test_a_killed_run_resumes_to_the_same_file(one_worker, tmp_path, capsys):
    out, journal = tmp_path / "out.csv", tmp_path / "out.csv.partial"
    with subprocess.Popen(command("--jobs", 2, "--out", out), cwd=ROOT) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 2000):
            time.sleep(0.01)
        process.kill()
    assert not out.exists()
    journal.write_bytes(journal.read_bytes()[:-7])
    assert main([*STUDY, "--seed", "4", "--jobs", "1", "--out", str(out)]) == 2
    assert "other settings" in capsys.readouterr().err
    finished = journal.read_bytes().count(b"\n") - 1
    assert main([*STUDY, "--jobs", "1", "--out", str(out)]) == 0
    assert f"{finished}/102" in capsys.readouterr().err.split("\r")[1]
    assert out.read_bytes() == one_worker and not journal.exists()


def test_a_dask_cluster_gives_the_same_file(one_worker, tmp_path):
    try:
        from distributed import LocalCluster
    except ImportError:
        missing_tool("Dask is not installed")
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        subprocess.run(
            command("--scheduler", cluster.scheduler_address, "--out", tmp_path / "dask.csv"),
            cwd=ROOT,
            check=True,
        )
    assert (tmp_path / "dask.csv").read_bytes() == one_worker


def test_a_version_1_journal_resumes_to_the_version_1_file(tmp_path, capsys):
    shutil.copy(FIXTURES / "study-v1.csv.partial", tmp_path / "a.csv.partial")
    flags = [
        "--n",
        "20",
        "--p",
        "2",
        "--k",
        "3",
        "--reps",
        "12",
        "--contamination",
        "normal",
        "--jobs",
        "1",
        "--out",
    ]
    assert main(["study", *flags, str(tmp_path / "a.csv")]) == 0
    assert "1/3" in capsys.readouterr().err
    assert (tmp_path / "a.csv").read_bytes() == (FIXTURES / "study-v1.csv").read_bytes()


def stopped_by(loss, tmp_path, *flags):
    """The last line that a long study prints, after `loss` strikes it."""
    arguments = command(*flags, "--reps", 10**5, "--out", tmp_path / "a.csv")
    journal = tmp_path / "a.csv.partial"
    with subprocess.Popen(arguments, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        try:
            while process.poll() is None and not (
                journal.exists() and journal.stat().st_size > 2000
            ):
                time.sleep(0.02)
            loss(process)
            said = process.communicate(timeout=90)[1]
        finally:
            process.kill()
    assert process.returncode == 2 and "Traceback" not in said, said[-3000:]
    return said.splitlines()[-1]


def test_a_lost_worker_ends_in_a_message_on_resuming(tmp_path):
    def kill_a_worker(process):
        children = psutil.Process(process.pid).children()
        next(each for each in children if "spawn_main" in " ".join(each.cmdline())).kill()

    assert "again to resume" in stopped_by(kill_a_worker, tmp_path, "--jobs", 2)


def test_a_lost_scheduler_ends_in_a_message_on_resuming(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        flags = "--scheduler", cluster.scheduler_address
        assert "again to resume" in stopped_by(lambda _: cluster.close(), tmp_path, *flags)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_workers_follow_a_containers_quota_and_the_limit_of_windows(
    files, expected, tmp_path, monkeypatch
):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cores, "_CGROUP", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert (cores.worker_count(None), cores.worker_count(100)) == (expected, 100)
    monkeypatch.setattr("sys.platform", "win32")
    assert (cores.worker_count(None), cores.worker_count(100)) == (min(expected, 61), 61)


WITHOUT_THE_PACKAGE = """
import asyncio, sys
from distributed import Scheduler

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address=None) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

sys.modules["l1l2core"] = None  # which hides it
asyncio.run(serve())
"""


def test_a_scheduler_without_the_package_is_told_what_to_install(tmp_path):
    pytest.importorskip("distributed")
    start = [sys.executable, "-c", WITHOUT_THE_PACKAGE]
    with subprocess.Popen(
        start, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as lone:
        options = "--scheduler", lone.stdout.readline().strip(), "--out", tmp_path / "a.csv"
        try:
            run = subprocess.run(command(*options), capture_output=True, text=True, timeout=60)
        finally:
            lone.kill()
    assert run.returncode == 2 and "not installed on the scheduler" in run.stderr
