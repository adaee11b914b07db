"""The examples in the manual's pages: Python, then perhaps what it prints and its picture."""

import ast
import contextlib
import io
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import alsnb
from alsnb.tasks.example_files import write_examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_EXAMPLE = re.compile(
    r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?(?:\n!\[[^]]*\]\(pictures/([^)]+)\))?",
    re.S | re.M,
)


class Example(NamedTuple):
    """The picture is that of the figure in the code's last line."""

    code: str
    answer: str | None
    picture: str | None

    def run(self, scope):
        """Return what the code prints, and the value of its last line."""
        *lines, last = ast.parse(self.code).body
        is_value = isinstance(last, ast.Expr)
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(ast.Module(lines + [last] * (not is_value), []), "page", "exec"), scope)
            value = is_value and eval(compile(ast.Expression(last.value), "page", "eval"), scope)
        return printed.getvalue(), value


def examples_in(page):
    return [Example(*found.groups()) for found in _EXAMPLE.finditer(page.read_text("utf-8"))]


def write_files(folder):
    """Write the files that the pages speak of as the reader's own."""
    write_examples(folder)
    log = alsnb.datasets.ellipsoid(center=(3, 2, 1)).points
    pd.DataFrame(log, columns=["mx", "my", "mz"]).to_csv(folder / "log.csv", index=False)
    for k in range(2):
        ring = alsnb.datasets.ellipse(40, 0.01, k, semi_axes=(1, 1)).points
        pd.DataFrame(ring, columns=["x", "y"]).to_csv(folder / f"part-{k}.csv", index=False)
