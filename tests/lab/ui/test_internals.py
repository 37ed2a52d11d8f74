"""If one of these fails, Streamlit has moved something: mend l1l2lab/ui/internals.py."""

import asyncio
import inspect
import re
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from unittest.mock import Mock

import pytest

from l1l2lab.ui.internals import Sweeper

from ...support import ROOT

USED = [
    ("starlette.formparsers", "MultiPartParser", "spool_max_size"),
    ("starlette.formparsers", "MultiPartParser", "def on_part_data"),
    ("starlette.requests", "Request", "MultiPartParser("),
    ("streamlit.runtime.media_file_manager", "MediaFileManager", "def remove_orphaned_files"),
    ("streamlit.net_util", "get_external_ip", ""),
    ("streamlit.net_util", "get_internal_ip", ""),
    ("streamlit.config", "get_options_for_section", ""),
    ("streamlit.web.cli", "main", ""),
    ("streamlit.web.server.starlette.starlette_server", "_bind_socket", ""),
    ("streamlit.runtime", "Runtime", "self._session_mgr"),
    ("streamlit.runtime", "Runtime", "def _get_async_objs"),
    ("streamlit.runtime", "Runtime", "def is_active_session"),
    ("streamlit.runtime.session_manager", "SessionManager", "def list_sessions"),
    ("streamlit.runtime.app_session", "AppSession", "self._fragment_storage"),
    ("streamlit.runtime.app_session", "AppSession", "def shutdown"),
    (
        "streamlit.runtime.memory_uploaded_file_manager",
        "MemoryUploadedFileManager",
        "def remove_file",
    ),
]


@pytest.mark.parametrize(("module", "name", "member"), USED)
def test_an_internal_is_where_it_was(module, name, member):
    found = getattr(import_module(module), name, None)
    assert found, f"{module}.{name} has moved"
    assert not member or member in inspect.getsource(found), f"{name} no longer has {member}"


def test_no_other_module_imports_one():
    sources = (ROOT / "l1l2lab").rglob("*.py")
    private = re.compile(r"streamlit\.(runtime|web|proto)|starlette|from streamlit import")
    assert [p.name for p in sources if private.search(p.read_text("utf-8"))] == ["internals.py"]


def test_the_sweeper_spares_a_session_that_returns_and_outlives_one_that_fails():
    sessions = {name: Mock(id=name, session_state={"data": 1}) for name in "abc"}
    sessions["a"].shutdown.side_effect = KeyError
    listed = iter(["abc", "", "c", "c"])
    sweeper = Sweeper(
        Mock(list_sessions=lambda: [Mock(session=sessions[name]) for name in next(listed)])
    )
    with ThreadPoolExecutor(1) as apart:  # a browser test may have left a loop running here
        swept = [apart.submit(asyncio.run, sweeper.sweep()).result() for _ in range(4)]
    assert swept == [False, False, True, False]
    assert [each._fragment_storage.clear.called for each in sessions.values()] == [
        True,
        True,
        False,
    ]
