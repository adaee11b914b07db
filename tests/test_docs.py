"""The manual's code runs, its links lead somewhere, and it names all that is public."""

import re
import shlex
from glob import glob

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
    rings = [alsnb.datasets.ellipse(40, 0.01, k, semi_axes=(1, 1)).points for k in range(2)]
    parts = [pd.DataFrame(ring, columns=["x", "y"]) for ring in rings]
    for k, part in enumerate(parts):
        part.to_csv(f"part-{k}.csv", index=False)
    pd.concat(parts, keys=[0, 1], names=["frame"]).droplevel(1).to_csv("frames.csv")
    for block in re.findall(r"^```python\n(.*?)^```", text, re.S | re.M):
        exec(block, scope)
    for command in re.findall(r"^alsnb (fit .*)", text, re.M):
        words = shlex.split(command, comments=True)
        assert cli.main([each for word in words for each in sorted(glob(word)) or [word]]) == 0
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
