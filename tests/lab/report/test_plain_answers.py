"""An answer says its units and its outliers' names, and downloads hold what is listed."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from l1l2lab.features.screening.results import group_results
from l1l2lab.features.screening.view import ScreenView, listed_groups
from l1l2lab.report.downloads.spreadsheets import groups_csv
from l1l2lab.report.figures import paper
from l1l2lab.report.sentences.data import band_sentence
from l1l2lab.ui.panels.downloads import figure_of_a_group
from tests.lab.ui.pages import opened, session_with, text_of
from tests.screens import as_file
from tests.support import EXAMPLES, ROOT

SCREEN = ROOT / "examples" / "data" / "screen.csv"


def line(x="x", y="y", slope=2.0, n=20):
    values = np.arange(float(n))
    return pd.DataFrame({x: values, y: np.random.default_rng(0).normal(slope * values)})


@pytest.mark.parametrize(
    ("x", "y", "unit"),
    [
        ("time_h", "mass_mg", " mg per h"),
        ("Force (N)", "Length (mm)", " mm per N"),
        ("drug_A", "y", ""),
        ("force_N", "wire_stretch_mm", " mm per N"),
        ("dose_mg_kg", "glucose_mg_ml", ""),
        ("time_s", "speed_m_s", " per s"),
        ("temp_min", "total_N", ""),
        ("time_h", "cells_per_mm", " per h"),
    ],
)
def test_a_slope_has_the_units_of_its_columns(x, y, unit):
    assert re.search(
        rf"The slope is [\d.]+{unit}: “.*” rises", str(l1l2lab.fit(line(x, y), y=y, x=x))
    )


def test_a_slope_that_could_be_zero_says_so():
    assert "could be 0: no rise or fall" in str(l1l2lab.fit(line(slope=0), y="y", x="x"))


def test_a_curve_and_a_screen_have_their_units():
    assert re.search(r"^EC50 .*\) nM", str(l1l2lab.fit(EXAMPLES / "inhibitor.csv")), re.M)
    assert "Units of EC50: µM; Bottom and Top: %." in str(l1l2lab.fit(SCREEN))


@pytest.mark.parametrize("label", [None, "code"])
def test_an_outlier_has_the_users_own_name(label):
    table = line().assign(
        Town=[f"Town {each}" for each in "ABCDEFGHIJKLMNOPQRST"], code=[*"ab"] * 10
    )
    table.loc[7, "y"] += 40
    said = str(l1l2lab.fit(table, y="y", x="x", label=label, no_auto=True))
    assert f"Outliers: row 7 ({'b' if label else 'Town H'})." in said


def test_too_few_rows_are_said_to_be_so_and_counts_need_no_more_digits():
    assert "too few rows to check this fit" in str(l1l2lab.fit(line(n=4), y="y", x="x"))
    counts = line(slope=0.1, n=60).assign(y=lambda table: (table.y / 4).round())
    said = str(l1l2lab.fit(counts, y="y", x="x", no_auto=True))
    assert "recorded in steps of 1" in said and "digits" not in said


@pytest.mark.parametrize("multiple", [1.0, 1.96])
def test_the_band_holds_the_share_of_good_points_that_its_caption_says(multiple):
    analysis = l1l2lab.fit(
        line(n=20_000), y="y", x="x", sigma_multiple=multiple, no_auto=True
    )._fits.first
    said = int(re.search(r"About (\d+)%", band_sentence(analysis))[1])
    assert said == pytest.approx(100 * np.mean(analysis.l1l2.s == 0), abs=1.5)


def test_only_a_band_that_is_drawn_has_a_caption():
    session = session_with("line.csv", as_file(line()))
    assert "lie in the band" in text_of(opened("Fit", session))
    session = session_with("Puromycin.csv", (EXAMPLES / "Puromycin.csv").read_bytes())
    assert "lie in the band" not in text_of(opened("Fit", session))


def test_a_screens_downloads_follow_its_list(monkeypatch):
    fits = l1l2lab.fit(SCREEN)._fits
    listed = listed_groups(fits, ScreenView("EC50", descending=False, search="EC50 < 1"))
    table = pd.read_csv(io.BytesIO(groups_csv(fits, listed)))
    assert 3 < len(table) < 16 and table.ec50.is_monotonic_increasing and table.ec50.max() < 1
    monkeypatch.setattr(paper, "_MOST_ROWS_OF_PANELS", 1)
    hits = [each.name for each in group_results(fits).groups if each.responds]
    sheets = paper._sheets(fits, list(reversed(fits.fits)), 12)
    assert [level for sheet in sheets for level in sheet] == hits[::-1] and len(hits) == 16
    assert len(re.findall(rb"/Type /Page\b", paper.paper_figure(fits, "pdf"))) == len(sheets) == 4
    assert len(re.findall(rb"/Type /Page\b", figure_of_a_group(fits, "Drug C"))) == 1


def test_rounded_rows_that_line_up_by_chance_make_no_outliers_of_the_rest():
    x = [0, 1, 2, 3, 5, 6, 8, 9, 10, 11]
    y = [20.1, 21.6, 22.9, 24.6, 27.4, 29.1, 32.1, 33.4, 35.1, 36.4]
    result = l1l2lab.fit(pd.DataFrame({"x": x, "y": y}))
    slope = result.estimates.loc["x"]
    assert result.rows.flag.sum() == 0
    assert slope.low < np.polyfit(x, y, 1)[0] < slope.high
