import json

import numpy as np
import pytest

from l1l2core import InputError
from l1l2lab.analysis.analysis import analyse
from l1l2lab.analysis.settings import Injection, Settings
from l1l2lab.results import exports
from l1l2lab.storage.saved import load_analysis, save_analysis
from tests.lab.support import RICH, table_of
from tests.support import FIXTURES


def test_a_saved_analysis_reopens_whole(frame):
    frame = frame.astype({"a": object})
    frame.loc[2, "a"] = "lost"
    settings = Settings(
        RICH, Injection(0.1, 3, "laplace", 9.0, 7, ((9, 5.0),)), 0.4, 1.345, 0.9, 0.05, True, (9,)
    )
    before = analyse(table_of(frame), settings)
    after = load_analysis(saved := save_analysis(before))
    assert after.settings == settings and save_analysis(after) == saved
    assert exports.rows_csv(after) == exports.rows_csv(before)
    assert after.model.dropped() == before.model.dropped() != []


def test_a_version_1_file_opens_to_its_numbers():
    analysis = load_analysis((FIXTURES / "analysis-v1.json").read_bytes())
    expected = json.loads((FIXTURES / "analysis-v1.expected.json").read_text())
    assert (
        analysis.model.names == expected["terms"]
        and analysis.model.n_dropped == expected["n_dropped"]
    )
    assert analysis.sigma == pytest.approx(expected["sigma"], rel=1e-9)
    for name, fit in analysis.fits.items():
        np.testing.assert_allclose(fit.coef, expected["coef"][name], rtol=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'"version":1', b'"version":3', "Upgrade"),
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
