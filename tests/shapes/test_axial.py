"""Cylinders and cones."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import alsnb
from alsnb.shapes.queries import mesh
from tests.helpers import rotation
from tests.shapes.surfaces import cylindrical, flat, least, off_cone, off_cylinder, revolved

POSES = {
    "plain": {},
    "long and thin": {"length": 400},
    "short and wide": {"length": 0.05},
    "from one side": {"arc": 0.3},
    "long, from one side": {"arc": 0.3, "length": 60},
    "on a map": {"offset": (6e5, 5e6, 300)},
    "tiny": {"radius": 1e-8, "length": 3e-8},
    "huge": {"radius": 1e9, "length": 1e9},
}


@pytest.mark.slow
@pytest.mark.parametrize("pose", POSES)
@pytest.mark.parametrize("method", ["als", "geometric", "efficient"])
def test_a_cylinder_in_any_pose(pose, method):
    radius = POSES[pose].get("radius", 1)
    for seed in range(3):
        points, center, axis = revolved(300, seed, sigma=1e-3 * radius, **POSES[pose])
        fit = alsnb.fit(points, "cylinder", method=method)
        shape, errors = fit.shape, fit.shape_stderr
        assert abs(shape.radius - radius) < 4 * errors["radius"] < 0.005 * radius
        assert np.linalg.norm(np.cross(shape.direction, axis)) < 4 * np.linalg.norm(
            errors["direction"]
        )
        nearest = center + axis * ((points.mean(0) - center) @ axis)
        assert_allclose(shape.center, nearest, atol=0.02 * radius, rtol=0)
        assert fit.sigma == pytest.approx(1e-3 * radius, rel=0.2)


@pytest.mark.parametrize(
    ("taper", "length"), [(0.02, 3), (0.5, 3), (0.5, 0.3), (6, 0.3), (0.01, 150)]
)
@pytest.mark.parametrize("arc", [1, 0.35])
def test_a_cone_in_any_pose(taper, length, arc):
    for seed in range(3):
        points, center, axis = revolved(400, seed, 1, length, arc, taper, 5e-4, (40, -7, 900))
        fit = alsnb.fit(points, "cone")
        errors = fit.shape_stderr
        assert abs(fit.shape.half_angle - np.arctan(taper)) < 4 * errors["half_angle"] < 0.01
        assert (np.abs(fit.shape.apex - (center - axis / taper)) < 4.5 * errors["apex"]).all()
        assert fit.shape.direction @ axis > 0.9999


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_dozen_probe_points_give_the_global_minimum(seed):
    length, arc = [0.4, 2, 8][seed % 3], [0.3, 0.5][seed % 2]
    points, center, axis = revolved(12, seed, 20, 20 * length, arc, 0, 0.02, (300, -40, 90))
    best = least(lambda p: off_cylinder(points, p), [*center, *axis, 20])
    fit = alsnb.fit(points, "cylinder", method="geometric")
    assert fit.shape.radius == pytest.approx(best.x[6], abs=1e-6)
    assert_allclose(off_cylinder(points, flat(fit.shape)), best.fun, atol=1e-7)

    taper = 1 / length
    points, center, axis = revolved(12, seed, 20, 20 * length, arc, taper, 0.02, (300, -40, 90))
    best = least(
        lambda p: off_cone(points, p), [*(center - 20 * axis / taper), *axis, np.arctan(taper)]
    )
    cone = alsnb.fit(points, "cone", method="geometric").shape
    assert_allclose([*cone.apex, cone.half_angle], best.x[[0, 1, 2, 6]], atol=1e-5)
    assert_allclose(off_cone(points, flat(cone)), best.fun, atol=1e-7)


@pytest.mark.parametrize(("model", "taper"), [("cylinder", 0), ("cone", 0.3)])
@pytest.mark.parametrize("method", ["als", "geometric"])
def test_two_exact_rings(model, taper, method):
    turn, height = np.tile(np.arange(6.0), 2), np.repeat([-1.0, 1.0], 6)
    reach = 2 + taper * height
    points = np.c_[reach * np.cos(turn), height, reach * np.sin(turn)]
    fit = alsnb.fit(points, model, method=method)
    expected = [0, -2 / taper, 0, 0, 1, 0, np.arctan(taper)] if taper else [0, 0, 0, 0, 1, 0, 2]
    assert_allclose(flat(fit.shape), expected, atol=1e-9)


def test_als_is_consistent_where_the_geometric_fit_is_biased():
    points = revolved(100_000, 0, arc=0.5, sigma=0.15)[0]
    als = alsnb.fit(points, "cylinder")
    assert abs(als.shape.radius - 1) < 3 * als.shape_stderr["radius"] < 0.005
    geometric = alsnb.fit(points, "cylinder", method="geometric").shape
    assert geometric.radius == pytest.approx(
        1 + 0.15**2 / 2, abs=0.004
    )  # Its bias is sigma^2 / 2r.


@pytest.mark.parametrize(("model", "taper"), [("cylinder", 0), ("cone", 0.3)])
def test_moments_and_chunks_give_the_same_shape(model, taper):
    points = revolved(3000, 1, taper=taper, sigma=0.03, offset=(50, 60, 70))[0]
    expected = flat(alsnb.fit(points, model).shape)
    for source in (alsnb.Moments.from_points(points, 4), iter(np.array_split(points, 7))):
        assert_allclose(flat(alsnb.fit(source, model).shape), expected, atol=1e-7)
    assert_allclose(flat(alsnb.fit(points, model, sigma=0.03).shape), expected, atol=0.01)


def test_distances_go_to_the_shape_and_not_to_the_cones_mirror_image():
    probes = np.random.default_rng(0).normal(0, 4, (200, 3))
    points, center, axis = revolved(50, 2)
    expected = np.abs(off_cylinder(probes, np.r_[center, axis, 1]))
    assert_allclose(alsnb.fit(points, "cylinder").distance(probes), expected, atol=1e-8)

    points, center, axis = revolved(50, 2, taper=0.5)
    reach, height = cylindrical(probes, center - 2 * axis, axis)
    ray = np.linspace(0, 20, 20_001)[:, None]
    expected = np.hypot(reach - ray / 2, height - ray).min(0)
    assert_allclose(alsnb.fit(points, "cone").distance(probes), expected, atol=1e-5)


@pytest.mark.parametrize(("model", "taper"), [("cylinder", 0), ("cone", 0.3)])
def test_the_mesh_lies_on_the_shape(model, taper):
    points = revolved(50, 3, taper=taper)[0]
    fit = alsnb.fit(points, model)
    vertices, triangles = mesh(fit.shape, points)
    assert fit.distance(vertices[triangles].mean(1)).max() < 1e-3


@pytest.mark.parametrize(("model", "taper"), [("cylinder", 0), ("cone", 0.2)])
def test_auto_knows_them(model, taper):
    for seed in range(3):
        points = revolved(500, seed, arc=0.6, taper=taper, sigma=0.01)[0]
        assert alsnb.fit(points, "auto").shape.kind == model


@pytest.mark.parametrize(
    ("model", "pose", "options", "error", "words"),
    [
        ("cylinder", {"length": 0}, {}, alsnb.FitError, "do not determine|ever larger"),
        ("cone", {}, {}, alsnb.FitError, 'Fit "cylinder"'),
        ("cylinder", {}, {"method": "ols"}, alsnb.InputError, 'Use "als"'),
        ("circle", {}, {"method": "efficient"}, alsnb.InputError, '"geometric" or "als"'),
    ],
)
def test_refusals(model, pose, options, error, words):
    with pytest.raises(error, match=words):
        alsnb.fit(revolved(40, 0, **pose)[0], model, **options)


def test_too_little_to_go_on():
    with pytest.raises(alsnb.InputError, match="at least 5 points"):
        alsnb.fit(revolved(4, 0)[0], "cylinder")
    with pytest.raises(alsnb.InputError, match="does not suit points in 2-D"):
        alsnb.fit(np.eye(9, 2), "cone")
    flat_points = np.random.default_rng(0).random((40, 2)) @ [[1, 0, 2], [0, 1, 1]]
    for model in ("cylinder", "cone"):
        with pytest.raises(alsnb.FitError, match='"plane"'):
            alsnb.fit(flat_points, model)
    for model in ("cylinder", "cone", "circle", "line"):
        with pytest.raises((alsnb.FitError, alsnb.InputError)):
            alsnb.fit(np.ones((20, 3)), model)


@pytest.mark.parametrize(("length", "arc"), [(12, 0.15), (17, 0.25), (2, 0.5)])
def test_two_short_arcs_of_a_steep_cone(length, arc):
    turn, height = np.tile(np.linspace(0, 2 * np.pi * arc, 6), 2), np.repeat([0.15, 1.85], 6)
    points = np.c_[height * np.cos(turn), height * np.sin(turn), height * length / 1.7]
    for seed in range(3):
        cone = alsnb.fit(points @ rotation(3, seed), "cone").shape
        assert_allclose([*cone.apex, np.tan(cone.half_angle)], [0, 0, 0, 1.7 / length], atol=1e-6)


def test_points_on_two_cylinders_at_once_get_a_note():
    corners = np.array(list(itertools.product([-1, 1], [-2, 2], [-3, 3])), float)
    assert "Quite another cylinder" in " ".join(alsnb.fit(corners, "cylinder").notes)
    assert "another" not in " ".join(alsnb.fit(revolved(14, 0, sigma=1e-3)[0], "cylinder").notes)
