"""A fit within a window of x."""

from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from l1l2core import InputError
from l1l2lab.question.window import window_of
from tests.lab.kinetics.runs import enzyme_run, fit
from tests.lab.ui.pages import opened, session_with

TRACE = enzyme_run()[["Time (min)", "A8"]]


def clock_file(times, heading="time"):
    values = np.arange(len(times)) + np.random.default_rng(0).normal(0, 0.1, len(times))
    return BytesIO(pd.DataFrame({heading: times, "y": values}).to_csv(index=False).encode())


@pytest.mark.parametrize(
    ("window", "low", "high"),
    [
        ("2:10", 2, 10),
        (":10", 0, 10),
        ("20:", 20, 30),
        ("2 to 10", 2, 10),
        ("-5..1e1", 0, 10),
        ((2, 10.5), 2, 10),
        ((None, 10), 0, 10),
        (np.array([20, np.inf]), 20, 30),
    ],
)
def test_a_window_fits_its_rows_alone(window, low, high):
    inside = TRACE[TRACE["Time (min)"].between(low, high)]
    found = fit(TRACE, window=window).coef
    assert found["lse"].to_numpy() == pytest.approx(np.polyfit(*inside.to_numpy().T, 1)[::-1])
    assert found["l1l2"].to_numpy() == pytest.approx(fit(inside).coef["l1l2"].to_numpy())


SECONDS = [f"{s // 60}:{s % 60:02}" for s in range(0, 600, 30)]
LONG = [f"0:{each:0>5}" for each in SECONDS]
HOURS = [f"{h}:00" for h in range(20)]


@pytest.mark.parametrize(
    ("times", "heading", "window", "count"),
    [
        (LONG, "time", "0:00:30 to 0:05:00", 10),
        (LONG, "time", "0:00:30:0:05:00", 10),
        (LONG, "time", ":0:02:00", 5),
        (LONG, "time", "0:30 to 5:00", 10),
        (LONG, "time", "30:300", 10),
        (SECONDS, "time (mm:ss)", "0:30 to 5:00", 10),
        (HOURS, "time", "2:00 to 6:00", 5),
        ([f"2024-03-{day:02}" for day in range(1, 21)], "day", "2024-03-03:2024-03-09", 7),
    ],
)
def test_times_are_given_as_the_file_writes_them(times, heading, window, count):
    assert fit(clock_file(times, heading), window=window).to_dict()["n_used"] == count


@pytest.mark.parametrize(
    ("window", "words"),
    [
        ("10:2", "lower end first"),
        ("5", "is not a window"),
        ("40:50", "The data run from 0 to 30"),
        ("a:b", "is not a value"),
        ((1, 2, 3), "is not a window"),
    ],
)
def test_a_bad_window_is_refused_with_its_remedy(window, words):
    with pytest.raises(InputError, match=words):
        fit(TRACE, window=window)


def test_a_window_needs_one_x():
    with pytest.raises(InputError, match="one predictor"):
        fit(TRACE.assign(z=np.sin(np.arange(31))), y="A8", x=["Time (min)", "z"], window="0:5")


def test_a_window_is_saved_and_can_be_replaced(tmp_path):
    path = tmp_path / "run.json"
    fit(enzyme_run().iloc[:, :4], window="2:10", save=path)
    for window, count in [(None, 9), (":20", 21), (":", 31)]:
        groups = fit(path, window=window).to_dict()["groups"]
        assert [each["n_used"] for each in groups.values()] == [count] * 3


def test_the_page_offers_a_window_on_time_alone_and_undoes_it():
    def fields(app):
        return [each for each in app.text_input if each.label.startswith("Fit only")]

    doses = TRACE.set_axis(["dose", "y"], axis=1).to_csv(index=False).encode()
    assert not fields(opened("Data", session_with("doses.csv", doses)))
    session = session_with("trace.csv", TRACE.to_csv(index=False).encode())
    app = fields(opened("Data", session))[0].set_value("2:10").run()
    assert session.fits().n_used == 9 and fields(app)[0].value == "2 to 10"
    fields(app)[0].set_value("").run()
    assert window_of(session.spec) is None
    session.undo()
    assert session.fits().n_used == 9
