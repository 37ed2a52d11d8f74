import json
import subprocess
import sys
import time

import numpy as np
import pytest

from l1l2core import InputError, fit_l1, fit_l1l2, fit_lse
from l1l2lab.commands.cli import main
from l1l2lab.storage.study_files import read_study
from tests.support import EXAMPLES, ROOT, classic, missing_tool

STACKLOSS = EXAMPLES / "stackloss.csv"
STUDY = ["study", "--n", "60", "--p", "6", "--k", "2", "--k", "9", "--reps", "203", "--seed", "3"]


@pytest.fixture
def fit_json(capsys):
    def run(*arguments):
        assert main(["fit", "--json", *map(str, arguments)]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_fit_prints_the_librarys_numbers(fit_json):
    X, y = classic("stackloss")
    result = fit_json(STACKLOSS, "--sigma", 2)
    assert result["terms"] == ["intercept", "Air.Flow", "Water.Temp", "Acid.Conc."]
    assert [result[key] for key in ("n_used", "n_dropped", "sigma", "m_lower", "m_upper")] == [
        21,
        0,
        2,
        3,
        3,
    ]
    for name, fit in {"l1l2": fit_l1l2(X, y, 2), "l1": fit_l1(X, y), "lse": fit_lse(X, y)}.items():
        np.testing.assert_allclose(result["coef"][name], fit.coef, rtol=1e-9)
    assert fit_json(STACKLOSS)["sigma"] == pytest.approx(fit_l1l2(X, y).sigma)


def test_terms_and_defaults(fit_json):
    result = fit_json(STACKLOSS, "--x", "log(stack.loss)", "--x", "air.flow^2", "--no-intercept")
    assert result["response"] == "Acid.Conc."
    assert result["terms"] == ["log(stack.loss)", "Air.Flow", "Air.Flow^2"]


def test_a_saved_analysis_is_fitted_like_its_file(fit_json, tmp_path):
    first = fit_json(
        STACKLOSS, "--y", "Air.Flow", "--save", tmp_path / "a.json", "--report", tmp_path / "r.html"
    )
    assert fit_json(tmp_path / "a.json")["coef"] == first["coef"]
    assert f"Any {first['m_lower']} of these 21" in (tmp_path / "r.html").read_text(
        encoding="utf-8"
    )


def test_the_text_output_warns_and_reports_m(capsys):
    assert main(["fit", str(EXAMPLES / "starsCYG.csv")]) == 0
    out = capsys.readouterr().out
    assert "m(X) = 4." in out and "Rows 12, 21, 31 and 35 lie far out" in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "absent.csv"], "No such file"),
        (["fit", STACKLOSS, "--y", "nope"], "no column “nope”"),
        (["fit", STACKLOSS, "--sigma", "0"], "positive"),
        (["fit", STACKLOSS, "--sigma", "big"], "invalid float"),
        (["fit", STACKLOSS, "--x", "Air.Flow", "--x", "Air.Flow"], "collinear"),
        (["fit", STACKLOSS, "--x", "Air.Flow", "--y", "Air.Flow"], "is the response"),
        (["fit", STACKLOSS, "--sheet", "A"], "not a workbook"),
        (["fit", STACKLOSS, "--report", STACKLOSS], "is the input file"),
        (["fit", STACKLOSS, "--report", "absent/r.html"], "No such file"),
        (["study", "--k", "600", "--out", "x.csv"], "k must be"),
        (["study", "--jobs", "0", "--out", "x.csv"], "--jobs"),
        (["app", "--port", "70000"], "Cannot listen"),
    ],
)
def test_bad_input_is_one_message_and_status_2(arguments, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        sys.exit(main(list(map(str, arguments))))
    out, err = capsys.readouterr()
    assert (stop.value.code, out, err.count("\n")) == (2, "", 1) and cause in err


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
