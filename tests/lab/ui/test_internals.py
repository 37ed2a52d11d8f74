"""If one of these fails, Streamlit has moved something: mend l1l2lab/ui/internals.py."""

import inspect
import re
from importlib import import_module

import pytest

from ...support import ROOT

USED = [
    ("starlette.formparsers", "MultiPartParser", "spool_max_size"),
    ("streamlit.net_util", "get_external_ip", ""),
    ("streamlit.net_util", "get_internal_ip", ""),
    ("streamlit.config", "get_options_for_section", ""),
    ("streamlit.web.cli", "main", ""),
    ("streamlit.web.server.starlette.starlette_server", "_bind_socket", ""),
    ("streamlit.runtime", "Runtime", "self._session_mgr"),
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
