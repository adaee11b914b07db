import numpy as np
import pytest

import alsnb
from alsnb import datasets
from alsnb.plots.scene import FitScene, box_around
from alsnb.plots.several import draw_several
from alsnb.results.fit import solution_of


def traces(figure):
    return {trace.name: trace for trace in figure.data}


def test_curves_truth_and_band():
    data = datasets.ellipse(sigma=0.05, semi_axes=(2, 2))
    fit = alsnb.fit(data, "circle")
    figure = fit.plot(alsnb.fit(data, method="ols"), truth=data)
    drawn = traces(figure)
    assert list(drawn) == ["95 % band", "points", "truth", "OLS", "ALS"]
    assert figure.layout.yaxis.scaleanchor == "x"
    assert fit.distance(np.c_[drawn["ALS"].x, drawn["ALS"].y]).max() < 1e-9
    # Three parameters from 200 points place the circle to sigma sqrt(3 / 200) everywhere.
    edge = fit.distance(np.c_[drawn["95 % band"].x, drawn["95 % band"].y])
    assert np.median(edge) == pytest.approx(1.96 * 0.05 * np.sqrt(3 / 200), rel=0.15)


def test_a_large_cloud_is_drawn_as_a_stated_sample():
    assert (
        len(traces(alsnb.fit(datasets.ellipse(50_000)).plot())["5,000 of 50,000 points"].x) == 5000
    )


def test_a_surface_in_map_coordinates_keeps_its_shape():
    figure = alsnb.fit(datasets.ellipsoid(sigma=0, semi_axes=(1, 1, 1), center=(6e6, 0, 0))).plot()
    mesh = traces(figure)["ALS"]
    np.testing.assert_allclose(np.linalg.norm([mesh.x, mesh.y, mesh.z], axis=0), 1, atol=1e-5)
    assert figure.layout.scene.xaxis.title.text == "x − 6000000"


def test_other_dimensions_and_no_points():
    directions = np.random.default_rng(0).normal(size=(400, 5))
    ball = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    outline = traces(alsnb.fit(ball, "sphere").plot())["ALS"]
    np.testing.assert_allclose(np.hypot(outline.x, outline.y), 1, atol=0.02)
    graph = traces(alsnb.fit([1, 1, 4, 4], 2).plot())["ALS"]
    np.testing.assert_allclose(
        graph.x[np.flatnonzero(np.diff(np.sign(graph.y)))], [1, 4], atol=0.02
    )
    assert len(traces(alsnb.fit(alsnb.Moments.from_points(ball[:, :2], 4)).plot())["ALS"].x)


def test_residuals_are_signed_distances():
    points = datasets.ellipse(semi_axes=(1, 1)).points
    fit = alsnb.fit(points, "circle")
    expected = np.hypot(*(points - fit.shape.center).T) - fit.shape.radius
    np.testing.assert_allclose(fit.plot_residuals().data[0].y, expected, atol=1e-12)


@pytest.mark.parametrize(("model", "q"), [("circle", 2), ("sphere", 3)])
def test_several_shapes_share_a_colour_with_their_points(model, q):
    around = np.random.default_rng(0).normal(size=(50, q))
    parts = [around / np.linalg.norm(around, axis=1)[:, None] + shift for shift in (0, 5)]
    fits, points = [alsnb.fit(part, model) for part in parts], np.vstack([*parts, np.full(q, 9)])
    scene = FitScene(tuple("xyz"[:q]), points, len(points), box_around(points))
    labels = np.repeat([0, 1, -1], [50, 50, 1])
    clutter, _, dots, _, shape = draw_several(scene, labels, [*map(solution_of, fits)]).data
    assert list(clutter["x"]) == [9] and dots["x"] == pytest.approx(parts[1][:, 0])
    assert dots["marker"]["color"] == shape.get("line", shape)["color"]
    vertices = np.transpose([shape[letter] for letter in "xyz"[:q]])[:-1]
    assert fits[1].distance(vertices).max() < 1e-4
