import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from alsnb import FitWarning, InputError, edge_points, read_points
from alsnb.io.images import is_image, read_image

CENTER, RADIUS = np.array([40.3, 27.6]), 17.2


def disc():
    """A disc whose outline is spread over one pixel."""
    y, x = np.mgrid[:60, :90]
    return np.clip(0.5 + RADIUS - np.hypot(x - CENTER[0], y - CENTER[1]), 0, 1)


def misses(image):
    points = edge_points(image).values
    assert 90 < len(points) < 125  # One for each row or column that the outline crosses.
    return np.linalg.norm(points - CENTER, axis=1) - RADIUS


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


RAMP = np.arange(6 * 9 * 3).reshape(6, 9, 3)


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("kind", ["i1", "i2", "u2", "u4", "f2", "f4", "f8"])
def test_tiff_samples_keep_their_values(tmp_path, kind, compression, byteorder):
    values = RAMP * 2.6e7 if kind == "u4" else RAMP * 400 if kind == "u2" else RAMP - 100
    values, path = values.astype(kind), tmp_path / "a.tif"
    options = {"compression": compression, "byteorder": byteorder}
    tifffile.imwrite(path, values[..., 0], **options)
    assert_array_equal(read_image(path), values[..., :1])
    planes = np.moveaxis(values, 2, 0)
    tifffile.imwrite(path, planes, photometric="rgb", planarconfig="separate", **options)
    assert_array_equal(read_image(path), values)


@pytest.mark.parametrize("kind", ["u1", "u2", "i4", "f4"])
def test_lzw_tiff(tmp_path, kind):
    Image.fromarray(RAMP[..., 0].astype(kind)).save(tmp_path / "a.tif", compression="tiff_lzw")
    assert_array_equal(read_image(tmp_path / "a.tif"), RAMP[..., :1])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_orientation_is_pillows(tmp_path, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    image = Image.fromarray(np.uint8(RAMP))
    image.save(tmp_path / "a.png", exif=exif)
    image.save(tmp_path / "a.tif", exif=exif)
    image.save(tmp_path / "lzw.tif", exif=exif, compression="tiff_lzw")
    with Image.open(tmp_path / "a.png") as saved:
        expected = np.asarray(ImageOps.exif_transpose(saved))
    for path in tmp_path.iterdir():
        assert_array_equal(read_image(path), expected)


def test_a_mistyped_exif_tag_does_not_matter(tmp_path):
    entries = b"\x12\x01\x03\0\x01\0\0\0\x06\0\0\0" + b"\x1a\x01\x02\0\x03\0\0\0ab\0\0"
    exif = b"Exif\0\0II*\0\x08\0\0\0\x02\0" + entries + bytes(4)
    Image.fromarray(np.uint8(RAMP)).save(tmp_path / "a.jpg", exif=exif)
    assert read_image(tmp_path / "a.jpg").shape == (9, 6, 3)


def test_further_images_are_not_dropped_in_silence(tmp_path):
    stack = np.moveaxis(RAMP, 2, 0).astype("u2")
    tifffile.imwrite(tmp_path / "a.tif", stack, photometric="minisblack")
    fits.writeto(tmp_path / "a.fits", stack)
    for path in tmp_path.iterdir():
        with pytest.warns(FitWarning, match="The first"):
            assert_array_equal(read_image(path), RAMP[..., :1])


@pytest.mark.parametrize("unit", [fits.ImageHDU, fits.CompImageHDU])
def test_a_fits_image(tmp_path, unit):
    pixels, path = np.uint16(40_000 + 20_000 * disc()), tmp_path / "a.fits"
    fits.HDUList([fits.PrimaryHDU(), unit(pixels)]).writeto(path)
    assert is_image(path)
    assert_array_equal(read_image(path)[..., 0], pixels)
    with pytest.raises(InputError, match="It is a picture"):
        read_points(path)


def test_blank_pixels_make_no_edges(tmp_path):
    pixels = 5 + disc()
    pixels[25:30, 38:43] = pixels[:3] = np.nan
    fits.writeto(tmp_path / "a.fits", pixels)
    with pytest.warns(FitWarning, match="295 pixels have no value"):
        assert_allclose(misses(tmp_path / "a.fits"), 0, atol=0.4)
