"""From a run to Km, by the command and in a notebook."""

from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from l1l2core import InputError
from l1l2lab.commands.cli import main
from l1l2lab.reading.reader import read_table
from tests.lab.kinetics import runs
from tests.lab.kinetics.runs import enzyme_run, fit, named


def test_the_command_writes_rates_that_give_km(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    enzyme_run().to_csv("run.csv", index=False)
    (tmp_path / "layout.csv").write_bytes(runs.layout(runs.SUBSTRATE, "uM"))
    main(["fit", "run.csv", "--window", ":10", "--next-data", "bare.csv"])
    assert "give the wells a layout" in capsys.readouterr().out
    main(["fit", "run.csv", "--layout", "layout.csv", "--window", ":10", "--next-data", "v.csv"])
    expected = {"vmax": runs.VMAX, "km": runs.KM}
    assert named(fit("v.csv", auto=True)) == pytest.approx(expected, rel=0.03)
    late = fit("bare.csv", layout="layout.csv", auto=True)
    assert named(late) == pytest.approx(named(fit("v.csv", auto=True)))
    with pytest.raises(InputError, match=r"run\.csv"):
        fit("run.csv", next_data="run.csv")


def test_a_notebook_goes_on_from_a_data_frame():
    rates = fit(enzyme_run(), layout=BytesIO(runs.layout(runs.SUBSTRATE)), window=(0, 10))
    found = named(fit(rates.next_data(), curve="saturation"))
    assert found == pytest.approx({"vmax": runs.VMAX, "km": runs.KM}, rel=0.03)


def test_the_answer_and_the_methods_name_the_window(tmp_path):
    result = fit(enzyme_run()[["Time (min)", "A8"]], window="2:10", report=tmp_path / "r.html")
    words = "within a window of “Time (min)” from 2 to 10"
    assert words in result.summary()
    assert f"Only the rows {words} were fitted." in (tmp_path / "r.html").read_text("utf-8")


def test_ten_thousand_series_side_by_side_are_read():
    random, time = np.random.default_rng(0), np.arange(6)
    frame = pd.DataFrame(np.outer(time, 2 + random.random(10_000)).round(3)).add_prefix("clone ")
    frame.insert(0, "time", time)
    table = read_table(frame.add_suffix(" od").to_csv(index=False).encode(), "wide").table
    assert len(table[table.groups].levels) == 10_000
