"""The manual's code runs, its links lead somewhere, and it names all that is public."""

import re
import shlex

import pandas as pd
import pytest

import alsnb
from alsnb import cli
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, tmp_path, monkeypatch):
    text, scope = page.read_text(encoding="utf-8"), {}
    monkeypatch.chdir(tmp_path)
    log = alsnb.datasets.ellipsoid(center=(3, 2, 1)).points
    pd.DataFrame(log, columns=["mx", "my", "mz"]).to_csv("log.csv", index=False)
    for block in re.findall(r"^```python\n(.*?)^```", text, re.S | re.M):
        exec(block, scope)
    for command in re.findall(r"^alsnb (fit .*)", text, re.M):
        assert cli.main(shlex.split(command, comments=True)) == 0
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_the_api_page_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = [
        name
        for module in (alsnb, alsnb.datasets, alsnb.studies, alsnb.ransac)
        for name in module.__all__
    ]
    for kind in (alsnb.Fit, alsnb.Basis, alsnb.Moments):
        names += [name for name in dir(kind) if not name.startswith("_")]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []
