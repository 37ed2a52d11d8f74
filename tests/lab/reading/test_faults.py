"""Ordinary files that a reader can silently get wrong, through the command."""

import pytest

from l1l2lab.commands.cli import main
from tests.support import FAULTS

# The file and options, the rows used, the least-squares slope, and what must be said.
RIGHT = [
    ("midnight.csv", 16, -9.9691e-4, "passes midnight"),
    ("mmss.csv", 12, 0.0020089, "per second"),
    ("mmss_hour.csv", 12, 0.0331818, "minutes and seconds"),
    ("lap_times.csv", 12, 0.039902, "per second"),
    ("two_digit_year.csv", 12, 0.0010007, "1955 to 1988"),
    ("yymmdd.csv", 12, 0.398182, "year, month, day"),
    ("yyyymmdd.csv", 12, 0.049189, "days since 2023-11-01"),
    ("elapsed.xlsx", 20, 1.39559e-5, "per second"),
    ("missing_code_in_x.csv", 15, 1.9954, "--as-written codes"),
    ("units_in_cells.csv --x time", 12, 1.99091, "“yield” carry the unit mg"),
    ("plus_minus.csv", 12, 1.99091, "--sd 'y ±'"),
    ("quality_marks.txt --x yyyy --y sun", 20, 0.73692, "108.7*"),
    ("error_column.csv", 10, 3.1147, "--sd stretch_err"),
    ("replicates.csv --stack", 36, 2.01573, "Stacked 3 replicates"),
    ("replicates.csv", 36, 2.01573, "--as-written layout"),
    ("transposed.csv --turn --x conc", 12, 1.99091, "turned"),
    ("labview.lvm --x Load --y Strain", 8, 0.47777, "names in row 21"),
    ("comment_header.txt --x column3 --y column4", 20, 1.8111, "no header"),
    ("format_row.txt --x datetime --y flow", 12, 12.129, "names in row 2"),
    ("merged.xlsx", 20, 3.0006, "merged cell"),
    ("percent.xlsx", 8, 0.02031, "10% is 10"),
    ("plain.ods", 12, 1.99091, "sheet"),
]


@pytest.fixture
def fit(fit_json):
    def run(line):
        name, *options = line.split()
        result = fit_json(FAULTS / name, "--no-auto", *options)
        return result | {"said": " ".join(result["notes"] + result["warnings"])}

    return run


@pytest.mark.parametrize(("line", "rows", "slope", "said"), RIGHT, ids=[each[0] for each in RIGHT])
def test_the_slope_is_right_and_the_guess_is_told(fit, line, rows, slope, said):
    result = fit(line)
    assert result["coef"]["lse"][1:] == [pytest.approx(slope, rel=3e-4)]
    assert result["n_used"] == rows and said in result["said"]


@pytest.mark.parametrize(
    ("line", "response", "warning"),
    [
        ("replicates.csv --as-written layout", "rep3", "(Stack the replicates: --stack)"),
        ("transposed.csv", "S11", "seem to lie in rows"),
        ("formula.xlsx", "raw", "formulas that have no saved values"),
    ],
)
def test_what_cannot_be_mended_unasked_gets_a_warning(fit, line, response, warning):
    result = fit(line)
    assert result["response"] == response and warning in " ".join(result["warnings"])


def test_levels_names_and_visible_rows(fit):
    merged = fit("case_levels.csv --x group --x x")
    assert merged["terms"] == ["intercept", "group: Treated", "x"] and "one group" in merged["said"]
    assert len(fit("case_levels.csv --x group --x x --levels apart")["terms"]) == 5
    assert fit("sodium_level.csv --x ion --x x")["n_used"] == 12
    named = fit("unknown_units_row.csv")
    assert [*named["terms"][1:], named["response"]] == ["Conc", "Temp", "Absorbance"]
    for line in ("hidden.xlsx", "hidden.xlsx --visible-only"):
        assert fit(line)["coef"]["lse"][1] == pytest.approx(2, abs=0.05)


def test_formulas_without_values_say_how_to_get_them(capsys):
    assert main(["fit", str(FAULTS / "formula.xlsx"), "--y", "corrected"]) == 2
    assert "no saved values. Open the workbook" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "slope"),
    [
        ("midnight.csv --midnight same-day", 8.8e-5),
        ("midnight.csv --time-unit hours", -9.9691e-4 * 3600),
        ("mmss.csv --clock h:mm", 0.0020089 / 60),
        ("missing_code_in_x.csv --as-written codes", 0.0014),
        ("missing_code_in_x.csv --as-written codes --missing -999.0", 1.9954),
        ("quality_marks.txt --x yyyy --y sun --as-written marks", 1.99),
        ("percent.xlsx --as-written percent", 2.031),
        ("two_digit_year.csv --century 1800 --time-unit years", 0.0010007 * 365.25),
    ],
)
def test_each_guess_can_be_reversed(fit, line, slope):
    assert fit(line)["coef"]["lse"][1] == pytest.approx(slope, rel=0.03)


def test_values_below_detection_are_used(fit):
    result = fit("below_detection.csv")
    assert (result["response"], result["n_used"]) == ("conc", 12)
    assert "below a limit in 7 rows" in " ".join(result["notes"])
