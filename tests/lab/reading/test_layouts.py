"""All that a layout says is used, or is listed."""

import json
from io import BytesIO

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import l1l2lab
from l1l2core import InputError
from l1l2lab.reading.options import ReadOptions
from l1l2lab.reading.plates.marking import Marking, marked
from l1l2lab.reading.reader import read_for_a_layout, read_layout, read_table
from tests.lab.reading.test_exports import READERS, unknowns
from tests.lab.reading.test_reader import read
from tests.lab.support import fitted, parameters
from tests.support import FAULTS, seeds

LETTERS = "ABCDEFGH"
STRAINS = np.repeat(["WT", "ΔacrB", "marR", "gyrA"], 6).reshape(4, 6)
DOSES = np.tile(["0", "0.5", "1", "2", "4", "8"], (4, 1))
WELLS = [f"{LETTERS[i]}{j + 1}" for i in range(4) for j in range(6)]


def grid(cells, corner="", above=""):
    lines = [above] * bool(above) + [",".join([corner, *map(str, range(1, len(cells[0]) + 1))])]
    lines += [",".join([letter, *row]) for letter, row in zip(LETTERS, cells, strict=False)]
    return "\n".join(lines) + "\n\n"


def listed(columns, heading="Well"):
    first = next(iter(columns.values()))
    lines = [",".join([heading, *columns])] * bool(heading)
    for i, j in np.ndindex(first.shape):
        lines.append(",".join([f"{LETTERS[i]}{j + 1}", *(each[i, j] for each in columns.values())]))
    return "\n".join(lines) + "\n"


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([cell or None for cell in line.split(",")])
    book.save(file := BytesIO())
    return file.getvalue()


def readings(shape, seed=0):
    return np.char.mod("%.4f", np.random.default_rng(seed).uniform(0.1, 2, shape))


def run():
    rows = (",".join([str(t), *readings(24, t)]) for t in range(6))
    return "\n".join([",".join(["Time (h)", *WELLS]), *rows])


def with_layout(data, layout):
    found = read_layout(layout.encode() if isinstance(layout, str) else layout, "layout")
    table = read_for_a_layout(data.encode(), "data", ReadOptions(), found, as_a_run=False).table
    return found.applied_to(table)


def by_well(table):
    """Each column as its text in each well."""
    wells = [table["well"].shown(at) for at in range(len(table.rows))]
    return {c.name: {w: c.shown(at) for at, w in enumerate(wells)} for c in table.columns}


def said(table):
    return " ".join([*table.notes, *(guess.text for guess in table.guesses)])


def two_lines():
    rows = (
        f"{a},{','.join(b)}\n,{','.join(c)}" for a, b, c in zip("ABCD", STRAINS, DOSES, strict=True)
    )
    return ",1,2,3,4,5,6\n" + "\n".join(rows)


def merged_strains():
    book = openpyxl.load_workbook(
        BytesIO(workbook({"Layout": grid(STRAINS, "Strain") + grid(DOSES, "Dose")}))
    )
    for row in range(2, 6):
        book.active.merge_cells(f"B{row}:G{row}")
    book.save(file := BytesIO())
    return file.getvalue()


ORDINARY = {
    "corners": grid(STRAINS, "Strain") + grid(DOSES, "Dose (µg/mL)"),
    "doses first": grid(DOSES, "Concentration") + grid(STRAINS, "Strain"),
    "titles above": grid(STRAINS, above="Strains") + grid(DOSES, above="Ciprofloxacin (µg/mL)"),
    "no titles": grid(STRAINS) + grid(DOSES),
    "called samples": grid(STRAINS, "Sample") + grid(DOSES, "Conc"),
    "called a map": grid(STRAINS, above="Plate map") + grid(DOSES, "cipro"),
    "an id": grid(STRAINS, "Strain ID") + grid(DOSES, "µM"),
    "list": listed({"Strain": STRAINS, "Cipro (µg/mL)": DOSES}),
    "list of names": listed({"Name": STRAINS, "Dose": DOSES}),
    "list with a count": listed(
        {"Replicate": np.tile(["1", "2"], (4, 3)), "Genotype": STRAINS, "Cipro": DOSES}
    ),
    "list under any heading": listed({"Strain": STRAINS, "Dose": DOSES}, "Location"),
    "list without headings": listed({"a": STRAINS, "b": DOSES}, ""),
    "list with a gap": listed({"Strain": STRAINS, "Dose": DOSES}).replace("\nC1", "\n\nC1"),
    "list with kinds": listed(
        {"Strain": STRAINS, "Dose": DOSES, "Type": np.where(DOSES == "0", "Control", "Sample")}
    ),
    "merged": merged_strains(),
    "two lines": two_lines(),
    "two sheets": workbook({"Strain": grid(STRAINS), "Dose": grid(DOSES)}),
}


@pytest.mark.parametrize("data", [grid(readings((4, 6))), run()], ids=["plate", "run"])
@pytest.mark.parametrize("form", ORDINARY)
def test_ordinary_layouts_keep_their_strains_and_doses(form, data):
    table = with_layout(data, ORDINARY[form])
    columns = by_well(table)
    assert dict(zip(WELLS, STRAINS.ravel(), strict=True)) in columns.values()
    assert columns["concentration"] == dict(zip(WELLS, DOSES.ravel(), strict=True))
    assert "Not used" not in said(table)


TITLES = ["", "Sample", "Strain", "Layout", "Drug", "Name", "pH", "Donor ID", "Type", "Medium"]
NUMBER_TITLES = ["", "Conc", "Dose (µM)", "Salt (%)", "Replicate", "Dilution", "Time", "Cipro"]


@given(
    seeds,
    st.sampled_from([(2, 3), (4, 6), (8, 12), (5, 7)]),
    st.lists(st.sampled_from(TITLES), max_size=3, unique=True),
    st.lists(st.sampled_from(NUMBER_TITLES), max_size=2, unique=True),
    st.sampled_from(["corners", "above", "list", "sheets", "with the readings"]),
    st.sampled_from([1, 2, 3, 30]),
)
@settings(max_examples=150)
def test_every_supplied_name_and_factor_is_used_or_listed(seed, shape, words, numbers, form, count):
    rng = np.random.default_rng(seed)
    supplied = {}
    for k, title in enumerate(["Content", *words]):
        names = [f"{'wxyz'[k] * 2}name{i}q" for i in range(count)] + ["blank", "", ""][
            : rng.integers(4)
        ]
        supplied[title] = rng.choice(names, shape).astype(object)
    if not numbers:  # The standards stand among the names.
        supplied["Content"][:, :-1] = rng.choice(["5", "10", "20"], (shape[0], shape[1] - 1))
    for k, title in enumerate(numbers):
        levels = [f"{(k + 3) * 7 * 2**i}" for i in range(rng.integers(1, 5))] + [""] * rng.integers(
            2
        )
        supplied[title or "amount"] = rng.choice(levels, shape).astype(object)
    supplied["Content"][0, -1] = "firstname"
    layout = {
        "corners": "".join(grid(cells, title) for title, cells in supplied.items()),
        "above": "".join(grid(cells, above=title) for title, cells in supplied.items()),
        "list": listed(supplied),
        "sheets": workbook({title or "Sheet": grid(cells) for title, cells in supplied.items()}),
    }
    values = readings(shape, seed).astype(object)
    values[-1, rng.integers(shape[1])] = ""
    if form == "with the readings" and shape != (5, 7):
        table = read(grid(values, "OD450") + layout["corners"])
    else:
        table = with_layout(grid(values, "OD450"), layout.get(form, layout["corners"]))
    columns, notes = by_well(table), said(table)
    assert sorted(map(float, columns["value"].values())) == sorted(
        map(float, filter(None, values.flat))
    )
    for cells in supplied.values():
        for (i, j), text in np.ndenumerate(cells):
            well = f"{LETTERS[i]}{j + 1}"
            wells = [well] if well in columns["well"] else columns["well"]
            shown = {each[w] for each in columns.values() for w in wells}
            elsewhere = well not in columns["well"] and text in cells[:-1]
            assert not text or text in shown or f"“{text}”" in notes or elsewhere


@pytest.mark.parametrize("where", ["apart", "below"])
def test_two_samples_are_as_good_as_three(where):
    plate, layout = ((FAULTS / f"few_samples{end}.csv").read_bytes() for end in ("", "_layout"))
    if where == "apart":
        result = fitted(BytesIO(plate), layout=BytesIO(layout))
    else:
        result = fitted(BytesIO(plate + b"\n" + layout))
    found = {name: each["x"] for name, each in unknowns(result).items()}
    assert found == pytest.approx({"liver": 300, "kidney": 700}, rel=0.03)


def test_a_thousands_point_in_a_standard_is_no_decimal_point():
    plate, layout = ((FAULTS / f"few_samples{end}.csv").read_text() for end in ("", "_layout"))
    plate = plate.replace(",", ";").replace(".", ",")
    layout = layout.replace(",", ";").replace("1600", "1.600")
    assert np.nanmax(read(f"{plate}\n{layout}")["concentration"].values) == 1600
    with pytest.raises(InputError, match=r"“1\.600” could have a decimal mark"):
        with_layout(plate, layout)


def fault(name, **options):
    return fitted(f"{name}.csv", layout=FAULTS / f"{name}_layout.csv", **options)


def test_a_reference_wavelength_is_subtracted():
    result = fault("dual_wavelength")
    found = {name: each["x"] for name, each in unknowns(result).items()}
    assert found == pytest.approx({"cloudy": 20, "clear": 20}, rel=0.03)
    assert "reference wavelength" in json.dumps(result)
    assert len(fault("dual_wavelength", as_written="reference")["groups"]) == 2


SIGNAL = 0.05 + 0.2 * DOSES.astype(float)
HAZE = np.random.default_rng(1).uniform(0.04, 0.06, (4, 6))


@pytest.mark.parametrize(
    ("titles", "second", "is_subtracted"),
    [
        (("450", "570"), HAZE, True),
        (("Measurement data", "Reference data"), HAZE, True),
        (("Abs 405 nm", "Ref 490 nm"), HAZE, True),
        (("450 nm", "600 nm"), SIGNAL / 2, False),
        (("Test plate A450", "Reference serum A450"), HAZE, False),
        (("OD420", "OD600"), HAZE + 2.5, False),
        (("260", "280"), HAZE, False),
        (("Test plate", "Reference plate"), HAZE, False),
    ],
)
def test_what_is_taken_for_a_reference(titles, second, is_subtracted):
    both = (np.char.mod("%.6f", each) for each in (SIGNAL + second * is_subtracted, second))
    table = read(
        "".join(grid(cells, above=title) for cells, title in zip(both, titles, strict=True))
    )
    assert len(table.rows) == (24 if is_subtracted else 48)
    np.testing.assert_allclose(table["value"].values[:24], SIGNAL.ravel(), atol=2e-6)


def test_the_reference_is_not_subtracted_from_a_difference_under_another_title():
    text = (FAULTS / "dual_wavelength.csv").read_text().replace("Difference 450 - 620", "Report")
    np.testing.assert_allclose(*read(text)["value"].values.reshape(2, 24), atol=0.002)


def test_a_reference_column_of_a_plain_table_is_subtracted():
    frame = pd.DataFrame(
        {"conc": DOSES.astype(float).ravel(), "A450": (SIGNAL + HAZE).ravel(), "A620": HAZE.ravel()}
    )
    assert parameters(fitted(frame)) == pytest.approx({"intercept": 0.05, "conc": 0.2})
    assert parameters(fitted(frame, x="conc", y="A620"))["conc"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("layout", ["strains_layout.csv", "strains_list.csv"])
def test_the_strains_of_a_run_reach_the_next_fit(layout):
    rates = l1l2lab.fit(FAULTS / "strains.csv", layout=FAULTS / layout, by="well").next_data()
    assert {"WT", "ΔacrB", "marR", "gyrA"} <= set(rates["Strain"])
    assert set(fitted(rates)["groups"]) == {"WT", "ΔacrB", "marR", "gyrA"}


def test_doses_in_the_names_are_doses():
    assert parameters(fault("named_doses", curve="logistic"))["ec50"] == pytest.approx(20, rel=0.15)


@pytest.mark.parametrize(
    "source", ["cycle_list.csv", pd.read_csv(FAULTS / "cycle_list.csv")], ids=["file", "frame"]
)
def test_a_list_that_was_read_twice_is_a_plate_with_a_layout(source):
    groups = fitted(source, layout=FAULTS / "cycle_list_layout.csv")["groups"]
    assert list(groups) == ["Read 1 green", "Read 1 red", "Read 2 green", "Read 2 red"]
    for each in (groups["Read 1 green"], groups["Read 2 green"]):
        assert each["coef"]["l1l2"] == [pytest.approx(200, abs=20), pytest.approx(50, abs=0.5)]
        assert [one["x"] for one in unknowns(each).values()] == pytest.approx([30] * 18, abs=1)


def test_bare_plates_side_by_side():
    groups = fault("plates_side_by_side")["groups"]
    assert len(groups) == 2 and read((FAULTS / "plates_side_by_side.csv").read_bytes()).plate == (
        8,
        12,
    )
    for each in groups.values():
        assert each["coef"]["l1l2"] == pytest.approx([0.05, 0.001], rel=0.06)
        assert unknowns(each)["extract"]["x"] == pytest.approx(300, rel=0.02)


@pytest.mark.parametrize("between", ["", "\n", "\nSecond plate\n"])
def test_any_block_of_the_layouts_shape_is_a_plate(between):
    values = readings((2, 4, 6))
    first, second = ("".join(",".join(row) + "\n" for row in each) for each in values)
    table = with_layout("My assay\n" + first + between + second, grid(DOSES))
    np.testing.assert_array_equal(table["value"].values, values.astype(float).ravel())
    with pytest.raises(InputError, match="no block of numbers in the layout's shape"):
        with_layout("1,2,3,4,5\n" * 3, grid(DOSES))


def test_each_plate_gets_its_own_layout():
    layouts = grid(DOSES, above="Plate 2") + grid(DOSES[:, ::-1], above="Plate 1")
    data = grid(readings((4, 6)), above="Plate 1") + grid(readings((4, 6), 1), above="Plate 2")
    assert with_layout(data, layouts)["concentration"].values[[0, 24]].tolist() == [8, 0]
    with pytest.raises(InputError, match="layouts of 2 plates"):
        with_layout(grid(readings((4, 6))), layouts)


def test_nine_lines_a_well():
    groups = fitted("nine_lines.txt")["groups"]
    assert len(groups) == 9
    assert groups["450 nm"]["coef"]["l1l2"] == pytest.approx([0.05, 0.01], rel=0.06)


def test_rows_lettered_in_small_letters_after_z():
    table = read((FAULTS / "bmg1536.csv").read_bytes())
    assert len(table.rows) == 1536 and table["well"].shown(1535) == "AF48"


def test_a_map_on_the_first_sheet_is_joined_to_the_run():
    columns = by_well(read((FAULTS / "map_sheet.xlsx").read_bytes()))
    assert (columns["Strain"]["B02"], columns["Salt (%)"]["B02"]) == ("mutant", "1")
    assert fitted("map_sheet.xlsx")["groups"]["A01"]["coef"]["l1l2"][1] == pytest.approx(
        0.04, rel=0.03
    )


def test_a_sample_stays_a_sample_whatever_its_name():
    contents = marked({}, [(0, 0)], Marking("sample", "100 pg/mL"))
    assert contents == {"A1": "“100 pg/mL”"}
    kinds = np.where(np.arange(6) < 5, "Standard", "Sample")[None].repeat(4, 0)
    names = np.char.add(DOSES, " pg/mL")
    for more in ({}, {"Conc": DOSES}):
        layout = listed({"Type": kinds, "Name": names, **more})
        columns = by_well(with_layout(grid(readings((4, 6))), layout))
        assert (columns["sample"]["A6"], columns["concentration"]["A6"]) == ("8 pg/mL", "")
        assert columns["concentration"]["A5"] == "4"


@pytest.mark.parametrize(
    ("names", "amounts"),
    [
        ("Std 20|Std 5|Std 0.625|liver|liver|blank", ["20", "5", "0.625", "", "", "0"]),
        ("Standard 2 ng/mL|Standard 3 ng/mL|P 1|P 2|P 3|P 4", ["2", "3", "", "", "", ""]),
        ("Std 1|Std 2|Std 3|Std 4|liver|liver", [""] * 6),
        ("0 nM|300 nM|1 µM|3 µM|9 µM|liver", ["0", "0.3", "1", "3", "9", ""]),
    ],
)
def test_amounts_among_the_names(names, amounts):
    table = with_layout(grid(readings((4, 6))), grid(np.tile(names.split("|"), (4, 1))))
    assert [table["concentration"].shown(at) for at in range(6)] == amounts
    assert "Not used" not in said(table)


def test_a_layout_is_spelled_as_a_table_is():
    layout = listed({"Strain": STRAINS, "Dose (µM)": DOSES}).replace("A2,WT,0.5", "A2,wt,０.５")
    columns = by_well(with_layout(grid(readings((4, 6))), layout))
    assert (columns["Strain"]["A2"], columns["concentration"]["A2"]) == ("WT", "0.5")


def test_a_second_drug_is_kept():
    data = grid(readings((4, 6)))
    other = np.repeat(["0", "10", "20", "40"], 6).reshape(4, 6)
    columns = by_well(with_layout(data, grid(DOSES, "A (µM)") + grid(other, "B (µM)")))
    assert (columns["concentration"]["C2"], columns["B (µM)"]["C2"]) == ("0.5", "20")
    halves = (np.where(np.arange(4)[:, None] // 2 == k, DOSES, "") for k in (0, 1))
    columns = by_well(
        with_layout(data, listed(dict(zip(["A (µM)", "B (µM)"], halves, strict=True))))
    )
    assert (columns["group"]["A2"], columns["group"]["C2"]) == ("A (µM)", "B (µM)")


def test_cells_outside_the_grids_are_listed():
    layout = grid(DOSES).replace("B,0,0.5,1,2,4,8", "B,0,0.5,1,2,4,8,mutant") + "E7-E9,liver\n"
    assert all(
        word in said(with_layout(grid(readings((4, 6))), layout))
        for word in ("“mutant” (H3)", "“liver”")
    )


needs_exports = pytest.mark.skipif(not READERS.exists(), reason="The real exports are not here.")


def export(name):
    return read_table((READERS / name).read_bytes(), name).table


@needs_exports
def test_the_real_lists_of_magellan():
    one, two = export("magellan_od.xlsx"), export("magellan_elisa.xlsx")
    assert (one.plate, len(one.rows), one.groups) == ((8, 12), 96, "")
    assert (two.plate, len(two.rows), two["reading"].levels) == (
        (16, 24),
        768,
        ("Label1", "Label2"),
    )


def test_lists_in_the_form_of_magellan():
    values = readings((2, 24))
    rows = [
        f"{v},{w},{'P7' * (k < 9)}" for k, (v, w) in enumerate(zip(values[0], WELLS, strict=True))
    ]
    assert len(read("\n".join(["Raw data,Well positions,Plate", *rows])).groups) == 0
    rows = [",".join(each) for each in zip(WELLS, *values, strict=True)]
    table = read("\n".join(["Well positions,Label1,Label2", ",0s,0s", ",24.8 °C,25.1 °C", *rows]))
    np.testing.assert_array_equal(table["value"].values, values.astype(float).ravel())


@needs_exports
def test_the_real_export_of_skanit():
    result = fitted(READERS / "skanit_standards.xlsx", curve="logistic")
    found = unknowns(result)
    # Its own curve has c = 0.749, and it gives these two 1.81 and 65.9 after their dilutions.
    assert (result["n_used"], len(found)) == (16, 40)
    assert (found["Un0007"]["x"], found["Un0023"]["x"]) == pytest.approx((1.81, 65.9), rel=0.1)


def test_a_layout_that_repeats_its_letters_as_skanit_does():
    lines = [",1,2,3,4,5,6"]
    for k, letter in enumerate("ABCD"):
        lines += [f"{letter},Std000{k + 1}" + f",Un000{k + 1}" * 5, letter + ",Group 1" * 6]
        lines.append(f"{letter},{2**k} microg/ml" + ",1:25" * 5)
    table = read(workbook({"Abs": grid(readings((4, 6))), "Layout definitions": "\n".join(lines)}))
    columns = by_well(table)
    assert (columns["concentration"]["C1"], columns["dilution"]["C2"]) == ("4", "25")
    assert "“Group 1”" in said(table)
