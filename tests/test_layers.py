"""Imports point down the layers only."""

import ast
import sys
from collections import Counter, defaultdict

import pytest

from tests.support import ROOT

CORE = {"numpy", "scipy", "l1l2core"}
LAB = CORE | {"l1l2lab", "pandas", "plotly", "pyarrow", "matplotlib"}
OUTSIDE = {
    "reading": {"charset_normalizer", "defusedxml", "python_calamine", "xlrd"},
    "teaching": {"PIL"},
    "commands": {"distributed", "threadpoolctl", "tqdm"},
    "ui": {"streamlit", "starlette", "threadpoolctl"},
    "front door": {"sklearn"},
}
LAYERS = [
    "reading",
    "analysis",
    "presentation",
    "teaching",
    "storage",
    "front door",
    "commands",
    "ui",
]
FRONT_DOOR = {"__init__", "estimators", "fitting", "result"}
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
    else:
        own = layer(path.relative_to(ROOT).with_suffix("").parts[1])
        allowed = LAB | OUTSIDE.get(own, set())
        used = {layer(module.split(".")[1]) for module in modules if module.startswith("l1l2lab.")}
        assert used <= set(LAYERS[: LAYERS.index(own) + 1])
    assert {module.split(".")[0] for module in modules} - sys.stdlib_module_names <= allowed


def layer(name):
    """A loose module in l1l2lab has no layer, and so fails the test."""
    return "front door" if name in FRONT_DOOR else "commands" if name == "__main__" else name


def test_no_folder_holds_more_than_fifteen_modules():
    counts = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    assert max(counts.values()) <= 15


def circles(imports):
    """The parts that reach themselves through another folder. `imports` maps part to parts."""
    reached = {part: set(used) for part, used in imports.items()}
    for through in imports:
        for used in reached.values():
            if through in used:
                used |= reached[through]
    folders = [part for part in imports if (ROOT / "l1l2core" / part).is_dir()]
    return [
        (a, b) for a in folders for b in folders if a < b and a in reached[b] and b in reached[a]
    ]


def test_no_two_folders_of_the_core_import_each_other_even_by_way_of_others():
    imports = defaultdict(set)
    for path in (ROOT / "l1l2core").rglob("*.py"):
        part = path.relative_to(ROOT).with_suffix("").parts[1]
        used = (module.split(".") for module in imported_modules(path))
        imports[part] |= {names[1] for names in used if names[0] == "l1l2core"}
    del imports["__init__"]
    assert circles(imports) == []
    imports["noise"].add("curves")
    assert ("curves", "noise") in circles(imports)
