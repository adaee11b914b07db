import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from alsnb import InputError
from alsnb.io.images import edge_points, is_image

CENTER, RADIUS = np.array([40.3, 27.6]), 17.2


def disc():
    """A disc whose outline is spread over one pixel."""
    y, x = np.mgrid[:60, :90]
    return np.clip(0.5 + RADIUS - np.hypot(x - CENTER[0], y - CENTER[1]), 0, 1)


def misses(image):
    points = edge_points(image).values
    assert 90 < len(points) < 125  # One for each row or column that the outline crosses.
    return np.linalg.norm(points - CENTER, axis=1) - RADIUS


def test_edges_are_placed_between_the_pixels():
    assert np.abs(misses(disc())).max() < 0.07
    assert np.abs(misses(disc() > 0.5)).max() < 0.4


def test_noise_and_shading_make_no_edges():
    noise = np.random.default_rng(0).normal(0, 0.08, (60, 90))
    assert np.abs(misses(disc() + noise)).max() < 0.5
    for blank in (noise, np.ones((60, 90)), np.tile(np.arange(90), (60, 1))):
        assert edge_points(blank).shape == (0, 2)


PICTURES = {
    "grey.png": lambda d: np.uint8(255 * d),
    "grey.jpg": lambda d: np.uint8(255 * d),
    "grey.pgm": lambda d: np.uint8(255 * d),
    "deep.png": lambda d: np.uint16(30_000 + 200 * d),
    "deep.tif": lambda d: np.uint16(30_000 + 200 * d),
    "float.tif": lambda d: np.float32(1e-9 * d),
    "mask.png": lambda d: d > 0.5,
    "equally_bright.png": lambda d: np.uint8(np.dstack([200 * d, 200 - 200 * d, 0 * d])),
    "opacity.png": lambda d: np.uint8(np.dstack([0 * d, 0 * d, 0 * d, 255 * d])),
}


@pytest.mark.parametrize("name", PICTURES)
def test_files(tmp_path, name):
    Image.fromarray(PICTURES[name](disc())).save(tmp_path / name)
    unnamed = (tmp_path / name).rename(tmp_path / "picture")
    assert is_image(unnamed)
    assert_allclose(misses(unnamed), 0, atol=0.4)


@pytest.mark.parametrize("name", ["turned.jpg", "turned.tif"])
def test_a_picture_is_turned_as_its_camera_says(tmp_path, name):
    exif = Image.Exif()
    exif[0x0112] = 6  # To be shown a quarter turn clockwise.
    Image.fromarray(np.rot90(np.uint8(255 * disc()))).save(tmp_path / name, exif=exif)
    assert_allclose(misses(tmp_path / name), 0, atol=0.4)


def test_refusals(tmp_path):
    (tmp_path / "huge.pgm").write_bytes(b"P5\n9000 9000\n255\n")
    (tmp_path / "vast.pgm").write_bytes(b"P5\n90000 90000\n255\n")
    (tmp_path / "cut.pgm").write_bytes(b"P5\n90 90\n255\n123")
    (tmp_path / "text.png").write_text("1 2\n")
    for image, cause in [
        (tmp_path / "huge.pgm", "limit of 50 million"),
        (tmp_path / "vast.pgm", "limit of 50 million"),
        (tmp_path / "cut.pgm", "not a whole"),
        (tmp_path / "text.png", "not a whole"),
        (tmp_path / "absent.png", "Check the path"),
        (np.zeros((100, 2)), "If these are points"),
        (np.zeros((3, 50, 50)), "channels last"),
        (np.full((9, 9), np.nan), "NaN"),
    ]:
        with pytest.raises(InputError, match=cause):
            edge_points(image)
