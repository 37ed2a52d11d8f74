import subprocess
import sys
import time

import pytest

from l1l2core import InputError
from l1l2lab.commands.cli import main
from l1l2lab.storage.study_files import read_study
from tests.support import EXAMPLES, ROOT, missing_tool

STACKLOSS = EXAMPLES / "stackloss.csv"
STUDY = ["study", "--n", "60", "--p", "6", "--k", "2", "--k", "9", "--reps", "203", "--seed", "3"]


@pytest.fixture(scope="module")
def one_worker(tmp_path_factory):
    out = tmp_path_factory.mktemp("study") / "one.csv"
    assert main([*STUDY, "--jobs", "1", "--out", str(out)]) == 0
    return out.read_bytes()


def command(*arguments):
    return [sys.executable, "-m", "l1l2lab", *STUDY, *map(str, arguments)]


def test_the_study_file_can_be_read_back(one_worker):
    assert one_worker.startswith(b"contamination,k,estimator,mean,se,reps\nnormal,2,l1l2,")
    assert [row.reps for row in read_study(one_worker)] == [203] * 18
    with pytest.raises(InputError, match="not a study file"):
        read_study(STACKLOSS.read_bytes())


def test_two_workers_give_the_same_file(one_worker, tmp_path):
    subprocess.run(command("--jobs", 2, "--out", tmp_path / "two.csv"), cwd=ROOT, check=True)
    assert (tmp_path / "two.csv").read_bytes() == one_worker


def test_a_killed_run_resumes_to_the_same_file(one_worker, tmp_path, capsys):
    out, journal = tmp_path / "out.csv", tmp_path / "out.csv.partial"
    with subprocess.Popen(command("--jobs", 2, "--out", out), cwd=ROOT) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 5000):
            time.sleep(0.01)
        process.kill()
    assert not out.exists()
    journal.write_bytes(journal.read_bytes()[:-7])
    assert main([*STUDY, "--seed", "4", "--jobs", "1", "--out", str(out)]) == 2
    assert "other settings" in capsys.readouterr().err
    finished = journal.read_bytes().count(b"\n") - 1
    assert main([*STUDY, "--jobs", "1", "--out", str(out)]) == 0
    assert f"{finished}/246" in capsys.readouterr().err.split("\r")[1]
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
