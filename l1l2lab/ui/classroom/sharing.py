"""The box with a link to the page that is open."""

from urllib.parse import urlsplit

import streamlit as st

from ...storage.links import Link, link_query, shareable
from ...teaching.lessons import Board
from .. import show
from ..state import Session


def link_box(session: Session, board: Board, what_it_holds: str) -> None:
    """Show a link with this board, and with the session's data if they are generated."""
    data, left_out = shareable(session.now.table, session.spec)
    query = link_query(Link(board.lesson, board.sigma, board.points, data))
    show.notice("quiet", what_it_holds)
    show.notices("warning", [left_out])
    address = urlsplit(st.context.url or "")._replace(query=query, fragment="").geturl()
    st.code(address, language=None, wrap_lines=True)
