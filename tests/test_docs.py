"""The manual's code runs, its links lead somewhere, and it names all that is public."""

import re
import shlex
from glob import glob

import pytest

import alsnb
from alsnb import cli
from tools.examples import PAGES, ROOT, examples_in, write_files


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, tmp_path, monkeypatch):
    text, scope = page.read_text(encoding="utf-8"), {}
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path)
    for example in examples_in(page):
        printed, value = example.run(scope)
        assert example.answer in (None, printed)
        assert example.picture is None or len(value.data) > 0
    for command in re.findall(r"^alsnb ((?:examples|fit|form|calibrate)\b.*)", text, re.M):
        words = shlex.split(command, comments=True)
        assert cli.main([each for word in words for each in sorted(glob(word)) or [word]]) == 0
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_the_api_page_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = [
        name
        for module in (alsnb, alsnb.datasets, alsnb.paper, alsnb.studies, alsnb.ransac)
        for name in module.__all__
    ]
    for kind in (alsnb.Fit, alsnb.Basis, alsnb.Moments):
        names += [name for name in dir(kind) if not name.startswith("_")]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []
