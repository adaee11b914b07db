import os

import pytest

import alsnb
from alsnb import InputError


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "h.csv").write_text("x,y\n1,2\n2,4\n3,7\n")
    return alsnb.fit("~/h.csv", "line")


@pytest.mark.parametrize("name", ["h.csv", "~/h.csv", "soft", "hard", "here/here/h.csv"])
def test_no_spelling_or_link_replaces_an_input(fit, tmp_path, name):
    os.symlink("h.csv", "soft")
    os.symlink(".", "here")
    os.link("h.csv", "hard")
    with pytest.raises(InputError, match="would replace the file of points"):
        fit.save(name)
    assert (tmp_path / "h.csv").read_text().startswith("x,y")


def test_only_plain_files_are_replaced(fit, tmp_path):
    os.mkfifo("pipe")
    with pytest.raises(InputError, match="not a plain file"):
        fit.save("pipe")
    assert (tmp_path / "pipe").is_fifo()
    os.remove("h.csv")  # The next file is likely to get its inode.
    for _ in range(2):
        fit.save("fit.json")
