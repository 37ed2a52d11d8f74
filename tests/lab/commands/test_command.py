import sys

import numpy as np
import pytest

from l1l2core import fit_l1, fit_l1l2, fit_lse
from l1l2lab.commands.cli import main
from tests.support import EXAMPLES, classic

STACKLOSS = EXAMPLES / "stackloss.csv"


def test_fit_prints_the_librarys_numbers(fit_json):
    X, y = classic("stackloss")
    result = fit_json(STACKLOSS, "--sigma", 2)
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
    assert fit_json(STACKLOSS)["sigma"] == pytest.approx(fit_l1l2(X, y).sigma)


def test_terms_and_defaults(fit_json):
    result = fit_json(STACKLOSS, "--x", "log(stack.loss)", "--x", "air.flow^2", "--no-intercept")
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
    assert main(["fit", str(EXAMPLES / "starsCYG.csv")]) == 0
    out = capsys.readouterr().out
    assert "m(X) = 4." in out and "Rows 12, 21, 31 and 35 lie far out" in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "absent.csv"], "No such file"),
        (["fit", STACKLOSS, "--y", "nope"], "no column “nope”"),
        (["fit", STACKLOSS, "--sigma", "0"], "positive"),
        (["fit", STACKLOSS, "--sigma", "big"], "invalid float"),
        (["fit", STACKLOSS, "--x", "Air.Flow", "--x", "Air.Flow"], "collinear"),
        (["fit", STACKLOSS, "--x", "Air.Flow", "--y", "Air.Flow"], "is the response"),
        (["fit", STACKLOSS, "--sheet", "A"], "not a workbook"),
        (["fit", STACKLOSS, "--report", STACKLOSS], "is the input file"),
        (["fit", STACKLOSS, "--report", "absent/r.html"], "No such file"),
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
