"""The source keeps the rules of docs/architecture.md that ruff and mypy do not know."""

import ast
import sys
from collections import Counter
from pathlib import Path

import alsnb
from tests.test_layers import PACKAGE, TREES

MOST_MODULES = 20


def nodes(kind):
    return [
        (m, node) for m, tree in TREES.items() for node in ast.walk(tree) if isinstance(node, kind)
    ]


def test_no_class_name_is_defined_twice():
    counts = Counter(node.name for _, node in nodes(ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_each_constant_has_its_own_line():
    packed = [
        f"{module}:{node.lineno}"
        for module, tree in TREES.items()
        for node in tree.body
        if isinstance(node, ast.Assign)
        and isinstance(node.targets[0], ast.Tuple)
        and isinstance(node.value, ast.Tuple)
    ]
    assert packed == []


def test_a_stand_in_for_zero_has_a_name():
    named = {
        id(node.value)
        for tree in TREES.values()
        for node in tree.body
        if isinstance(node, ast.Assign)
    }
    bare = [
        f"{module}:{node.lineno}"
        for module, node in nodes(ast.Constant)
        if isinstance(node.value, float) and 0 < node.value <= 1e-16 and id(node) not in named
    ]
    assert bare == []


def test_a_plain_fit_crosses_few_modules():
    points, files = alsnb.datasets.ellipse(100).points, set()
    fit = alsnb.fit
    sys.setprofile(lambda frame, *_: files.add(Path(frame.f_code.co_filename)))
    try:
        assert fit(points, "ellipse").shape
    finally:
        sys.setprofile(None)
    crossed = {file for file in files if file.is_relative_to(PACKAGE)}
    assert PACKAGE / "fitting" / "als.py" in crossed and len(crossed) <= MOST_MODULES
