"""The panels of the Experiment page. A study runs while some session watches it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from l1l2core import InputError, Study
from l1l2core.simulation.data import CONTAMINATIONS
from l1l2core.simulation.study import Block, StudyRow, summarise

from ...reading.values.typed import read_number
from ...report.figures.study import study_figures
from ...storage.study_files import read_study, study_csv
from ...teaching.conclusion import conclusion
from ...teaching.shared_study import SharedStudy, shared_study
from .. import show
from ..controls import explained
from ..work import long_work

_PRESETS = {"Quick": Study(n=128, p=32, reps=100), "The paper's size": Study(reps=100)}
_VALUES_OF_K = {"Quick": 10, "The paper's size": 20}
_SLICE_SECONDS = 1.0


@dataclass
class Run:
    """A run is one session's view of a shared study. Cancelling holds it at `held_at` blocks."""

    shared: SharedStudy
    held_at: int | None = None

    @property
    def active(self) -> bool:
        return self.held_at is None

    @property
    def blocks(self) -> list[Block]:
        return self.shared.blocks[: self.held_at]

    @property
    def done(self) -> float:
        return len(self.blocks) / self.shared.study.block_count


def _thinned(study: Study, count: int) -> Study:
    return replace(
        study, ks=tuple(np.linspace(1, study.ks[-1], count).round().astype(int).tolist())
    )


def study_settings() -> Run | None:
    state = st.session_state
    bar = st.container(horizontal=True, vertical_alignment="bottom")
    name = bar.segmented_control(
        "Preset",
        list(_PRESETS),
        default="Quick",
        required=True,
        key="preset",
        persist_state="session",
    )
    preset = _PRESETS[name]
    unread: list[str] = []
    with bar.popover("Settings"):

        def setting(
            label: str, key: str, lowest: float, highest: float, help: str | None = None
        ) -> float:
            value = getattr(preset, key)
            options: dict[str, Any] = {"key": f"{name}_{key}", "persist_state": "session"}
            if isinstance(value, int):
                return st.number_input(label, lowest, highest, value, help=help, **options)
            text = st.text_input(label, f"{value:g}", help=help, **options) or ""
            with explained():
                if lowest <= (typed := read_number(text, label)) <= highest:
                    return typed
                raise InputError(f"{label} must lie between {lowest:g} and {highest:g}.")
            unread.append(label)
            return value

        n, p = int(setting("Rows n", "n", 3, 2048)), int(setting("Coefficients p", "p", 1, 256))
        reps = int(setting("Repetitions", "reps", 2, 1000))
        sigma = setting("σ", "sigma", 0.001, 1e6)
        size = setting(
            "Sd of normal and Laplace outliers",
            "size",
            0.0,
            1e6,
            "The paper's N(0,5) is sd 5 in its text. Enter 2.236 to read it as variance 5.",
        )
        factor = setting("Size of adversarial outliers", "adversarial_size", 0.0, 1e6)
    if bar.button("Run", type="primary", disabled=bool(unread)):
        with explained():
            study = Study(CONTAMINATIONS, (), reps, 0, n, p, sigma, size, factor)
            state.run = Run(shared_study(_thinned(study, _VALUES_OF_K[name])))
    if (run := state.get("run")) is None:
        return None
    if run.done < 1:
        bar.button(
            "Cancel" if run.active else "Resume",
            on_click=setattr,
            args=(run, "held_at", len(run.blocks) if run.active else None),
        )
    bar.download_button(
        "Download CSV",
        lambda: study_csv(summarise(run.blocks), run.shared.study.n),
        "study.csv",
        on_click="ignore",
    )
    return run


def running_panel(run: Run) -> bool:
    """Draw what there is, and say whether more is to come."""
    study = run.shared.study
    blocks = run.blocks
    seconds = run.shared.seconds
    done = len(blocks) / study.block_count
    about = f"n = {study.n}, p = {study.p}, σ = {study.sigma:g}, {study.reps} repetitions"
    if done == 1:
        status = f"Done in {seconds:.0f} s"
    elif not run.active:
        status = f"Stopped at {done:.0%}"
    elif done == 0:
        status = "Starting"
    else:
        left = seconds * (1 / done - 1)
        wait = f"{left:.0f} s" if left < 120 else f"{left / 60:.0f} min"
        status = f"{done:.0%} done, about {wait} left"
    st.progress(done, f"{status}: {about}.")
    lost = sum(block.unconverged for block in blocks)
    show.notices(
        "warning", [f"{lost} repetition(s) did not converge and are left out." if lost else ""]
    )
    rows = summarise(blocks)
    show.notices("info conclusion", [" ".join(conclusion(rows, study.n) if done == 1 else [])])
    with st.container():
        _figures(rows, study.n, "run")
    return run.active and done < 1


def advance(run: Run) -> None:
    permit = partial(long_work, has_its_own_bar=True)
    run.shared.advance(_SLICE_SECONDS if run.blocks else _SLICE_SECONDS / 2, permit)
    st.rerun()


def file_panel() -> None:
    with st.expander("Open a study CSV"):
        st.caption("Download one from a run here, or make one with the command `l1l2 study`.")
        if file := st.file_uploader("Study CSV", max_upload_size=2):
            with st.container(key="file_figures"), explained():
                _opened(*read_study(file.getvalue()), file.file_id)


def _opened(rows: list[StudyRow], n: int | None, key: str) -> None:
    n = n or st.number_input(
        "Rows n of that study. The file does not say, and the shares depend on it",
        max(2, *(row.k for row in rows)),
        value=None,
        placeholder=f"The command's default is {Study().n}",
        key=f"study_n_{key}",
    )
    if n:
        show.notices("info conclusion", [" ".join([f"n = {n:,}.", *conclusion(rows, n)])])
        _figures(rows, n, "file")


def _figures(rows: list[StudyRow], n: int, key: str) -> None:
    panels = list(study_figures(rows, n).items())
    for start in range(0, len(panels), 2):
        for column, (title, figure) in zip(st.columns(2), panels[start : start + 2], strict=False):
            with column:
                st.markdown(f"**{title}**")
                show.chart(figure, f"{key}_{title}")
