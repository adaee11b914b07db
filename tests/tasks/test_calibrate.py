import json
import re
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb import FitError, FitWarning, InputError, calibrate
from tests.conftest import skip_unless_ci
from tests.helpers import HOSTILE
from tests.sensors import sensor_log

READINGS, TRUTH = sensor_log("all ways")
FRAME = pd.DataFrame(READINGS, columns=["mx", "my", "mz"])
FACES = np.vstack([np.eye(3), -np.eye(3)]) * [1.02, 0.98, 1.01] + [0.03, -0.04, 0.05]


@pytest.fixture(scope="module")
def full():
    return calibrate(FRAME, 48)


def test_a_sensor_turned_all_ways(full):
    assert isinstance(full, alsnb.Calibration) and (full.model, full.notes) == ("full", ())
    assert full.coverage > 0.99 and full.fit.n_points == 400
    assert (np.abs(full.offset - TRUTH.offset) < 4 * full.offset_stderr).all()
    assert (np.abs(full.matrix - TRUTH.matrix) < 4 * full.matrix_stderr).all()
    assert np.linalg.det(calibrate(READINGS).matrix) == pytest.approx(1)


def test_the_errors_are_those_of_theory(full):
    """With even coverage the variances are sigma^2 / N over the mean squares of the terms."""
    unit = 0.4 / 400**0.5
    assert_allclose(full.offset_stderr, 3**0.5 * unit, rtol=0.2)
    assert_allclose(
        full.matrix_stderr, np.where(np.eye(3), 6, 15 / 4) ** 0.5 * unit / 48, rtol=0.25
    )


def test_two_axes():
    turn = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    circle, matrix = np.column_stack([np.cos(turn), np.sin(turn)]), [[2, 0.2], [0.2, 3]]
    found = calibrate(circle @ np.linalg.inv(matrix) + [5, 6], field=1)
    assert (found.model, found.coverage) == ("full", 1)
    assert_allclose([*found.matrix, found.offset], [*matrix, [5, 6]])
    aligned = calibrate(circle / [2, 3], 1, "aligned")
    assert_allclose(aligned.matrix, np.diag([2, 3]))
    half = calibrate(circle[:46], model="sphere")
    assert half.coverage == pytest.approx(200 / 360, abs=0.01) and "missing       -y" in repr(half)


def test_an_encoder_gets_its_gains_its_phase_error_and_its_angle():
    turn, phase = np.linspace(-3, 3, 500), np.radians(-5)
    exact = np.c_[0.4 + 2 * np.cos(turn + phase), 3 * np.sin(turn) - 1]
    found = calibrate(exact + np.random.default_rng(0).normal(0, 0.002, exact.shape), 1)
    assert (np.abs(found.gains - [2, 3]) < 4 * found.gains_stderr).all()
    assert abs(found.phase_error - phase) < 4 * found.phase_error_stderr < 1e-3
    assert_allclose(found.angle(exact), turn, atol=1e-3)
    assert re.search(r"phase error +-[45]\.\d+ ±", repr(found))
    constant = float(re.search(r"\[0\]\) (\S+)\.\n", found.to_code("python"))[1])
    assert_allclose(np.arctan2(*found.apply(exact[250])[::-1]) + constant, turn[250], atol=1e-3)


def test_three_axes_have_gains_but_no_angle(full):
    assert_allclose(full.gains, np.linalg.norm(np.linalg.inv(TRUTH.matrix), axis=1), atol=0.005)
    assert full.phase_error is None and full.phase_error_stderr is None and full.trusted
    with pytest.raises(InputError, match="two axes"):
        full.angle(READINGS)


def test_a_large_offset_does_not_hide_what_the_matrix_gains():
    turn = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    ellipse = np.c_[2 * np.cos(turn), np.sin(turn)]
    found, lengths = calibrate(ellipse + 100), np.linalg.norm(ellipse, axis=1)
    saved = json.loads(found.to_code("json"))
    assert saved["distortion"] == pytest.approx(2)
    assert saved["spread_before"] == pytest.approx(lengths.std() / lengths.mean())
    assert "(19.5 with only the offset removed)" in repr(found)  # The sine of that is 1 / 3.


def test_known_values_are_kept_and_can_settle_flat_turns():
    readings, truth = sensor_log("flat", iron=0)
    found = calibrate(readings, fix={"offset": [None, None, truth.offset[2]]})
    assert found.model == "sphere" and found.trusted and found.offset[2] == truth.offset[2]
    assert found.field == pytest.approx(48, abs=0.1)
    assert calibrate(sensor_log("all ways", iron=0)[0], fix={"radius": 48}).field == pytest.approx(
        48
    )
    with pytest.raises(InputError, match="no parameter 'size'"):
        calibrate(readings, fix={"size": 1})


def test_a_bound_that_the_readings_contradict_is_not_trusted():
    with warnings.catch_warnings(action="ignore"):
        found = calibrate(sensor_log("all ways", iron=0)[0], bounds={"radius": (30, 47)})
    assert found.field == pytest.approx(47) and found.trusted is False


@pytest.mark.parametrize("levels", [2, 3])
def test_a_column_that_numbers_the_sensors_is_no_axis(levels):
    with pytest.raises(InputError, match=r'"mz" holds only 0, 1.*columns='):
        calibrate(FRAME.assign(mz=np.arange(400) % levels), columns=["mx", "my", "mz"])


def test_axes_in_different_units_are_not_trusted():
    with pytest.warns(FitWarning, match="gains differ"):
        assert calibrate(sensor_log("all ways", noise=0.001)[0] * [1, 1, 100]).trusted is False


def test_six_faces_give_the_aligned_model():
    readings = np.repeat(FACES, 50, axis=0) + np.random.default_rng(0).normal(0, 0.004, (300, 3))
    found = calibrate(readings, 1)
    assert found.model == "aligned" and "cross-axis" in found.notes[0]
    assert_allclose(found.offset, [0.03, -0.04, 0.05], atol=0.002)
    assert_allclose(np.linalg.inv(found.matrix), np.diag([1.02, 0.98, 1.01]), atol=0.002)
    with pytest.raises(FitError, match='"full" model'):
        calibrate(readings, model="full")


def test_the_means_of_six_faces_are_enough():
    with pytest.warns(FitWarning, match="No readings are to spare"):
        found = calibrate(FACES, 1)
    assert found.model == "aligned" and found.offset_stderr is None
    assert_allclose(np.linalg.norm(found.apply(FACES), axis=1), 1)
    assert json.loads(found.to_code("json"))["matrix_stderr"] is None and "1.02" in repr(found)


@pytest.mark.slow
@pytest.mark.parametrize("motion", ["flat, wobbling", "flat"])
@pytest.mark.parametrize("iron", [0, 0.02])
def test_flat_turns_fix_x_and_y_and_say_that_z_is_not(motion, iron):
    readings, truth = sensor_log(motion, iron=iron)
    with pytest.warns(FitWarning, match="offset along z is (poorly|not) known.*Turn the sensor"):
        found = calibrate(readings)
    # A band of 20 degrees each side of a great circle is 34 % of the sphere.
    assert found.model == "sphere" and found.coverage < 0.4
    assert re.search(r"missing +(\+z, )?-z", repr(found))
    assert_allclose(found.offset[:2], truth.offset[:2], atol=0.2 + 48 * 2 * iron)
    assert abs(found.offset[2] - truth.offset[2]) < 48
    assert found.offset_stderr[2] > 10 * found.offset_stderr[0]


@pytest.mark.slow
@pytest.mark.parametrize("outliers", [0, 0.05])
@pytest.mark.parametrize("seed", range(4, 7))
def test_a_wobble_tells_the_offset_along_z_in_spite_of_soft_iron(seed, outliers):
    readings, truth = sensor_log("flat, wobbling", seed, outliers=outliers)
    with pytest.warns(FitWarning, match="offset along z is poorly known"):
        found = calibrate(readings)
    # The middle of the ring is 40 from the truth.
    assert abs(found.offset[2] - truth.offset[2]) < min(12, 2 * found.offset_stderr[2])


@pytest.mark.slow
@pytest.mark.parametrize("step", [0.001, 1.5])
def test_a_sensor_that_was_never_turned(step):
    with pytest.raises(FitError, match=r"not turned.*Turn the sensor"):
        calibrate(np.round(sensor_log("at rest", count=150)[0] / step) * step)


@pytest.mark.slow
def test_outliers_do_not_hide_a_ring_or_make_one():
    readings, truth = sensor_log("flat", iron=0, outliers=0.05, count=200)
    with pytest.warns(FitWarning, match="not known"):
        assert_allclose(calibrate(readings).offset[:2], truth.offset[:2], atol=0.2)
    for still in (sensor_log("at rest", outliers=0.03, count=150)[0], np.ones((50, 3))):
        with pytest.raises(FitError, match="not turned"):
            calibrate(still)


def test_three_readings_are_no_ring():
    with pytest.raises(FitError, match="3 readings"):
        calibrate(READINGS[:3])


def test_outliers_are_left_out_and_counted():
    readings, truth = sensor_log("all ways", outliers=0.05)
    found = calibrate(readings)
    assert found.model == "full" and f"Left out {400 - found.fit.n_points}" in found.notes[0]
    assert_allclose(found.offset, truth.offset, atol=0.15)
    assert "are kept" in repr(calibrate(readings, model="sphere", robust=False))


@pytest.mark.parametrize("readings", [READINGS, FACES, sensor_log("flat")[0]])
def test_a_saved_calibration_opens_as_it_was(readings, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        found = calibrate(readings, 48)
    found.save(tmp_path / "saved.json")
    loaded = alsnb.load(tmp_path / "saved.json")
    assert (repr(loaded), loaded.to_code("c")) == (repr(found), found.to_code("c"))
    assert_array_equal(loaded.apply(readings), found.apply(readings))
    (tmp_path / "code.json").write_text(found.to_code("json"))
    assert_array_equal(alsnb.load(tmp_path / "code.json").apply(readings), found.apply(readings))


def test_public_logs(shared):
    found = calibrate(shared / "magnetometer_short" / "mag_out.txt")
    assert found.model == "full"
    assert_allclose(found.offset, [-68.096, 82.872, -133.446], atol=0.001)
    found = calibrate(shared / "magnetometer_long" / "noisy_raw_data.csv")
    assert_allclose(found.offset, [6153.83, 255.83, 3447.06], atol=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"field": 0}, "field"),
        ({"model": "oval"}, "aligned"),
        ({"columns": ["mx"]}, "two or three"),
        ({"sigma": -1}, "sigma"),
        ({"robust": "yes"}, "robust"),
        ({"colour": 1}, "no option"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        calibrate(FRAME, **options)


def test_apply_matches_columns_by_name(full):
    shuffled = FRAME.assign(time="noon")[["mz", "time", "mx", "my"]]
    for found in (full, alsnb.fit(FRAME, "ellipsoid").shape.calibration(48), calibrate(READINGS)):
        expected = (READINGS - found.offset) @ found.matrix
        assert_allclose(found.apply(shuffled), expected)
        assert_allclose(found.apply(alsnb.read_points(FRAME, ["mz", "mx", "my"])), expected)
        assert_allclose(found.apply(shuffled.iloc[0]), expected[0])
        assert_allclose(found.apply(FRAME.set_axis(list("abc"), axis=1)), expected)
    survey = alsnb.fit(FRAME.set_axis(["e", "n", "u"], axis=1), "sphere").shape.calibration()
    assert_array_equal(survey.apply({"u": 3, "n": 2, "e": 1}), survey.apply([1, 2, 3]))
    with pytest.raises(InputError, match="Rename"):
        survey.apply(FRAME.set_axis(["n", "e", "height"], axis=1))


@pytest.fixture(scope="module", params=[2, 3])
def hostile(request):
    q = request.param
    names = ["*/ oops\n??/", f"coding: no {HOSTILE}", "é\\"][:q]
    points = READINGS if q == 3 else alsnb.datasets.ellipse().points * 30
    return calibrate(pd.DataFrame(points, columns=names)), points[:5]


@pytest.mark.parametrize("language", [["c", "-std=c99"], ["c++", "-std=c++11"]], ids=["C", "C++"])
def test_the_c_compiles_and_gives_what_apply_gives(hostile, language, tmp_path):
    compiler = shutil.which({"c": "cc", "c++": "c++"}[language[0]])
    if compiler is None:
        skip_unless_ci("no C compiler")
    found, points = hostile
    q = points.shape[1]
    (tmp_path / "main.c").write_text(
        f"#include <stdio.h>\n{found.to_code('c')}int main(void) {{ float v[{q}]; int n = 0;\n"
        f'while (scanf("%f", v + n % {q}) == 1) if (++n % {q} == 0) {{ calibrate(v, v);\n'
        f'for (int i = 0; i < {q}; i++) printf("%.9g ", v[i]); }} return 0; }}\n'
    )
    flags = ["-x", *language, "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run([compiler, *flags, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    given = " ".join(map(str, points.ravel()))
    printed = subprocess.check_output([tmp_path / "main"], input=given, text=True)
    assert_allclose(np.array(printed.split(), float), found.apply(points).ravel(), atol=1e-4)


def test_the_python_and_json_give_what_apply_gives(hostile):
    (found, points), scope = hostile, {}
    with warnings.catch_warnings(action="error"):
        exec(found.to_code("python").encode(), scope)
    assert_allclose([scope["calibrate"](p) for p in points], found.apply(points), rtol=1e-12)
    saved = json.loads(found.to_code("json"))
    assert saved["variables"] == list(found.variables)
    assert_array_equal((points - saved["offset"]) @ saved["matrix"], found.apply(points))
    assert HOSTILE not in found._repr_html_()


def test_the_plot_shows_both_kinds_of_readings_and_the_gaps():
    readings = sensor_log("never upside down")[0]
    found = calibrate(readings, 1)
    assert "missing       -z. Turn" in repr(found)
    traces = {trace.name: trace for trace in found.plot().data}
    raw, calibrated, missing = (
        np.array([traces[name].x, traces[name].y, traces[name].z]).T
        for name in ("raw", "calibrated", "missing")
    )
    assert_allclose(raw, readings, atol=1e-4)
    assert_allclose(np.linalg.norm(calibrated, axis=1), 1, atol=0.04)
    assert missing[:, 2].max() < 0 and len(missing) > 300
