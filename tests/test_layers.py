"""Imports run one way, private names stay at home, and ``import alsnb`` stays light."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import alsnb

ROOMS = [
    "notes",
    "errors",
    "numeric",
    "core",
    "io",
    "basis",
    "moments",
    "paper",
    "shapes",
    "geometry",
    "consensus",
    "fitting",
    "search",
    "inference",
    "results",
    "tasks",
    "datasets",
    "ransac",
    "plots",
    "studies",
    "widgets",
    "course",
    "cli",
]
PACKAGE = Path(alsnb.__file__).parent
TREES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in PACKAGE.rglob("*.py")
    if path.stem not in ("__init__", "__main__") or path.parent != PACKAGE
}


def imports(node, function=""):
    """Yield each module of ours that is imported at any depth, but in a plot() hand-off."""
    names = []
    if isinstance(node, ast.Import):
        names = [each.name for each in node.names]
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "Write imports in full."
        whole = [f"{node.module}.{each.name}" for each in node.names]
        names = [name if name in TREES or node.module == "alsnb" else node.module for name in whole]
    for name in names:
        hand_off = function.startswith("plot") and name.startswith("alsnb.plots.")
        if name.startswith("alsnb.") and name != "alsnb.__version__" and not hand_off:
            yield name
    for child in ast.iter_child_nodes(node):
        yield from imports(child, node.name if isinstance(node, ast.FunctionDef) else function)


def upward(module, tree):
    level = ROOMS.index(module.split(".")[1])
    return [name for name in imports(tree) if ROOMS.index(name.split(".")[1]) > level]


def test_a_module_imports_only_from_its_own_room_and_those_before_it():
    assert {module: up for module, tree in TREES.items() if (up := upward(module, tree))} == {}


@pytest.mark.parametrize(
    ("source", "allowed"),
    [
        ("def save():\n from alsnb.plots.page import page_of", False),
        ("if TYPE_CHECKING:\n import alsnb.tasks.fit", False),
        ("def plot():\n from alsnb import widgets", False),
        ("def plot():\n from alsnb.plots.figures import plot_fits", True),
    ],
)
def test_hidden_imports_are_seen(source, allowed):
    assert (not upward("alsnb.results.fit", ast.parse(source))) == allowed


def test_no_modules_import_each_other_in_a_cycle():
    graph = {module: set(imports(tree)) for module, tree in TREES.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(TREES)


def test_only_its_own_module_reads_a_private_member():
    libraries = {"_replace", "_asdict", "_fields", "_trait_values", "_notify_trait"}
    found = []
    for module, tree in TREES.items():
        nodes = list(ast.walk(tree))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {n.target.id for n in nodes if isinstance(n, ast.AnnAssign) and n.simple}
        for node in nodes:
            private = isinstance(node, ast.Attribute) and node.attr[0] == "_" != node.attr[-1:]
            foreign = private and ast.unparse(node.value) not in ("self", "cls", "super()")
            if foreign and node.attr not in own | libraries:
                found.append(f"{module}:{node.lineno} {node.attr}")
    assert found == []


@pytest.mark.slow
def test_import_loads_no_plotting_or_widget_library():
    heavy = {"plotly", "ipywidgets", "skimage"}
    check = f"import sys; from alsnb import *; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"
