import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from l1l2core import InputError
from l1l2lab.models.analysis import analyse
from l1l2lab.models.model import Model
from l1l2lab.question.defaults import default_formula
from l1l2lab.reading.options import ReadOptions
from l1l2lab.reading.reader import read_table
from l1l2lab.spec.formula import Formula, Term
from l1l2lab.spec.spec import Spec
from tests.support import CLASSIC, EXAMPLES, outside_file


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(content, "file", ReadOptions(**options)).table


def values(table):
    return np.column_stack([column.values for column in table.columns])


def joined(rows, mark=",", end="\n"):
    return "".join(mark.join(row) + end for row in rows)


def cells(rows, change):
    return [rows[0], *([change(cell) for cell in row] for row in rows[1:])]


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def comma(cell):
    return cell.replace(".", ",")


FORMS = {
    "tabs": lambda rows: joined(rows, "\t"),
    "pipes": lambda rows: joined(rows, " | "),
    "aligned": lambda rows: joined([[cell.rjust(20) for cell in row] for row in rows], ""),
    "single spaces": lambda rows: joined(rows, " "),
    "comma and space": lambda rows: joined(rows, ", "),
    "all quoted": lambda rows: joined([[f'"{cell}"' for cell in row] for row in rows]),
    "decimal commas": lambda rows: joined(
        cells(rows, lambda c: comma(f"{float(c):.13f}")), ";", "\r\n"
    ),
    "decimal commas and spaces": lambda rows: joined(
        cells(rows, lambda c: comma(f"{float(c):.13f}")), " "
    ),
    "quoted decimal commas": lambda rows: joined(
        cells(rows, lambda c: '"' + comma(f"{float(c):.13f}") + '"')
    ),
    "thousands": lambda rows: joined(cells(rows, lambda c: f'"{float(c):,.13f}"')),
    "grouped by spaces": lambda rows: joined(
        cells(rows, lambda c: comma(f"{float(c):,.13f}".replace(",", "\u202f"))), ";"
    ),
    "exponents": lambda rows: joined(cells(rows, lambda c: comma(f"{float(c):+.16E}")), ";"),
    "percent signs": lambda rows: joined(cells(rows, lambda c: f"{c} %")),
    "each line in quotes": lambda rows: joined([[f'"{",".join(row)}"'] for row in rows]),
    "old mac": lambda rows: joined(rows, end="\r"),
    "utf-8 mark": lambda rows: joined(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: joined(rows, "\t").encode("utf-16"),
    "utf-16 big-endian": lambda rows: ("\ufeff" + joined(rows)).encode("utf-16-be"),
    "utf-16 unmarked": lambda rows: joined(rows).encode("utf-16-le"),
    "code page": lambda rows: ("Température à 20°\n" + joined(rows)).encode("cp1252"),
    "sep line": lambda rows: "sep=:\n" + joined(rows, ":"),
    "metadata": lambda rows: (
        "Run 7, Tuesday\nMode,ABS\nLower,325\nUpper,480\nLength,156\n,,\n" + joined(rows)
    ),
    "metadata, no gap": lambda rows: "Operator,A\nDate,2024-05-01\n" + joined(rows),
    "comments": lambda rows: (
        "# made by, a, tool\n" + joined(rows[:5]) + "# 2nd day\n" + joined(rows[5:])
    ),
    "units": lambda rows: joined([rows[0], ["(m/s)"] * len(rows[0]), *rows[1:]]),
    "bare units": lambda rows: joined(
        [rows[0], ["kg", "mV", "s", "m", "Pa"][: len(rows[0])], *rows[1:]]
    ),
    "blank rows": lambda rows: "\n\n" + joined(rows, end="\n\n") + ",,\n",
    "trailing separators": lambda rows: joined(rows, end=",,\n"),
    "trailing separators in the data": lambda rows: joined(rows[:1]) + joined(rows[1:], end=",\n"),
    "repeated header": lambda rows: joined([*rows[:9], [], rows[0], *rows[9:]]),
    "footer": lambda rows: (
        joined(rows) + "Total" + ",99" * (len(rows[0]) - 1) + "\n\nExported by, the tool\nEnd\n"
    ),
    "second table": lambda rows: joined([*rows, [], [f"q{n}" for n in rows[0]], *rows[1:4]]),
    "workbook": lambda rows: workbook(
        {"About": [["Notes"]], "Data": [["Title"], [], *cells(rows, float)]}
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_resaved_file_reads_like_the_clean_one(form):
    for name in CLASSIC:
        text = (EXAMPLES / f"{name}.csv").read_text().replace('"', "")
        rows = [line.split(",") for line in text.splitlines()]
        table = read(FORMS[form](rows))
        assert table.names() == rows[0], name
        assert not table.skipped and not any(column.problem for column in table.columns), name
        np.testing.assert_allclose(
            values(table), np.array(rows[1:], float), rtol=1e-13, err_msg=name
        )


@pytest.mark.parametrize("top", ["", "My measurements\n", "# a, b\n"])
def test_without_a_header_no_row_is_lost(top):
    table = read(top + "1,2.5,3\n2,4.5,7\n3,5.5,8\n4,9.5,8\n")
    assert table.names() == ["column 1", "column 2", "column 3"] and len(table.rows) == 4


def test_padded_empty_and_repeated_names():
    assert read(" a ,,a,a (2)\n1,2,3,4\n5,6,7,9\n").names() == ["a", "column 2", "a (3)", "a (2)"]


def test_row_labels_without_a_name_do_not_shift_the_columns():
    assert read('"x" "y"\n"1" 5 6\n"2" 7 9\n"3" 8 1\n')["y"].values.tolist() == [6, 9, 1]


def test_names_with_spaces_in_aligned_columns():
    assert read("Air Flow   Stack Loss\n80   42\n75   37\n62   28\n").names() == [
        "Air Flow",
        "Stack Loss",
    ]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Größe µm", "cp1252"), ("Температура воздуха", "cp1251")],
)
def test_legacy_code_pages(name, encoding):
    assert read(f"x,{name}\n1,2\n3,4\n".encode(encoding)).names()[1] == name


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("−1.5", -1.5),
        ("(1.5)", -1.5),
        ("$1,234.50", 1234.5),
        ("1'234.5", 1234.5),
        ("1.5D+02", 150),
        ("１２", 12),
        ("1,5", 1.5),
    ],
)
def test_spellings_of_numbers(cell, value):
    assert read(f"x\ty\n1\t0.25\n2\t{cell}\n")["y"].values[1] == value


@pytest.mark.parametrize("bad_row", [2, 4, 8])
@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        ("", "missing"),
        ("N/A", "missing"),
        ("-", "missing"),
        ("#DIV/0!", "#DIV/0!"),
        ("inf", "inf"),
        ("overload", "overload"),
        ("<0.1 furlongs", "<0.1"),
    ],
)
def test_a_bad_cell_drops_its_row_alone_with_the_reason(bad_row, cell, reason):
    rows = [[str(row), "", cell if row == bad_row else f"{row}.5"] for row in range(2, 9)]
    model = Model.of(read(joined([["x", "unused", "y"], *rows])), Spec(Formula("y", (Term("x"),))))
    ((row, why),) = model.dropped()
    assert row == bad_row and reason in why and len(model.y) == 6


@pytest.mark.parametrize("bad_row", [2, 3, 4, 5, 9])
@pytest.mark.parametrize("bad", ["error,error", "lost,7.5", "3,no reading"])
def test_a_row_of_words_does_not_become_the_header(bad_row, bad):
    table = read(
        "x,y\n"
        + "".join(f"{bad}\n" if row == bad_row else f"{row},{row}.5\n" for row in range(2, 14))
    )
    assert table.names() == ["x", "y"] and table.rows.tolist() == list(range(2, 14))


def test_a_word_in_every_tenth_row_does_not_make_a_long_column_text():
    lines = (f"{i},{i / 4 if i % 10 else 'blank'}\n" for i in range(3000))
    assert read("x,y\n" + "".join(lines)).names("number") == ["x", "y"]


def test_row_numbers_are_the_files_own():
    table = read('Title\n\nnote,x,y\n"two\nlines",1,2\n\nb,2,4\nc,3,6,9\nd,4,8\ne,5,9\n')
    assert table.rows.tolist() == [4, 7, 9, 10]
    assert table.skipped == ((8, "4 cells where the table has 3 columns"),)


def test_years_can_be_names():
    table = read("name,2019,2020\na,1,2\nb,2,5\nc,4,5\nd,1,1\n")
    assert table.names() == ["name", "2019", "2020"] and len(table.rows) == 4


def test_long_metadata_do_not_outvote_a_short_table():
    table = read("".join(f"{key},7\n" for key in "abcdef") + "\nx,y\n1,2\n2,4\n3,7\n4,8\n")
    assert table["y"].values.tolist() == [2, 4, 7, 8]


@pytest.mark.parametrize(
    ("ending", "count"), [("Max,4,8\n", 4), ("Mean,2,4\nMax,3,7\n", 3), ("\nMax,3,7\n", 3)]
)
def test_max_is_a_name_unless_it_stands_in_a_footer(ending, count):
    assert len(read("who,x,y\nAda,1,2\nBo,2,4\nCy,3,7\n" + ending).rows) == count


def test_an_unlabelled_total_is_not_data():
    assert len(read("x,y\n1,2\n2,5\n3,5\n4,9\n5,9\n6,1\n21,31\n").rows) == 6


@pytest.mark.parametrize(
    ("text", "cause", "option", "first"),
    [
        ("x\ty\n1,234\t1\n2,500\t2\n9,100\t4\n", "“1,234” in row 2", {"decimal": "point"}, 1234),
        ("x;y\n1,234;1\n2,500;2\n9,100;4\n", "“1,234” in row 2", {"decimal": "comma"}, 1.234),
        ("x\ty\n1.234\t1\n987\t2\n9.100\t4\n", "“1.234” in row 2", {"decimal": "comma"}, 1234),
        (
            "x,y\n03/04/2025,1\n03/02/2025,2\n03/03/2025,4\n",
            "“03/04/2025” in row 2",
            {"dates": "month-first"},
            2,
        ),
        (
            "x,y\n03/04/2025,1\n03/02/2025,2\n03/03/2025,4\n",
            "day or the month",
            {"dates": "day-first"},
            59,
        ),
    ],
)
def test_true_ambiguity_is_asked_about(text, cause, option, first):
    table = read(text)
    with pytest.raises(InputError, match=cause):
        Model.of(table, Spec(default_formula(table)[0]))
    assert read(text, **option)["x"].values[0] == first
    assert len(Model.of(table, Spec(Formula("y", ()))).y) == 3  # unused, it is in nobody's way


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-02-28", "2024-03-01T12:00:00"),
        ("28/02/2024", "01/03/2024 12:00"),
        ("2/28/24", "3/1/24 12:00 PM"),
        ("28.02.2024", "1.3.2024 12:00"),
        ("28 Feb 2024", "March 1, 2024 12:00"),
        ("2024-02-28T01:00+01:00", "2024-03-01 12:00Z"),
    ],
)
def test_dates_become_days(dates):
    column = read(f"when;y\n{dates[0]};1\n{dates[1]};2\n")["when"]
    assert (column.values.tolist(), column.unit) == ([0, 2.5], "days since 2024-02-28")


def test_times_become_seconds():
    assert read("t,y\n00:00:01.5,1\n1:30 PM,2\n26:00:00,3\n")["t"].values.tolist() == [
        1.5,
        48600,
        93600,
    ]


def test_a_workbook_keeps_its_types_and_offers_its_sheets():
    day = datetime.datetime(2024, 3, 4)
    rows = [["day", "y"], [day, 1.234], [day + datetime.timedelta(1), 987], [day, "Undetermined"]]
    content = workbook({"First": [["a", "b"], [1, 2], [2, 3], [3, 5]], "Second": rows})
    assert read_table(content, "book").sheets == ("First", "Second")
    table = read(content, sheet="Second")
    assert table["day"].values.tolist() == [0, 1, 0] and not table["y"].problem
    assert [table["y"].cell(i) for i in range(3)] == [1.234, 987, "Undetermined"]
    with pytest.raises(InputError, match="Choose from: “First”, “Second”"):
        read(content, sheet="Third")


def test_every_guess_can_be_overridden():
    text = "1;2\n5;a\n6;b\n7;1,5\n8;c\n9;9\n"
    table = read(text, separator="semicolon", header_row=1, first_row=3, last_row=5, numbers=("2",))
    assert table.names("number") == ["1", "2"] and table.rows.tolist() == [3, 4, 5]
    assert read("x,y\n1,2\n3,4\n5,6\n", header_row=0)["column 1"].cell(0) == "x"


def test_default_predictors_leave_out_ids_constants_and_copies():
    rows = [[i, i, i * i % 7, 5, 2 * (i * i % 7) + 1, "", "a", i % 5] for i in range(1, 13)]
    header = "Sample ID,day,x,batch,twice,empty,label,y\n"
    formula, notes = default_formula(read(header + joined([map(str, row) for row in rows])))
    assert formula == Formula("y", (Term("day"), Term("x")))
    assert "“Sample ID” (an id), “batch” (constant), “twice” (redundant)" in notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"x,y\n", "No numbers"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x01", "not a text table"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 old", r"\.xls"),
        (b'x,y\n1,2\n"3,4\n5,6\n7,8\n', "Row 3 opens a quote"),
        (b"x,y\n1,5,2,5\n2,5,3,5\n3,5,4,5\n", "both the separator and part of the numbers"),
    ],
)
def test_unreadable_files_are_refused_with_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("MAX_FILE_MB", 1),
        ("MAX_CELLS", 1000),
        ("MAX_COLUMNS", 2),
        ("MAX_LEVELS", 5),
        ("MAX_TERMS", 5),
    ],
)
def test_limits_name_themselves(name, value, monkeypatch):
    monkeypatch.setenv(f"L1L2_{name}", str(value))
    text = "g,note,y\n" + "".join(f"g{i % 9},{'n' * 1000},{i}\n" for i in range(1100))
    with pytest.raises(InputError, match=f"above the limit.*L1L2_{name}"):
        Model.of(read(text), Spec(Formula("y", (Term("g", "category"),))))


def test_a_workbook_is_measured_before_it_is_unpacked(monkeypatch):
    monkeypatch.setenv("L1L2_MAX_WORKBOOK_MB", "1")
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 3 * 2**20)
    with pytest.raises(InputError, match="unpacks to 3 MB"):
        read(out.getvalue())


PIECES = [
    "1",
    "2.5",
    "1,234",
    "-",
    "x",
    "é",
    '"',
    ",",
    ";",
    "\t",
    " ",
    "  ",
    "\n",
    "\n",
    "#",
    "1e999",
    "3/4/25",
    "9:99",
    "Total",
]


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from(PIECES), max_size=40),
    st.sampled_from([None, 0, 1, 3]),
    st.sampled_from([None, 2]),
)
def test_any_text_is_fitted_or_refused_but_never_crashes(pieces, header_row, first_row):
    try:
        table = read("".join(pieces), header_row=header_row, first_row=first_row)
        analysis = analyse(table, Spec(default_formula(table)[0]))
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert np.isfinite(analysis.l1l2.coef).all()


EXPORTS = {
    "avimeca_semicolon_decimal_comma.txt": ("t", "y", 21, 4, (0, -0.346)),
    "scope_units_row.csv": ("x-axis", "1", 2000, 3, (-0.002, -0.8538788)),
    "genesys30_preamble.csv": ("wavelength(nm)", "ABS", 156, 8, (325, 2.385)),
    "qubit_sep_line.csv": ("Sample RFU", "Original Sample Conc.", 6, 3, (26.8, 528)),
    "vicell_utf16.csv": ("Cell count", "Average diameter (μm)", 10, 2, (2191, 18.51)),
    "quantstudio_standard_curve.xlsx": ("Well", "Cq", 92, 26, (1, 27.101834459407705)),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_instrument_exports(name):
    x, y, count, first_row, first = EXPORTS[name]
    table = read(outside_file("exports", name).read_bytes())
    model = Model.of(table, Spec(Formula(y, (Term(x),))))
    assert (len(model.y), model.rows[0], (model.X[0, 1], model.y[0])) == (count, first_row, first)
    assert analyse(table, Spec(default_formula(table)[0])).l1l2.converged
