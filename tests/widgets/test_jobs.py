"""Where data opens, what is typed, forms and series, and saved work, without a browser."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb import datasets
from alsnb.tasks import examples
from alsnb.widgets.state.jobs import JOBS
from alsnb.widgets.views.words import in_panel_words
from tests.widgets.helpers import as_csv, click, control, html_of, run_code, text_of, upload

RING = datasets.ellipse(80, 0.01, semi_axes=(1, 1)).points
STRAYS = np.c_[np.linspace(1.6, 2.4, 9), np.linspace(-0.6, 0.8, 9) ** 2]
READINGS = datasets.ellipsoid(200, 0.4, semi_axes=(52, 48, 44), center=(20, -35, 10)).points


def table(panel):
    return pd.read_csv(io.StringIO(click(panel, "download", "table")))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "words"),
    [
        ("Coins", "Found 24 shapes"),
        ("Pipework", "Found 4 shapes"),
        ("Compass", "Good fit"),
        ("Bore", "diameter 40.00"),
        ("Shaft", "roundness 0.009"),
        ("Pupil", "60 fits"),
    ],
)
def test_each_example_gives_its_answer_and_code_that_runs(example, words):
    assert any(example in job.examples for job in JOBS.values())
    panel = alsnb.fit_widget()
    click(panel, "example", example)
    assert words in text_of(panel) and 'role="alert"' not in html_of(panel)
    name = {"find": "found", "calibrate": "calibration"}.get(panel.task, panel.task)
    code, result = panel.code, getattr(panel, name)
    panel.close()
    exec(code, scope := {})
    assert repr(scope[name]) == repr(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "points", "header", "task"),
    [
        ("log.txt", READINGS, "", "calibrate"),
        ("turns.csv", READINGS[READINGS[:, 2] > 20], "mx,my,mz\n", "calibrate"),
        ("ball.xyz", READINGS, "", "fit"),
        ("one side.txt", READINGS[READINGS[:, 2] > 20], "", "fit"),
        ("probed.csv", datasets.ellipsoid(200, 1e-5, semi_axes=(1, 1, 1)).points, "x,y,z\n", "fit"),
        ("ring.csv", RING, "", "fit"),
    ],
)
def test_a_sensors_log_opens_in_calibrate_unless_a_model_is_named(
    name, points, header, task, tmp_path
):
    (path := tmp_path / name).write_bytes(as_csv(points, header))
    panel = alsnb.fit_widget(path)
    assert panel.task == task and panel.fit is not None
    panel.model = 1
    assert panel.task == alsnb.fit_widget(path, 2).task == "fit"
    assert_array_equal(panel.fit.theta, alsnb.fit(points, 1).theta)


def test_what_an_example_sets_does_not_reach_the_next_file():
    panel = alsnb.fit_widget()
    for name in ("Eight curve", "Shaft"):
        click(panel, "example", name)
    upload(panel, "ring.csv", as_csv(RING))
    assert (panel.task, panel.model, panel.theory, panel.compare, panel.unit) == (
        "fit",
        2,
        False,
        (),
        "",
    )


def test_the_first_view_has_the_answer_and_theory_is_one_click():
    panel = alsnb.fit_widget(RING, "circle")
    assert "alsnb-passed" in html_of(panel) and "diameter" in text_of(panel)
    assert not re.search("equation|Moments", text_of(panel)) and not panel.result.others
    control(panel, "Theory").value = True
    for each in (panel, alsnb.fit_widget(RING, "circle", theory=True)):
        assert all(words in text_of(each) for words in ("equation", "Moments M", "Quasi-Hankel"))
        assert "OLS" in [trace.name for trace in each.figure.data]
    assert alsnb.fit_widget(RING, theory=True, compare=()).compare == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("points", "options"),
    [
        (np.vstack([RING, STRAYS]), {"model": "circle"}),
        (RING * [2, 1], {"model": "circle"}),
        (RING, {"model": "circle", "fix": {"radius": 50}}),
        (RING, {"model": "circle", "bounds": {"radius": (2, 3)}}),
        (RING, {"model": "circle", "sigma": 0.3}),
        (RING[:7], {"model": "ellipse"}),
        (np.vstack([RING, RING + 3]), {"model": "circle"}),
        (np.vstack([RING, [np.nan, 0]]), {}),
        (np.c_[RING, np.ones(80)], {}),
    ],
)
def test_a_doubt_or_a_refusal_is_in_the_panels_words(points, options):
    panel = alsnb.fit_widget(points, **options)
    assert re.search("alsnb-failed|alsnb-error", html_of(panel))
    assert not re.findall(r"\w=|\w_\w", text_of(panel))


def test_users_words_are_left_alone():
    assert (
        in_panel_words('The columns are "a=1", "prefix=2".') == 'The columns are "a=1", "prefix=2".'
    )


def test_a_lock_takes_a_decimal_comma_and_names_the_model():
    panel = alsnb.fit_widget(0.05 * RING, "auto")
    click(panel, "lock", "radius")
    click(panel, "fix", "radius", typed="0,05")
    click(panel, "lock", "center")
    click(panel, "fix", "center", typed="0,001; free")
    assert panel.model == "circle" and panel.fix == {"radius": 0.05, "center": [0.001, None]}


def test_the_table_has_units_and_angles_in_degrees():
    panel = alsnb.fit_widget(datasets.ellipse(60, 0, angle=np.pi / 6), "ellipse")
    click(panel, "scale", typed="2 cm")
    rows = table(panel).set_index("parameter").loc[["angle", "major_diameter", "area"]]
    assert list(rows.unit) == ["degrees", "cm", "cm^2"]
    assert_allclose(rows.value, [30, 4, 2 * np.pi])
    assert_allclose(run_code(panel).theta, panel.fit.theta)


def test_columns_that_look_like_errors_or_angles_are_offered():
    sigmas = np.linspace([0.005, 0.01], [0.02, 0.015], len(RING))
    panel = alsnb.fit_widget(None, "circle")
    upload(panel, "orbit.csv", as_csv(np.c_[RING, sigmas], "x,y,x_err,y_err\n"))
    click(panel, "use-errors")
    assert_array_equal(panel.point_sigma, sigmas)
    assert "look like" not in text_of(panel)
    assert_array_equal(run_code(panel).theta, panel.fit.theta)

    upload(
        panel, "trace.csv", as_csv(np.c_[np.arange(0, 360, 10), np.full(36, 15)], "angle,radius\n")
    )
    click(panel, "convert", "polar")
    assert panel.fit.shape.radius == run_code(panel).shape.radius == pytest.approx(15)


def test_measured_points_are_safe_from_a_click_and_an_edit_is_marked():
    panel = alsnb.fit_widget()
    upload(panel, "ring.csv", as_csv(datasets.ellipse(3000).points))
    assert control(panel, "Tool").value == "pan" and "edited" not in text_of(panel)
    panel.add_point([0, 0.5])
    assert "edited" in text_of(panel) and "edited" in panel.code
    assert json.loads(click(panel, "download", "fit"))["panel"]["edited"]
    assert_array_equal(run_code(panel).theta, panel.fit.theta)
    panel.reset()
    assert "edited" not in text_of(panel)


@pytest.mark.parametrize("download", ["fit", "page"])
def test_a_saved_fit_opens_as_it_was_and_can_be_worked_on(download):
    points = np.vstack([RING[:40], STRAYS, RING[40:]])
    first = alsnb.fit_widget(points, "circle", robust=True, fix={"radius": 1}, unit="mm")
    panel = alsnb.fit_widget()
    upload(panel, "saved", click(first, "download", download).encode())
    assert repr(panel.fit) == repr(first.fit) == repr(run_code(panel)) and panel.unit == "mm"
    assert_array_equal(panel.points, points)
    click(panel, "lock", "radius")
    assert_allclose(panel.fit.theta, alsnb.fit(points, "circle", robust=True).theta)
    assert_allclose(run_code(panel).theta, panel.fit.theta)


def test_a_saved_calibration_opens_and_a_damaged_file_loses_nothing():
    first = alsnb.fit_widget(READINGS, task="calibrate", field=1)
    panel, text = alsnb.fit_widget(), click(first, "download", "fit")
    upload(panel, "compass.json", text.encode())
    assert_allclose(panel.calibration.matrix, first.calibration.matrix)
    upload(panel, "cut.json", text[:2000].encode())
    assert "cut.json" in text_of(panel) and panel.calibration is not None


def test_form_with_a_reference_and_a_tolerance():
    turn = np.radians(np.arange(0, 360, 5))
    lobed = (15 + 0.01 * np.cos(3 * turn))[:, None] * np.c_[np.cos(turn), np.sin(turn)]
    panel = alsnb.fit_widget(lobed)
    click(panel, "task", "form")
    assert panel.form.width == pytest.approx(0.02)
    for typed, look in [("0,03", "alsnb-passed"), ("0.01", "alsnb-failed")]:
        click(panel, "tolerance", typed=typed)
        assert f"alsnb-card {look}" in html_of(panel)
    control(panel, "Reference").value = "Largest inscribed"
    assert run_code(panel, "form").shape.radius == panel.form.shape.radius == pytest.approx(14.99)
    assert table(panel).value[0] == pytest.approx(panel.form.width)
    panel.crop([[14, -9], [16, -9], [16, 9], [14, 9]])
    control(panel, "Model").value = "Straightness of a line"
    assert panel.form.characteristic == "straightness"


def test_a_series_from_a_column_of_names_and_from_an_array(tmp_path):
    sizes = {"a": 1, "b": 3, "c": 2}
    parts = [pd.DataFrame(size * RING, columns=[*"xy"]).assign(part=n) for n, size in sizes.items()]
    pd.concat(parts).to_csv(path := tmp_path / "parts.csv", index=False)
    panel = alsnb.fit_widget(path, "circle")
    click(panel, "task", "series")
    click(panel, "by", 2)
    control(panel, "Frame").value = 1
    assert "part b" in text_of(panel) and panel.fit.shape.radius == pytest.approx(3, abs=0.02)
    assert_allclose(table(panel).radius, [1, 3, 2], atol=0.02)
    for _ in range(2):
        assert_allclose(run_code(panel, "series").radius, panel.series.radius)
        panel.exclude([[0, 0], [4, 0], [4, 4], [0, 4]])

    stack = np.array([size * RING for size in sizes.values()])
    stack[1, :5] = np.nan
    panel = alsnb.fit_widget(stack, "circle")
    assert panel.series.n_points.values.tolist() == [80, 75, 80]
    assert_allclose(run_code(panel, "series").radius, panel.series.radius)
    with pytest.raises(alsnb.InputError, match="no frame 3"):
        panel.frame = 3


def test_the_example_of_a_compass_has_the_offset_that_it_was_given():
    found = alsnb.calibrate(io.StringIO(examples.magnetometer().decode()))
    assert_allclose(found.offset, [21.5, -34, 9.2], atol=0.15)


def test_errors_of_an_angle_and_a_radius_are_not_taken_for_those_of_x_and_y():
    table = pd.DataFrame({"angle": np.arange(0, 360, 10), "r": 5.0, "da": 0.5, "dr": 0.01})
    polar = {"model": "circle", "columns": ["angle", "r"], "coordinates": "polar"}
    with pytest.raises(alsnb.InputError, match="not converted"):
        alsnb.fit_widget(table, point_sigma=["da", "dr"], **polar)
    assert alsnb.fit_widget(table, point_sigma="dr", **polar).fit.shape.radius == pytest.approx(5)
