"""Remedies, locks, cuts, slices, files in and files out, without a browser."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import alsnb
from alsnb import datasets
from alsnb.plots.still import as_png
from alsnb.plots.style import Drawing
from alsnb.widgets.browser.upload import Upload
from tests.helpers import HOSTILE
from tests.widgets.helpers import (
    as_csv,
    assert_shows,
    click,
    control,
    html_of,
    run_code,
    say,
    upload,
)

RING = datasets.ellipse(80, 0.01, semi_axes=(1, 1)).points
BALL = datasets.ellipsoid(300, 0.01, semi_axes=(1, 1, 1), center=(0, 0, 0)).points
STRAYS = np.c_[np.linspace(1.6, 2.4, 9), np.linspace(-0.6, 0.8, 9) ** 2]
BOX = [[0, -2], [2, -2], [2, 2], [0, 2]]


def drawn(panel, meta):
    return next(trace for trace in panel.figure.data if trace.meta == meta)


def pipe(count):
    turn, height, *noise = np.random.default_rng(0).random((5, count))
    around = 2 * np.pi * turn
    return np.c_[np.cos(around), np.sin(around), 4 * height] + 0.02 * (np.transpose(noise) - 0.5)


def test_a_failed_check_marks_its_points_and_undo_takes_its_remedy_back():
    points = np.vstack([RING, STRAYS])
    panel = alsnb.fit_widget(points, "circle")
    assert set(STRAYS[:, 0]) <= set(drawn(panel, "suspect").x)
    click(panel, "remedy", "outliers")
    assert_shows(panel, points, "circle", robust=True)
    assert panel.fit.shape.radius == pytest.approx(1, abs=0.01)
    panel.undo()
    assert panel.robust is False and not control(panel, "Leave out outliers").value
    panel.apply_remedy("outliers")
    assert control(panel, "Leave out outliers").value
    for name, words in [("outliers", "has no remedy"), ("oops", '"coverage"')]:
        with pytest.raises(alsnb.InputError, match=words):
            panel.apply_remedy(name)


def test_locks_and_bounds():
    panel = alsnb.fit_widget(RING, "circle")
    click(panel, "lock", "radius")
    assert panel.fit.shape.radius == panel.fix["radius"] == pytest.approx(1, abs=0.005)
    click(panel, "fix", "radius", typed="1")
    click(panel, "lock", "center")
    assert "nothing to fit" in panel.error
    click(panel, "fix", "center", typed="0, free")
    assert_shows(panel, RING, "circle", fix={"radius": 1, "center": [0, None]})
    assert_array_equal(run_code(panel).theta, panel.fit.theta)
    click(panel, "fix", "radius", typed="one")
    assert "as a number" in html_of(panel) and panel.fix["radius"] == 1

    control(panel, "Model").value = "Ellipse"
    assert panel.fix is None
    click(panel, "lock", "angle")
    click(panel, "fix", "angle", typed="30")
    assert panel.fix["angle"] == pytest.approx(np.pi / 6)
    control(panel, "Model").value = "Circle"
    control(panel, "Bounds").value = "radius 1.1, free"
    assert_shows(panel, RING, "circle", bounds={"radius": (1.1, None)})
    assert_array_equal(run_code(panel).theta, panel.fit.theta)


def test_unticking_robust_keeps_its_threshold():
    panel = alsnb.fit_widget(RING, "circle", robust=(chosen := alsnb.Robust(threshold=0.05)))
    for ticked in (False, True):
        control(panel, "Leave out outliers").value = ticked
    assert panel.robust is chosen


@pytest.mark.parametrize("form", ["columns", "array", "covariances"])
def test_each_points_own_noise_is_drawn_and_follows_edits(form):
    sigmas = np.linspace([0.005, 0.01], [0.02, 0.015], len(RING))
    covariances = sigmas[..., None] ** 2 * np.eye(2)
    frame = pd.DataFrame(np.c_[RING, sigmas], columns=["x", "y", "ex", "ey"])
    source, options = {
        "columns": (frame, {"point_sigma": ["ex", "ey"]}),
        "array": (RING, {"point_sigma": sigmas}),
        "covariances": (RING, {"noise_cov": covariances}),
    }[form]
    panel = alsnb.fit_widget(source, "circle", **options)
    assert_shows(panel, source, "circle", **options)
    assert_allclose(panel.fit.plot().data[1].error_x.array, sigmas[:, 0])
    panel.remove_point(0)
    panel.exclude(BOX)
    assert_allclose(drawn(panel, "points").error_y.array, sigmas[RING[:, 0] < 0, 1])
    panel.add_point([-0.6, 0.8])
    assert_array_equal(run_code(panel).theta, panel.fit.theta)
    panel.reset()
    assert_shows(panel, source, "circle", **options)


def test_cuts_and_a_slice_of_a_large_file_are_all_in_the_code(tmp_path):
    np.save(tmp_path / "pipe.npy", points := pipe(6000))
    panel = alsnb.fit_widget(tmp_path / "pipe.npy", "cylinder")
    # From (0, -5, 0) along y, so that (x, z) shows at (x, z) / (y + 5).
    camera = [[1, 0, 0], [0, 0, 1], [0, 1, 0], [0, 0, 5]]
    panel.crop([[-1, 0], [1, 0], [1, 0.6], [-1, 0.6]], camera)
    x, y, z = points.T
    kept = (z > 0) & (z / (y + 5) < 0.6)
    assert_array_equal(panel.excluded, ~kept)
    panel.slab = ("z", 1, 2)
    panel.exclude([[0.9, -1], [2, -1], [2, 1], [0.9, 1]])
    assert_shows(panel, points[kept & (z >= 1) & (z <= 2) & (x < 0.9), :2], "circle")
    assert_array_equal(run_code(panel).theta, panel.fit.theta)
    panel.undo()
    assert_array_equal(run_code(panel).theta, panel.fit.theta)
    panel.reset()
    assert panel.fit.n_points == 6000 and panel.fit.basis.q == 3
    with pytest.raises(alsnb.InputError, match='"z"'):
        panel.slab = ("height", 1, 2)


def test_undo_takes_back_a_slice_with_its_model():
    panel = alsnb.fit_widget(points := pipe(400), "cylinder")
    control(panel, "Slice").value = True
    assert panel.model == "circle"
    control(panel, "Undo").click()
    assert_shows(panel, points, "cylinder")


@pytest.mark.parametrize("model", ["cylinder", "cone", "circle", "line"])
def test_the_shapes_in_space_are_drawn_on_their_fit_in_every_view(model):
    points = pipe(200) * {"circle": [1, 1, 0.001], "line": [0.001, 0.001, 1]}.get(model, 1)
    points[:, :2] *= 1 + points[:, 2:] * (model == "cone")
    panel = alsnb.fit_widget(points, model, color_by_residual=True)
    shape = drawn(panel, "ALS")
    assert panel.fit.distance(np.c_[shape.x, shape.y, shape.z]).max() < 1e-5
    for view in ("residuals", "eigenvalues", "arrays", "code"):
        panel.view = view
        assert 'role="alert"' not in html_of(panel)
    assert "parameter,value" in click(panel, "download", "table")


def test_an_upload_starts_afresh_and_shows_its_name(tmp_path, monkeypatch):
    panel = alsnb.fit_widget(RING, "circle", sigma=0.3, fix={"radius": 2})
    upload(panel, name := "<b>it's.csv", content := as_csv(5 * RING))
    assert_shows(panel, 5 * RING, "circle")
    assert "&lt;b&gt;it" in html_of(panel)
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(content)
    assert_array_equal(run_code(panel).theta, panel.fit.theta)
    panel.undo()
    assert panel.sigma == 0.3 and panel.fit.shape.radius == 2


def test_uploads_come_in_pieces_and_a_refusal_loses_nothing():
    panel, content = alsnb.fit_widget(), as_csv(RING)
    file = {"name": "ring.csv", "size": len(content)}
    assert say(panel, Upload, file | {"offset": 0}, content[:99])[0][0]["next"] == 99
    say(panel, Upload, file | {"offset": 99}, content[99:])
    assert_shows(panel, RING)
    say(panel, Upload, {"name": "vast.csv", "size": 3 * 10**8, "offset": 0})
    assert "is 300.0 MB" in html_of(panel)
    upload(panel, "empty.csv", b"")
    assert "It is empty" in html_of(panel)
    assert_array_equal(panel.points, RING)


def test_an_ambiguous_file_asks_for_its_stream_and_then_its_columns():
    rows = as_csv(np.c_[BALL[::-1] * 3, BALL]).decode().splitlines()
    panel = alsnb.fit_widget()
    upload(panel, "log.txt", "".join(f"Raw:1,2,3,4,5,6\nUni:{row}\n" for row in rows).encode())
    click(panel, "answer", 1)
    assert f'data-example="{BALL[0, 0]:.6g}"' in html_of(panel)
    for column in (3, 0, 4, 0, 5):
        click(panel, "columns", column)
    click(panel, "answer")
    assert_array_equal(panel.points, BALL)
    assert "columns=[3, 4, 5], tag='Uni'" in panel.code


def test_a_refusal_that_advises_other_columns_offers_them():
    panel = alsnb.fit_widget()
    upload(panel, "probe.ds", as_csv(np.c_[RING[:, 0], np.full(80, 7), RING[:, 1]], "80\n"))
    for step in [("ask",), ("columns", 0), ("columns", 2), ("answer",)]:
        click(panel, *step)
    assert_shows(panel, RING)


def test_columns_of_errors_are_chosen_by_mouse(tmp_path):
    sigmas = np.linspace([0.005, 0.01], [0.02, 0.015], len(RING))
    (path := tmp_path / "orbit.csv").write_bytes(as_csv(np.c_[RING, sigmas], "x,y,dx,dy\n"))
    panel = alsnb.fit_widget(path, "circle", method="geometric", columns=["x", "y"])
    control(panel, "Columns").click()
    for step in [("columns", 0), ("columns", 1), ("errors", 2), ("errors", 3), ("answer",)]:
        click(panel, *step)
    panel.sigma = 1
    assert_shows(panel, RING, "circle", method="geometric", point_sigma=sigmas, sigma=1)
    assert panel.fit.sigma == 1 and len(panel.code) < 1000
    assert_array_equal(run_code(panel).theta, panel.fit.theta)


def test_the_downloads_hold_the_fit(tmp_path):
    panel = alsnb.fit_widget(pd.DataFrame(RING, columns=[HOSTILE, "y"]), "circle")
    (tmp_path / "fit.json").write_text(click(panel, "download", "fit"))
    assert_array_equal(alsnb.load(tmp_path / "fit.json").theta, panel.fit.theta)
    table = pd.read_csv(io.StringIO(click(panel, "download", "table")), index_col=0)
    assert_allclose(table.loc["radius"][:4], panel.fit.measures.loc["radius"])
    page = click(panel, "download", "page")
    assert "Circle: ALS fit to 80 points" in page and HOSTILE not in page
    assert click(panel, "copy") == panel.code


def test_the_code_view_leaves_the_data_to_the_copy():
    shown = html_of(alsnb.fit_widget(RING, "circle", view="code")).partition("<pre")[2]
    assert "80 rows" in shown and shown.partition("</pre>")[0].count("\n") < 8


@pytest.mark.parametrize("points", [RING, BALL])
def test_a_still_picture_has_the_points_and_the_shape(points):
    figure = alsnb.fit_widget(points, compare=()).figure
    traces = [trace.to_plotly_json() for trace in figure.data]
    image = Image.open(io.BytesIO(as_png(Drawing(traces, figure.layout.to_plotly_json()))))
    red, _, blue = np.asarray(image.convert("RGB"), int)[60:].T
    width, height = (np.ptp(places) for places in np.nonzero(blue - red > 30))
    assert width > 300 and width == pytest.approx(height, rel=0.03)


def test_find_pick_refine_and_go_back(tmp_path):
    rings = np.vstack([RING, 2 * RING + [5, 0], STRAYS + 20])
    np.save(tmp_path / "rings.npy", np.c_[rings, np.arange(len(rings)) % 7])
    panel = alsnb.fit_widget(tmp_path / "rings.npy", "cylinder", task="find", slab=("z", 0, 5))
    panel.model = "circle"
    panel.exclude([[10, 10], [30, 10], [30, 30], [10, 30]])
    found = panel.found
    table = pd.read_csv(io.StringIO(click(panel, "download", "table")))
    assert sorted(table.radius) == pytest.approx([1, 2], abs=0.02) and panel.fit is None
    assert_array_equal(run_code(panel, "found").labels, found.labels)
    assert "2 shapes" in click(panel, "download", "page")

    for action in ("select", "pick"):
        click(panel, action, int(table.radius.argmax()))
    panel.exclude([[6, -3], [8, -3], [8, 3], [6, 3]])
    panel.method = "geometric"
    assert panel.fit.shape.radius == pytest.approx(2, abs=0.02) and panel.fit.n_points < 60
    assert_array_equal(run_code(panel).theta, panel.fit.theta)
    panel.undo()
    click(panel, "pick")
    assert panel.fit is None and len(panel.found) == 2
    with pytest.raises(alsnb.InputError, match="no shape 2"):
        panel.picked = 2


def test_a_picture_shows_under_its_edges_with_y_down(tmp_path):
    y, x = np.mgrid[:60, :90]
    Image.fromarray(np.hypot(x - 30, y - 25) < 15).save(tmp_path / "disc.png")
    panel = alsnb.fit_widget(tmp_path / "disc.png", "circle")
    assert_allclose(panel.fit.shape.center, [30, 25], atol=0.05)
    layout = panel.figure.layout
    assert layout.yaxis.range == (59.5, -0.5) and layout.images[0].sizex == 90
    assert_array_equal(run_code(panel).theta, panel.fit.theta)


def test_a_calibration_with_its_gaps_and_its_code():
    readings = BALL[BALL[:, 2] > -0.4] * [52, 48, 44] + [20, -35, 10]
    panel = alsnb.fit_widget(readings, task="calibrate")
    control(panel, "Field").value = "1"
    control(panel, "Terms").value = "Aligned"
    expected = alsnb.calibrate(readings, 1, "aligned")
    assert_array_equal(panel.calibration.matrix, expected.matrix)
    assert_array_equal(run_code(panel, "calibration").matrix, expected.matrix)
    assert click(panel, "copy", "python") == expected.to_code("python")
    assert f"offset[0],{expected.offset[0]}," in click(panel, "download", "table")
    assert max(drawn(panel, "missing").z) < 0
    control(panel, "Field").value = "one"
    assert panel.calibration is None and "field must be" in html_of(panel)


STEPS = {
    "add": lambda panel: panel.add_point([0.6, 0.8, 1.5]),
    "remove": lambda panel: panel.remove_point(3),
    "exclude": lambda panel: panel.exclude([[0.9, -1], [2, -1], [2, 1], [0.9, 1]]),
    "crop": lambda panel: panel.crop([[-2, -0.9], [2, -0.9], [2, 2], [-2, 2]]),
    "slice": lambda panel: panel.change(slab=None if panel.slab else ("z", 1, 3)),
    "weigh": lambda panel: panel.change(weights=np.arange(len(panel.points)) % 3),
    "fix": lambda panel: panel.change(fix={"radius": 1}),
    "undo": lambda panel: panel.undo(),
    "reset": lambda panel: panel.reset(),
}


@pytest.mark.slow
@settings(max_examples=6)
@given(st.lists(st.sampled_from(list(STEPS)), min_size=3, max_size=7))
def test_after_any_steps_the_code_gives_the_fit_and_undo_leads_home(steps):
    panel = alsnb.fit_widget(pd.DataFrame(pipe(150), columns=[*"uvz"]), "cylinder", compare=())
    first = panel.fit.theta
    for step in steps:
        STEPS[step](panel)
    assert_array_equal(run_code(panel).theta, panel.fit.theta)
    while panel.can_undo:
        panel.undo()
    assert_array_equal(panel.fit.theta, first)
    panel.close()
