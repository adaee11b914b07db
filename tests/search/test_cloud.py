"""Kinds of scene that the search of a cloud must handle."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import alsnb
from tests.search import halls, published
from tests.search.scenes import circles_of, ring, turning_scanner

find = partial(alsnb.find_shapes, progress=False)


def kinds(found):
    return [fit.shape.kind for fit in found]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.slow
def test_small_shapes_among_many_points(rng):
    points, labels, truth = halls.hall(rng, 120_000, 14, smallest=300, strays=0.01)
    assert halls.found_and_true(find(points, halls.MODELS), labels, truth) == (1, 1)


def test_a_scanners_columns_are_no_planes_and_a_sagging_floor_is_one(rng):
    found = find(turning_scanner(rng), ["plane", "cylinder"])
    assert sorted(kinds(found)) == ["cylinder", "plane", "plane"]
    pipe = next(fit.shape for fit in found if fit.shape.kind == "cylinder")
    assert pipe.radius == pytest.approx(0.2, abs=0.002)
    planes = sorted(abs(fit.shape.offset) for fit in found if fit.shape.kind == "plane")
    assert_allclose(planes, [1.2, 3], atol=0.02)


@pytest.mark.parametrize("sigma", [0, 0.002])
def test_faces_on_one_surface_and_both_sides_of_a_thin_plate(rng, sigma):
    corners = np.repeat([[0, 0, 0], [2.5, 0, 0], [0, 0, 0.03]], 600, axis=0)
    points = corners + rng.random((1800, 3)) * [1, 1, 0] + rng.normal(0, sigma, (1800, 3))
    counts = [sorted(f.n_points for f in find(points, "plane", connected=c)) for c in (False, True)]
    assert_allclose(counts[0], [600, 1200], atol=6)
    assert_allclose(counts[1], [600] * 3, atol=6)


def test_an_elbow_between_its_pipes(rng):
    along, around = rng.uniform(-1, 2, 4000), rng.uniform(0, 2 * np.pi, 4000)
    bend = np.exp(0.5j * np.pi * along.clip(0, 1))
    places = bend * (0.3 + 0.08 * np.cos(around) + 0.5j * (along - along.clip(0, 1)))
    points = np.c_[places.real, places.imag, 0.08 * np.sin(around)]
    found = find(points + rng.normal(0, 5e-4, points.shape), ["plane", "cylinder", "torus"])
    assert sorted(kinds(found)) == ["cylinder", "cylinder", "torus"]
    torus = next(fit.shape for fit in found if fit.shape.kind == "torus")
    assert_allclose([torus.major_radius, torus.minor_radius], [0.3, 0.08], atol=0.002)


def test_curves_in_space(rng):
    hoop = np.c_[ring(rng, np.array([0, 0, 1]), 300, 0), np.zeros(300)]
    rod = np.outer(rng.uniform(-1, 1, 200), [1, 2, 2]) / 2
    points = np.vstack([hoop, rod, rng.uniform(-1, 1, (200, 3))]) + rng.normal(0, 0.005, (700, 3))
    found = find(points, ["line", "circle"])
    assert kinds(found) == ["circle", "line"]
    assert found[0].shape.radius == pytest.approx(1, abs=0.002)
    assert_allclose(found[1].shape.direction, np.array([1, 2, 2]) / 3, atol=0.003)


def test_a_free_polynomial(rng):
    x = rng.uniform(-1, 1, 400)
    curve = np.c_[x, 2 * x**3 - x] + rng.normal(0, 0.005, (400, 2))
    found = find(np.vstack([curve, rng.uniform(-1, 1, (100, 2))]), 3)
    assert len(found) == 1 and (found.labels[:400] == 0).mean() > 0.95


@pytest.mark.parametrize("q", [1, 4])
def test_other_dimensions(rng, q):
    points = rng.uniform(0, 3, (700, q))
    points[:600, -1] = np.repeat([1, 2], 300) + rng.normal(0, 0.004, 600)
    found = alsnb.fit_hyperplanes(points, 2, affine=True, robust=True)
    assert_allclose(np.sort(found.offsets / found.normals[:, -1]), [1, 2], atol=0.005)


def test_unequal_noise_far_from_the_origin_with_repeats_and_error_codes(rng):
    points = ring(rng, np.array([0, 0, 1]), 300, [0.03, 0.002]) + np.array([5e5, 5e6])
    points = np.vstack([points.repeat(5, axis=0), [[1e300, 0], [-9999, -9999]]])
    found = find(points, "circle", noise_cov=[225, 1])
    assert_allclose(circles_of(found), [[5e5, 5e6, 1]], rtol=0, atol=0.005)
    assert (found.labels[-2:] == -1).all() and (found.labels[:-2] == 0).mean() > 0.98


def test_the_levels_of_rounded_points_are_no_shapes(rng):
    x = rng.uniform(0, 200, 4000)
    (fit,) = find(np.rint(np.c_[x, 0.1 * x + rng.normal(0, 0.2, 4000)]), "line")
    assert fit.shape.slope == pytest.approx(0.1, abs=0.001)


def test_the_shape_near_a_place(rng):
    points = np.vstack([ring(rng, np.array([x, 0, 1]), 200) for x in (0, 3)])
    assert_allclose(circles_of(find(points, "circle", near=[3, 1])), [[3, 0, 1]], atol=0.005)
    with pytest.raises(alsnb.InputError, match="near must be one place"):
        find(points, "circle", near=[3])


@pytest.mark.slow
def test_the_stems_of_a_plot_are_found_once_each(shared):
    points = alsnb.read_points(shared / "stems" / "pine_plot.laz").values
    found = find(points[points[:, 0] > 5.5], "cylinder", bounds={"radius": (0.03, 0.5)})
    assert published.stems_found(found)[0].tolist() == [0] * 9 + [1] * 7


@pytest.mark.slow
def test_the_faces_of_a_part_with_fillets(shared):
    points, faces = published.machined_part(shared, "PC10")
    found = find(points, published.PARTS, connected=True)
    assert published.dice(found.labels, faces) > 0.94 and kinds(found).count("torus") == 4
