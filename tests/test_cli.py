import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import alsnb
from alsnb import cli, course, datasets
from alsnb.io import files
from tests.helpers import HOSTILE

POINTS = datasets.ellipse(80).points
WEIGHTS = np.arange(80) % 3 + 0.5


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "w": WEIGHTS}).to_csv("a.csv", index=False)

    def command(*arguments):
        try:
            status = cli.main(arguments)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ([], {}),
        (
            ["--model", "circle", "--method", "geometric"],
            {"model": "circle", "method": "geometric"},
        ),
        (
            ["--model", "x^2, y^2, 1", "--columns", "0,1"],
            {"model": alsnb.Basis.parse("x^2, y^2, 1")},
        ),
        (
            ["--sigma", "0.04", "--norm", "euclidean", "--noise", "uniform"],
            {"sigma": 0.04, "norm": "euclidean", "noise": "uniform"},
        ),
        (
            ["--noise-cov", "2,1;1,3", "--weights", "w"],
            {"noise_cov": [[2, 1], [1, 3]], "weights": WEIGHTS},
        ),
        (["--threshold", "0.06", "--model", "3"], {"robust": alsnb.Robust(0.06), "model": 3}),
        (["--robust", "--model", "auto", "--columns", "x", "y"], {"robust": True, "model": "auto"}),
    ],
)
def test_options_are_those_of_fit(run, arguments, options):
    status, out, err = run("fit", "a.csv", "--json", *arguments)
    assert (status, err) == (0, "")
    assert_allclose(json.loads(out)["theta"], alsnb.fit(POINTS, **options).theta, atol=1e-9)


def test_the_report(run):
    assert run("fit", "a.csv") == (0, f"{alsnb.fit(POINTS)!r}\n", "")


@pytest.mark.parametrize(
    "arguments",
    [
        ["none.csv"],
        ["a.csv", "--model", "oval"],
        ["a.csv", "--sigma", "big"],
        ["a.csv", "--what"],
        ["a.csv", "--columns", "a\nb"],
        ["a.csv", "--html", "no/such/folder.html"],
        ["a.csv", "--html", "a.csv"],
        [],
    ],
)
def test_errors_are_one_line(run, arguments):
    status, out, err = run("fit", *arguments)
    assert status and not out and err.startswith("alsnb: ") and err.count("\n") == 1


def test_a_large_file_shows_progress(run, monkeypatch):
    monkeypatch.setattr(files, "STREAMED_BYTES", 100)
    status, out, err = run("fit", "a.csv", "--progress")
    assert status == 0 and "Reading" in err and "80 points" in out


@pytest.mark.browser
@pytest.mark.parametrize("data", [datasets.ellipse(), datasets.ellipsoid(300)], ids=["2-D", "3-D"])
def test_the_page_opens_offline_and_names_stay_text(run, browser, tmp_path, data):
    names = [HOSTILE, "</script><b>$a$", "c"][: data.basis.q]
    pd.DataFrame(data.points, columns=names).to_csv("b.csv", index=False)
    assert run("fit", "b.csv", "--html", "page.html")[0] == 0
    page, events = browser.new_page(offline=True), []
    for event in ("dialog", "pageerror", "request"):
        page.on(event, lambda found: events.append(getattr(found, "url", found)))
    page.goto((tmp_path / "page.html").as_uri())
    page.locator(".legendtext", has_text="ALS").wait_for()
    assert HOSTILE in page.inner_text("body") and page.locator("img, b").count() == 0
    if data.basis.q == 2:
        assert [page.locator(f".{axis}title").first.text_content() for axis in "xy"] == names
    assert not page.locator("[data-title*=loud], [data-title*=Share]").count()
    assert events == [(tmp_path / "page.html").as_uri()]


def test_lab_never_replaces_a_students_edits(run, tmp_path):
    first, *others = (tmp_path / "course" / path.name for path in course.notebooks())
    assert run("lab", "course", "--copy-only")[0] == 0
    first.write_text("my work")
    others[0].unlink()
    assert "Copied 1 " in run("lab", "course", "--copy-only")[1]
    assert first.read_text() == "my work" and all(path.exists() for path in others)
