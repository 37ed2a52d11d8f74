import json

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from l1l2core import InputError
from l1l2lab.pipeline import fit_set
from l1l2lab.report.downloads.rows_csv import rows_csv
from l1l2lab.spec.spec import Injection, Spec
from l1l2lab.storage.kept import reopened
from l1l2lab.storage.saved import load_analysis, save_analysis
from l1l2lab.teaching.messages import Message
from tests.lab.support import RICH, table_of
from tests.support import FIXTURES


def test_a_saved_analysis_reopens_whole(frame):
    frame = frame.astype({"a": object})
    frame.loc[2, "a"] = "lost"
    settings = Spec(
        RICH, Injection(0.1, 3, "laplace", 9.0, 7, ((9, 5.0),)), 0.4, 1.345, 0.9, 0.05, True, (9,)
    )
    before = fit_set(table_of(frame), settings)
    after = load_analysis(saved := save_analysis(before)).fits
    assert after.spec == settings and save_analysis(after) == saved
    assert rows_csv(after) == rows_csv(before)
    assert after.dropped() == before.dropped() != []


@pytest.mark.parametrize("name", ["analysis-v1", "analysis-v1-rounded", "analysis-v2"])
def test_a_file_of_each_version_opens_to_its_numbers(name):
    analysis = load_analysis((FIXTURES / f"{name}.json").read_bytes()).fits
    analysis = load_analysis(save_analysis(analysis)).fits.first
    expected = json.loads((FIXTURES / f"{name}.expected.json").read_text())
    assert (
        analysis.model.names == expected["terms"]
        and analysis.model.n_dropped == expected["n_dropped"]
    )
    assert analysis.sigma == pytest.approx(expected["sigma"], rel=1e-9)
    for name, fit in analysis.fits.items():
        np.testing.assert_allclose(fit.coef, expected["coef"][name], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'"version":1', b'"version":99', "Upgrade"),
        (b"l1l2-analysis", b"other", "not a saved analysis"),
        (b'"rows":[', b'"rows":[0,', "damaged"),
        (b'"settings"', b'"settings', "damaged"),
        (b'"level":0.9', b'"level":"import os"', "“level” cannot be"),
        (b'"size":9.0', b'"size":"big"', "size"),
    ],
)
def test_a_damaged_saved_analysis_is_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        load_analysis((FIXTURES / "analysis-v1.json").read_bytes().replace(old, new))


def test_version_2_keeps_its_rows_remedies_and_unknowns():
    expected = json.loads((FIXTURES / "analysis-v2.expected.json").read_text())
    found = l1l2lab.fit(FIXTURES / "analysis-v2.json", time_limit=0.01).to_dict()
    for key in ("flagged_rows", "remedies", "rows_set_aside"):
        assert found[key] == expected[key] != []
    for ours, stored in zip(found["inverse"], expected["inverse"], strict=True):
        assert [ours["x"], *ours["ci"]] == pytest.approx([stored["x"], *stored["ci"]])


def test_work_kept_by_a_browser_in_version_1_reopens():
    kept, upload = reopened(**json.loads((FIXTURES / "kept-v1.json").read_text()))
    analysis = upload.open()[0].first
    assert (kept.lesson, len(kept.points), analysis.sigma) == ("exact", 3, 0.25)
    np.testing.assert_allclose(analysis.fits["lse"].coef, [0.5, 2])


@pytest.mark.parametrize("digits", [0, 2, 17])
def test_a_long_analysis_is_smaller_than_its_csv_and_holds_every_bit(digits, tmp_path):
    values = (50 * np.random.default_rng(0).normal(size=(20_000, 3))).round(digits)
    np.savetxt(source := tmp_path / "a.csv", values, f"%.{digits}f", ",", header="a,b,y")
    before = l1l2lab.fit(source, save=(saved := tmp_path / "a.json"), time_limit=0.01)
    assert saved.stat().st_size < source.stat().st_size
    assert l1l2lab.fit(saved, time_limit=0.01).coef.equals(before.coef)


def test_an_analysis_too_large_to_reopen_is_not_written(monkeypatch, tmp_path):
    monkeypatch.setenv("L1L2_MAX_FILE_MB", "1")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(80_000, 2)), columns=[*"xy"])
    with pytest.raises(InputError, match="could not be opened again"):
        l1l2lab.fit(frame, save=tmp_path / "a.json", time_limit=0.01)
    assert not list(tmp_path.iterdir())


def test_an_option_on_a_saved_analysis_changes_what_it_names(frame, tmp_path):
    saved, terms = tmp_path / "a.json", ["a^2", "log(c)"]
    l1l2lab.fit(frame, y="y", x=terms, weights="w", sigma=0.4, save=saved)
    same = {"y": "y", "x": terms, "weights": "w", "sigma": 0.4}
    for change in ({"no_intercept": True}, {"x": ["c"]}):
        expected = l1l2lab.fit(frame, **same | change).coef
        pd.testing.assert_frame_equal(l1l2lab.fit(saved, **change).coef, expected)
    other = l1l2lab.fit(saved, y="a")
    assert other.to_dict()["sigma"] != 0.4 and list(other.coef.index) == ["intercept", "log(c)"]
    assert "so it is automatic again" in other.summary()
    assert "no longer a predictor" in other.summary()


def test_work_kept_by_a_browser_in_version_2_reopens():
    kept, upload = reopened(**json.loads((FIXTURES / "kept-v2.json").read_text()))
    analysis = upload.open()[0].first
    assert (kept.lesson, analysis.model.names) == ("curve", ["vmax", "km"])
    np.testing.assert_allclose(analysis.fits["lse"].coef, [12, 2])


def test_version_4_and_kept_work_3_call_columns_by_their_own_names():
    saved = load_analysis((FIXTURES / "analysis-v4.json").read_bytes()).fits
    kept, _ = reopened(**json.loads((FIXTURES / "kept-v3.json").read_text()))[1].open()
    for analysis in (saved, kept):
        np.testing.assert_allclose(
            analysis.first.l1l2.coef, [1.9967201, 5.0018289, 0.9925321], rtol=1e-6
        )


def test_version_4_keeps_a_plates_marks_and_shows_once_what_was_shelved():
    fits, notes = load_analysis((FIXTURES / "analysis-v4-plate.json").read_bytes())
    assert (fits.source["concentration"].values[0], fits.first.model.X[0, 0]) == (2000, 1900)
    assert "σ = 0.05" in notes[0] and load_analysis(save_analysis(fits)).notes == []


def test_a_reopened_analysis_says_which_numbers_have_changed_and_since_which_release():
    stored = json.loads((FIXTURES / "analysis-v5.json").read_bytes())
    assert load_analysis(json.dumps(stored).encode()).notes == []
    stored["written_by"] = "0.4.9"
    stored["results"]["treated"]["values"]["km"][0] = 0.5
    stored["results"]["untreated"]["flagged_rows"] = [14, 15]
    (note,) = load_analysis(json.dumps(stored).encode()).notes
    assert "since release 0.4.9" in note and "“km” in “treated” was 0.5 (" in note
    assert "the outliers in “untreated” were rows 14 and 15, and are none" in note


@pytest.mark.parametrize("results", [[1], {"treated": 3}, {"treated": {"values": {"km": "a"}}}])
def test_damaged_results_do_not_keep_an_analysis_from_opening(results):
    stored = json.loads((FIXTURES / "analysis-v5.json").read_bytes()) | {"results": results}
    fits, (note,) = load_analysis(json.dumps(stored).encode())
    assert len(fits.fits) == 2 and "cannot be read" in note


@pytest.mark.parametrize("name", ["kept-v4-remedies", "kept-v5"])
def test_kept_work_has_its_automatic_curve(name):
    fits = reopened(**json.loads((FIXTURES / f"{name}.json").read_text()))[1].open()[0]
    assert fits.first.model.names == ["vmax", "km"] and fits.spec.formula.by_hand.curve is None


def test_a_fault_of_ours_is_not_called_a_damaged_analysis(monkeypatch):
    monkeypatch.setattr("l1l2lab.storage.saved.fit_set", lambda *_, **__: 1 / 0)
    with pytest.raises(InputError, match=r"may lie with this program \(ZeroDivisionError"):
        load_analysis((FIXTURES / "analysis-v4.json").read_bytes())


def test_kept_work_4_has_its_reading_and_its_lessons():
    kept, upload = reopened(**json.loads((FIXTURES / "kept-v4.json").read_text()))
    analysis = upload.open()[0].first
    assert (analysis.model.names, analysis.sigma) == (["intercept", "dose", "raw"], 0.5)
    assert (kept.file, kept.lesson, kept.message.text) == (upload.digest, "exact", "hello")
    np.testing.assert_array_equal(kept.message.blocks(), Message().blocks())
