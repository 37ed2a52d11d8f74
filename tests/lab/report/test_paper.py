"""The figure for a paper, read from Matplotlib's own objects."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import l1l2lab
from l1l2core import InputError
from l1l2lab.report.figures.main import main_figure
from l1l2lab.report.figures.paper import drawn
from tests.support import FIXTURES


def rates(groups="A", seed=0):
    x = np.tile(np.array([1.0, 2, 4, 8, 12, 16]).repeat(3), len(groups))
    y = 10 * x / (3 + x) + 0.2 * np.random.default_rng(seed).normal(size=len(x))
    return pd.DataFrame({"g": np.repeat(list(groups), 18), "x": x, "y": y})


def figure_of(table, **options):
    options = {"x": "x", "y": "y", "curve": "saturation"} | options
    figure = drawn(l1l2lab.fit(table, time_limit=0.01, **options)._fits)
    figure.draw_without_rendering()
    return figure


def labelled(axes, label):
    return next(each for each in axes.collections if each.get_label().strip() == label)


def legend_of(figure):
    return [text.get_text().strip() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("by", [None, "g"])
@pytest.mark.parametrize("factor", [10, 1e30])
def test_a_slipped_decimal_is_marked_at_the_edge_and_squashes_nothing(by, factor):
    table = rates("AB")
    table.loc[13, "y"] *= factor
    axes = figure_of(table, by=by, as_written="codes").axes[0]
    low, high = axes.get_ylim()
    good = table.y.drop(13)
    assert low < good.min() and good.max() < high < 1.5 * good.max()
    mark = labelled(axes, "Outlier or left out, off the scale").get_offsets()
    np.testing.assert_allclose(mark, [[12, high]])


def test_a_wrong_x_does_not_squash_a_comparison_of_methods():
    x = np.linspace(1, 10, 30)
    table = pd.DataFrame({"x": x, "y": x + 0.1 * np.random.default_rng(0).normal(size=30)})
    table.loc[20, "x"] *= 100
    assert figure_of(table, curve=None, agreement=True).axes[0].get_xlim()[1] < 11


def test_means_leave_out_the_flagged_row_which_is_drawn_by_itself():
    table = rates()
    table.loc[7, "y"] += 3
    axes = figure_of(table, means=True).axes[0]
    expected = table.drop(7).groupby("x").y.agg(["mean", "std"])
    np.testing.assert_allclose(labelled(axes, "Mean ± SD").get_offsets()[:, 1], expected["mean"])
    bars = axes.containers[0].lines[2][0].get_segments()
    np.testing.assert_allclose([np.ptp(bar[:, 1]) / 2 for bar in bars], expected["std"])
    np.testing.assert_allclose(labelled(axes, "Outlier").get_offsets(), table.loc[[7], ["x", "y"]])


@pytest.mark.parametrize("legend", ["below", "right"])
@pytest.mark.parametrize("width", ["column", "page"])
def test_the_legend_is_in_words_off_the_data_and_on_the_sheet(legend, width):
    figure = figure_of(rates(), legend=legend, width=width, draw=["l1l2", "l1"])
    box = figure.legends[0].get_window_extent()
    assert {"Robust fit", "Least absolute deviations"} <= set(legend_of(figure))
    assert not box.overlaps(figure.axes[0].get_window_extent())
    assert box.x0 >= 0 and box.x1 <= figure.bbox.x1


def test_the_files_have_the_chosen_width_and_the_same_bytes_each_time(tmp_path):
    result = l1l2lab.fit(rates(), width="column", time_limit=0.01)
    for name in ("a.png", "a.pdf", "b.pdf"):
        result.figure(tmp_path / name)
    assert Image.open(tmp_path / "a.png").width / 300 * 25.4 == pytest.approx(85, abs=0.2)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "a.pdf").read_bytes() == (tmp_path / "b.pdf").read_bytes()


def test_ranges_are_kept_and_bad_ones_are_refused(tmp_path):
    l1l2lab.fit(rates(), x_range="0:20", y_range=(-1, 6), time_limit=0.01, save=tmp_path / "a.json")
    axes = drawn(l1l2lab.fit(tmp_path / "a.json", time_limit=0.01)._fits).axes[0]
    assert (axes.get_xlim(), axes.get_ylim()) == ((0, 20), (-1, 6))
    assert len(labelled(axes, "Off the scale").get_offsets()) == (rates().y > 6).sum()
    for options, words in (
        ({"x_range": "5:1"}, "upper end"),
        ({"x_range": "5"}, "like 0:100"),
        ({"y_range": "0:5", "log_axis": "y"}, "positive range"),
    ):
        with pytest.raises(InputError, match=words):
            figure_of(rates(), **options)


def test_many_groups_get_a_panel_each_on_the_same_axes():
    table = rates("ABCDEFGHI")
    figure = figure_of(table, by="g")
    assert [axes.get_title() for axes in figure.axes] == list("ABCDEFGHI")
    assert len({(axes.get_xlim(), axes.get_ylim()) for axes in figure.axes}) == 1
    shown = np.concatenate([each.get_offsets()[:, 1] for each in figure.axes[4].collections])
    np.testing.assert_allclose(np.sort(shown), np.sort(table.y[table.g == "E"]))
    assert len(figure_of(table, by="g", panels="one").axes) == 1


def test_a_curve_of_two_predictors_is_one_curve_a_level():
    table = rates("ABC").assign(i=np.repeat([0.0, 2, 6], 18))
    table["y"] /= 1 + table.i / 4
    result = l1l2lab.fit(table, x=["x", "i"], y="y", curve="v*x1/((k + x1)*(1 + i/ki))")
    lines = [trace for trace in main_figure(result._fits).data if trace.mode == "lines"]
    assert [line.name for line in lines] == ["i = 0", "i = 2", "i = 6"]
    cases = {"x": lines[2].x, "i": np.full(len(lines[2].x), 6.0)}
    np.testing.assert_allclose(lines[2].y, result.predict(cases).l1l2)


def test_a_saved_figure_and_its_groups_open_as_they_were():
    fits = l1l2lab.fit(FIXTURES / "analysis-v4-groups.json", time_limit=0.01)._fits
    figure = drawn(fits)
    assert [axes.get_title() for axes in figure.axes] == ["A × 1", "A × 2", "B × 1", "B × 2"]
    assert figure.axes[0].get_ylim() == (0, 12) and fits.applied.questions.against == "A × 1"


def test_means_are_named_among_groups_and_leave_single_rows_their_own_bars():
    assert "Mean ± SD" in legend_of(figure_of(rates("AB"), by="g", means=True))
    single = figure_of(rates().iloc[::3], means=True, sd=0.3)
    assert "Mean ± SD" not in legend_of(single)
    bars = single.axes[0].containers[0].lines[2][0].get_segments()
    np.testing.assert_allclose([np.ptp(bar[:, 1]) for bar in bars], 0.6)


def test_long_names_stay_whole_and_leave_the_chart_its_room():
    names = [f"Compound series {i} batch 2024-11-03" for i in range(3)]
    panels = figure_of(rates(names), by="g", panels="each")
    assert [axes.get_title().replace("\n", " ") for axes in panels.axes] == names
    overlaid = figure_of(rates(names), by="g", width="column", legend="right")
    assert overlaid.axes[0].get_position().width > 0.7


@pytest.mark.parametrize("options", [{}, {"by": "g"}, {"by": "g", "panels": "each"}])
def test_the_figure_for_print_needs_no_plotly_figure(monkeypatch, options):
    monkeypatch.setattr("plotly.graph_objects.Figure.__init__", None)
    assert figure_of(rates("AB"), **options).axes[0].collections
