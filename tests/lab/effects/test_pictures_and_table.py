"""The pictures of the effects, and the table for a paper."""

from io import BytesIO

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from l1l2lab.features.effects.figures import effect_plot, main_plot, panel_names
from l1l2lab.features.paper_table import paper_csv, paper_latex, paper_table
from l1l2lab.report.figures.paper import paper_figure
from l1l2lab.report.renderers.html import html_report
from l1l2lab.report.sentences.analysis import headline
from tests.lab.effects.tables import trial


def fits_of(table, x, **options):
    return l1l2lab.fit(table, y="gain", x=x, auto=False, **options)._fits


def lines_of(plot, key="l1l2"):
    return [each for each in plot.series if each.kind == key and not each.name]


def test_treatments_are_their_own_rows_by_level_with_each_fits_mean():
    table = trial()
    plot = main_plot(fits_of(table, "diet").first)
    (points,) = plot.points
    assert [plot.x_ticks[round(x)] for x in points.x] == table.diet.tolist()
    np.testing.assert_allclose(points.y, table.gain)
    means = table.groupby("diet").gain.mean()[list(plot.x_ticks.values())]
    np.testing.assert_allclose(lines_of(plot, "lse")[0].y[::3], means)


def test_a_covariate_gives_one_line_a_level():
    table = trial()
    plot = main_plot(fits_of(table, "age*sex").first)
    for line, (_, rows) in zip(lines_of(plot, "lse"), table.groupby("sex"), strict=True):
        np.testing.assert_allclose(
            np.polyfit(line.x, line.y, 1), np.polyfit(rows.age, rows.gain, 1)
        )


@pytest.mark.parametrize("x", [["age*sex", "diet"], ["age*size", "diet"]])
def test_in_a_panel_each_row_lies_its_residual_from_its_own_line(x):
    table = trial().assign(size=lambda t: np.random.default_rng(1).normal(size=len(t)))
    analysis = fits_of(table, x).first
    plot = effect_plot(analysis, "age")
    assert len(lines_of(plot)) > 1
    for points, line in zip(plot.points, lines_of(plot), strict=True):
        off = points.y - np.interp(points.x, line.x, line.y)
        np.testing.assert_allclose(off, analysis.l1l2.residual[points.rows], atol=1e-9)


def test_a_clicked_row_is_marked_in_every_panel_and_each_estimate_has_its_interval():
    analysis = fits_of(trial(), ["age", "diet", "sex"], exclude=7).first
    assert panel_names(analysis) == ["age", "diet", "sex"]
    for name in panel_names(analysis):
        marked = [
            p.rows.tolist() for p in effect_plot(analysis, name).points if p.kind == "excluded"
        ]
        assert marked[0] == [7]
    plot = main_plot(analysis)
    assert list(plot.y_ticks.values())[-1] == "age, per 8"
    np.testing.assert_allclose(lines_of(plot)[0].x[-3:-1], 8 * analysis.limits()[1])


@pytest.mark.parametrize(
    ("x", "options"),
    [("diet*sex", {}), (["age", "diet", "sex"], {"width": "column"}), ("diet", {"by": "sex"})],
)
def test_the_figure_for_print_names_the_levels_as_they_are_written(x, options):
    table = trial().replace({"diet": {"A": "$5 <b> $"}})
    assert "$5 &lt;b&gt; $" in paper_figure(fits_of(table, x, **options), "svg").decode()


def test_no_headline_is_an_equation_cut_short():
    table = pd.DataFrame(
        np.random.default_rng(0).normal(size=(80, 9)), columns=[*"abcdefgh", "gain"]
    )
    table["gain"] += 2 * table.a - 2 * table.h
    text = headline(fits_of(table, list("abcdefgh")).first)
    assert text.startswith("gain rises with a") and "falls with" in text and "…" not in text


def test_the_table_has_the_jsons_numbers_and_counts_the_dropped_rows_by_cause():
    table = trial().replace({"diet": {"A": "=5% & more_"}})
    table.loc[[1, 2], "gain"], table.loc[3, "age"] = np.nan, np.nan
    result = l1l2lab.fit(table, y="gain", x=["diet", "age"], exclude=9, auto=False, time_limit=0.01)
    fits, found = result._fits, result.to_dict()
    cells = pd.read_csv(BytesIO(paper_csv(fits)))
    differences = cells[cells.Quantity.str.startswith("Difference")]
    assert differences.Estimate.tolist() == pytest.approx(
        [e["difference"] for e in found["contrasts"]]
    )
    assert differences.p.tolist() == pytest.approx([e["p_adjusted"] for e in found["contrasts"]])
    assert paper_table(fits).note.endswith(
        "86 of 90 rows were used. Left out: 2 without a usable “gain”, 1 without a usable “age” "
        "and 1 excluded by hand."
    )
    latex = paper_latex(fits)
    assert r"=5\% \& more\_" in latex and not set(latex) & set("−×†“”ℓ")
    assert {line.replace(r"\&", "").count("&") for line in latex.splitlines()} == {0, 5}


@pytest.mark.parametrize("x", ["diet", ["age", "diet", "sex"]])
def test_values_below_a_limit_are_drawn(x, tmp_path):
    table = trial().assign(gain=lambda t: t.gain.round(2).astype(str).where(t.gain > 7, "<7"))
    table.to_csv(tmp_path / "limit.csv", index=False)
    assert "Below a limit" in html_report(fits_of(tmp_path / "limit.csv", x, time_limit=0.01))


@pytest.mark.parametrize("x", [["age^2*sex"], ["age*size", "diet"]])
def test_an_effect_that_changes_its_sign_is_neither_denied_nor_given_one(x):
    table = trial().assign(size=lambda t: np.where(t.sex == "M", 1.0, -1.0) + t.index / 900)
    table["gain"] += 2 * (table.age - 41) * table["size"]
    text = headline(fits_of(table, x).first)
    assert "The effect of age depends on" in text and "with size" not in text
    assert "No difference" not in text


def test_equal_levels_without_noise_do_not_differ():
    table = pd.DataFrame(
        {"diet": np.repeat(list("abc"), 10), "gain": np.repeat([0.1, 0.7, 0.1], 10)}
    )
    assert headline(fits_of(table, "diet").first).count("higher") == 2
