"""Each kind of cell and of header, in more spellings than the sample files show."""

import datetime as dt
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import l1l2lab
from l1l2core import InputError
from l1l2lab.question.defaults import default_formula
from tests.lab.reading.test_reader import read
from tests.support import seeds

Y = (1.25, 3.5, 4.75, 7.5, 8.25, 11.5)


def column(name, cells, **options):
    lines = [f"{name}\ty", *(f"{cell}\t{i}.5" for i, cell in enumerate(cells))]
    return read("\n".join(lines), **options)[name]


def fitted(tmp_path, content, **options):
    (path := tmp_path / "t.csv").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    result = l1l2lab.fit(path, time_limit=0.01, **options).to_dict()
    return result | {"said": " ".join(result["notes"] + result["warnings"])}


@pytest.mark.parametrize(
    ("name", "cells", "steps"),
    [
        ("t", "23:50|23:55|00:00|00:05", [300] * 3),
        ("t", "00:10|00:05|00:00|23:55", [-300] * 3),
        ("t", "11:30 PM|11:45 PM|12:00 AM|12:15 a.m.", [900] * 3),
        ("t", "12:30|12:45|1:00|1:15", [900] * 3),
        ("t", "12:00|18:00|0:00|6:00|12:00|18:00|0:00", [21_600] * 6),
        ("t", "59:50.0|59:55.0|00:00.0|00:05.0", [5] * 3),
        ("t (min)", "9:30|10:00|10:30", [30] * 2),
        ("t", "-0:01:00|0:00:00|0:01:00", [60] * 2),
        ("t", "23:00:00|25:00:00|1 day, 3:00:00|1.05:00:00", [7200] * 3),
        ("t", "-1 day, 23:00:00|0:00:00|1:00:00", [3600] * 2),
        ("t", "10:00:00,25|10:00:00:500|10:00:00.75", [0.25] * 2),
        ("t", "45s|1m 15s|1h 0m 5s", [30, 3530]),
        ("t", "10:00|10:00:30|10:01", [30] * 2),
        ("t", "14:00|3:00|22:00|9:00|1:00", [-39_600, 68_400, -46_800, -28_800]),
        ("d", "Nov-23|Dec-23|Jan-24|Feb-24", [30, 31, 31]),
        ("d", "30-Dec|31-Dec|1-Jan|2-Jan", [1] * 3),
        ("d", "31/12/68|01/01/69|02/01/69", [1] * 2),
        ("d", "31-Dec-99|01-Jan-00|02JAN2000", [1] * 2),
        ("d", "99/12/31|00/01/01|00/01/02", [1] * 2),
        ("d", "2023年1月31日|2023-Feb-01|2. Februar 2023", [1] * 2),
        ("d", "2023 Q1|2023Q2|07/2023", [90, 91]),
        ("d", "Tue Feb 20 12:00:00 2024|Wed Feb 21 00:00:00 2024", [0.5]),
        ("date", "20231231T120000|20240101 0000|20240101120000", [0.5] * 2),
        ("code", "20231130|20231201|20231202", [1] * 2),
    ],
)
def test_times_keep_their_steps(name, cells, steps):
    found = column(name, cells.split("|"))
    assert found.kind == "date" and not found.problem
    np.testing.assert_allclose(np.diff(found.values), steps, atol=1e-6)


@pytest.mark.parametrize("cells", ["Jan-21|Jan-22|Jan-23", "23-05-11|23-02-07|23-09-03|23-01-09"])
def test_a_date_that_nothing_settles_is_asked_about(cells):
    assert "--dates" in column("d", cells.split("|")).problem


@pytest.mark.parametrize("header", ["Date,Time,y", "y,Uhrzeit,Datum"])
def test_a_date_beside_a_time_is_one_moment(tmp_path, header):
    moments = [dt.datetime(2024, 1, 13, 20) + dt.timedelta(hours=7 * i) for i in range(8)]
    rows = [
        [f"{m:%d.%m.%Y}", f"{m:%H:%M}", str(7 * i + i % 2 / 100)] for i, m in enumerate(moments)
    ]
    text = "\n".join([header, *(",".join(row[:: 1 if header[0] == "D" else -1]) for row in rows)])
    assert fitted(tmp_path, text)["coef"]["lse"][1] == pytest.approx(24, rel=1e-3)
    alone = fitted(tmp_path, text, x=header.split(",")[1], y="y", time_unit="hours")
    assert alone["coef"]["lse"][1] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("cells", "values", "unit"),
    [
        ("1.5 mg/L|2.5mg/L|0", [1.5, 2.5, 0], "mg/L"),
        ("1,5 µg|2,5 ug|1 200,5 μg", [1.5, 2.5, 1200.5], "µg"),
        ("3 widgets|4 widgets|5 widgets", [3, 4, 5], "widgets"),
        ("1.5|2.5*|3.5 (repeat)|4.5 e|~5.5|6.5 # bubbles", [1.5, 2.5, 3.5, 4.5, 5.5, 6.5], ""),
        ("1.5|2.5|1 to 2|3/4|<0.1|4.5|5.5 kg|6", [1.5, 2.5, None, None, None, 4.5, None, 6], ""),
        ("1.5 x 10^3|2.5×10^-3", [1500, 0.0025], ""),
    ],
)
def test_numbers_with_something_attached(cells, values, unit):
    found = column("v", cells.split("|"))
    np.testing.assert_array_equal(found.values, np.array(values, float))
    assert found.unit == unit


def test_uncertainties_become_a_column():
    table = read("x\ty\n1\t1.50 ± 0.1 V\n2\t2.50(3) V\n3\t4+/-10% V\n")
    np.testing.assert_allclose(
        [table["y"].values, table["y ±"].values], [[1.5, 2.5, 4], [0.1, 0.03, 0.4]]
    )


@pytest.mark.parametrize("cells", ["1A|2B|3C|4D", "1 North|2 South|3 East", "1st|2nd|3rd"])
def test_labels_that_start_with_a_digit_stay_text(cells):
    assert column("v", cells.split("|")).kind == "text"


def test_mixed_units_are_never_stripped(tmp_path):
    text = "a,b,mass\n1,5,900 mg\n2,3,1.1 g\n3,9,1.4 g\n4,1,1.6 g\n"
    assert "“mass” mixes units (“mg”, “g”)" in fitted(tmp_path, text)["warnings"][0]
    with pytest.raises(InputError, match="mixes units"):
        fitted(tmp_path, text, y="mass")


def test_an_unreadable_x_is_named(tmp_path):
    said = fitted(tmp_path, "age,y\n0-9,1\n10-19,2\n20-29,4\n30-39,5\n")["warnings"]
    assert "“age” is not in this fit" in said[0] and "No predictor" in said[1]


@pytest.mark.parametrize("code", ["-999", "9999", "-99.99", "-32768", "9.9e37", "-1.797e308"])
def test_a_usual_code_is_missing_in_x_and_in_y(tmp_path, code):
    rows = [(code if i == 3 else i, code if i == 7 else 2 * i + i % 3 / 10) for i in range(12)]
    text = "x,y\n" + "".join(f"{x},{y}\n" for x, y in rows)
    result = fitted(tmp_path, text)
    assert (result["n_used"], result["flagged_rows"]) == (10, []) and "as-written" in result["said"]
    assert result["coef"]["l1l2"][1] == pytest.approx(2, abs=0.05)
    assert fitted(tmp_path, text, missing=code)["n_used"] == 10


def test_a_code_among_its_neighbours_is_a_number():
    assert column("x", [900, 950, 999, 800]).codes == column("x", [-99, -40, 10, 60]).codes == ()


@pytest.mark.parametrize(
    "line", ["# Missing values: -5.5", "NODATA_value,-5.5", "-5.5 means no data"]
)
def test_a_declared_code_is_missing_everywhere(line):
    table = read(f"{line}\n\nx,y,z\n1,2,3\n2,-5.5,1\n3,4,8\n4,5,1\n")
    assert np.isnan(table["y"].values).tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    ("top", "names"),
    [
        *(
            (f"{m} made by, a, tool\n{m} 1, 2, 3\nx,t,y", "x|t|y")
            for m in ("%", "//", "!", ";", "*", "--")
        ),
        ("# notes\n# x,t,y", "x|t|y"),
        ("% ethanol,t,y", "% ethanol|t|y"),
        ("#,t,y", "#|t|y"),
        ("[Header]\nGain,3,4\nRate,5,6\nSpan,1,2\n[Data]\nx,t,y", "x|t|y"),
        ("Load,Stroke,Strain\nkilonewtons,thou,microstrain", "Load|Stroke|Strain"),
        (
            "TOA5,site,CR1000,8,os,prog\nRECORD,Batt,AirT\nRN,Volts,Deg C\n,Smp,Avg",
            "RECORD|Batt|AirT",
        ),
        (",Control,\ndose,mean,mean", "dose|Control mean|Control mean (2)"),
        (",Control,Treated\ndose,mean,mean", "dose|Control mean|Treated mean"),
        ("Operator,Ada,Lovelace\nalpha,beta,gamma", "alpha|beta|gamma"),
        ("x,Na,600 nm", "x|Na|600 nm"),
    ],
)
def test_the_names_are_found(top, names):
    table = read(
        top + "".join(f"\n{i},{i * i},{y}" for i, y in enumerate(Y)), as_written=("layout",)
    )
    assert table.names() == names.split("|") and table.columns[2].values.tolist() == list(Y)


@pytest.mark.parametrize(
    ("cells", "count"),
    [
        ("Café|Cafe\u0301|CAFÉ", 1),
        ("high dose|High  Dose|high\u00a0dose", 1),
        ("mM|MM", 2),
        ("AA|Aa|aa", 3),
        ("Na|NA|K", 2),
    ],
)
def test_levels_are_merged_unless_case_has_a_meaning(cells, count):
    assert len(column("g", cells.split("|") * 2).levels) == count


@pytest.mark.parametrize("last", ["SD", "y_err", "dy", "std. error", "Well", "x", "Plate no."])
def test_the_response_is_not_an_uncertainty_a_label_or_a_repeat(last):
    extra = {"x": range(6), "Well": (1, 2, 3) * 2, "Plate no.": (1, 1, 1, 2, 2, 2)}.get(
        last, (0.1, 0.3, 0.2) * 2
    )
    table = read(
        f"x,y,{last}\n"
        + "".join(f"{i},{y},{e}\n" for i, (y, e) in enumerate(zip(Y, extra, strict=True)))
    )
    assert default_formula(table)[0].response == "y"


def test_gzip_and_parquet_read_like_the_csv(tmp_path, monkeypatch):
    frame = pd.DataFrame({"day": pd.date_range("2024-01-13", periods=6), "g": [*"ababab"], "y": Y})
    text = frame.to_csv(index=False).encode()
    expected = fitted(tmp_path, text, x=["day", "g"])["coef"]
    for content in (gzip.compress(text), frame.to_parquet()):
        assert fitted(tmp_path, content, x=["day", "g"])["coef"] == expected
    monkeypatch.setenv("L1L2_MAX_FILE_MB", "1")
    for content, cause in (
        (gzip.compress(b"1,2\n" * 10**6), "unpacks to"),
        (gzip.compress(text)[:-9], "damaged"),
    ):
        with pytest.raises(InputError, match=cause):
            read(content)


START = dt.datetime(1968, 12, 25, 22, 40)
# A name, the spelling of the i-th x, and how much x grows from row to row.
X_FORMS = [
    ("x", str, 1),
    ("x", "{} mL".format, 1),
    ("time", lambda i: f"{START + dt.timedelta(minutes=10 * i):%H:%M:%S}", 600),
    ("time", lambda i: f"{START + dt.timedelta(minutes=10 * i):%I:%M %p}", 600),
    ("time (mm:ss)", lambda i: f"{i // 2:02}:{i % 2 * 30:02}", 30),
    ("elapsed", lambda i: f"{3 * i}:00:00", 10_800),
    *(
        ("date", lambda i, form=form: (START + dt.timedelta(3 * i)).strftime(form), 3)
        for form in ("%Y%m%d", "%d-%b-%y", "%y-%m-%d", "%m/%d/%y", "%B %d %Y %I:%M %p")
    ),
]
Y_FORMS = ["{}", "{} mg", "{} ± 0.10", "{}*", "{} (checked)"]
TOPS = [
    "",
    "# logger 7\n",
    "% a\n% b 12\n",
    "Operator:|Ada\nRate|5\n\n",
    "Run|3\n***End_of_Header***\n",
]
UNDER = ["", "s|mg\n", "10d|14n\n"]


@settings(max_examples=120)
@given(
    seeds,
    *map(st.sampled_from, (X_FORMS, Y_FORMS, TOPS, UNDER, ",;\t", ("utf-8", "utf-16", "cp1252"))),
)
@pytest.mark.slow
def test_a_known_table_in_any_mixture_of_forms_gives_its_fit(
    seed, x_form, y_form, top, under, mark, encoding
):
    random, (name, spell, step) = np.random.default_rng(seed), x_form
    y = (2 * np.arange(16) + random.normal(size=16)).round(2)
    cells = [
        (y_form if "{} mg" in y_form or i % 3 == 0 else "{}").format(f"{v:.2f}")
        for i, v in enumerate(y)
    ]
    xs, kept = [spell(i) for i in range(16)], np.ones(16, bool)
    if spell is str:
        xs[5], kept[5] = "-999", False
    body = "".join(f"{x}|{cell}\n" for x, cell in zip(xs, cells, strict=True))
    text = f"{top}{name}|y\n{under}{body.replace('.', ',') if mark == ';' else body}".replace(
        "|", mark
    )
    content = text.encode(encoding)
    result = l1l2lab.fit(
        io.BytesIO(gzip.compress(content) if seed % 2 else content), auto=False, time_limit=0.01
    )
    expected = np.polyfit(step * np.arange(16)[kept], y[kept], 1)[0]
    assert result.coef.lse[name] == pytest.approx(expected, rel=1e-6) and len(result.coef) == 2


def test_names_after_a_data_label_end_a_preamble_of_other_tables(tmp_path):
    preamble = "Data:  1 Response (y)\n\nEstimates\nB0  0.5  0.1\nB1  2.0  0.2\nB2  0.1  0.3\n\n"
    rows = "".join(f"   {2 * x + 0.5}    {x}\n" for x in range(8))
    result = fitted(tmp_path, f"{preamble}Data:    y    x\n{rows}", y="y")
    assert result["n_used"] == 8 and result["coef"]["lse"] == pytest.approx([0.5, 2])


def test_a_sample_named_by_an_amount_is_no_default_predictor(tmp_path):
    rows = "".join(f"{10 ** (i % 3)} pg,{i},{y}\n" for i, y in enumerate(Y))
    assert fitted(tmp_path, f"Sample,x,y\n{rows}")["terms"] == ["intercept", "x"]


@pytest.mark.parametrize("mark", "kKM")
def test_a_multiplier_beside_bare_numbers_is_never_stripped(mark, tmp_path):
    cells = (f"5{mark}", f"10{mark}", f"20{mark}", f"40{mark}", "1250", "2500")
    content = "x,y\n" + "".join(f"{x},{y}\n" for x, y in zip(cells, Y, strict=True))
    assert "mixes units" in fitted(tmp_path, content)["said"]
