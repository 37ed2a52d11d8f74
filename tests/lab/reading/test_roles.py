"""Labels and forms that could mislead the reader, in files written like the instruments' own."""

from io import BytesIO

import numpy as np
import pytest

from l1l2core import InputError
from l1l2lab.reading.reader import read_table
from tests.lab.support import fitted

LETTERS, HEAD = "ABCDEFGH", ",".join(map(str, range(1, 13)))
WELLS = [(row, column) for row in range(8) for column in range(12)]
NOISE = np.random.default_rng(0).normal(0, 0.001, (8, 12))


def amount(row, column):
    """Two columns of standards, and then samples in duplicate."""
    return 100 / 2**row if column < 2 else 10 + row + 8 * (column // 2)


def reading(row, column, slope=0.01):
    return f"{0.05 + slope * amount(row, column) + NOISE[row, column]:.4f}"


def steeper(row, column):
    return reading(row, column, 0.02)


def layout(row, column):
    return amount(row, column) if column < 2 else f"P{row}{column // 2}"


def grid(title, cell):
    rows = (",".join([LETTERS[i], *(str(cell(i, j)) for j in range(12))]) for i in range(8))
    return "\n".join([title, f",{HEAD}", *rows, "", ""])


def table(header, *columns):
    rows = (",".join(str(cell) for cell in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows, ""])


def fit(text, **options):
    return fitted(BytesIO(text.encode()), **options)


def first_sample(result):
    return result["inverse"][0]["name"], pytest.approx(result["inverse"][0]["x"], rel=0.02)


@pytest.mark.parametrize(
    "title",
    ["Diluted sera", "Plate 2 (1:10 dilution)", "Standard curve", "Dose response", "Sample ID 7"],
)
def test_a_word_in_a_title_does_not_make_readings_a_layout(title):
    alone = fit(grid("Layout", layout) + grid(title, reading))
    assert first_sample(alone) == ("P01", 18)
    both = fit(grid("Layout", layout) + grid("Plate 1", reading) + grid(title, steeper))
    assert [first_sample(each) for each in both["groups"].values()] == [("P01", 18)] * 2


def test_blanked_plates_are_readings_only_without_raw_ones():
    blanked = grid("Plate 1 blanked", reading) + grid("Plate 2 blanked", steeper)
    assert len(fit(grid("Layout", layout) + blanked)["groups"]) == 2
    assert "groups" not in fit(grid("Layout", layout) + grid("Raw", reading) + blanked)


def test_results_for_a_few_samples_are_no_standards():
    results = grid("Concentration", lambda i, j: 10 * amount(i, j) if j == 2 else "")
    result = fit(grid("Layout", layout) + grid("OD", reading) + results)
    assert result["n_used"] == 16 and result["unread"] == [{"where": "B25:M32", "count": 8}]


@pytest.mark.parametrize(
    ("standard", "sample", "name"),
    [
        ("Std{0}", "S{0}{1}", "S11"),
        ("S{0}", "X{0}{1}", "X11"),
        ("ST1_{0} {2}/2", "SM1_{0}{1} {2}/2", "SM1_11"),
        ("STD{0}", "10{0}{1}", "1011"),
    ],
    ids=["S beside Std", "BMG", "Magellan", "numbers as names"],
)
def test_names_tell_a_standards_amount_from_a_samples_dilution(standard, sample, name):
    names = grid(
        "Layout", lambda i, j: (standard if j < 2 else sample).format(i + 1, j // 2, j % 2 + 1)
    )
    numbers = grid("Conc/Dil", lambda i, j: amount(i, j) if j < 2 else 10)
    result = fit(names + numbers + grid("450", reading))
    assert (result["n_used"], len(result["inverse"])) == (16, 40)
    assert first_sample(result) == (name, 180)


def softmax_plate(name, cell):
    rows = (",," + ",".join(cell(i, j) for j in range(12)) for i in range(8))
    return "\n".join(
        [f"Plate:,{name},1.3,PlateFormat,1,450", f",Temperature,{HEAD}", *rows, "~End\n"]
    )


def softmax_groups(suffix, dilution):
    wells = [f"{letter}1" for letter in LETTERS]
    standards = table(
        "Sample,Concentration,Wells", range(1, 9), [amount(i, 0) for i in range(8)], wells
    )
    unknowns = table("Sample,Wells,Dilution", ["01", ""], ["A3", "A4"], [dilution, ""])
    controls = table("Sample,Wells,Dilution", ["01"], ["B3"], [1])
    groups = {"Standards": standards, "Unknowns": unknowns, "Controls": controls}
    return "".join(f"Group: {name}{suffix}\n{text}~End\n" for name, text in groups.items())


def test_softmax_groups_keep_to_their_plates_and_their_samples_apart():
    plates = softmax_plate("One", reading) + softmax_plate("Two", steeper)
    groups = fit(plates + softmax_groups("", 10) + softmax_groups("2", 100), separator="comma")[
        "groups"
    ]
    found = [[each["x"] for each in groups[name]["inverse"]] for name in ("One", "Two")]
    np.testing.assert_allclose(found, [[19, 180], [19, 1800]], rtol=0.02)


def test_wells_along_one_row_are_a_plate():
    names = ",".join(f"{LETTERS[i]}{j + 1}" for i, j in WELLS)
    text = f",Temperature,{names}\n,24.5,{','.join(reading(*well) for well in WELLS)}\n\n"
    assert first_sample(fit(text + grid("Layout", layout))) == ("P01", 18)


def test_a_list_with_gen5s_labels_is_a_plate_and_its_statistics_no_input():
    rows = ["Well ID,Well,Conc/Dil,450,Mean,CV (%)"]
    for i, j in WELLS:
        name = (f"STD{i + 1}", amount(i, j)) if j < 2 else (f"SPL{i}{j // 2}", 10)
        name = ("", "") if j % 2 else name
        rows.append(
            f"{name[0]},{LETTERS[i]}{j + 1},{name[1]},{reading(i, j)},{reading(i, 0)},1.{j}"
        )
    assert first_sample(fit("\n".join(rows))) == ("SPL01", 180)


T = np.arange(12)
RISING = [(a + b * T + NOISE[k]).round(3) for k, (a, b) in enumerate([(0, 1), (9, 2), (30, 3)])]


@pytest.mark.parametrize(
    ("header", "columns", "groups"),
    [
        ("Time,A1,A2,Blank", [T, *RISING], ["A1", "A2", "Blank"]),
        ("Time,A1,A2,Mean", [T, *RISING], ["A1", "A2"]),
        ("Time,WT,Time,KO", [T, RISING[0], T, RISING[1]], ["WT", "KO"]),
        ("time,N2,O2,H2", [T, *RISING], None),
        ("Year,GDP,Wages,Prices", [1990 + T, *(100 + k * T + NOISE[k] for k in (1, 2, 3))], None),
        (
            "id,before1,before2,after1,after2",
            [T, RISING[0], RISING[0] + 0.1, RISING[1], RISING[1] + 0.1],
            None,
        ),
        ("Well,OD600,Fluorescence", [[f"A{k + 1}" for k in T], *RISING[:2]], None),
    ],
)
def test_which_wide_tables_are_series(header, columns, groups):
    found = read_table(table(header, *columns).encode(), "t").table
    assert (list(found[found.groups].levels) if found.groups else None) == groups
    assert found.plate is None


def test_wells_without_a_time_are_not_fitted_on_each_other():
    with pytest.raises(InputError, match="not fitted on its neighbours"):
        fit(table("A1,A2,A3,A4,A5", *NOISE[:5].round(5)))


def test_a_second_channel_is_not_joined_to_the_first():
    times = "0 h,0 h 30 min,1 h,1 h 30 min"
    rows = (f"A{k},1,2,3.1,4,{k}00,{k}10,{k}21,{k}30" for k in (1, 2, 3))
    result = fit("\n".join([f"Time,{times},{times}", *rows]))
    assert [each["n_used"] for each in result["groups"].values()] == [4] * 3
    assert result["unread"][0]["where"].startswith("F")


def test_two_wavelengths_under_like_headers_are_not_counted_blocks():
    result = fit(table("conc,A280", T, RISING[0]) + "\n" + table("conc,A595", T, RISING[2]))
    assert result["n_used"] == 12 and "Unread" in result["warnings"][0]


def test_a_commented_header_may_hold_a_number():
    assert fit("# dose,450,signal\n1,2,3\n2,4,5.1\n3,5,7\n4,9,9.2\n5,3,11")["response"] == "signal"


def test_pointing_forgives_headings_and_notices_a_slip():
    text = grid("OD", reading) + grid("Layout", layout)
    assert first_sample(fit(text, cells=["readings=A2:M10", "layout=A13:M21"])) == ("P01", 18)
    slipped = fit(table("x,y", T, RISING[0]), cells=["x=A2:A12", "readings=B3:B13"])
    assert any("out of step" in warning for warning in slipped["warnings"])
