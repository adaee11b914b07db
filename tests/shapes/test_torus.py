"""Tori, parabolas and paraboloids."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import alsnb
from alsnb.shapes.queries import mesh
from tests.search.published import machined_part
from tests.shapes.surfaces import (
    flat,
    least,
    off_paraboloid,
    off_torus,
    on_paraboloid,
    on_torus,
    revolved,
)

TORI = {
    "whole": {},
    "elbow": {"arc": 0.25},
    "half an elbow": {"arc": 0.25, "tube": (0, 0.5)},
    "thin": {"minor": 0.02, "arc": 0.2},
    "slightly bent": {"major": 50, "arc": 0.008},
    "fillet": {"minor": 0.1, "tube": (0, 0.25)},
    "part of a hollow fillet": {"minor": 0.2, "tube": (0.25, 0.5), "arc": 0.25},
    "no hole": {"minor": 1.0},
    "rounded end": {"major": 0.4, "minor": 1.0, "tube": (0, 0.25)},
    "barrel": {"major": 2, "minor": 3, "tube": (0.43, 0.57)},
    "shallow barrel": {"major": 9, "minor": 10, "tube": (0.48, 0.52)},
    "narrow wedge": {"minor": 1.2, "arc": 0.1, "tube": (0, 0.25)},
    "on a map": {"arc": 0.3, "offset": (6e5, 5e6, 300)},
    "tiny": {"major": 1e-8, "minor": 3e-9},
}
DISHES = {
    "plain": {},
    "shallow": {"focal": 20},
    "deep": {"focal": 0.05},
    "offset": {"aside": 4},
    "on a map": {"offset": 5e6},
}


def aligned(found, truth):
    """Return a torus's parameters with the direction's sign as in the truth."""
    return np.r_[found[:3], found[3:6] * np.sign(found[3:6] @ truth[3:6]), found[6:]]


@pytest.mark.parametrize("pose", TORI)
def test_a_torus_in_any_pose(pose):
    minor = min(TORI[pose].get("minor", 0.3), 1) / (
        10 if "shallow" in pose or "wedge" in pose else 1
    )
    points, truth = on_torus(400, 1, sigma=1e-3 * minor, **TORI[pose])
    for method in ("als", "geometric", "efficient")[: 2 + (pose == "elbow")]:
        fit = alsnb.fit(points, "torus", method=method)
        errors = np.hstack(list(fit.shape_stderr.values()))
        assert (np.abs(aligned(flat(fit.shape), truth) - truth) < 4.5 * errors).all()
        assert errors[7] < 0.005 * truth[7] and fit.sigma == pytest.approx(1e-3 * minor, rel=0.15)


@pytest.mark.parametrize("pose", DISHES)
@pytest.mark.parametrize(("q", "model"), [(2, "parabola"), (3, "paraboloid")])
def test_a_paraboloid_in_any_pose(pose, q, model):
    points, truth = on_paraboloid(300, 1, q, sigma=1e-4, **DISHES[pose])
    for method in ("als", "geometric", "efficient"):
        fit = alsnb.fit(points, model, method=method)
        errors = np.hstack(list(fit.shape_stderr.values()))
        assert (np.abs(flat(fit.shape) - truth) < 4.5 * errors).all()
        assert errors[-1] < 0.01 * truth[-1] and fit.shape.kind == model


@pytest.mark.parametrize("seed", range(3))
def test_a_few_probe_points_give_the_global_minimum(seed):
    for model, off, (points, truth) in [
        ("torus", off_torus, on_torus(14, seed, arc=0.4, sigma=1e-3)),
        ("paraboloid", off_paraboloid, on_paraboloid(9, seed, sigma=1e-3)),
        ("parabola", off_paraboloid, on_paraboloid(6, seed, 2, sigma=1e-3)),
    ]:
        best = least(lambda p: off(points, p), truth)  # noqa: B023
        shape = alsnb.fit(points, model, method="geometric").shape
        assert_allclose(off(points, flat(shape)), best.fun, atol=1e-7)


def test_als_is_consistent_where_the_geometric_fit_is_biased():
    points = on_torus(60_000, 0, arc=0.5, sigma=0.06)[0]
    als = alsnb.fit(points, "torus")
    assert abs(als.shape.minor_radius - 0.3) < 3 * als.shape_stderr["minor_radius"] < 0.0015
    geometric = alsnb.fit(points, "torus", method="geometric").shape
    assert geometric.minor_radius == pytest.approx(0.3 + 0.06**2 / 0.6, abs=0.001)


def test_moments_and_chunks_give_the_same_torus():
    points = on_torus(3000, 1, arc=0.3, sigma=0.01, offset=(50, 60, 70))[0]
    expected = flat(alsnb.fit(points, "torus").shape)
    for source in (alsnb.Moments.from_points(points, 8), iter(np.array_split(points, 7))):
        assert_allclose(flat(alsnb.fit(source, "torus").shape), expected, atol=1e-6)


@pytest.mark.parametrize("minor", [0.3, 1.5])
def test_distances_are_those_to_the_swept_circle(minor):
    points, truth = on_torus(80, 2, minor=minor)
    probes = np.vstack([np.random.default_rng(0).normal(0, 1.5, (200, 3)), truth[:3], truth[3:6]])
    fit = alsnb.fit(points, "torus")
    assert_allclose(fit.distance(probes), np.abs(off_torus(probes, truth)), atol=1e-8)
    assert_allclose(off_torus(fit.project(probes), truth), 0, atol=1e-8)


def test_the_mesh_of_an_elbow_keeps_to_its_points():
    points, truth = on_torus(2000, 3, arc=0.25, tube=(0, 0.5))
    vertices, triangles = mesh(alsnb.fit(points, "torus").shape, points)
    assert np.abs(off_torus(vertices[triangles].mean(1), truth)).max() < 1e-3
    assert np.linalg.norm(vertices[::7, None] - points, axis=2).min(1).max() < 0.2
    assert np.linalg.norm(points[::7, None] - vertices, axis=2).min(1).max() < 0.03

    points, truth = on_paraboloid(50, 3)
    vertices, triangles = mesh(alsnb.fit(points, "paraboloid").shape, points)
    assert np.abs(off_paraboloid(vertices[triangles].mean(1), truth)).max() < 0.003


def test_measures():
    ring, ball = (alsnb.Torus([0, 0, 0], [0, 0, 1], major, 2) for major in (5, 1e-9))
    assert_allclose([ring.volume, ring.area], 40 * np.pi**2)  # By Pappus's theorems.
    assert_allclose([ring.inner_diameter, ring.outer_diameter, ring.tube_diameter], [6, 14, 4])
    assert_allclose([ball.volume, ball.area], [32 / 3 * np.pi, 16 * np.pi])
    dish = alsnb.Paraboloid([1, 2, 3], [0, 0, -5], 2)
    assert_allclose([*dish.focus, dish.vertex_radius], [1, 2, 1, 4])


@pytest.mark.slow
@pytest.mark.parametrize(("model", "count"), [("torus", 7), ("paraboloid", 6)])
def test_too_little_to_go_on(model, count):
    with pytest.raises(alsnb.InputError, match=f"at least {count} points"):
        alsnb.fit(on_torus(count - 1, 0)[0], model)
    with pytest.raises(alsnb.FitError, match='"cylinder"'):
        alsnb.fit(revolved(100, 0)[0], model)
    for rank in (1, 2):
        with pytest.raises(alsnb.FitError, match='"plane"'):
            alsnb.fit(np.random.default_rng(0).random((40, rank)) @ np.eye(rank, 3, 1), model)
    with pytest.raises((alsnb.FitError, alsnb.InputError)):
        alsnb.fit(np.ones((20, 3)), model)


def test_the_name_for_the_other_dimension_is_offered():
    with pytest.raises(alsnb.InputError, match='Fit "paraboloid"'):
        alsnb.fit(on_paraboloid(20, 0)[0], "parabola")


@pytest.mark.parametrize(
    ("part", "face", "radii"),
    [
        ("PC10", 2, (1.5, 0.5)),
        ("PC10", 6, (4, 0.5)),
        ("PC10", 7, (5, 0.5)),
        ("PC10", 8, (6.5, 0.5)),
        ("PC14", 4, (4, 1)),
        ("PC14", 8, (6, 1)),
    ],
)
def test_the_fillets_of_machined_parts(shared, part, face, radii):
    points, faces = machined_part(shared, part)
    shape = alsnb.fit(points[faces[face - 1]], "torus").shape
    assert_allclose([shape.major_radius, shape.minor_radius], radii, atol=1e-3)
