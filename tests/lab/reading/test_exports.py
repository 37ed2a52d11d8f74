"""Plate readers' exports, wide tables, and what is left unread."""

import re
from io import BytesIO

import numpy as np
import pytest

import l1l2lab
from l1l2core import InputError
from l1l2lab.reading.reader import read_table
from tests.lab.support import fitted, parameters
from tests.support import FAULTS, ROOT

READERS = ROOT.parent / "shared" / "data" / "readers"
needs_shared = pytest.mark.skipif(not READERS.is_dir(), reason="the exports are in ../shared")
LAYOUT = FAULTS / "assay_layout.csv"


def unknowns(result):
    return {each["name"]: each for each in result["inverse"]}


def slopes(result):
    return {name: each["coef"]["l1l2"][1] for name, each in result["groups"].items()}


@pytest.mark.parametrize(
    ("name", "layout", "sample", "amount"),
    [
        ("computed_conc.txt", None, "SPL1", 48),
        ("dilution_line.txt", None, "SPL1", 480),
        ("ratio_dilutions.xlsx", None, "Un0001", 480),
        ("standards_in_file.xlsx", None, "X1", 48),
        ("well_list.csv", LAYOUT, "N01", 48),
        ("empty_map.csv", LAYOUT, "N01", 48),
    ],
)
def test_standards_and_dilutions_are_taken_from_wherever_they_stand(name, layout, sample, amount):
    result = fitted(name, layout=layout)
    assert (result["n_used"], len(result["inverse"])) == (16, 40)
    assert unknowns(result)[sample]["x"] == pytest.approx(amount, rel=0.02)
    assert not [text for text in result["warnings"] if "Unread" in text]


def test_each_plate_keeps_its_own_layout_also_when_saved(tmp_path):
    result = fitted("two_layouts.csv", save=tmp_path / "two.json")
    first, second = map(unknowns, result["groups"].values())
    assert (first["N01"]["x"], second["Z01"]["x"]) == pytest.approx((48, 372), rel=0.02)
    assert not first.keys() & second.keys()
    assert fitted(tmp_path / "two.json") == result


def test_wavelengths_side_by_side_are_readings_with_their_names():
    groups = fitted("side_by_side.txt", layout=LAYOUT, as_written="reference")["groups"]
    assert list(groups) == ["650 nm", "450 nm"]
    assert unknowns(groups["450 nm"])["N01"]["x"] == pytest.approx(48, rel=0.02)


def test_a_sample_that_overflowed_stays_and_a_bad_replicate_can_go():
    found = unknowns(fitted("overflow.csv"))
    assert len(found) == 40 and found["N01"]["x"] is None
    assert "above the range" in str(found["N01"]) and "1 well overflowed" in str(found["N02"])
    assert unknowns(fitted("overflow.csv", exclude=[5]))["N09"]["replicates"] == 1


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("unread_plate.csv", "no readings"),
        ("assay_layout.csv", "no readings"),
        ("well_list.csv", "no standards are marked"),
        ("two_sheets.xlsx", r"fitted on doses. responses!A2:B10 \(18 numbers\) is unread"),
    ],
)
def test_a_guess_that_makes_no_sense_is_no_answer(name, reason):
    with pytest.raises(InputError, match=reason):
        fitted(name)


@pytest.mark.slow
def test_every_sample_of_1536_wells_is_read_off():
    assert len(fitted("plate_1536.csv", curve="logistic")["inverse"]) == 1512


@pytest.mark.parametrize(
    ("name", "options", "parameter", "expected", "rows"),
    [
        ("group_grid.csv", {"curve": "logistic", "by": "Compound"}, "ec50", (0.2, 5), 48),
        ("prism_groups.tsv", {"curve": "sigmoid"}, "midpoint", (-7, -6), 33),
        ("drugs_side_by_side.xlsx", {"curve": "logistic"}, "ec50", (40, 250), 30),
    ],
)
def test_groups_in_a_grid_or_side_by_side_are_fitted_apart(
    name, options, parameter, expected, rows
):
    groups = fitted(name, **options)["groups"].values()
    assert [parameters(each)[parameter] for each in groups] == pytest.approx(expected, rel=0.1)
    assert [each["n_used"] for each in groups] == [rows] * 2


def test_a_message_on_a_reshaped_table_gives_the_cell():
    result = l1l2lab.fit(FAULTS / "drugs_side_by_side.xlsx", curve="logistic")
    assert "72 (cell C7)" in str(result)


@pytest.mark.parametrize(
    ("name", "count"),
    [("kinetic_columns.csv", 6), ("kinetic_rows.xlsx", 6), ("kinetic_grids.txt", 96)],
)
def test_each_well_is_a_group_on_time(name, count):
    found = slopes(fitted(name))
    assert next(iter(found)) == "A1"
    np.testing.assert_allclose(list(found.values()), 1e-4 * np.arange(1, count + 1), atol=3e-5)


@pytest.mark.parametrize(("mark", "separator"), [(".", ","), (",", ";")])
def test_wells_in_rows_need_no_word_for_their_times(mark, separator):
    times = np.arange(0, 40, 5)
    rows = [["Well", *map(str, times)]]
    for rate, well in enumerate(["A1", "A2", "B1"], start=1):
        rows.append([well, *(f"{0.1 + rate * t / 100:.2f}".replace(".", mark) for t in times)])
    text = "\n".join(map(separator.join, rows))
    found = slopes(l1l2lab.fit(BytesIO(text.encode())).to_dict())
    assert found == pytest.approx({"A1": 0.01, "A2": 0.02, "B1": 0.03})


def test_groups_may_differ_in_their_number_of_replicates():
    lines = ["Dose,Control,,,Drug,,"]
    lines += [f"{d},{d}.1,{d}.2,{d}.3,{2 * d}.1,{2 * d}.3," for d in (1, 2, 4, 8, 16, 32)]
    found = slopes(l1l2lab.fit(BytesIO("\n".join(lines).encode())).to_dict())
    assert found == pytest.approx({"Control": 1, "Drug": 2})


def test_a_run_that_was_stopped_does_not_pass_midnight():
    result = fitted("stopped_run.txt", x="Time", y="A1")
    assert result["coef"]["l1l2"][1] == pytest.approx(2e-5, rel=0.1) and not result["warnings"]


def test_a_title_in_a_comment_is_not_the_names():
    result = fitted("title_comment.txt")
    assert (result["response"], result["terms"][1]) == ("Tank depth", "Hour of day")
    assert result["coef"]["lse"][1] == pytest.approx(0.499, abs=0.001)


def test_blocks_that_differ_by_a_counter_are_groups():
    pooled = fitted("numbered_blocks.csv", x="Stretch", y="Load", auto=False)
    assert any("pools the file's 3 groups" in text for text in pooled["warnings"])
    apart = fitted("numbered_blocks.csv", x="Stretch", y="Load", by="block")
    assert list(slopes(apart).values()) == pytest.approx([20, 26, 31], rel=0.03)
    assert slopes(fitted("numbered_blocks.csv", x="Stretch", y="Load")) == slopes(apart)


def test_durations_in_a_workbook_that_counts_from_1904():
    result = fitted("times_1904.xlsx")
    assert result["n_used"] == 12 and result["coef"]["lse"][1] == pytest.approx(1.3868e-4, rel=1e-4)


def text_file(header, columns):
    lines = (",".join(f"{value:.4g}" for value in row) for row in zip(*columns, strict=True))
    return BytesIO("\n".join([header, *lines]).encode())


def test_conditions_on_time_are_groups_and_an_ordinary_table_stays_one():
    t, noise = np.arange(12.0), np.random.default_rng(0).normal(0, 0.01, (3, 12))
    rising = 0.1 + np.outer([0.1, 0.2, 0.3], t) + noise
    assert list(slopes(fitted(text_file("hours,WT,ko,rescue", [t, *rising])))) == [
        "WT",
        "ko",
        "rescue",
    ]
    either = fitted(text_file("depth,WT,ko", [t, *rising[:2]]), auto=False)
    assert any("--series" in text for text in either["warnings"])
    apart = slopes(fitted(text_file("depth,WT,ko", [t, *rising[:2]]), series=True))
    assert apart == pytest.approx({"WT": 0.1, "ko": 0.2}, abs=0.01)
    unlike = [1990 + t, 50 + t + 100 * noise[0], 3 + 100 * noise[1], 900 + 30 * t + 900 * noise[2]]
    ordinary = fitted(text_file("year,price,rate,sales", unlike), auto=False)
    assert ordinary["terms"] == ["intercept", "year", "price", "rate"]
    assert not any("--series" in text for text in ordinary["warnings"])


def test_a_second_table_is_named_and_warned_of_and_can_be_read_alone():
    rows = [f"{k},{2 * k + k % 2 / 10}" for k in range(6)], [f"{k},{5 * k}" for k in range(7)]
    content = "\n".join(["x,y", *rows[0], "", "a,b", *rows[1]]).encode()
    result = fitted(BytesIO(content))
    assert result["unread"] == [{"where": "A10:B16", "count": 14}]
    assert any("A10:B16" in text for text in result["warnings"])
    other = fitted(BytesIO(content), cells="A9:B16")
    assert other["response"] == "b" and other["coef"]["lse"][1] == pytest.approx(5)
    assert other["unread"] == [{"where": "A2:B7", "count": 12}]


def test_doses_and_responses_on_two_sheets_are_paired_by_their_cells(tmp_path):
    cells = ["x=doses!A2:B10", "readings=responses!A2:B10"]
    result = fitted("two_sheets.xlsx", cells=cells, curve="logistic", save=tmp_path / "a.json")
    halves = {name: parameters(each)["ec50"] for name, each in result["groups"].items()}
    assert halves == pytest.approx({"extract K": 1, "extract L": 3}, rel=0.2)
    assert result["unread"] == [] and fitted(tmp_path / "a.json") == result


def test_a_plate_and_its_layout_can_be_pointed_at():
    pointed = fitted("two_layouts.csv", cells=["readings=B26:M33", "layout=B36:M43"])
    assert unknowns(pointed)["Z01"]["x"] == pytest.approx(372, rel=0.02)


@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        ("nonsense here", "Write it like A5:D40"),
        ("Z90:Z99", "are empty"),
        ("x=A2:A5", "which cells are the readings"),
        (["x=A2:A5", "readings=B2:B9"], "one cell for each"),
        ("weights=A1", "no role"),
        ("Other!A1:B5", "no sheet"),
    ],
)
def test_ranges_that_cannot_be_read_say_why(cells, advice):
    with pytest.raises(InputError, match=advice):
        fitted("prism_groups.tsv", cells=cells)


def lines_of(name):
    content = (READERS / name).read_bytes()
    text = content.decode("utf-16" if content.startswith(b"\xff\xfe") else "latin-1")
    return [line.split("\t") for line in text.splitlines()]


@needs_shared
@pytest.mark.parametrize("name", ["gen5_lowry.txt", "gen5_dilutions.txt"])
def test_gen5_exports_agree_with_their_softwares_concentrations(name):
    lines, own = lines_of(name), {}
    names = [cell for row in lines if row[-1] == "Well ID" for cell in row[1:13]]
    computed = [row for row in lines if row[-1] in ("Conc", "[Concentration]") and len(row) > 12]
    for sample, text in zip(names, (cell for row in computed for cell in row[1:13]), strict=True):
        if sample.startswith("SPL") and re.fullmatch(r"[\d.]+", text):
            own.setdefault(sample, []).append(float(text))
    for sample, found in unknowns(fitted(READERS / name, sigma=1e6, auto=False)).items():
        dilution = 2 ** (int(sample.partition(":")[2] or 1) - 1)
        assert found["x"] == pytest.approx(dilution * np.mean(own.pop(sample)), rel=0.02)
    assert not own


@needs_shared
def test_a_softmax_export_agrees_with_its_softwares_concentrations():
    own, sample = {}, ""
    for row in lines_of("softmax_elisa.txt")[105:249]:
        sample = row[0].strip() or sample
        own.setdefault((row[8], sample), []).append(float(row[4]))
    groups = fitted(READERS / "softmax_elisa.txt", x="log(concentration)", y="log(value)")["groups"]
    found = {
        (plate, each["name"]): each["x"] for plate in groups for each in groups[plate]["inverse"]
    }
    assert found == pytest.approx({key: np.mean(values) for key, values in own.items()}, rel=0.02)


@needs_shared
@pytest.mark.parametrize(
    ("name", "groups", "rows"),
    [
        ("envision.csv", 2, 192),
        ("kaleido.csv", 0, 96),
        ("softmax_wavelengths.txt", 3, 288),
        ("softmax_kinetic.txt", 72, 216),
        ("four_grids.csv", 0, 96),
    ],
)
def test_other_exports_have_their_readings_and_no_more(name, groups, rows):
    table = read_table((READERS / name).read_bytes(), name).table
    assert (len(table[table.groups].levels) if table.groups else 0, len(table.rows)) == (
        groups,
        rows,
    )
    assert not any(guess.doubtful for guess in table.guesses if guess.option == "cells")
