"""Kinetic files open with one group a well, and take a layout."""

import numpy as np
import pandas as pd
import pytest

from l1l2core import InputError
from l1l2lab.editing.from_options import spec_for
from l1l2lab.question.fit_options import FitOptions
from l1l2lab.reading.options import ReadOptions
from l1l2lab.reading.reader import read_for_a_layout, read_layout, read_table
from l1l2lab.spec.formula import Term
from tests.lab.kinetics import runs
from tests.lab.support import table_of
from tests.lab.ui.pages import opened, session_with
from tests.support import ROOT

SOFTMAX = ROOT.parent / "shared" / "data" / "readers" / "softmax_kinetic.txt"
LAYOUT = read_layout(runs.layout(runs.SUBSTRATE), "layout.csv")


def amounts_by_well(table):
    wells, amounts = table["well"], table["concentration"].values.tolist()
    return {wells.shown(at): amount for at, amount in enumerate(amounts) if not np.isnan(amount)}


def assert_is_a_run(table, time):
    settings = spec_for(table, FitOptions(), None)[0]
    assert (settings.by, settings.formula.terms) == ("well", (Term(time),))


def grids_over_time():
    random, lines = np.random.default_rng(0), []
    for minute in range(4):
        lines += [f"Time 0:0{minute}:00", "," + ",".join(map(str, range(1, 13)))]
        for row in "ABCDEFGH":
            lines.append(",".join([row, *(f"{v:.4f}" for v in minute + random.random(12))]))
        lines.append("")
    return "\n".join(lines).encode()


EXPECTED = {well: runs.SUBSTRATE[j] for well, j in runs.wells().items()}


def test_384_wells_beside_time_are_384_groups():
    names = [f"{row}{column:02}" for row in "ABCDEFGHIJKLMNOP" for column in range(1, 25)]
    frame = pd.DataFrame(np.random.default_rng(0).random((6, 384)), columns=names)
    frame.insert(0, "Temperature", 37 + np.arange(6) / 10)
    frame.insert(0, "Time", [f"0:{minute:02}:00" for minute in range(0, 30, 5)])
    table = table_of(frame)
    assert table["well"].levels == tuple(names)
    assert_is_a_run(table, "Time")
    layout = read_layout(runs.layout(runs.SUBSTRATE), "layout.csv")
    assert amounts_by_well(layout.applied_to(table))["B03"] == 5


@pytest.mark.skipif(not SOFTMAX.exists(), reason="../shared/data is absent")
def test_a_softmax_run_is_one_group_a_well_and_takes_a_layout():
    assert_is_a_run(read_table(SOFTMAX.read_bytes(), "run").table, "time")
    table = read_for_a_layout(
        SOFTMAX.read_bytes(), "run", ReadOptions(), LAYOUT, as_a_run=True
    ).table
    table = read_layout(runs.layout(runs.SUBSTRATE), "layout.csv").applied_to(table)
    assert_is_a_run(table, "time")
    assert amounts_by_well(table)["A4"] == 10


def test_columns_named_by_amounts_are_series_also_with_gaps():
    run = runs.enzyme_run().iloc[:, :5]
    run.columns = ["Time (min)", "control", "1 µM", "2 µM", "4 µM"]
    run.loc[2:, "2 µM"] = np.nan
    table = table_of(run)
    assert table[table.groups].levels == tuple(run.columns[1:])


def test_a_layout_above_the_readings_gives_each_well_its_concentration():
    run = runs.enzyme_run().to_csv(index=False).encode()
    content = b"Concentration\n" + runs.layout(runs.SUBSTRATE) + b"\n\n" + run
    table = read_table(content, "run.csv").table
    assert_is_a_run(table, "Time (min)")
    assert amounts_by_well(table) == EXPECTED and not table.unread


def test_grids_over_time_with_standards_are_plates_until_a_run_is_asked_for():
    content = b"Concentration\n" + runs.layout(runs.SUBSTRATE) + b"\n\n" + grids_over_time()
    plates = read_table(content, "run.csv").table
    guess = next(each for each in plates.guesses if each.option == "series")
    options = ReadOptions().choosing(guess.option, guess.choices[0][1])
    run = read_table(content, "run.csv", options).table
    assert plates.plate and amounts_by_well(run) == EXPECTED
    assert_is_a_run(run, "time")
    assert read_for_a_layout(content, "run.csv", ReadOptions(), LAYOUT, as_a_run=False).table.plate
    assert not read_for_a_layout(
        content, "run.csv", ReadOptions(), LAYOUT, as_a_run=True
    ).table.plate


def test_a_blank_is_no_dose_and_a_layout_of_other_wells_is_refused():
    table = table_of(runs.enzyme_run())
    found = read_layout(b"A1,blank\nA2,0\nA3,5", "layout.csv").applied_to(table)
    assert amounts_by_well(found) == {"A2": 0, "A3": 5}
    with pytest.raises(InputError, match="says nothing of the wells"):
        read_layout(b"H1,1\nH2,2", "layout.csv").applied_to(table)


def test_what_is_constant_in_each_well_is_no_predictor_there():
    frame = runs.growth_run().query("well in ['A1', 'A2', 'A3']")
    settings = spec_for(table_of(frame), FitOptions(by=("well",)), None)[0]
    assert settings.formula.terms == (Term("time"),)
    session = session_with("run.csv", frame.to_csv(index=False).encode())
    app = opened("Fit", session, change_question=True)
    next(each for each in app.selectbox if each.label == "One fit for each").select("well").run()
    assert len(session.fits().fits) == 3 and session.spec.formula.terms == (Term("time"),)
