import numpy as np
import pytest
from numpy.testing import assert_allclose

import alsnb
from tests.shapes.surfaces import cylindrical, flat, least, revolved


def test_a_line_is_the_principal_axis():
    points = revolved(200, 0, radius=0, sigma=0.1, offset=(1e4, 5, -3))[0]
    axis = np.linalg.svd(points - points.mean(0))[2][0]
    axis *= np.sign(axis[np.abs(axis).argmax()])
    for method in ("als", "geometric"):
        fit = alsnb.fit(points, "line", method=method)
        assert_allclose(flat(fit.shape), [*points.mean(0), *axis], atol=1e-9)
        distances = cylindrical(points, points.mean(0), axis)[0]
        assert_allclose(fit.distance(points), distances, atol=1e-9)
        assert fit.sigma == pytest.approx(np.sqrt(np.mean(distances**2) / 2))
        assert_allclose(fit.shape_stderr["point"], 0.1 * np.sqrt((1 - axis**2) / 200), rtol=0.2)


@pytest.mark.parametrize(("count", "arc"), [(5, 0.8), (12, 0.2), (200, 1)])
def test_the_geometric_circle_is_the_plane_and_then_the_circle_in_it(count, arc):
    points, center, _ = revolved(count, count, 30, 0, arc, sigma=0.1, offset=(100, 200, -50))
    mean = points.mean(0)
    axes = np.linalg.svd(points - mean)[2]
    within = (points - mean) @ axes[:2].T
    best = least(
        lambda p: np.hypot(*(within - p[:2]).T) - p[2], [*(axes[:2] @ (center - mean)), 30]
    ).x
    circle = alsnb.fit(points, "circle", method="geometric").shape
    assert_allclose(
        [*circle.center, circle.radius], [*(mean + best[:2] @ axes[:2]), best[2]], atol=1e-6, rtol=0
    )
    assert np.linalg.norm(np.cross(circle.normal, axes[2])) < 1e-9


def test_als_finds_a_noisy_arc_without_bias():
    points, center, normal = revolved(200_000, 1, length=0, arc=0.4, sigma=0.15)
    fit = alsnb.fit(points, "circle")
    assert abs(fit.shape.radius - 1) < 3 * fit.shape_stderr["radius"] < 0.005
    assert_allclose([*fit.shape.center, fit.sigma], [*center, 0.15], atol=0.005)
    assert abs(fit.shape.normal @ normal) > 0.9999


@pytest.mark.parametrize(("model", "pose"), [("circle", {"length": 0}), ("line", {"radius": 0})])
def test_two_equations(model, pose, tmp_path):
    exact = revolved(30, 2, **pose)[0]
    fit = alsnb.fit(revolved(30, 2, sigma=1e-4, **pose)[0], model)
    assert fit.theta.dims == fit.stderr.dims == ("equation", "term") and " and " in fit.equation
    assert_allclose(
        fit.evaluate(exact + 1), (fit.theta.values @ fit.basis.vandermonde(exact + 1).values).T
    )
    assert_allclose(fit.evaluate(fit.project(exact + 0.3)), np.zeros((30, 2)), atol=1e-12)
    assert_allclose(np.einsum("ijij->ij", fit.cov), fit.stderr**2)
    fit.save(tmp_path / "fit.json")
    assert alsnb.load(tmp_path / "fit.json").to_dataset().identical(fit.to_dataset())


def test_distances_to_a_circle():
    points, center, normal = revolved(20, 3, length=0)
    probes = np.vstack([np.random.default_rng(0).normal(0, 2, (50, 3)), center + normal])
    reach, height = cylindrical(probes, center, normal)
    assert_allclose(
        alsnb.fit(points, "circle").distance(probes), np.hypot(reach - 1, height), atol=1e-7
    )


def test_points_on_a_line_have_no_circle():
    with pytest.raises(alsnb.FitError, match='"line"'):
        alsnb.fit(revolved(20, 0, radius=0)[0], "circle")
