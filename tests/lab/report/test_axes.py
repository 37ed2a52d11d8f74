"""A typed title, range or scale follows its column, and one that is accepted can be drawn."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import l1l2lab
from l1l2core import InputError
from l1l2lab.commands.cli import main
from l1l2lab.editing.axes import quantities
from l1l2lab.editing.edits import with_shape
from l1l2lab.report.figures.paper import drawn, paper_figure
from l1l2lab.spec.formula import Automatic, Term
from l1l2lab.storage.saved import save_analysis
from l1l2lab.ui.state import Session

STYLE = {"x_title": "Dose", "y_title": "Signal", "x_range": "0.5:20", "log_axis": "x"}
KINDS = {
    "line": {},
    "doses": {"x": "dose", "curve": "logistic"},
    "reciprocal": {"x": "1/x"},
    "logs": {"x": "log(x)", "y": "log(y)"},
    "negative": {"y": "low"},
    "plane": {"x": ["x", "z"]},
    "two predictors": {"x": ["z", "x"], "curve": "a*x2/(k + x2) + c*z"},
    "groups": {"by": "z"},
    "panels": {"by": "z", "panels": "each"},
    "agreement": {"agreement": True},
    "dates": {"x": "day"},
}


def table():
    x = np.tile([1.0, 2, 4, 8, 12, 16], 4)
    y = 10 * x / (3 + x) + 0.2 * np.random.default_rng(0).normal(size=24)
    day = pd.date_range("2025-01-01", periods=24)
    z = np.repeat([1, 2], 12)
    return pd.DataFrame({"x": x, "y": y, "z": z, "dose": x - 1, "low": y - 5, "day": day})


def fit(data=None, **options):
    if data is None:
        data, options = table(), {"x": "x", "y": "y"} | options
    return l1l2lab.fit(data, time_limit=0.01, auto=False, **options)


@cache
def of_kind(kind):
    return fit(**KINDS[kind])._fits


def session_on(fits):
    session = Session(fits.source, fits.spec)
    session.adopt(fits, [])
    return session


def choose(session, **parts):
    session.change(formula=parts)


def looks(fits):
    axes = next(each for each in drawn(fits).axes if each.get_ylabel())  # It shows the response.
    return axes.get_xlabel(), axes.get_xscale(), axes.get_ylabel(), axes.get_yscale()


def test_titles_ranges_and_scales_change_places_with_their_columns_and_undo_restores_them():
    session = session_on(fit(agreement=True, **STYLE)._fits)
    choose(session, response="x")
    assert looks(session.fits()) == ("Signal", "linear", "Dose", "log")
    assert drawn(session.fits()).axes[0].get_ylim() == (0.5, 20)
    assert session.spec.figure.x_range is None
    session.undo()
    assert looks(session.fits()) == ("Dose", "log", "Signal", "linear")


def test_a_style_whose_column_has_left_is_dropped_with_a_note_and_undo_restores_it():
    session = session_on(fit(**STYLE)._fits)
    choose(session, response="x")
    assert looks(session.fits()) == ("Row", "linear", "Dose", "log")
    assert "“y” is on no axis now" in " ".join(session.notes_of_a_change)
    session.undo()
    assert looks(session.fits()) == ("Dose", "log", "Signal", "linear")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"formula": {"terms": (Term("z"),)}}, ("z", "linear", "Signal")),
        ({"formula": {"terms": (Term("x", "^-1"),)}}, ("1/x", "linear", "Signal")),
        ({"formula": {"terms": (Term("x", "log"),)}}, ("Dose", "log", "Signal")),
        ({"formula": {"terms": (Term("x"), Term("z"))}}, ("x", "linear", "Signal")),
        ({"formula": {"response": "low"}}, ("Dose", "log", "low")),
        (
            {"formula": {"response_form": "log", "automatic": (Automatic("log_response"),)}},
            ("Dose", "log", "log(y)"),
        ),
        ({"by": "z"}, ("Dose", "log", "Signal")),
    ],
)
def test_a_style_is_only_on_an_axis_that_shows_its_quantity(change, expected):
    session = session_on(first := fit(**STYLE)._fits)
    session.change(**change)
    x_title, x_scale, y_title, _ = looks(session.fits())
    assert (x_title.split()[0], x_scale, y_title) == expected
    session.undo()
    assert session.spec.figure == first.spec.figure


def test_the_command_moves_saved_styles_and_puts_new_ones_where_they_are_asked_for(tmp_path):
    fit(save=(saved := tmp_path / "a.json"), **STYLE)
    assert looks(fit(saved, x="y", y="x")._fits) == ("Signal", "linear", "Dose", "log")
    assert looks(fit(saved, x="y", y="x", x_title="Dose")._fits)[::2] == ("Dose", "Dose")
    assert looks(fit(saved, y="low", y_title="Net")._fits)[::2] == ("Dose", "Net")


def test_panels_of_effects_take_the_style_of_the_response_and_of_a_shared_predictor():
    _, *panels = drawn(fit(x=["x", "z"], y_title="Signal", y_range="0:12")._fits).axes
    assert [(each.get_ylabel(), each.get_ylim()) for each in panels] == [("Signal", (0, 12))] * 2
    diets = table().assign(diet=["a", "b"] * 12)
    panels = drawn(fit(diets, y="y", x="diet", by="z", x_title="Feed")._fits).axes
    assert [each.get_xlabel() for each in panels] == ["Feed"] * 2


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"panels", "dates", "doses", "plane"}))
def test_the_values_that_are_checked_are_those_that_are_drawn(kind):
    fits = of_kind(kind)
    clouds = [each for each in drawn(fits).axes[0].collections if len(each.get_sizes())]
    points = np.ma.compress_rows(np.ma.concatenate([each.get_offsets() for each in clouds]))
    shown = quantities(list(fits.fits.values()), fits.applied)
    for axis, values in zip("xy", points.T, strict=True):
        np.testing.assert_allclose(np.sort(shown[axis].values()), np.sort(values))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--x x --y-range 0:9 --log-axis y", "such as one from 1, or turn the log off"),
        ("--x log(x) --x-range=-1:20", "cannot start at -1"),
        ("--x dose --curve logistic --x-range 0:20", "cannot start at 0"),
        ("--x dose --log-axis x", "“dose” goes down to 0"),
        ("--x x --x-range 100:200", "holds no row. Choose one near the data, which run from 1 to"),
        ("--x x --y-range 3:3", "larger upper end"),
        ("--x x --y-range 0:inf", "Write it like"),
        ("--x x --y-range 0:1e200", "too wide"),
        ("--x x --y-range 1:1.00000000000001", "too narrow"),
        ("--x x --y-range 1e-200:9 --log-axis y", "too close to 0"),
        ("--x day --x-range 1:5", "Filter the rows"),
        ("--x day --log-axis x", "Turn it off"),
    ],
)
def test_the_command_refuses_with_a_remedy_and_writes_nothing(options, words, tmp_path, capsys):
    table().to_csv(data := tmp_path / "data.csv", index=False)
    arguments = ["fit", str(data), "--y", "y", "--no-auto", *options.split()]
    assert main([*arguments, "--save", str(tmp_path / "a.json")]) == 2
    assert words in capsys.readouterr().err and list(tmp_path.iterdir()) == [data]


def test_a_log_scale_is_refused_where_the_range_forbids_it_and_nothing_changes():
    session = session_on(first := fit(y_range="0:9")._fits)
    with pytest.raises(InputError, match="cannot start at 0"):
        session.change(figure={"log_axes": ("y",)})
    assert session.spec == first.spec


def test_a_range_that_a_new_model_cannot_draw_waits_with_a_note():
    session = session_on(fit(x_range="0:20")._fits)
    session.apply(with_shape(session.spec, "logistic"))
    assert "the range of the figure's x axis" in session.fits().inactive[0].note
    assert drawn(session.fits()).axes[0].get_xlim()[0] > 0
    session.change(figure={"x_title": "Dose", "y_range": (0, 12)})
    session.apply(with_shape(session.spec, ""))
    assert drawn(session.fits()).axes[0].get_xlim() == (0, 20) and not session.fits().inactive


def test_an_earlier_save_with_a_range_that_cannot_be_drawn_opens_and_draws(tmp_path):
    document = json.loads(save_analysis(of_kind("line")))
    document["settings"]["figure"] = {"y_range": [0, 9], "log_axes": ["y"], "x_range": [0, 1e299]}
    (saved := tmp_path / "a.json").write_text(json.dumps(document))
    assert "Not in use until it applies" in fit(saved, figure=tmp_path / "a.svg").summary()
    assert (tmp_path / "a.svg").stat().st_size


ENDS = st.sampled_from([0, 1e-300, 1e-100, 1e-9, 0.5, 1, 1 + 2e-12, 3, 20, 1e9, 1e100, 1e299])
RANGES = st.none() | st.lists(ENDS | ENDS.map(lambda end: -end), min_size=2, max_size=2).map(sorted)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.sampled_from(sorted(KINDS)),
    RANGES,
    RANGES,
    st.sets(st.sampled_from("xy")),
    st.sampled_from(["png", "pdf", "svg"]),
)
@example("line", [1e-100, 1e100], [1e-100, 1e100], {"x", "y"}, "png")
@example("groups", [-1e100, 1e100], [0, 1e-100], set(), "pdf")
def test_whatever_is_accepted_can_be_downloaded(kind, x_range, y_range, logs, ending):
    session = session_on(of_kind(kind))
    typed = {"x_range": x_range, "y_range": y_range, "log_axes": sorted(logs)}
    for name, value in typed.items():
        before = session.spec
        try:
            session.change(figure={name: tuple(value)} if value else {})
        except InputError:
            assert session.spec == before
    assert not session.fits().inactive and paper_figure(session.fits(), ending)
