"""Unknowns with a wrong well, beyond the standards, and typed with a name."""

from collections import Counter
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import l1l2lab
from benchmarks.unknowns import SPOILS, Assay, shares, tally
from l1l2core import InputError
from l1l2lab.features.calibration.sections import unknowns_table
from l1l2lab.features.calibration.typed_lines import name_and_cells
from l1l2lab.features.calibration.unknowns import suspect_rows, well_counts
from l1l2lab.reading.table import Column
from l1l2lab.report.downloads.spreadsheets import stacked_csv
from tests.lab.support import fitted
from tests.support import FAULTS

from .test_groups import fits_of

SLIP = (FAULTS / "unknown_slip.csv").read_text()
STANDARDS = SLIP[: SLIP.index("S1")]
LINE = pd.read_csv(FAULTS / "unknown_slip.csv").dropna(subset="conc")[["conc", "od"]].astype(float)
OD = Column("od (AU)", "number", np.array([0.05, 1.65]), "AU")
COUNTS = Column("rfu", "number", np.array([50, 5000.0]))


def read_off(*lines, standards=LINE, **options):
    return fitted(standards, invert=list(lines), **options)["inverse"]


def with_rows(folder, rows):
    (path := folder / "assay.csv").write_text(STANDARDS + "\n".join(rows))
    return path


def test_a_slipped_decimal_is_left_out_and_named_in_every_output(tmp_path):
    result = l1l2lab.fit(FAULTS / "unknown_slip.csv", time_limit=0.01, report=tmp_path / "r.html")
    found = result.to_dict()["inverse"]
    assert [each["x"] for each in found] == pytest.approx([5, 1, 8], rel=0.02)
    assert [[well["row"] for well in each["left_out"]] for each in found] == [[22], [25], [28]]
    assert [each["replicates"] for each in found] == [2, 2, 2]
    csv = stacked_csv(fits_of("unknown_slip.csv"), unknowns_table).decode()
    for text in (str(result), csv, (tmp_path / "r.html").read_text("utf-8")):
        assert all(f"left out row {row}" in text for row in (22, 25, 28))


def test_what_is_left_of_a_sample_is_read_as_if_it_were_all():
    spoiled, pair = read_off("0.55; 0.552; 5.51", "0.55; 0.552")
    assert spoiled["x"] == pair["x"] and spoiled["y"] == pytest.approx(0.551)
    assert spoiled["note"] == "left out the reading 5.51: it is a stray"


@pytest.mark.parametrize("cell", ["", "n/a", "bubble", "OVRFLW", "-999"])
def test_a_well_without_a_reading_is_named(tmp_path, cell):
    rows = ["A,,0.55", f"A,,{cell}", "A,,0.552", f"B,,{cell}", f"B,,{cell}", "C,,0.3"]
    some, none, _ = fitted(with_rows(tmp_path, rows))["inverse"]
    assert some["x"] == pytest.approx(5, rel=0.01) and "row 21" in some["note"]
    assert none["x"] is None and [well["row"] for well in none["left_out"]] == [23, 24]


def test_a_plate_names_and_rings_its_stray(tmp_path):
    path = tmp_path / "plate.csv"
    path.write_text((FAULTS / "overflow.csv").read_text().replace("0.499,0.496", "0.499,0.0496"))
    path.write_text(path.read_text().replace("N09,N09,N17", "N09,N09,N09"))
    path.write_text(path.read_text().replace("0.756,0.754", "0.497,0.754"))
    analysis = fits_of(path).first
    found = {each["name"]: each for each in fitted(path)["inverse"]}["N09"]
    assert found["left_out"][0]["well"] == "A6" and "left out well A6" in found["note"]
    assert suspect_rows(analysis) == [6] and well_counts(analysis) == (1, 3, 0, 0)


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("0.55; 0.85", [5, 8]),
        ("0.15; 0.55; 0.85", [1, 5, 8]),
        ("0.55; 0.55; 0.85; 0.85", [5, 5, 8, 8]),
        ("0.55; 5.5", [5, None]),
        ("0.55; OVRFLW", [5, None]),
    ],
)
def test_wells_without_a_majority_give_each_value_and_no_answer(line, values):
    (found,) = read_off(line)
    assert found["x"] is found["y"] is None and "disagree" in found["note"]
    assert [each["x"] and round(each["x"]) for each in found["values"]] == values
    low, high = found["ci"]
    assert low < values[0] and (high > values[-1] if values[-1] else high is None)


def test_a_pair_that_is_only_noisy_gets_an_interval_that_holds_both():
    (found,) = read_off("0.55; 0.58")
    assert found["ci"][0] < 4.9 and found["ci"][1] > 5.4 and "(4.99 to 5.291)" in found["note"]


def test_wells_are_judged_by_the_noise_at_their_level_with_or_without_weights():
    x = np.repeat([1.0, 3, 10, 30, 100, 300, 1000], 3)
    standards = pd.DataFrame({"x": x, "y": x * np.random.default_rng(1).normal(1, 0.03, len(x))})
    for auto in (False, True):
        high, low = read_off([780, 800, 825], [2, 2.05, 3], standards=standards, auto=auto)
        assert not high["left_out"] and [well["text"] for well in low["left_out"]] == ["3"]


def test_exact_standards_still_allow_for_pipetting():
    exact = pd.DataFrame({"x": np.arange(1.0, 9), "y": np.arange(2.0, 18, 2)})
    close, slipped = read_off([7.9, 8.1], [7.9, 8.1, 0.8], standards=exact)
    assert close["x"] == slipped["x"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("standards", "options", "high", "low"),
    [
        (LINE, {}, 3.0, 0.01),
        (LINE[3:], {}, 3.0, 0.1),
        (LINE.assign(od=2 - LINE.od), {}, 0.1, 2.5),
        (LINE[3:].assign(od=30 - np.log2(LINE.conc[3:]) + LINE.od / 99), {"x": "log(conc)"}, 9, 35),
    ],
    ids=["a blank", "no blank", "falling", "log x"],
)
def test_beyond_the_standards_only_the_side_is_given(standards, options, high, low):
    above, below = read_off(high, low, standards=standards, **options)
    assert (above["x"], above["side"], above["ci"]) == (None, "above", [16, None])
    assert (below["x"], below["side"], below["ci"]) == (None, "below", [0, 1])
    assert "above 16" in above["note"] and "below 1" in below["note"]


def test_a_side_is_right_however_far_and_is_not_given_by_a_flat_line():
    assert [each["side"] for each in read_off(1e300, -1e300)] == ["above", "below"]
    flat = LINE.assign(od=np.random.default_rng(2).normal(size=len(LINE)))
    (found,) = read_off(1.5, standards=flat)
    assert found["x"] is found["side"] is None and "too flat" in found["note"]


def test_the_ends_of_the_range_keep_their_numbers():
    top, near_blank, far = read_off(1.652, 0.1, [3, 5])
    assert top["x"] == 16 and top["ci"][0] < 16 < top["ci"][1]
    assert near_blank["x"] == pytest.approx(0.48, abs=0.01)
    assert far["side"] == "above" and not far["values"]


def test_a_side_is_diluted_back_and_leaves_the_spreadsheet_its_numbers(tmp_path):
    rows = [f"{row},1" for row in STANDARDS.split()[1:]] + ["A,,3.0,10", "B,,0.55,10"]
    (path := tmp_path / "a.csv").write_text("\n".join(["sample,conc,od,dilution", *rows]))
    fits = fits_of(path, x="conc", y="od", dilution="dilution", label="sample", unknowns=True)
    assert unknowns_table(fits.first).cells()[1][3] == "above 160"
    table = pd.read_csv(BytesIO(stacked_csv(fits, unknowns_table)))
    assert table.conc.tolist() == pytest.approx([np.nan, 50], rel=0.01, nan_ok=True)
    assert "above 160" in table.Note[0]


def test_standard_addition_still_extrapolates():
    result = fitted(LINE, x_intercept=True, invert=0)
    assert result["derived"]["x_intercept"]["value"] == pytest.approx(-0.52, abs=0.01)


@pytest.mark.parametrize(
    ("column", "line", "name", "cells"),
    [
        (OD, "Sample 2 0.5", "Sample 2", "0.5"),
        (OD, "Sample 1 0.95", "Sample 1", "0.95"),
        (OD, "Patient 12 0.51 0.52", "Patient 12", "0.51|0.52"),
        (OD, "Day 3; 0.4", "Day 3", "0.4"),
        (OD, "Sample\t2\t0.5", "Sample 2", "0.5"),
        (OD, "Lysate 1\t0.95\t\t0.96", "Lysate 1", "0.95|0.96"),
        (OD, "7\t0.51\t0.52", "7", "0.51|0.52"),
        (OD, "Sample 2 0.5; 0.52", "Sample 2", "0.5|0.52"),
        (OD, "S1,0.5,0.52", "S1", "0.5|0.52"),
        (OD, "liver extract 0,5 0,52", "liver extract", "0,5|0,52"),
        (OD, "Drug 0.5 mM 0.52 AU", "Drug 0.5 mM", "0.52 AU"),
        (OD, "pH 7.4; 0.5", "pH 7.4", "0.5"),
        (OD, "orange 0.5 OVRFLW", "orange", "0.5|OVRFLW"),
        (OD, "2; 0.5", "", "2|0.5"),
        (COUNTS, "S 1 1250 1300", "S 1", "1250|1300"),
        (COUNTS, "S1 1250 1300", "S1", "1250|1300"),
        (COUNTS, "liver 1250 1300", "liver", "1250|1300"),
        (COUNTS, "250 300", "", "250|300"),
        (COUNTS, "1 250", "", "1 250"),
    ],
)
def test_a_number_in_a_typed_name_is_no_reading(column, line, name, cells):
    assert name_and_cells(line, column, column.values[-1]) == (name, cells.split("|"))


@pytest.mark.parametrize(
    "line", ["Lysate 1 0.95", "Dose 0.5; 0.52", "Patient 1234 1250", "liver 125 1250 1300"]
)
def test_an_ambiguous_line_is_refused_with_two_lines_that_work(line):
    with pytest.raises(InputError, match="could be a reading or part of the name") as refusal:
        read_off(line)
    _, as_name, as_reading = (part.split("”")[0] for part in str(refusal.value).split("“")[1:])
    first, second = (name_and_cells(each, OD, 1.65) for each in (as_name, as_reading))
    assert first == (f"{second[0]} {second[1][0]}", second[1][1:])


@given(
    st.sampled_from(["Sample", "Patient", "Day", "S", "Wild type rep"]),
    st.integers(0, 9999),
    st.lists(st.floats(0, 3).map("{:.3f}".format), min_size=1, max_size=4),
    st.sampled_from([" ", "\t", "; ", ", ", ": "]),
    st.sampled_from([" ", "\t", "; ", ", "]),
)
def test_a_numbered_name_is_kept_whole_with_any_separator(word, count, cells, after, between):
    between = after if after in ("\t", "; ") else between
    line = f"{word} {count}{after}{between.join(cells)}"
    assert name_and_cells(line, OD, 1.65) == (f"{word} {count}", cells)


@given(st.text("S12 .,;:\t-<e", min_size=1, max_size=9).filter(str.strip))
def test_any_line_gives_cells_or_a_refusal(line):
    try:
        assert name_and_cells(line, OD, 1.65)[1]
    except InputError as error:
        assert "“" in str(error)


@pytest.mark.slow
def test_a_spoiled_well_is_survived_and_a_clean_one_is_kept():
    assays = [Assay("line", 1, False), Assay("line", 3, True, False), Assay("4PL", 3, False, False)]
    found = shares(sum((tally(each, runs=9, seed=3) for each in assays), Counter()))
    assert np.mean([found[spoil] for spoil in SPOILS[1:]]) >= 0.9
    assert found["clean: a well left out"] <= 0.02 and found["spoiled: that well named"] >= 0.8
