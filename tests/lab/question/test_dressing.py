"""A clean table, dressed as people dress theirs, keeps its answer or is asked about."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import l1l2lab
from l1l2core import InputError

GROUPS = (["Drug A", "Drug B"], ["Compound 1", "Compound 2"], ["304L", "316L"], ["ctl", "ko"])
EXTRAS = ("replicate", "id", "date", "notes", "sd")
COPIES = 3


def dose_responses():
    x = np.tile(np.geomspace(0.01, 100, 9).repeat(COPIES), 2)
    ec50 = np.repeat([0.3, 3.0], len(x) // 2)
    return x, np.random.default_rng(0).normal(5 + 95 / (1 + (x / ec50) ** 1.5), 2).round(2)


def lines():
    x = np.tile(np.arange(0, 90.0, 10).repeat(COPIES), 2)
    slope = np.repeat([0.5, 0.8], len(x) // 2)
    return x, np.random.default_rng(1).normal(3 + slope * x, 1).round(2)


# The names of x and y, the values, and the column of `Result.groups` that holds the answer.
TABLES = {
    "doses": ("Dose (uM)", "Viability", dose_responses(), "ec50"),
    "lines": ("Time (min)", "Length (mm)", lines(), "Time (min)"),
}


def as_file(frame):
    return io.BytesIO(frame.to_csv(index=False).encode())


def long_table(kind, groups):
    x_name, y_name, (x, y), _ = TABLES[kind]
    return pd.DataFrame({"Series": np.repeat(groups, len(x) // 2), x_name: x, y_name: y})


def with_extras(frame, extras, random):
    count = len(frame)
    made = {
        "replicate": ("Replicate", np.arange(count) % COPIES + 1),
        "id": ("Sample ID", 1001 + np.arange(count)),
        "date": ("Date", [f"2026-03-{14 + at % COPIES}" for at in range(count)]),
        "notes": ("Notes", random.choice(["", "", "", "ok", "checked again"], count)),
        "sd": ("SD", random.uniform(1.9, 2.1, count).round(2)),
    }
    return frame.assign(**dict(made[extra] for extra in extras))


@pytest.fixture(scope="module")
def clean():
    found = {kind: l1l2lab.fit(as_file(long_table(kind, GROUPS[0]))).groups for kind in TABLES}
    answers = {kind: found[kind][TABLES[kind][3]].tolist() for kind in TABLES}
    assert answers["doses"] == pytest.approx([0.3, 3], rel=0.1)
    assert answers["lines"] == pytest.approx([0.5, 0.8], rel=0.05)
    return answers


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    kind=st.sampled_from(list(TABLES)),
    groups=st.sampled_from(GROUPS),
    extras=st.lists(st.sampled_from(EXTRAS), unique=True),
    is_wide=st.booleans(),
    is_logged=st.booleans(),
    shuffles=st.sets(st.sampled_from(["rows", "columns"])),
    seed=st.integers(0, 99),
)
def test_the_answer_stays_or_is_offered(
    clean, kind, groups, extras, is_wide, is_logged, shuffles, seed
):
    random, (x_name, y_name, _, key) = np.random.default_rng(seed), TABLES[kind]
    frame = long_table(kind, groups)
    if is_wide:
        own = {name: frame[y_name][frame.Series == name].to_numpy() for name in groups}
        frame = pd.DataFrame({x_name: frame[x_name][: len(frame) // 2], **own})
    if is_logged and kind == "doses":
        frame[x_name] = np.log10(frame[x_name])
        frame, x_name = frame.rename(columns={x_name: "log dose"}), "log dose"
    frame = with_extras(frame, extras, random)
    if "rows" in shuffles:
        frame = frame.iloc[random.permutation(len(frame))]
    if "columns" in shuffles:
        frame = frame.iloc[:, random.permutation(frame.shape[1])]
    try:
        found = l1l2lab.fit(as_file(frame)).groups[key][groups].tolist()
    except InputError as error:
        offers, responses = str(error).replace("'", ""), groups if is_wide else [y_name]
        assert all(f"--y {y} --x {x_name}\n" in f"{offers}\n" for y in responses)
    else:
        assert found == pytest.approx(clean[kind], rel=0.02)
