import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import alsnb
from alsnb import Basis, Ellipse, datasets
from alsnb.basis import space_of
from alsnb.core.polynomial import Frame, Polynomial
from alsnb.shapes.catalogue import classify
from tests.helpers import rotation, seeds

CONICS = {
    "ellipse": "x^2 + 2 y^2 - 1",
    "hyperbola": "x^2 - 3 y^2 - 1",
    "parabola": "x^2 - 3 y",
    "intersecting lines": "x^2 - 2 y^2",
    "parallel lines": "x^2 - 1",
    "coincident lines": "x^2",
    "point": "x^2 + 2 y^2",
    "empty": "x^2 + y^2 + 1",
    "line": "x - 2 y + 1",
}
QUADRICS = {
    "ellipsoid": "x^2 + 2 y^2 + 3 z^2 - 1",
    "hyperboloid of one sheet": "x^2 + 2 y^2 - z^2 - 1",
    "hyperboloid of two sheets": "x^2 - 2 y^2 - z^2 - 1",
    "cone": "x^2 + 2 y^2 - z^2",
    "elliptic paraboloid": "x^2 + 2 y^2 - z",
    "hyperbolic paraboloid": "x^2 - 2 y^2 - z",
    "elliptic cylinder": "x^2 + 2 y^2 - 1",
    "hyperbolic cylinder": "x^2 - 2 y^2 - 1",
    "parabolic cylinder": "x^2 - y",
    "intersecting planes": "x^2 - 2 y^2",
    "parallel planes": "x^2 - 1",
    "coincident planes": "x^2",
    "line": "x^2 + y^2",
    "point": "x^2 + y^2 + 2 z^2",
    "empty": "x^2 + 1",
    "plane": "x + z",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("q", "kind", "text"), [(2, *c) for c in CONICS.items()] + [(3, *c) for c in QUADRICS.items()]
)
@given(seed=seeds, sign=st.sampled_from([1, -1]))
def test_every_kind_in_any_position(q, kind, text, seed, sign):
    rng, basis = np.random.default_rng(seed), Basis.triangular(q, 2)
    local = rng.normal(size=(30, q))
    frame = Frame(rng.normal(size=q), 2.0 ** rng.integers(-2, 3, q))
    points = frame.leave(local)
    values = (
        Basis.parse(text, "xyz"[:q])
        .vandermonde(points @ rotation(q, seed) + rng.normal(size=q))
        .values[0]
    )
    coefficients = np.linalg.lstsq(basis.vandermonde(local).T, sign * values)[0]
    shape = classify(
        Polynomial(space_of(basis).monomials, frame, coefficients / np.linalg.norm(coefficients))
    )
    assert shape.kind == kind
    if isinstance(shape, alsnb.Quadric) and kind != "empty":
        z = (points - shape.center) @ shape.axes
        canonical = (z / shape.semi_axes) ** 2 @ shape.signs - (
            z[:, -1] if shape.level is None else shape.level
        )
        assert alsnb.studies.angle_error(canonical, values) < 1e-9
        assert np.linalg.det(shape.axes) == pytest.approx(1)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e6, 1), (5, 1e-9), (5, 1e9)])
def test_kinds_from_points_at_any_scale(offset, scale):
    t = np.linspace(-1, 1, 20)
    for kind, points in {
        "parabola": np.c_[t, t**2],
        "hyperbola": np.c_[np.cosh(t), np.sinh(t)],
        "parallel lines": np.c_[t, np.arange(20) % 2],
        "intersecting lines": np.c_[t, t * (-1) ** np.arange(20)],
        "ellipse": np.c_[np.cos(t), 3 * np.sin(t)],
    }.items():
        assert alsnb.fit(scale * (points @ rotation(2, 1) + offset)).shape.kind == kind


def test_a_parabola_has_vertex_focus_and_direction():
    t = np.linspace(-1, 2, 9)
    shape = alsnb.fit(np.c_[3 - t**2 / 8, 5 + t]).shape
    assert_allclose([*shape.center, *shape.focal_lengths, shape.angle], [3, 5, 2, np.pi])


@given(seed=seeds, power=st.integers(-6, 6))
def test_ellipsoid_parameters_round_trip(seed, power):
    rng = np.random.default_rng(seed)
    center, semi_axes = (
        10.0**power * rng.normal(size=3) * 50,
        10.0**power * (rng.random(3) + np.array([5, 3, 1])),
    )
    axes = rotation(3, seed)
    points = datasets.ellipsoid(40, 0, center=center, semi_axes=semi_axes, axes=axes).points
    shape = alsnb.fit(points, "ellipsoid").shape
    assert_allclose(shape.center, center, atol=1e-9 * semi_axes[0])
    assert_allclose(shape.semi_axes, semi_axes, rtol=1e-9)
    assert_allclose(np.abs(shape.axes.T @ axes), np.eye(3), atol=1e-8)
    assert np.linalg.det(shape.axes) == pytest.approx(1)
    calibration = shape.calibration(field=48)
    assert (calibration.matrix == calibration.matrix.T).all()
    assert_allclose(np.linalg.norm(calibration.apply(points), axis=1), 48)
    assert_allclose(
        calibration.apply(points[0]), calibration.matrix @ (points[0] - calibration.offset)
    )


@given(seed=seeds, q=st.integers(2, 5))
def test_spheres_and_hyperplanes_round_trip(seed, q):
    rng = np.random.default_rng(seed)
    directions, center = rng.normal(size=(20, q)), rng.normal(size=q) * 10
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    sphere = alsnb.fit(center + 3 * directions, "circle" if q == 2 else "sphere").shape
    assert_allclose([*sphere.center, sphere.radius], [*center, 3], atol=1e-9)
    normal = directions[0]
    plane = alsnb.fit(center + directions - np.outer(directions @ normal, normal), 1).shape
    assert_allclose(plane.normal * plane.offset, normal * (normal @ center), atol=1e-9)


def turned_ellipse(degrees):
    turn, angle = np.linspace(0, 6, 40), np.radians(degrees)
    curve = (80 * np.cos(turn) + 30j * np.sin(turn)) * np.exp(1j * angle) + (200 + 100j)
    return np.c_[curve.real, curve.imag]


@pytest.mark.parametrize("degrees", range(0, 180, 5))
def test_converters_agree_with_opencv_and_scikit_image(degrees):
    points, angle = turned_ellipse(degrees), np.radians(degrees)
    ours = alsnb.fit(points, "ellipse").shape
    assert_allclose(
        [*ours.center, *ours.semi_axes, ours.angle], [200, 100, 80, 30, angle], atol=1e-9
    )

    box, mine = cv2.fitEllipse(points.astype(np.float32)), ours.to_opencv()
    assert_allclose(mine[:2], box[:2], atol=1e-3)
    assert abs(np.sin(np.radians(mine[2] - box[2]))) < 1e-5
    assert ours.to_skimage().residuals(points[:5]).max() < 1e-5
    for theirs in (Ellipse.from_opencv(box), Ellipse.from_skimage(ours.to_skimage())):
        assert_allclose(theirs.calibration().matrix, ours.calibration().matrix, atol=1e-6)


def test_an_ellipse_fitted_by_scikit_image_converts(skimage_ellipse):
    for points in map(turned_ellipse, range(0, 180, 5)):
        ours = alsnb.fit(points, "ellipse").shape
        theirs = Ellipse.from_skimage(skimage_ellipse(points))
        assert_allclose(theirs.calibration().matrix, ours.calibration().matrix, atol=1e-6)
