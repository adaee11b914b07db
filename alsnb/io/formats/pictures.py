"""The pixels of PNG, JPEG, PGM and TIFF files, upright and with their true values."""

import warnings
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from alsnb.errors import InputError
from alsnb.io.arrays import Points
from alsnb.io.request import ReadRequest, require
from alsnb.notes import CODE, Aside, Call
from alsnb.numeric import Array

MAX_PIXELS = 50_000_000
MIN_SIDE = 5

_ORIENTATION = 0x0112
_WHITE_IS_ZERO = 0
_BLACK_IS_ZERO = 1
_RGB = 2


def refuse_picture(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    raise InputError(
        "It is a picture, not a list of points. ",
        Call("find_shapes"),
        " looks for shapes in it",
        Aside(CODE, ", and edge_points gives the points of its edges"),
        ".",
    )


def check_pixels(rows: int, columns: int) -> None:
    if rows * columns > MAX_PIXELS:
        raise InputError(
            f"The image has {columns:,} by {rows:,} pixels, over the limit of "
            f"{MAX_PIXELS // 10**6} million. Crop it or scale it down."
        )
    if min(rows, columns) < MIN_SIDE:
        raise InputError(
            f"The image has {columns:,} by {rows:,} pixels, and an edge needs {MIN_SIDE} each way. "
            "If these are points, pass them on as they are."
        )


def pillow_pixels(file: BinaryIO, request: ReadRequest) -> Array:
    from PIL import Image

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of large images, which we judge, and of odd EXIF tags.
        try:
            image = Image.open(file, formats=("PNG", "JPEG", "TIFF", "PPM"))
        except Image.DecompressionBombError:
            raise InputError(
                f"It is over the limit of {MAX_PIXELS // 10**6} million pixels. Scale it down."
            ) from None
        check_pixels(image.height, image.width)
        image.load()
        orientation = 1 if image.format == "TIFF" else _orientation(image)  # load() turns a TIFF.
    is_plain = image.mode in ("1", "L", "LA", "RGB", "RGBA", "F") or image.mode[0] == "I"
    colour = "RGBA" if image.has_transparency_data else "RGB"
    return _upright(np.asarray(image if is_plain else image.convert(colour)), orientation)


def _orientation(image: Any) -> Any:
    try:
        return image.getexif().get(_ORIENTATION)
    except Exception:  # Damaged EXIF data raises anything, and viewers show the picture unturned.
        return None


def _upright(pixels: Array, orientation: Any) -> Array:
    """Undo the mirrorings and the transposition that TIFF and EXIF number from 1 to 8."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down = -1 if orientation in (3, 4, 7, 8) else 1
    across = -1 if orientation in (2, 3, 6, 7) else 1
    return np.ascontiguousarray(pixels[::down, ::across])


def tiff_pixels(file: BinaryIO, request: ReadRequest) -> Array:
    """Only the first page is read, never a series, which could go on in other files."""
    import tifffile

    with tifffile.TiffFile(file, is_ome=False) as tiff:
        page: Any = tiff.pages[0]
        check_pixels(page.imagelength, page.imagewidth)
        if page.samplesperpixel > 4 or page.imagedepth > 1:
            raise InputError("It has more than 4 channels, or is a volume. Export one plane.")
        if page.is_tiled:
            check_pixels(page.tilelength, page.tilewidth)
        if len(tiff.pages) > 1 and not tiff.pages[1].aspage().subfiletype:
            request.warn(f"It holds {len(tiff.pages):,} images. The first was read.")
        is_direct = page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB)
        if not (is_direct and page.bitspersample in (8, 16, 32, 64) and _has_codecs(page)):
            if _suits_pillow(page, tiff.byteorder):
                file.seek(0)
                pixels = pillow_pixels(file, request)
                return (
                    pixels.astype(page.dtype)
                    if page.sampleformat == 2 or page.bitspersample == 32
                    else pixels
                )
            require("imagecodecs", "tiff")
        pixels = page.asarray(maxworkers=1)
        if page.axes[0] == "S":
            pixels = np.moveaxis(pixels, 0, -1)
        if page.photometric == _WHITE_IS_ZERO:
            pixels = -pixels if pixels.dtype.kind == "f" else ~pixels
        return _upright(pixels, page.tags.valueof(_ORIENTATION))


def _has_codecs(page: Any) -> bool:
    """Say whether tifffile decodes the page unaided: plain, Deflate or LZMA."""
    return page.compression in (1, 8, 32946, 34925) and page.predictor in (1, 2)


def _suits_pillow(page: Any, byteorder: str) -> bool:
    """Pillow has LZW and JPEG, but swaps or scrambles the bytes of the other kinds of sample."""
    bits, is_unsigned = page.bitspersample, page.sampleformat == 1
    if page.samplesperpixel > 1:
        return is_unsigned and (bits <= 8 or (bits == 16 and page.planarconfig == 1))
    is_small = bits <= 8 or (bits <= 16 and is_unsigned)
    return is_small or (byteorder == "<" and page.dtype in ("i2", "i4", "u4", "f4"))
