"""Imports run one way, and ``import alsnb`` stays light."""

import ast
import subprocess
import sys
from pathlib import Path

import alsnb

LAYERS = [
    "errors",
    "numeric",
    "io",
    "algebra",
    "core",
    "geometry",
    "clouds",
    "models",
    "estimators",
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


def test_a_module_imports_only_from_its_own_layer_and_below():
    root = Path(alsnb.__file__).parent
    for path in root.rglob("*.py"):
        layer = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body if layer in LAYERS else []:
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "alsnb":
                used = node.module.split(".")[1:2] or [name.name for name in node.names]
                assert max(map(LAYERS.index, used)) <= LAYERS.index(layer), (path, node.module)


def test_import_loads_no_plotting_or_widget_library():
    check = "import sys, alsnb; print({'plotly', 'ipywidgets', 'skimage'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"
