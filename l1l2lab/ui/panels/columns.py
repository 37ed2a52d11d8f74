"""The box in which columns are computed from others."""

import streamlit as st

from ..controls import control
from ..state import Session


def computed_columns_box(session: Session) -> None:
    def write(text: str) -> None:
        lines = tuple(line.strip() for line in text.splitlines() if line.strip())
        session.change(columns=lines)

    control(
        st.text_area,
        "Computed columns, one a line",
        "\n".join(session.spec.columns),
        write,
        f"computed_{session.generation}",
        placeholder="ratio = y/x\npercent = 100 * y / mean(y, dose = 0)",
        help="Each can then be chosen like any column. Add “by plate” inside mean(…) for a mean "
        "of each plate.",
        height=80,
    )
