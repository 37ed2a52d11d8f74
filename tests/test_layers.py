"""Imports point down the layers only, and form no circle."""

import ast
import sys
from graphlib import CycleError, TopologicalSorter

import pytest

from tests.support import ROOT

CORE = {"numpy", "scipy", "l1l2core"}
LAB = CORE | {"l1l2lab", "pandas", "plotly", "pyarrow", "matplotlib"}
OUTSIDE = {
    "reading": {"charset_normalizer", "defusedxml", "python_calamine", "xlrd"},
    "teaching": {"PIL"},
    "common": {"cloudpickle", "distributed", "threadpoolctl"},
    "commands": {"threadpoolctl", "tqdm"},
    "ui": {"streamlit", "starlette", "threadpoolctl"},
    "front door": {"sklearn"},
}
LAYERS = [
    "reading",
    "common",
    "spec",
    "question",
    "models",
    "diagnostics",
    "document",
    "teaching",
    "storage",
    "front door",
    "commands",
    "ui",
]
# A feature has both numbers, which the pipeline needs, and sections, so these are one layer.
LAYER_OF = dict.fromkeys(("editing", "pipeline", "features", "report"), "document")
LAYER_OF |= dict.fromkeys(("__init__", "estimators", "fitting", "result"), "front door")
LAYER_OF["__main__"] = "commands"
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
    return LAYER_OF.get(name, name)


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    known = set(map(module_of, SOURCES))
    imports = {
        module_of(path): {
            name if name in known else name.rpartition(".")[0] for name in imported_modules(path)
        }
        for path in SOURCES
    }
    TopologicalSorter(imports).prepare()
    imports["l1l2lab.spec.spec"].add("l1l2lab.pipeline")
    with pytest.raises(CycleError):
        TopologicalSorter(imports).prepare()
