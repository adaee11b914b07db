"""The search of a picture, against what was drawn and against published labels."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.ndimage import gaussian_filter

import alsnb
from tests.search import drawn
from tests.search.drawn import ellipse, ellipses_of, photographed, polygon, stroke

USUAL = ["line", "circle", "ellipse"]


def find(image, model="circle", trace=None, **options):
    return alsnb.find_shapes(alsnb.edge_points(image, trace=trace), model, **options)


def blank(grey=60.0, shape=(240, 320)):
    return np.full(shape, grey)


def radii(found):
    return sorted(fit.shape.radius for fit in found)


@pytest.fixture(scope="module")
def discs():
    """Discs of radius 12, 20, 28 and 36 under thin strokes."""
    image, rng = blank(190.0), np.random.default_rng(1)
    for k in range(4):
        ellipse(image, 30 + 78 * k, 100 + 30 * (k % 2), 12 + 8 * k, grey=60)
    for x, y, angle in rng.uniform(0, [320, 240, np.pi], (25, 3)):
        stroke(image, x, y, 120, angle, 1.5, 40)
    return photographed(image)


@pytest.mark.parametrize("kind", drawn.KINDS)
def test_generated_scenes(kind):
    image, truth = drawn.scene(100, kind)
    found = ellipses_of(find(image, ["circle", "ellipse"]))
    errors = drawn.score(found, truth)
    assert 2 * len(errors) / (len(found) + len(truth)) >= 0.85
    assert np.median(np.abs(errors)) < 0.1


@pytest.mark.parametrize(("radius", "blur"), [(3, 0.7), (6, 2), (12, 4), (50, 10), (80, 0)])
def test_blur_does_not_shrink_a_radius(radius, blur):
    (fit,) = find(photographed(ellipse(blank(), 150.3, 120.6, radius), blur, noise=1), USUAL)
    # Uncorrected, it would be blur^2 / (2 radius) too small.
    assert fit.shape.radius == pytest.approx(radius, abs=0.04 + blur**2 / radius / 8)
    assert_allclose(fit.shape.center, [150.3, 120.6], atol=0.05 + blur / 50)


@pytest.mark.parametrize("times", [1, 4])
def test_each_coin_once_at_any_size(times):
    found = find(drawn.coins(times), USUAL)
    sizes = ellipses_of(found)[:, :4] / times
    assert len(drawn.score(sizes, drawn.coin_places(), 4)) == np.sum(sizes[:, 3] > 12) == 24
    assert len(found) <= 26


@pytest.mark.parametrize("trace", ["edges", "bright"])
def test_nothing_is_found_in_noise(trace):
    noise = np.random.default_rng(0).normal(size=(300, 400))
    for image in (
        noise,
        noise > 1,
        gaussian_filter(noise, 2),
        gaussian_filter(noise, 6),
        0 * noise,
    ):
        assert len(find(image, USUAL, trace)) == 0


def test_polygons_are_lines_and_no_ellipses():
    image = blank()
    for k, sides in enumerate((4, 5, 6)):
        polygon(image, 55 + 105 * k, 120, 48, sides, 0.3 * k)
    found = find(photographed(image), USUAL)
    assert [fit.shape.kind for fit in found] == ["line"] * 15


def test_the_ends_of_a_slot_are_no_circles():
    image = stroke(ellipse(ellipse(blank(), 90, 120, 40), 230, 120, 40), 160, 120, 140, 0, 80, 200)
    assert len(find(photographed(image), ["circle", "ellipse"])) == 0


def test_hot_pixels_and_a_bright_corner_hide_nothing():
    rng = np.random.default_rng(0)
    image = ellipse(blank(1000.0), 160, 120, 50, grey=1015) + rng.normal(0, 2, (240, 320))
    image[*rng.integers(0, 240, (2, 30))], image[:40, :40] = 1e7, 1e5
    assert_allclose(radii(find(image)), [50], atol=0.1)


def test_shapes_that_are_cut_off_or_half_hidden():
    image = stroke(ellipse(blank(), 200, 110, 80, 50, 0.4), 200, 180, 220, 0, 120, 130)
    found = find(photographed(ellipse(image, -10, 120, 70)), ["circle", "ellipse"])
    found = sorted(ellipses_of(found)[:, :4].tolist())
    assert_allclose(found, [[-10, 120, 70, 70], [200, 110, 80, 50]], atol=0.3)


def test_a_disc_before_light_and_dark_is_one_circle():
    y, x = np.mgrid[:240, :320]
    image = ellipse(np.where((x // 40 + y // 40) % 2, 40.0, 220), 160, 110, 70, grey=130)
    assert_allclose(radii(find(photographed(image))), [70], atol=0.1)


def test_jpeg_adds_no_rings():
    Image.fromarray(photographed(ellipse(blank(), 160, 120, 60))).save(
        file := io.BytesIO(), "JPEG", quality=15
    )
    assert_allclose(radii(find(np.asarray(Image.open(file)), USUAL)), [60], atol=0.1)


def test_spotty_rings_are_traced_along_their_middles():
    rng, image = np.random.default_rng(0), blank(0.0)
    for radius in (40, 52, 90, 135):
        ellipse(image, 160, 120, radius, grey=4000 / radius, stroke=2)
    image *= np.exp(drawn.texture(rng, image.shape, 2))
    counts = rng.poisson(40 + gaussian_filter(image, 0.7) * 5)
    assert_allclose(radii(find(counts, trace="bright")), [40, 52, 90, 135], atol=0.2)


def test_naming_more_models_loses_no_shape():
    image = ellipse(blank(170.0), 110, 130, 70, 62, grey=20)
    image = photographed(stroke(image, 160, 220, 400, -0.02, 100, 20))
    for models in (["line"], ["circle", "line"], ["ellipse", "line"], USUAL, ["conic", "line"]):
        found = find(image, models)
        (line,) = (fit for fit in found if fit.shape.kind == "line")
        assert line.distance([[0, 173.2], [320, 166.8]]).max() < 0.1
        assert len(found) == min(len(models), 2)
    assert_allclose(ellipses_of(find(image, USUAL))[0, :4], [110, 130, 70, 62], atol=0.1)


def test_a_parabola_is_sought_among_the_edge_points():
    y, x = np.mgrid[:160, :200]
    image = photographed(60 + 120 * np.clip(y - 30 - (x - 100) ** 2 / 80 + 0.5, 0, 1))
    shape = find(image, "parabola")[0].shape
    assert_allclose([*shape.vertex, shape.focal_length], [100, 30, 20], atol=0.3)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [12, 20, 28, 36]),
        ({"seed": 5, "threshold": 0.3}, [12, 20, 28, 36]),
        ({"n": 2}, [28, 36]),
        ({"bounds": {"radius": (15, 30)}}, [20, 28]),
        ({"bounds": {"radius": (15, 30)}, "n": 1}, [28]),
        ({"fix": {"radius": 20}}, [20]),
        ({"fix": {"radius": 21.2}}, []),
        ({"pixel_size": 0.5, "bounds": {"radius": (9, 15)}, "threshold": 0.2}, [10, 14]),
        ({"blur": 1.5}, [12, 20, 28, 36]),
        ({"near": (129, 130)}, [20]),
    ],
)
def test_options(discs, options, expected):
    assert_allclose(radii(find(discs, **options)), expected, atol=0.1)


def test_a_file_and_its_edge_points_give_the_same(discs, tmp_path):
    Image.fromarray(discs).save(path := tmp_path / "discs.png")
    found, points = alsnb.find_shapes(path, "circle"), alsnb.edge_points(discs).values
    assert_array_equal(ellipses_of(found), ellipses_of(find(discs)))
    for k, fit in enumerate(found):
        own = points[found.labels == k]
        assert len(own) > 3 * fit.shape.radius
        assert fit.distance(own).max() < 2


def test_only_shapes_on_the_points_that_were_kept_are_found(discs):
    points = alsnb.edge_points(discs)
    found = alsnb.find_shapes(left := points[points.values[:, 0] < 145], "circle")
    assert_allclose(radii(found), [12, 20], atol=0.1)
    assert len(found.labels) == len(left)


def test_standard_errors_are_honest():
    image, places = blank(shape=(400, 600)), []
    for k, offset in enumerate(np.random.default_rng(0).random((96, 2))):
        places.append(25 + 50 * np.array(divmod(k, 8)) + offset)
        ellipse(image, *places[-1], 15)
    table = find(photographed(image, 1, 6)).to_dataframe()
    assert len(table) == 96
    assert 0.7 < np.sqrt(np.mean(((table.radius - 15) / table.radius_stderr) ** 2)) < 1.4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["circle1img1", "circle3img3", "ring2img3", "ring4img3"])
def test_dot_patterns(shared, name):
    image = shared / "dot_patterns" / f"{name}.pgm"
    found, truth = ellipses_of(alsnb.find_shapes(image, "ellipse")), drawn.labelled(image)
    assert len(drawn.score(found, truth)) >= 0.99 * max(len(found), len(truth))


def test_powder_rings(shared):
    image = shared / "powder_rings" / "CeO2_Pilatus1M.tif"
    found = radii(alsnb.find_shapes(image, "circle", trace="bright"))
    assert_allclose(found[:11], [159, 184, 262, 310, 324, 377, 414, 426, 471, 503, 554], atol=1)


def test_of_twelve_drawn_outlines_only_two_are_ellipses(shared):
    found = ellipses_of(alsnb.find_shapes(shared / "photographs" / "shape1.pgm", "ellipse"))
    assert sorted(found[:, 0] // 200) == [0, 0, 1, 1]  # Each has an inner and an outer edge.
    assert (found[:, 1] < 200).all()


def test_each_model_keeps_to_its_own_bounds():
    image = ellipse(ellipse(ellipse(blank(), 60, 60, 40, 25), 200, 60, 14, 8), 200, 170, 30)
    bounds = {"radius": (10, None), "semi_axes": (10, None)}
    found = find(photographed(ellipse(image, 60, 180, 6)), ["circle", "ellipse"], bounds=bounds)
    assert_allclose(sorted(ellipses_of(found)[:, 2]), [30, 40], atol=0.1)
