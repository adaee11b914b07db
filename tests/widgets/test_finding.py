"""Find shapes without a browser: deleting, adding, refining, the scale, and pairs."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import alsnb
from alsnb import datasets
from alsnb.widgets.browser.canvas import Canvas
from tests.widgets.helpers import as_csv, click, control, html_of, run_code, say, text_of, upload

DISCS = np.array([[40, 40, 24], [110, 45, 18], [175, 40, 12], [60, 105, 8]])
RING = datasets.ellipse(80, 0.01, semi_axes=(1, 1)).points


@pytest.fixture(scope="module")
def photo():
    """Three discs, a small one, and a flat ellipse."""
    y, x = np.mgrid[:140, :220]
    gaps = [np.hypot(x - a, y - b) - radius for a, b, radius in DISCS]
    gaps.append((np.hypot((x - 150) / 30, (y - 105) / 6) - 1) * 6)
    grey = 60 + 140 * np.clip(0.5 - np.min(gaps, axis=0), 0, 1)
    grey += np.random.default_rng(0).normal(0, 2, grey.shape)
    Image.fromarray(grey.astype(np.uint8)).save(packed := io.BytesIO(), "PNG")
    return packed.getvalue()


@pytest.fixture
def panel(photo):
    panel = alsnb.fit_widget()
    upload(panel, "discs.png", photo)
    yield panel
    panel.close()


def place_of(panel, x, y):
    return int(
        np.argmin([np.hypot(*fit.shape.center / panel.scale - [x, y]) for fit in panel.found])
    )


def point(panel, kind, *at):
    say(
        panel,
        Canvas,
        {"type": kind, "at": np.multiply(at, panel.scale), "pixel": [0.3 * panel.scale] * 2},
    )


def assert_the_code_agrees(panel):
    found = run_code(panel, "found")
    assert_array_equal(found.labels, panel.found.labels)
    pd.testing.assert_frame_equal(found.to_dataframe(), panel.found.to_dataframe())


def test_a_picture_opens_with_its_shapes_numbered(panel, photo, tmp_path):
    assert panel.task == "find" and len(panel.found) == 5
    numbers = {note.text: (note.x, note.y) for note in panel.figure.layout.annotations}
    assert_allclose(numbers[str(place_of(panel, 110, 45))], [110, 45], atol=0.1)
    (tmp_path / "discs.png").write_bytes(photo)
    assert alsnb.fit_widget(tmp_path / "discs.png").fit.shape.radius == pytest.approx(24, abs=0.1)
    assert alsnb.fit_widget(tmp_path / "discs.png", "circle").task == "fit"


def test_deleting_adding_and_the_scale_are_kept_and_are_in_the_code(panel):
    for x, y, _ in DISCS[1:3]:
        point(panel, "pick", x + 5, y + 5)
        click(panel, "delete", place_of(panel, x, y))
    assert len(panel.found) == 3 and "edited" in text_of(panel)
    point(panel, "add", 110 + 18, 45)
    assert panel.found[3].shape.radius == pytest.approx(18, abs=0.1) and panel.selected == (3,)
    click(panel, "known-size", 3, typed="9 mm")
    assert panel.unit == "mm" and panel.found[3].shape.radius == pytest.approx(4.5)
    assert len(panel.found) == 4 and panel.selected == (3,)
    assert_the_code_agrees(panel)
    table = pd.read_csv(io.StringIO(click(panel, "download", "table")))
    assert table["diameter (mm)"].max() == pytest.approx(12, abs=0.05)

    point(panel, "add", 5, 135)
    assert "No shape of this model passes there" in text_of(panel) and len(panel.found) == 4
    with pytest.raises(alsnb.FitError, match="passes there"):
        panel.add_shape([5, 135])
    for count in (4, 3):
        panel.undo()
        assert len(panel.found) == count and panel.scale == 1
    panel.reset()
    assert len(panel.found) == 5 and not panel.edited


def test_a_line_sets_the_scale_and_the_sizes_follow_it(panel):
    click(panel, "size", 0, typed="20")
    click(panel, "size", 1, typed="50")
    assert sorted(round(fit.shape.diameter) for fit in panel.found) == [24, 36, 48]
    control(panel, "Tool").value = "ruler"
    say(panel, Canvas, {"type": "ruler", "outline": [[0, 0], [60, 80]]})
    click(panel, "known-line", typed="2,5 cm")
    assert_allclose(sorted(fit.shape.diameter for fit in panel.found), [0.6, 0.9, 1.2], atol=0.005)
    assert 'value="0.5"' in html_of(panel)
    control(panel, "Model").value = "Ellipse"
    panel.crop([[0, 0], [140, 0], [140, 140], [0, 140]])
    assert len(panel.found) == 2
    assert_the_code_agrees(panel)
    click(panel, "blur", typed="2")
    assert len(panel.found) == 3 and panel.unit == "cm" and "blur=2" in panel.code


def test_a_refined_shape_is_kept_and_its_options_stay_with_it(panel):
    place = place_of(panel, 40, 40)
    click(panel, "select", place)
    click(panel, "pick", place)
    click(panel, "lock", "radius")
    click(panel, "fix", "radius", typed="24.5")
    panel.exclude([[0, 0], [40, 0], [40, 40], [0, 40]])
    assert_array_equal(run_code(panel).theta, panel.fit.theta)
    click(panel, "pick")
    assert panel.found[place].shape.radius == 24.5 and len(panel.found) == 5
    assert (panel.model, panel.fix, panel.excluded) == (2, None, None)
    panel.rescale(2, "mm")
    assert panel.found[place].shape.radius == 49
    assert_the_code_agrees(panel)

    panel.pick(place)
    assert panel.fix == {"radius": 49}
    upload(panel, "oval.csv", as_csv(RING * [2, 1]))
    assert (panel.task, panel.model, panel.fit.shape.kind) == ("fit", 2, "ellipse")


def test_two_shapes_have_a_distance_and_an_angle(panel):
    for x, y, _ in DISCS[:2]:
        point(panel, "pick", x, y)
    between = run_code(panel, "between")
    assert_allclose(between.value, [np.hypot(70, 5), np.arctan2(5, 70)], rtol=0.02)
    assert "between their centres distance 70.1" in text_of(panel)
    point(panel, "pick", 215, 135)
    assert panel.selected == ()


@pytest.mark.parametrize("download", ["fit", "page"])
def test_saved_shapes_open_again(panel, download):
    panel.delete_shape(0)
    panel.rescale(0.5, "mm")
    table, again = click(panel, "download", "table"), alsnb.fit_widget()
    upload(again, "saved", click(panel, "download", download).encode())
    assert click(again, "download", "table") == table and "edited" in text_of(again)
    again.delete_shape(1)
    assert len(again.found) == 3
    assert_the_code_agrees(again)


def test_shapes_among_points_are_deleted_added_and_scaled():
    panel = alsnb.fit_widget(np.vstack([RING, 2 * RING + [5, 0]]), "circle", task="find")
    panel.delete_shape(place_of(panel, 5, 0))
    panel.rescale(10, "mm")
    assert [round(fit.shape.radius) for fit in panel.found] == [10]
    panel.add_shape([7, 0])
    assert [round(fit.shape.radius) for fit in panel.found] == [10, 20]
    assert_the_code_agrees(panel)
