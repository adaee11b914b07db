import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import alsnb
from alsnb import cli, course, datasets
from alsnb.io.formats import opening
from tests.helpers import HOSTILE
from tests.sensors import sensor_log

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


@pytest.mark.slow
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
        (
            ["--model", "ellipse", "--fix", "center=0,_", "angle=0.5"],
            {"model": "ellipse", "fix": {"center": [0, None], "angle": 0.5}},
        ),
        (
            ["--model", "circle", "--bounds", "radius=_,0.4", "--bounds", "center=-9,-9;9,9"],
            {"model": "circle", "bounds": {"radius": (None, 0.4)}},
        ),
        (["--point-sigma", "w"], {"point_sigma": WEIGHTS}),
        (
            ["--point-sigma", "w,w", "--weights", "w", "--noise-cov", "1,4"],
            {"point_sigma": WEIGHTS, "weights": WEIGHTS, "noise_cov": [1, 4]},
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
    status, out, err = run("fit", "a.csv")
    report, note = out.split("  note ")
    assert (status, report, err) == (0, f"{alsnb.fit(POINTS)!r}\n", "") and 'Not used: "w"' in note


@pytest.mark.parametrize(
    "arguments",
    [
        ["none.csv"],
        ["a.csv", "--model", "oval"],
        ["a.csv", "--sigma", "big"],
        ["a.csv", "--what"],
        ["a.csv", "--model", "circle", "--fix", "radius"],
        ["a.csv", "--model", "circle", "--fix", "size=2"],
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
    monkeypatch.setattr(opening, "STREAMED_BYTES", 100)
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


@pytest.mark.parametrize(
    ("arguments", "folder", "passed"),
    [
        (["--port", "8890"], "alsnb-course", ["--port=8890"]),
        (["--no-browser", "mine", "--ip", "localhost"], "mine", ["--no-browser", "--ip=localhost"]),
        (["--port=8890", "mine"], "mine", ["--port=8890"]),
    ],
)
def test_lab_passes_options_on_with_their_values(
    run, tmp_path, monkeypatch, arguments, folder, passed
):
    opened = []
    monkeypatch.setattr(course, "open_lab", lambda _, others: opened.append(others) or 0)
    assert run("lab", *arguments)[0] == 0 and opened == [passed]
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", folder}


def test_the_page_never_replaces_the_points(run, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    before = (tmp_path / "a.csv").read_text()
    status, _, err = run("fit", "~/a.csv", "--html", "a.csv")
    assert status == 1 and "would replace" in err and (tmp_path / "a.csv").read_text() == before


def test_a_refusal_names_the_flag_and_the_rows_that_were_skipped(run, tmp_path):
    rows = "".join(f"A:{x},{y}\nB:{y},{x}\n" for x, y in POINTS)
    (tmp_path / "b.log").write_text(rows)
    assert '"A", "B". Pick one with --tag' in run("fit", "b.log")[2]
    assert run("fit", "b.log", "--tag", "A")[1].startswith(repr(alsnb.fit(POINTS)))
    (tmp_path / "c.csv").write_text("x,y\n1,2\n3,\n4,\n5,7\n")
    assert "lines 3, 4" in run("fit", "c.csv")[2]


def test_help_loads_no_library():
    check = "import sys; from alsnb import cli; cli._parser(); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "False"


def test_a_failed_check_is_shown_and_strict_has_a_status_for_it(run):
    assert run("fit", "a.csv", "--strict", "--errors", "independent")[0] == 0
    status, out, _ = run("fit", "a.csv", "--model", "circle")
    assert status == 0 and "Use --model ellipse" in out
    status, out, err = run("fit", "a.csv", "--model", "circle", "--strict", "--json")
    assert status == 3 and 'the check "model" failed' in err
    assert json.loads(out)["checks"]["model"]["passed"] is False


def test_calibrate_goes_from_a_capture_to_code(run, tmp_path):
    readings = sensor_log("all ways")[0]
    lines = [f"10:15:00.100 -> Mag:{x},{y},{z}\nAcc:{z},{x},{y}\n" for x, y, z in readings]
    (tmp_path / "b.log").write_text("".join(lines))
    expected, arguments = alsnb.calibrate(readings, 48), ["b.log", "--tag", "Mag", "--field", "48"]
    status, out, err = run("calibrate", *arguments, "--strict")
    report, note = out.split("  note ")
    assert (status, report, err) == (0, f"{expected!r}\n", "") and "another tag" in note
    code = run("calibrate", *arguments, "--code", "c", "--html", "page.html")
    assert code == (0, expected.to_code("c"), "")
    assert "calibrated" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert run("calibrate", *arguments, "--html", "b.log")[0] == 1


def test_calibrate_keeps_a_doubt_out_of_the_way_of_the_code(run):
    np.savetxt("b.txt", sensor_log("tilted by 30°")[0])
    status, out, err = run("calibrate", "b.txt", "--model", "sphere", "--code", "json", "--strict")
    assert status == 3 and "poorly known" in err and json.loads(out)["model"] == "sphere"


@pytest.mark.parametrize("grouping", [[], ["--by", "part"]])
def test_errors_of_an_angle_and_a_radius_are_not_taken_for_those_of_x_and_y(run, grouping):
    columns = {"angle": np.arange(0, 360, 10), "r": 5.0, "da": 0.5, "dr": 0.01, "part": 1}
    pd.DataFrame(columns).to_csv("polar.csv", index=False)
    polar = ["fit", "polar.csv", "--model", "circle", "--coordinates", "polar", *grouping]
    polar += ["--columns", "angle", "r", "--point-sigma"]
    status, _, complaint = run(*polar, "da", "dr")
    assert status and "not converted" in complaint
    assert run(*polar, "dr")[0] == 0


@pytest.mark.slow
def test_a_reader_that_stops_early_gets_no_complaint():
    command = [sys.executable, "-m", "alsnb", "fit", alsnb.example("bore.csv")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
