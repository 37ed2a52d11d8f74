import inspect
import sys
from argparse import ArgumentParser

import numpy as np
import pytest

import l1l2lab
from l1l2core import fit_l1, fit_l1l2, fit_lse
from l1l2lab.commands.cli import main
from l1l2lab.commands.fit_flags import add_fit_options
from tests.support import EXAMPLES, classic

STACKLOSS = EXAMPLES / "stackloss.csv"


def test_fit_prints_the_librarys_numbers(fit_json):
    X, y = classic("stackloss")
    result = fit_json(STACKLOSS, "--no-auto", "--sigma", 2)
    assert result["terms"] == ["intercept", "Air.Flow", "Water.Temp", "Acid.Conc."]
    assert [result[key] for key in ("n_used", "n_dropped", "sigma", "m_lower", "m_upper")] == [
        21,
        0,
        2,
        3,
        3,
    ]
    for name, fit in {"l1l2": fit_l1l2(X, y, 2), "l1": fit_l1(X, y), "lse": fit_lse(X, y)}.items():
        np.testing.assert_allclose(result["coef"][name], fit.coef, rtol=1e-9)
    assert fit_json(STACKLOSS, "--no-auto")["sigma"] == pytest.approx(fit_l1l2(X, y).sigma)


def test_terms_and_defaults(fit_json):
    terms = "--x", "log(stack.loss)", "--x", "air.flow^2"
    result = fit_json(STACKLOSS, *terms, "--no-intercept", "--no-auto")
    assert result["response"] == "Acid.Conc."
    assert result["terms"] == ["log(stack.loss)", "Air.Flow", "Air.Flow^2"]


def test_a_saved_analysis_is_fitted_like_its_file(fit_json, tmp_path):
    first = fit_json(
        STACKLOSS, "--y", "Air.Flow", "--save", tmp_path / "a.json", "--report", tmp_path / "r.html"
    )
    assert fit_json(tmp_path / "a.json")["coef"] == first["coef"]
    assert f"Any {first['m_lower']} of these 21" in (tmp_path / "r.html").read_text(
        encoding="utf-8"
    )


def test_the_text_output_warns_and_reports_m(capsys):
    assert main(["fit", str(EXAMPLES / "starsCYG.csv"), "--no-auto", "--details"]) == 0
    out = capsys.readouterr().out
    assert "m(X) = 4." in out and "Rows 12, 21, 31 and 35 lie far out" in out


def test_the_default_text_leads_with_the_answer_and_folds_no_warning(capsys):
    def printed(*flags):
        assert main(["fit", str(EXAMPLES / "starsCYG.csv"), *flags]) == 0
        return capsys.readouterr().out

    short, full = printed(), printed("--details")
    question, choice, answer = short.splitlines()[:3]
    assert question == "Relation of log.light to log.Te" and choice.endswith("are left out.")
    assert answer.startswith("log.light = ") and short.rstrip().endswith("add --details.")
    assert "can turn it" in short and "proven for the robust fit, if “" in short
    for folded in ("m(X) =", "Least squares"):
        assert folded in full and folded not in short
    warnings = [line for line in full.splitlines() if line.startswith("Warning")]
    assert warnings and all(line in short for line in warnings)
    assert "Cross-check fit" in printed("--show-mm") and "m(X) =" in printed("--guard")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "absent.csv"], "No such file"),
        (["fit", STACKLOSS, "--y", "nope"], "no column “nope”"),
        (["fit", STACKLOSS, "--y", "stack.loss", "--sigma", "0"], "positive"),
        (["fit", STACKLOSS, "--sigma", "big"], "invalid float"),
        (
            ["fit", STACKLOSS, "--y", "stack.loss", "--x", "Air.Flow", "--x", "Air.Flow"],
            "collinear",
        ),
        (["fit", STACKLOSS, "--x", "Air.Flow", "--y", "Air.Flow"], "is the response"),
        (["fit", STACKLOSS, "--sheet", "A"], "not a workbook"),
        (["fit", STACKLOSS, "--report", STACKLOSS], "is the input file"),
        (["fit", STACKLOSS, "--y", "stack.loss", "--report", "absent/r.html"], "No such file"),
        (["study", "--k", "600", "--out", "x.csv"], "k must be"),
        (["study", "--jobs", "0", "--out", "x.csv"], "--jobs"),
        (["app", "--port", "70000"], "Cannot listen"),
    ],
)
def test_bad_input_is_one_message_and_status_2(arguments, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        sys.exit(main(list(map(str, arguments))))
    out, err = capsys.readouterr()
    assert (stop.value.code, out, err.count("\n")) == (2, "", 1) and cause in err


@pytest.mark.parametrize("more", [[], ["--y", "absent"]])
def test_a_files_escape_codes_never_reach_the_terminal(more, tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("x\x1b[2J,y\x9b31m\n1,2\n2,4\n3,7\n4,8\n", "utf-8")
    main(["fit", str(path), *more])
    shown = "".join(capsys.readouterr())
    assert "[2J" in shown and "\x1b" not in shown and "\x9b" not in shown


def test_every_flag_is_a_keyword_of_fit():
    add_fit_options(parser := ArgumentParser())
    flags = set(vars(parser.parse_args(["a.csv"]))) - {"file", "json"}
    assert flags == set(inspect.signature(l1l2lab.fit).parameters) - {"data"}


def test_the_longest_tables_get_the_closed_form_guarantee_and_say_so(monkeypatch, fit_json):
    exact = fit_json(EXAMPLES / "engel.csv", "--no-auto")
    monkeypatch.setattr("l1l2lab.models.model.MOST_SEARCHED_ROWS", 200)
    result = l1l2lab.fit(EXAMPLES / "engel.csv", auto=False, details=True)
    found = result.to_dict()
    assert 0 < found["m_lower"] <= exact["m_lower"] <= found["m_upper"]
    assert found["coef"] == exact["coef"] and "not searched for" in result.summary()


def test_a_single_column_counts_as_two(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("L1L2_MAX_CELLS", "100")
    (path := tmp_path / "a.csv").write_text("y\n" + "1.5\n2.5\n" * 30)
    assert main(["fit", str(path)]) == 2 and "L1L2_MAX_CELLS" in capsys.readouterr().err
