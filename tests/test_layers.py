"""Imports point down the layers only."""

import ast
import sys

import pytest

from tests.support import ROOT

CORE = {"numpy", "scipy", "l1l2core"}
LAB = CORE | {"l1l2lab", "pandas", "plotly", "pyarrow", "openpyxl", "charset_normalizer"}
LAB |= {"distributed", "threadpoolctl", "tqdm"}
UI = LAB | {"streamlit", "starlette"}
SOURCES = [
    ROOT / "app.py",
    *(
        path
        for folder in ("pages", "l1l2core", "l1l2lab")
        for path in (ROOT / folder).rglob("*.py")
    ),
]


def imported_modules(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            yield from (".".join(filter(None, (*base, node.module, a.name))) for a in node.names)


@pytest.mark.parametrize(
    "path", sorted(SOURCES), ids=lambda path: path.relative_to(ROOT).as_posix()
)
def test_imports_point_down(path):
    place = path.relative_to(ROOT).parts
    modules = set(imported_modules(path))
    if place[0] == "l1l2core":
        allowed = CORE
    elif place[0] != "l1l2lab":
        allowed = {"streamlit", "l1l2lab"}
    elif place[1] == "ui":
        allowed = UI
    else:
        allowed = LAB
        assert not any(module.startswith("l1l2lab.ui") for module in modules)
    assert {module.split(".")[0] for module in modules} - sys.stdlib_module_names <= allowed
