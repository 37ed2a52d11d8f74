"""The app's browser components, each with its script in this folder.

st.plotly_chart rebuilds a chart from nothing on every change, which flickers and takes several
times as long as updating it. Each gets its data inside a list, where Streamlit does not search
every value for a table.
"""

from collections.abc import Callable
from functools import cache
from importlib.resources import files

import plotly
import streamlit as st
from streamlit.components.v1 import declare_component

_ASSETS = files("l1l2lab.ui.browser")


def _source(*names: str) -> str:
    return "\n".join((_ASSETS / name).read_text("utf-8") for name in names)


PAGE_CSS = _source("page.css", "progress.css", "screen.css", "autosave.css")
_BOARD_CSS, _BOARD_JS = _source("board.css"), _source("board_drawing.js", "board.js")
_CHART_JS, _PLAYER_JS = _source("chart.js"), _source("board_drawing.js", "player.js")
_ROWS_JS = _source("dom.js", "rows.js")
_PLATE_JS = _source("dom.js", "plate.js")
_SHEET_JS = _source("dom.js", "sheet.js")
_SCREEN_JS = _source("dom.js", "screen.js")
_AUTOSAVE_JS = _source(
    "dom.js", "focus.js", "stores.js", "connection.js", "autosave_view.js", "autosave.js"
)


def board_component() -> Callable[..., object]:
    return st.components.v2.component("l1l2_board", css=_BOARD_CSS, js=_BOARD_JS)


def chart_component() -> Callable[..., object]:
    return st.components.v2.component("l1l2_chart", js=_CHART_JS, isolate_styles=False)


def rows_component() -> Callable[..., object]:
    return st.components.v2.component("l1l2_rows", js=_ROWS_JS, isolate_styles=False)


def plate_component() -> Callable[..., object]:
    return st.components.v2.component("l1l2_plate", js=_PLATE_JS, isolate_styles=False)


def sheet_component() -> Callable[..., object]:
    return st.components.v2.component("l1l2_sheet", js=_SHEET_JS, isolate_styles=False)


def screen_component() -> Callable[..., object]:
    return st.components.v2.component("l1l2_screen", js=_SCREEN_JS, isolate_styles=False)


def player_component() -> Callable[..., object]:
    return st.components.v2.component("l1l2_player", css=_BOARD_CSS, js=_PLAYER_JS)


def autosave_component() -> Callable[..., object]:
    return st.components.v2.component("l1l2_autosave", js=_AUTOSAVE_JS, isolate_styles=False)


@cache
def plotly_library() -> str:
    """Serve the plotly.js that ships with the Python package, and return its route."""
    served = declare_component(
        f"plotly-{plotly.__version__}", path=str(files("plotly") / "package_data")
    )
    return f"component/{served.name}/plotly.min.js"
