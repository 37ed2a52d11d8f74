"""The groups' results as the next data."""

from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import l1l2lab
from l1l2core import InputError
from l1l2lab.editing.edits import with_shape
from l1l2lab.editing.from_options import spec_for
from l1l2lab.features.chaining.next_csv import next_columns, next_csv
from l1l2lab.features.chaining.next_table import next_table
from l1l2lab.pipeline import fit_set
from l1l2lab.question.fit_options import FitOptions
from l1l2lab.question.window import with_window
from l1l2lab.reading.reader import read_table
from l1l2lab.reading.table import text_column
from l1l2lab.reading.values.amounts import amounts_in
from l1l2lab.storage.saved import load_analysis, save_analysis
from l1l2lab.ui.panels.files.next_data import go_on_with_a_layout
from tests.lab.kinetics import runs
from tests.lab.kinetics.runs import enzyme_run, fit, growth_run, named
from tests.lab.support import with_unconverged
from tests.lab.ui.pages import click, session_with


def table_of(data, **options):
    return next_table(fit(data, **options)._fits)


def frame_of(table):
    return pd.DataFrame(next_columns(table))


def as_a_file(table):
    return BytesIO(next_csv(table, "next.csv"))


def lines(slopes, noise=0.01, **conditions):
    random, time = np.random.default_rng(1), np.arange(8.0)
    parts = [
        pd.DataFrame(
            {"well": f"w{g}"}
            | {name: values[g] for name, values in conditions.items()}
            | {"time": time, "y": 1 + slope * time + random.normal(0, noise, 8)}
        )
        for g, slope in enumerate(slopes)
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.fixture(scope="module")
def growth():
    return table_of(growth_run(), by="well", curve="gompertz")


def test_traces_named_by_their_substrate_give_km():
    run = enzyme_run().iloc[:, :9]
    run.columns = ["Time (min)", *(f"{s:g} µM" for s in runs.SUBSTRATE[:-1]), "0.16 mM"]
    table = table_of(run, series=True, window=":10")
    frame = frame_of(table)
    assert frame["series amount (µM)"].tolist() == runs.SUBSTRATE
    for source in (frame, as_a_file(table)):
        found = named(fit(source, curve="saturation"))
        assert found == pytest.approx({"vmax": runs.VMAX, "km": runs.KM}, rel=0.05)


def test_a_slope_and_its_error_are_those_of_the_groups_own_fit():
    data = lines([1, 2, 3], dose=[1, 2, 4])
    frame = frame_of(table_of(data, by="well", sigma=1e3))
    for (_, own), row in zip(data.groupby("well"), frame.itertuples(), strict=True):
        coef, covariance = np.polyfit(own["time"], own["y"], 1, cov=True)
        assert (row.slope, row.slope_se) == pytest.approx((coef[0], covariance[0, 0] ** 0.5))


def test_growth_rates_give_an_ec50_and_no_growth_is_a_zero(growth):
    frame = frame_of(growth)
    stopped = frame[frame["dose"] >= 1000]
    assert (stopped["max_rate"].abs() < 1e-3).all() and stopped["lag"].isna().all()
    assert stopped["note"].str.contains("no response shows").all()
    for options in ({"curve": "logistic"}, {"auto": True}):
        result = fit(as_a_file(growth), **options)
        assert named(result)["ec50"] == pytest.approx(runs.EC50, rel=0.05)
        assert (
            result.to_dict()["n_used"] == 16
            and "error bars from “max_rate_bar”" in result.summary()
        )


def test_another_value_takes_its_own_errors_and_a_computed_one_none(growth):
    assert "error bars from “lag_se”" in fit(frame_of(growth), y="lag").summary()
    text = fit(frame_of(growth), column="pct = 100*max_rate/mean(max_rate, dose=0)").summary()
    assert "response “pct”" in text and "with error bars" not in text


def test_a_group_without_a_value_keeps_its_row_and_says_why():
    random, doses = np.random.default_rng(2), np.array([1, 2, 5, 10, 20, 50, 100, 200.0])
    responses = {
        "fine": 10 * doses / (15 + doses),
        "fine too": 10 * doses / (25 + doses),
        "straight": doses / 30,
        "flat": np.zeros(8),
    }
    parts = [
        pd.DataFrame({"g": name, "salt": salt, "s": doses, "v": v + random.normal(0, 0.1, 8)})
        for salt, (name, v) in enumerate(responses.items())
    ]
    data = pd.concat([*parts, parts[0][:1].assign(g="short", salt=9)], ignore_index=True)
    table = table_of(data, by="g", curve="saturation")
    frame = frame_of(table).set_index("g")
    assert frame["km"].dropna().index.tolist() == ["fine", "fine too"]
    notes = {"straight": "not determined (above", "flat": "no response", "short": "not fitted: "}
    for level, opening in notes.items():
        assert frame["note"][level].startswith(opening)
        assert f"“{level}”: {opening}" in table.guesses[0].text
    assert frame["salt"]["short"] == 9
    assert read_table(next_csv(table, "next.csv"), "next.csv").table.guesses == table.guesses


def test_a_fit_that_did_not_converge_passes_on_no_number():
    fits = fit(lines([1, 2, 3, 4], dose=[1, 2, 4, 8]), by="well")._fits
    fits = with_unconverged(fits, "w1")
    row = frame_of(next_table(fits)).iloc[1]
    assert np.isnan(row["slope"]) and row["note"] == "the fit did not converge"


@pytest.mark.parametrize("noise", [0, 0.01])
def test_an_exact_trace_neither_drops_out_nor_takes_all_the_weight(noise):
    data = lines([1, 2, 4, 8, 16], noise, dose=[1, 2, 4, 8, 16])
    data.loc[data["well"] == "w0", "y"] = np.arange(8.0)
    frame = frame_of(table_of(data, by="well"))
    assert frame["slope_bar"].min() >= frame["slope_bar"].median() / 4 > 0
    assert fit(frame).to_dict()["n_used"] == 5


def test_the_dose_is_x_the_drug_makes_groups_and_a_replicate_neither():
    doses = [1, 2, 4, 8] * 4
    data = lines(
        [dose * (1 + g // 8) for g, dose in enumerate(doses)],
        position=range(16),
        replicate=np.tile(np.repeat([1, 2], 4), 2),
        drug=np.repeat(["a", "b"], 8),
        dose=doses,
        note=["mine"] * 16,
    )
    table = table_of(data, by="well", x="time")
    assert "note (2)" in table.names()
    groups = fit(as_a_file(table)).to_dict()["groups"]
    slopes = {level: each["coef"]["l1l2"][1] for level, each in groups.items()}
    assert slopes == pytest.approx({"a": 1, "b": 2}, abs=0.01)


def test_several_columns_of_groups_are_each_a_column():
    data = lines(range(1, 9), strain=np.repeat(["x", "y"], 4), dose=[1, 2, 4, 8] * 2)
    frame = frame_of(table_of(data.drop(columns="well"), by=["strain", "dose"]))
    assert frame.columns[:3].tolist() == ["strain", "dose", "rows_fitted"]
    assert frame["slope"].tolist() == pytest.approx(range(1, 9), abs=0.01)


@pytest.mark.parametrize(
    ("names", "amounts", "rest"),
    [
        (["0.5", "2", "2 (2)", "control"], [0.5, 2, 2, np.nan], None),
        (["500 nM", "1 uM", "2 uM rep1", "0,5 mM"], [0.5, 1, 2, 500], None),
        (["S=1", "S = 2.5", "dose 4"], [1, 2.5, 4], None),
        (["Cpd7 1 mg/L", "Cpd7 2 mg/L", "Cpd8_1mg/L"], [1, 2, 1], ("Cpd7", "Cpd8")),
        (["A1", "A2", "B1"], None, None),
        (["1A", "2A", "3A"], None, None),
        (["sample 1", "sample 2", "rep 3"], None, None),
    ],
)
def test_the_number_in_a_name_is_found_and_a_label_is_none(names, amounts, rest):
    found = amounts_in(text_column("g", names))
    assert len(found) == bool(amounts) + bool(rest)
    if amounts:
        assert found[0].values.tolist() == pytest.approx(amounts, nan_ok=True)
    if rest:
        assert found[1].levels == rest


def test_without_an_x_or_groups_the_remedy_is_named():
    frame = frame_of(table_of(lines([1, 2, 3, 4]), by="well"))
    with pytest.raises(InputError, match="give the wells a layout"):
        fit(frame)
    assert named(fit(frame.assign(mine=[1, 2, 3, 4])))["mine"] == pytest.approx(1, abs=0.01)
    with pytest.raises(InputError, match="--by"):
        table_of(lines([1]))


def _page():
    import streamlit as st

    from l1l2lab.ui.panels.files.next_data import next_data_control
    from l1l2lab.ui.work import wait_for_the_job

    wait_for_the_job(st.session_state.own_session, needs_the_data=True)
    next_data_control(st.session_state.own_session)


def test_one_press_makes_the_next_data_which_save_and_undo():
    data = lines([2, 4, 8, 16], dose=[1, 2, 4, 8])[["well", "dose", "time", "y"]]
    session = session_with("lines.csv", data.to_csv(index=False).encode())
    session.change(formula={"terms": session.spec.formula.terms[-1:]}, by="well")
    app = AppTest.from_function(_page, default_timeout=60)
    app.session_state.own_session = session
    click(app.run(), "Fit these results next")
    assert session.spec.formula.bars.y == "slope_bar" and not app.button
    reopened = load_analysis(save_analysis(session.fits())).fits
    assert reopened.first.l1l2.coef.tolist() == session.analysis().l1l2.coef.tolist()
    assert reopened.first.l1l2.coef[1] == pytest.approx(2, abs=0.01)
    session.undo()
    assert session.table.name == "lines.csv" and len(session.fits().fits) == 4


def test_a_layout_on_the_page_gives_the_wells_their_substrate():
    session = session_with("run.csv", enzyme_run().to_csv(index=False).encode())
    session.apply(with_window(session.table, session.spec, "to 10"))
    with pytest.raises(InputError, match="no two different concentrations"):
        go_on_with_a_layout(session, "layout.csv", runs.layout([5] * 8))
    go_on_with_a_layout(session, "layout.csv", runs.layout(runs.SUBSTRATE, "uM"))
    session.apply(with_shape(session.spec, "saturation"))
    assert session.analysis().l1l2.coef == pytest.approx([runs.VMAX, runs.KM], rel=0.03)


@pytest.mark.parametrize(
    ("written", "numbers", "is_a_guess"),
    [
        ("25 12,5 6,25 3,125 1,563", [25, 12.5, 6.25, 3.125, 1.563], False),
        ("0,5 50 1.000", [0.5, 50, 1000], False),
        ("0.5 50 1,000", [0.5, 50, 1000], False),
        ("25 3.125 1.563", [25, 3.125, 1.563], False),
        ("1 10 100 1,000 10,000", [1, 10, 100, 1000, 10000], True),
        ("100 50 25 3,125 1,563", [100, 50, 25, 3.125, 1.563], True),
    ],
)
def test_a_comma_in_the_names_means_the_same_in_all_of_them(written, numbers, is_a_guess):
    names = [f"ATP {each} µM" for each in written.split()]
    t = np.arange(8.0)
    traces = [pd.DataFrame({"g": name, "t": t, "y": t + np.cos(9 * t) / 9}) for name in names]
    fits = l1l2lab.fit(pd.concat(traces, ignore_index=True), y="y", x="t", by="g")._fits
    table = next_table(fits)
    assert sorted(table["g amount"].values) == sorted(numbers)
    assert any("is read as" in guess.text for guess in table.guesses) == is_a_guess


def test_the_next_table_is_typed_and_has_units_whatever_its_columns_are_called():
    frame = lines([1, 2, 3, 4], dose=[1, 2, 4, 8])
    time, signal = frame.columns.difference(["well", "dose"])
    frame = frame.rename(columns={time: "time (min)", signal: "signal (mV)"})
    table = next_table(fit(frame, by="well", x="time (min)", y="signal (mV)")._fits)
    assert (table["slope"].unit, table["intercept"].unit) == ("mV per min", "mV")
    others = [
        replace(c, name=f"other {c.name}") if c.role not in ("", "value") else c
        for c in table.columns
    ]
    renamed = replace(table, columns=tuple(others))
    spec = spec_for(renamed, FitOptions(), None)[0]
    assert (spec.formula.response, spec.formula.bars.y) == ("slope", "other slope_bar")
    reopened = load_analysis(save_analysis(fit_set(renamed, spec))).fits.source
    assert [(c.role, c.unit) for c in reopened.columns] == [(c.role, c.unit) for c in others]
