"""The command's patterns for files, and what it says when a file cannot be written."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from l1l2lab.commands.cli import main
from l1l2lab.commands.patterns import expanded
from tests.support import EXAMPLES, ROOT

TELEF = EXAMPLES / "telef.csv"
QUICK = ["--time-limit", "0.01"]
STUDY = ["study", "--n", "24", "--p", "3", "--k", "2", "--reps", "20", "--jobs", "1"]
OUTPUTS = [
    ("--save", "a.json"),
    ("--report", "a.html"),
    ("--figure", "a.svg"),
    ("--table", "a.csv"),
    ("--next-data", "a.csv"),
]
CAUSES = [
    (errno.ENOSPC, "The disk is full. Free some space"),
    (errno.EDQUOT, "Your share of the disk is used up"),
    (errno.EROFS, "This disk cannot be written to"),
    (errno.EACCES, "Check the permissions"),
    (errno.EIO, "Check that the disk"),
]
needs_a_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")


@pytest.fixture
def days(tmp_path):
    (folder := tmp_path / "run [2]").mkdir()
    for name in ("day2.csv", "day1.csv", "night.csv"):
        (folder / name).write_bytes(TELEF.read_bytes())
    (folder / "days.csv").mkdir()
    return folder


def fail_to_store(monkeypatch, code):
    def refuse(descriptor):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", refuse)


def command(*arguments, **options):
    words = [sys.executable, "-B", "-m", "l1l2lab", *map(str, arguments)]
    return subprocess.run(words, cwd=ROOT, stderr=subprocess.PIPE, text=True, **options)


def test_a_pattern_gives_what_its_files_give(days, capsys):
    assert main(["fit", str(days / "day*.csv"), "--json", *QUICK]) == 0
    by_pattern = json.loads(capsys.readouterr().out)
    assert main(["fit", str(days / "day1.csv"), str(days / "day2.csv"), "--json", *QUICK]) == 0
    by_name = json.loads(capsys.readouterr().out)
    assert list(by_pattern["groups"]) == list(by_name["groups"])
    assert len(by_pattern["groups"]) == 2


def test_patterns_and_names_keep_their_order(days):
    found = expanded([days / "night.csv", Path("-"), days / "day?.csv"])
    assert [path.name for path in found] == ["night.csv", "-", "day1.csv", "day2.csv"]


@pytest.mark.skipif(os.name == "nt", reason="Windows permits no such name")
def test_a_file_whose_name_looks_like_a_pattern_is_taken_as_it_is(days):
    (odd := days / "day*.csv").touch()
    assert expanded([odd]) == [odd]


def test_a_pattern_without_files_is_refused(days, capsys):
    assert main(["fit", str(days / "week*.csv")]) == 2
    assert f"No file matches {days / 'week*.csv'}. Check" in capsys.readouterr().err


def test_an_output_may_not_replace_a_file_of_the_pattern(days, capsys):
    assert main(["fit", str(days / "day*.csv"), "--table", str(days / "day2.csv")]) == 2
    assert "is the input file" in capsys.readouterr().err


@pytest.mark.parametrize(("flag", "name"), OUTPUTS)
def test_a_full_disk_is_named_for_every_output(flag, name, days, tmp_path, monkeypatch, capsys):
    fail_to_store(monkeypatch, errno.ENOSPC)
    assert main(["fit", str(days / "day*.csv"), *QUICK, flag, str(tmp_path / name)]) == 2
    said = capsys.readouterr().err
    assert f"cannot use {tmp_path / name}" in said and "The disk is full" in said
    assert list(tmp_path.iterdir()) == [days]


@pytest.mark.parametrize(("code", "remedy"), CAUSES)
def test_each_cause_has_its_own_remedy(code, remedy, tmp_path, monkeypatch, capsys):
    fail_to_store(monkeypatch, code)
    assert main([*STUDY, "--out", str(tmp_path / "s.csv")]) == 2
    said = capsys.readouterr().err
    assert os.strerror(code) in said and remedy in said and "Check the path" not in said
    assert list(tmp_path.iterdir()) == []


@needs_a_full_device
def test_a_full_device_is_named(capsys):
    assert main(["fit", str(TELEF), *QUICK, "--save", "/dev/full"]) == 2
    assert "cannot use /dev/full" in capsys.readouterr().err


@needs_a_full_device
@pytest.mark.slow
def test_printing_to_a_full_disk_gives_one_line():
    env = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with open("/dev/full", "w") as full:
        done = command("fit", TELEF, *QUICK, stdout=full, env=env)
    assert done.returncode == 2
    assert "The disk is full" in done.stderr and len(done.stderr.splitlines()) == 1


@pytest.mark.slow
def test_a_study_that_runs_out_of_room_says_so_and_resumes(tmp_path):
    resource = pytest.importorskip("resource")
    out, whole = tmp_path / "s.csv", tmp_path / "whole.csv"
    done = command(
        *STUDY,
        "--out",
        out,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500)),
    )
    assert done.returncode == 2 and "limit on size" in done.stderr and "worker" not in done.stderr
    _, *blocks, rest = (tmp_path / "s.csv.partial").read_text().split("\n")
    assert blocks and rest == "" and f" {len(blocks)} of " in done.stderr
    assert main([*STUDY, "--out", str(out)]) == main([*STUDY, "--out", str(whole)]) == 0
    assert out.read_bytes() == whole.read_bytes()
