"""Many groups are answered by one table, and every other view of them stays small."""

import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from l1l2core import InputError
from l1l2lab.commands.cli import main
from l1l2lab.diagnostics import diagnosis
from l1l2lab.features.screening.results import group_results
from l1l2lab.features.screening.table import screen_table
from l1l2lab.features.screening.view import ScreenView, listed_groups, on_the_page, plate_map
from l1l2lab.pipeline import fit_set
from l1l2lab.report.downloads.rows_csv import rows_csv
from l1l2lab.report.downloads.spreadsheets import coefficients_csv
from l1l2lab.report.figures.panels import small_panels
from l1l2lab.report.figures.paper import drawn
from l1l2lab.report.renderers.html import html_report
from l1l2lab.report.sentences.question import choice_sentences
from tests.lab.support import with_unconverged
from tests.screens import as_file, dose_screen, kinetic_plate
from tests.support import HOSTILE

HITS = ["drug 0", "drug 3", "drug 6", "drug 9"]


def with_faults():
    """Row 5 has a slipped decimal, and one more compound has too few rows."""
    table = dose_screen()
    table.loc[5, "y"] *= 10
    few = pd.DataFrame({"compound": "few", "dose": [1.0, 2.0], "y": [3.0, 4.0]})
    return pd.concat([table, few], ignore_index=True)


@pytest.fixture(scope="module")
def result():
    return l1l2lab.fit(with_faults(), by="compound", curve="logistic", least_effect=10, auto=False)


@pytest.fixture(scope="module")
def plate():
    return l1l2lab.fit(io.BytesIO(as_file(kinetic_plate(rows=9))), auto=False)


def names(fits, **view):
    return [list(fits.groups)[at] for at in listed_groups(fits, ScreenView(**view))]


def test_the_summary_is_one_sentence_and_one_line_a_group(result):
    question, *lines = result.summary().splitlines()
    assert question == "Dose–response of y on dose, for each compound"
    assert lines[0] == ("4 of 13 groups respond by at least 10. 1 could not be fitted.")
    assert lines[2].split()[:4] == ["compound", "Responds", "Effect", "EC50"]
    rows = {cells[0]: cells for cells in (re.split(r"\s{2,}", line) for line in lines[3:16])}
    assert [name for name, cells in rows.items() if cells[1] == "yes"] == HITS
    assert rows["drug 1"][3:] == ["–"] * 4 and rows["drug 0"][7] == "5"
    assert rows["few"][-1].startswith("Not fitted: ")
    assert len(lines) < 26
    assert not re.search("†|checks pass|no check fails", result.summary())


def test_the_table_and_its_downloads_ask_for_no_full_diagnosis(monkeypatch, tmp_path):
    monkeypatch.setattr(diagnosis, "CHECKS", None)  # A full diagnosis would now fail.
    outputs = {"table": tmp_path / "t.csv", "report": tmp_path / "r.html"}
    found = l1l2lab.fit(dose_screen(), by="compound", curve="logistic", auto=False, **outputs)
    assert found.summary().splitlines()[1].startswith("4 of 12") and len(found.plot().data) <= 5
    assert len(pd.read_csv(io.BytesIO(rows_csv(found._fits)))) == 192
    with pytest.raises(TypeError):
        found.to_dict()


def test_the_file_and_the_frame_hold_the_numbers_of_the_json(result, tmp_path):
    result.table(tmp_path / "t.csv")
    written = pd.read_csv(tmp_path / "t.csv", index_col="group", dtype={"flagged_at": str})
    terms = ["bottom", "top", "ec50", "hill"]
    values = [name + end for name in terms for end in ("", "_low", "_high")]
    added = ["effect", "p_value", "flagged_at"]
    assert list(written) == ["rows", "responds", *values, *added, "flagged", "note"]
    groups = result.to_dict()["groups"]
    for name in HITS:
        expected = np.column_stack([groups[name]["coef"]["l1l2"], groups[name]["ci"]["l1l2"]])
        np.testing.assert_allclose(written.loc[name, values].astype(float), expected.ravel())
    assert written.drop(HITS)[values].isna().all(axis=None)
    assert written.flagged_at["drug 0"] == "5" and -85 < written.effect["drug 0"] < -70
    frame = result.groups
    np.testing.assert_allclose(frame[values], written[values])
    assert frame[frame.responds].index.tolist() == HITS and frame.responds.isna()["few"]


def test_a_fit_that_did_not_converge_says_so_in_every_view():
    fits = l1l2lab.fit(dose_screen(), by="compound", curve="logistic")._fits
    fits = with_unconverged(fits, "drug 0")
    assert screen_table(fits).rows[0][-1] == "not converged"
    assert "<figcaption>drug 0 (not converged)" in html_report(fits)
    assert "not converged" in drawn(fits).axes[0].get_title().replace("\n", " ")


def test_more_is_printed_only_when_it_is_asked_for():
    def summary(**options):
        return l1l2lab.fit(dose_screen(9), by="compound", curve="logistic", **options).summary()

    assert "==" not in summary() and "Adjusted p-value" not in summary()
    assert summary(details=True).count("Outliers: ") == 9
    asked = summary(predict=1)
    assert asked.count("== compound: ") == 9 and "Outliers: " not in asked
    assert "“drug 3” ÷ “drug 0”" in summary(against="drug 0")


def test_lines_through_growth_curves_are_warned_of(plate):
    assert re.search("Warning: A .* suits these groups better.*--curve ", plate.summary())


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_progress_goes_to_a_terminal_alone_and_is_wiped(stream, tmp_path, monkeypatch, capsys):
    (path := tmp_path / "s.csv").write_bytes(as_file(dose_screen(9)))
    monkeypatch.setattr("sys.stderr", errors := stream())
    assert main(["fit", str(path), "--by", "compound", "--json", "--time-limit", "0.01"]) == 0
    assert len(json.loads(capsys.readouterr().out)["groups"]) == 9
    if stream is Terminal:
        assert re.search(r": \d of 9", errors.getvalue())
        assert re.search(r"\r +\r$", errors.getvalue())
    else:
        assert errors.getvalue() == ""


def test_the_table_sorts_with_empty_cells_last_and_filters(result):
    fits = result._fits
    assert names(fits)[:4] == HITS and names(fits)[-1] == "few"
    assert names(fits, sorted_by="EC50", descending=True)[:4] == HITS[::-1]
    assert names(fits, sorted_by="EC50", descending=False)[:4] == HITS
    assert names(fits, sorted_by="compound", descending=False)[:12] == [
        f"drug {at}" for at in range(12)
    ]
    assert names(fits, kind="Those that respond", search="G 3") == ["drug 3"]
    assert names(fits, search="not fitted") == ["few"]
    assert names(fits, search="ec50 > 0,5") == ["drug 6", "drug 9"]
    assert {"drug 0", "few"} <= set(names(fits, kind="With outliers or a note"))
    with pytest.raises(InputError, match=r"no column of numbers “ic50”. Choose from: .*EC50"):
        names(fits, search="ic50 < 1")


def test_a_page_beyond_the_end_is_the_last():
    assert on_the_page(list(range(50)), ScreenView(page=7)) == (2, [48, 49])
    assert on_the_page([], ScreenView(page=7)) == (0, [])


def test_wells_are_coloured_by_any_value_and_compounds_are_no_wells(plate, result):
    fits = plate._fits
    found = plate_map(fits, "Slope", listed_groups(fits, ScreenView(search="B")))
    assert (len(found["letters"]), found["columns"]) == (16, 24)
    shaded = {tuple(w["place"]): w["shade"] for w in found["wells"] if w["shade"] is not None}
    slopes = [fits.fits[f"B{column + 1}"].l1l2.coef[1] for column in range(24)]
    shades = [shaded[1, column] for column in range(24)]
    np.testing.assert_allclose(shades, (slopes - min(slopes)) / np.ptp(slopes), atol=1e-3)
    assert plate_map(result._fits, "EC50", [0]) is None


def test_a_slipped_decimal_does_not_squash_the_panels_and_a_flat_group_has_no_curve(result):
    panels = small_panels(result._fits, ["drug 0", "drug 1"])
    low, high = map(float, re.search(r"y from (\S+) to (\S+),", panels.axes).groups())
    assert 10 < low < 25 and 100 < high < 110
    assert "L" in panels.pictures["drug 0"] and "L" not in panels.pictures["drug 1"]
    assert small_panels(result._fits, ["drug 2"]).axes == panels.axes


def test_the_figure_fits_a_sheet_and_says_what_it_leaves_out(plate):
    figure = drawn(plate._fits)
    assert len(figure.axes) == 40 and figure.get_figheight() < 10
    assert "40 of 216 groups, those that respond most" in figure.get_supxlabel()
    effects = plate.groups.effect.abs()
    assert {axes.get_title() for axes in figure.axes} == set(effects.nlargest(40).index)
    assert [axes.get_title() for axes in drawn(plate._fits, ["C3", "A1"]).axes] == ["C3", "A1"]
    settings = plate._fits.spec
    as_one = replace(settings, figure=replace(settings.figure, panels="one"))
    legend = drawn(fit_set(plate._fits.source, as_one, plate._fits)).legends[0]
    assert 2 <= len(legend.get_texts()) <= 5


def test_all_three_fits_are_written_for_every_group(plate):
    assert pd.read_csv(io.BytesIO(rows_csv(plate._fits))).fitted_lse.notna().all()
    assert len(pd.read_csv(io.BytesIO(coefficients_csv(plate._fits)))) == 3 * 2 * 216


def odd_screens():
    table = dose_screen(10)
    noise = np.random.default_rng(0).normal(size=len(table))
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(len(table)) % 16, "D")
    hostile = table.compound.map(lambda name: HOSTILE[int(name[-1]) % len(HOSTILE)] + name)
    return {
        "none responds": (table.assign(y=noise), {"curve": "logistic"}),
        "constant": (table.assign(y=np.where(table.compound == "drug 0", table.y, 5.0)), {}),
        "two predictors": (table.assign(z=noise), {"x": ["dose", "z"], "y": "y"}),
        "dates": (table.assign(dose=days), {"x": "dose", "y": "y"}),
        "zero dose": (table.replace({"dose": {0.01: 0.0}}), {"curve": "logistic", "exclude": 3}),
        "shared": (table, {"curve": "logistic", "share": "hill", "fix": "bottom=20"}),
        "bars": (table, {"sd": 2, "x": "log(dose)"}),
        "methods": (table.assign(dose=table.y + noise), {"agreement": True}),
        "hostile": (table.assign(compound=hostile), {}),
    }


@pytest.mark.parametrize("case", odd_screens())
def test_every_view_is_made_of_an_odd_screen(case):
    table, options = odd_screens()[case]
    found = l1l2lab.fit(table, by="compound", **options)
    fits = found._fits
    assert len(group_results(fits).groups) == len(found.groups) == 10
    question, *lines = found.summary().splitlines()
    assert question.endswith(", for each compound")
    assert " of 10 groups " in lines[1 if choice_sentences(fits) else 0]
    body = html_report(fits).partition("</head>")[2]
    assert body.count("<figcaption>") == len(drawn(fits).axes) == len(fits.fits)
    assert not re.search(r'd="[^"]*(nan|inf)', body)
    assert not any(name in body for name in HOSTILE if "<" in name)
    for column in screen_table(fits).header:
        assert sorted(names(fits, sorted_by=column)) == sorted(fits.groups)
