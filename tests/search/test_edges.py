"""From pixels to edge points."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter

import alsnb
from alsnb import InputError, edge_points
from alsnb.search.edges.layers import gaussian, smoothed
from tests.search.drawn import ellipse, photographed

CENTER, RADIUS = np.array([40.3, 27.6]), 17.2


def disc(**options):
    return ellipse(np.zeros((60, 90)), *CENTER, RADIUS, grey=1, **options)


def misses(image, **options):
    points = edge_points(image, **options).values
    assert 90 < len(points) < 125  # One for each row or column that the outline crosses.
    return np.abs(np.linalg.norm(points - CENTER, axis=1) - RADIUS)


def test_smoothing_is_scipys():
    layers = np.random.default_rng(0).random((2, 300, 500), np.float32)
    expected = gaussian_filter(layers, (0, 2, 2), mode="nearest", truncate=3)
    assert_allclose(smoothed(layers, gaussian(2)), expected, atol=1e-6)


def test_edges_are_placed_between_the_pixels():
    assert misses(disc()).max() < 0.07
    assert misses(disc() > 0.5).max() < 0.4
    assert misses(disc() + np.random.default_rng(0).normal(0, 0.08, (60, 90))).max() < 0.5


@pytest.mark.parametrize(("trace", "sign"), [("bright", 1), ("dark", -1)])
def test_the_middle_of_a_line_is_traced(trace, sign):
    assert misses(sign * disc(stroke=2), trace=trace).max() < 0.15


def test_noise_and_shading_make_no_edges():
    y, x = np.mgrid[:200, :250]
    bowl = 200 - ((x - 120) ** 2 + (y - 90) ** 2) / 500
    noise = np.random.default_rng(0).normal(size=x.shape)
    for blank in (noise, noise * (1 + x / 20), 0 * x, x, bowl, bowl.astype(np.uint8)):
        assert edge_points(blank).shape == (0, 2)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: 1e12 + 1e3 * d,
        lambda d: 1e-20 * d,
        lambda d: np.dstack([118 * d, 60 - 60 * d, 0 * d]).astype(np.uint8),  # Equal luminance.
        lambda d: np.dstack([0 * d, 255 * d]).astype(np.uint8),  # Opacity alone.
        lambda d: np.dstack([255 * d, 254 + (np.indices(d.shape).sum(0) == 0)]).astype(np.uint8),
    ],
)
def test_units_colours_and_opacity_do_not_matter(change):
    assert misses(change(disc())).max() < 0.1


def test_a_blurred_edge_comes_once_from_the_scale_that_shows_it():
    image = photographed(ellipse(np.full((400, 400), 60.0), 200, 190, 120), blur=8, noise=4)
    points = edge_points(image).values
    assert 2 * np.pi * 120 / 10 < len(points) < 2 * np.pi * 120 / 3
    assert np.abs(np.linalg.norm(points - [200, 190], axis=1) - 120).max() < 2


def test_blur_chooses_one_scale():
    image = ellipse(ellipse(np.zeros((200, 200)), 100, 100, 60), 100, 100, 30, grey=150, stroke=1)
    image = photographed(image, noise=3)
    sharp, soft = (np.hypot(*(edge_points(image, blur=b).values - 100).T) for b in (1, 8))
    assert (sharp < 40).sum() > 200
    assert len(soft) > 30
    assert np.abs(soft - 60).max() < 1.5


def test_pixel_size_only_multiplies_the_coordinates():
    plain = edge_points(disc())
    assert_array_equal(edge_points(disc(), pixel_size=0.25), plain / 4)
    assert_array_equal(edge_points(plain, pixel_size=0.25), plain / 4)


def test_the_points_carry_their_picture_until_they_are_moved():
    points = edge_points(disc())
    for same in (points.copy(), pickle.loads(pickle.dumps(points)), points[::2]):
        assert alsnb.find_shapes(same, "circle", pixel_size=2)[0].shape.radius == pytest.approx(
            2 * RADIUS, abs=0.03
        )
    moved = points.copy()
    moved += 5
    assert_allclose(alsnb.find_shapes(moved, "circle")[0].shape.center, CENTER + 5, atol=0.05)
    with pytest.raises(InputError, match="apply to pictures"):
        alsnb.find_shapes(moved, "circle", blur=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trace": "ridges"}, 'one of "edges", "bright", "dark"'),
        ({"blur": 0.1}, "from 0.5 to 7.5"),
        ({"blur": 50}, "from 0.5 to 7.5"),
        ({"pixel_size": 0}, "pixel_size must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        edge_points(disc(), **options)
