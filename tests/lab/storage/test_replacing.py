"""No output replaces an input, or a table or JSON that the product did not write."""

import csv
import os
import shutil

import pandas as pd
import pytest

import l1l2lab
from l1l2core import InputError
from l1l2lab.commands.cli import main
from tests.support import EXAMPLES, FAULTS

RAW = (EXAMPLES / "telef.csv").read_bytes()
QUICK = ["--time-limit", "0.01"]
OUTPUTS = {
    "--table": "out.csv",
    "--next-data": "out.csv",
    "--save": "out.json",
    "--report": "out.html",
    "--figure": "out.svg",
}


@pytest.fixture
def days(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in (names := ["day1.csv", "day2.csv", "day3.csv"]):
        (tmp_path / name).write_bytes(RAW)
    yield names
    assert all((tmp_path / name).read_bytes() == RAW for name in names)


@pytest.mark.parametrize("flag", OUTPUTS)
def test_a_pattern_after_an_outputs_flag_destroys_nothing(flag, days, capsys):
    assert main(["fit", flag, *days]) == 2
    assert "day1.csv already exists, and is no" in capsys.readouterr().err


def test_a_pattern_after_save_destroys_no_saved_analysis(days, tmp_path):
    for day, saved in zip(days, ("a1.json", "a2.json"), strict=False):
        assert main(["fit", "--save", saved, day, *QUICK]) == 0
    before = (tmp_path / "a1.json").read_bytes()
    assert main(["fit", "--save", "a1.json", "a2.json"]) == 2
    assert (tmp_path / "a1.json").read_bytes() == before
    assert main(["fit", "a2.json", "--save", "a1.json", *QUICK]) == 0


@pytest.mark.parametrize("method", ["table", "save", "report"])
def test_a_result_replaces_neither_its_input_nor_another_table(method, days):
    os.link("day1.csv", "alias.html")
    with open("day1.csv", "rb") as stream:
        sources = ("day1.csv", stream)
        results = [l1l2lab.fit(source, time_limit=0.01) for source in sources]
    for result in results:
        for name in ("day1.csv", "alias.html"):
            with pytest.raises(InputError, match="is the input file"):
                getattr(result, method)(name)
    with pytest.raises(InputError, match="already exists"):
        getattr(l1l2lab.fit(pd.read_csv("day2.csv"), time_limit=0.01), method)("day2.csv")


@pytest.mark.parametrize("flag", OUTPUTS)
def test_an_earlier_output_or_an_empty_file_is_replaced(flag, days, tmp_path):
    (out := tmp_path / OUTPUTS[flag]).touch()
    assert main(["fit", *days, *QUICK, flag, out.name]) == 0
    first = out.read_bytes()
    assert main(["fit", *days[:2], *QUICK, flag, out.name]) == 0
    assert first and out.read_bytes() != first


def test_an_output_that_was_edited_locked_or_is_now_the_input_stays(days, tmp_path):
    result = l1l2lab.fit(days, table="t.csv", save="a.json", next_data="n.csv", time_limit=0.01)
    pd.read_csv("t.csv").assign(remark="mine").to_csv("t.csv", index=False, encoding="utf-8-sig")
    (tmp_path / "other.json").write_text('{"format": "something else"}')
    shutil.copy("a.json", "locked.json")
    os.chmod("locked.json", 0o444)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for write, name, why in (
        (result.table, "t.csv", "already exists"),
        (result.table, "n.csv", "already exists"),
        (result.save, "other.json", "already exists"),
        (result.save, "locked.json", "read-only"),
        (l1l2lab.fit("a.json", time_limit=0.01).save, "a.json", "is the input"),
    ):
        with pytest.raises(InputError, match=why):
            write(name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_study_replaces_an_earlier_study_alone(days, tmp_path):
    study = ["study", "--n", "24", "--p", "3", "--k", "2", "--reps", "5", "--jobs", "1", "--out"]
    assert main([*study, "day1.csv"]) == 2
    assert main([*study, "s.csv"]) == main([*study, "s.csv"]) == 0
    (mine := tmp_path / "s.csv.partial").write_text("mine")
    assert main([*study, "s.csv"]) == 2 and mine.read_text() == "mine"


def test_names_like_formulas_come_back_from_the_next_data_as_they_were(tmp_path):
    out = tmp_path / "next.csv"
    l1l2lab.fit(FAULTS / "plusminus.csv", by="well", x="time", y="y", next_data=out)
    assert list(l1l2lab.fit(out, time_limit=0.01).to_dict()["groups"]) == ["+ATP", "-ATP"]
    lines = csv.DictReader(out.read_text("utf-8-sig").splitlines())
    assert {line["condition"] for line in lines} == {"'+ATP", "'-ATP"}
