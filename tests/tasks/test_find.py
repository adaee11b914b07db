import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import alsnb
from alsnb import InputError, find_shapes
from alsnb.cli import main
from tests.search import published
from tests.search.scenes import SCENES, SHAPELESS, all_and_only, circles_of, ring

TWO = np.array([[0, 0, 1], [0.8, 0, 0.5]])


def two_circles():
    rng = np.random.default_rng(0)
    return np.vstack([ring(rng, TWO[0], 300), ring(rng, TWO[1], 150), rng.uniform(-2, 2, (100, 2))])


@pytest.mark.slow
@pytest.mark.parametrize("scene", SCENES)
def test_all_are_found_and_nothing_else(scene):
    points, truth = SCENES[scene](np.random.default_rng(0))
    assert all_and_only(circles_of(find_shapes(points, "circle")), truth)


@pytest.mark.slow
@pytest.mark.parametrize("cloud", SHAPELESS)
@pytest.mark.parametrize(("model", "q"), [("circle", 2), ("plane", 3)])
def test_a_cloud_with_no_shape(cloud, model, q):
    points = SHAPELESS[cloud](np.random.default_rng(0), 600, q)
    found = find_shapes(points, model)
    assert len(found) == 0 and (found.labels == -1).all() and "stands out" in repr(found)
    assert found.to_dataframe().empty
    assert alsnb.fit(points, model, robust=True).checks["model"].passed is False


def test_the_result_and_its_options():
    points = two_circles()
    points[5] = np.nan
    found = find_shapes(points, ["line", "circle", "ellipse"])
    assert_allclose(circles_of(found), TWO, atol=0.005)
    assert found.labels[5] == -1 and (found.labels[450:] == -1).mean() > 0.85
    assert (found.labels[:450] == np.repeat([0, 1], [300, 150])).mean() > 0.95
    assert_array_equal(found[-1].inliers, found.labels == 1)
    table = pickle.loads(pickle.dumps(found)).to_dataframe()
    assert table.kind.tolist() == ["circle"] * 2
    assert_allclose(table.radius_stderr, 0.01 / np.sqrt([300, 150]), rtol=0.25)
    assert_allclose(circles_of(find_shapes(points, "circle", 1)), TWO[:1], atol=0.005)
    small = find_shapes(points, ["line", "circle"], bounds={"radius": (0.1, 0.7)})
    assert_allclose(circles_of(small), TWO[1:], atol=0.005)
    assert [fit.shape.radius for fit in find_shapes(points, "circle", fix={"radius": 0.5})] == [0.5]


def test_sigma_allows_for_a_narrow_band():
    points = ring(np.random.default_rng(0), TWO[0], 20_000)
    (fit,) = find_shapes(points, "circle", 1, threshold=0.015)
    assert fit.n_points == pytest.approx(0.866 * 20_000, rel=0.02)
    assert fit.sigma == pytest.approx(0.01, rel=0.05)


@pytest.mark.parametrize("points", [np.empty((0, 2)), np.ones((1, 2)), np.ones((50, 2)), np.eye(2)])
def test_next_to_no_points(points):
    assert len(find_shapes(points, "circle")) == 0


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("auto", {}, "Name the shapes"),
        ("cylinder", {}, "does not suit"),
        ("circle", {"n": 0}, "n must be"),
        ("circle", {"threshold": -1}, "threshold must be"),
        (["circle", "line"], {"bounds": {"size": (0, 1)}}, "no parameter 'size'"),
    ],
)
def test_refusals(model, options, cause):
    with pytest.raises(InputError, match=cause):
        find_shapes(two_circles(), model, **options)


def test_touching_nested_and_hidden_outlines_from_the_command_line(tmp_path, capsys):
    discs = np.array([[50, 60, 30], [105, 60, 25], [50, 60, 12], [170, 70, 28], [195, 90, 22]])
    y, x = np.mgrid[:130, :240]
    pixels = np.full(x.shape, 230.0)
    for (a, b, radius), grey in zip(discs, [40, 40, 200, 130, 20], strict=True):
        pixels += (grey - pixels) * np.clip(0.5 + radius - np.hypot(x - a, y - b), 0, 1)
    image, table, page = (tmp_path / name for name in ("<b>.png", "shapes.csv", "shapes.html"))
    Image.fromarray(pixels.astype(np.uint8)).save(image)
    command = ["find", str(image), "--model", "circle"]
    assert main([*command, "--csv", str(table), "--html", str(page)]) == 0
    assert "5 shapes hold" in capsys.readouterr().out
    assert all_and_only(pd.read_csv(table)[["center_x", "center_y", "radius"]].values, discs, 0.3)
    assert "&lt;b&gt;.png" in page.read_text(encoding="utf-8")
    assert main([*command, "--csv", str(image)]) == 1


@pytest.mark.parametrize(
    ("name", "circle"), [("pine", (-0.061, 0.151, 0.127)), ("spruce", (0.16, 0, 0.12))]
)
def test_stems(shared, name, circle):
    found = find_shapes(published.stem(shared, name), "circle", bounds={"radius": (0.03, 0.5)})
    assert_allclose(circles_of(found)[0], circle, atol=0.012)


@pytest.mark.slow
def test_a_mug_on_a_table(shared):
    found = find_shapes(next((shared / "mug").glob("*.pcd")), ["plane", "cylinder"], progress=False)
    assert abs(found[0].shape.normal @ [0.0162, -0.8377, -0.5459]) > 0.9999
    mug = next(fit.shape for fit in found if fit.shape.kind == "cylinder")
    assert mug.radius == pytest.approx(0.0387, rel=0.03)


def test_the_faces_of_a_box(shared):
    found = find_shapes(shared / "box_corner" / "caixa.ply", "plane", progress=False)
    normals = np.array([fit.shape.normal for fit in found])
    angles = np.degrees(np.arccos(np.abs(normals @ normals.T)[np.triu_indices(len(found), 1)]))
    assert_allclose(np.sort(angles), [83.5, 86.5, 86.9], atol=1)


def test_a_machined_part(shared):
    points, faces = published.machined_part(shared, "PC1")
    found = find_shapes(points, published.PARTS[:4], progress=False)
    assert published.dice(found.labels, faces) > 0.9
    radii = sorted(fit.shape.radius for fit in found if fit.shape.kind == "cylinder")
    assert_allclose(radii, [3.81, 15.875, 17.4625, 19.05], atol=1e-4)
