"""Pictures in: whether a path is one, and its pixels."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from alsnb.errors import InputError, warn_of
from alsnb.io.formats.fits import holds_picture
from alsnb.io.formats.opening import InputFile
from alsnb.io.formats.pictures import check_pixels
from alsnb.io.formats.registry import FORMATS, imported
from alsnb.io.request import ReadRequest
from alsnb.numeric import Array

_SUFFIXES = [suffix for each in FORMATS if each.pixels for suffix in each.suffixes.split()]


def is_image(source: Any) -> bool:
    """Say whether ``source`` is the path of a picture, by its name or its first bytes."""
    if not isinstance(source, str | os.PathLike):
        return False
    try:
        opened = InputFile(source)
        if opened.format.name != "FITS":
            return bool(opened.format.pixels)
        with opened.named_in_errors(), opened.open() as file:
            return holds_picture(file)
    except InputError:  # Reading it will say what is wrong.
        return Path(source).suffix.lower() in _SUFFIXES


def read_image(image: Any) -> Array:
    """Return the pixels of a file or an array, upright, as (rows, columns, channels)."""
    pixels = _decode(image) if isinstance(image, str | os.PathLike) else np.asarray(image)
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    if pixels.ndim != 3 or not 1 <= pixels.shape[2] <= 4 or pixels.dtype.kind not in "biuf":
        raise InputError(
            "An image is an array of real numbers over (rows, columns), with up to 4 channels "
            f"last; got {pixels.dtype} of shape {pixels.shape}."
        )
    check_pixels(*pixels.shape[:2])
    if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
        raise InputError("The image holds NaN or infinity. Fill those pixels first.")
    return pixels


def _decode(path: str | os.PathLike[str]) -> Array:
    opened, request = InputFile(path), ReadRequest()
    with opened.named_in_errors(), opened.open() as file:
        if not opened.format.pixels:
            raise InputError(
                "It is not a whole PNG, JPEG, TIFF, PGM or FITS image. Check the path."
            )
        pixels = imported(opened.format.pixels)(file, request)
        native = np.float32 if pixels.dtype.char == "e" else pixels.dtype.newbyteorder("=")
        pixels = pixels.astype(native, copy=False)
        if pixels.dtype.kind == "f" and (blank := ~np.isfinite(pixels)).any() and not blank.all():
            pixels = _filled(pixels, blank)
            request.warn(f"{blank.sum():,} pixels have no value, and took the nearest one's.")
    warn_of(request.notes)
    return pixels


def _filled(pixels: Array, blank: Array) -> Array:
    """The nearest value makes no edge around a gap, as any constant would."""
    from scipy.ndimage import distance_transform_edt

    gaps = blank if blank.ndim == 2 else blank.any(2)
    return pixels[tuple(distance_transform_edt(gaps, return_distances=False, return_indices=True))]
