"""Pictures in, and the points of their edges to a fraction of a pixel."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from alsnb.errors import InputError, warn_of
from alsnb.io.formats.fits import holds_picture
from alsnb.io.formats.opening import InputFile
from alsnb.io.formats.pictures import check_pixels
from alsnb.io.formats.registry import FORMATS, imported
from alsnb.io.request import Request
from alsnb.numeric import Array

_SUFFIXES = [suffix for each in FORMATS if each.pixels for suffix in each.suffixes.split()]
_BLUR = 1.0  # In pixels. It evens out the steps of a mask, and leaves a dot of radius 2.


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
    opened, request = InputFile(path), Request()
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


def edge_points(image: Any) -> xr.DataArray:
    """Return the edges of a picture as points over ``(point, variable)``, between the pixels.

    x is the column and y the row, and the centre of the first pixel is (0, 0). An edge is kept if
    it stands out from the picture's own noise, so there is no threshold to set.

    Parameters
    ----------
    image
        A PNG, JPEG, TIFF or PGM file, or an array over (rows, columns) or (rows, columns,
        channels): grey, colour or a mask, of any depth, and of up to 50 million pixels.

    Examples
    --------
    >>> mask = np.zeros((8, 12), bool)
    >>> mask[:, 5:] = True
    >>> np.unique(edge_points(mask).sel(variable="x").round(3))
    array([4.5])
    """
    points = find_edges(read_image(image))
    return xr.DataArray(points, {"variable": ["x", "y"]}, ("point", "variable"), "points")


def find_edges(pixels: Array) -> Array:
    from scipy import ndimage

    strength, sideways = _slopes(pixels)
    # Most pixels are on no edge, so the lower quartile of the slopes measures the noise.
    noise = np.quantile(strength[::3, ::3], 0.25) / 0.76
    rows, columns, shifts = _crests(strength, sideways, max(3.5 * noise, 0.04 * strength.max()))

    # Canny's hysteresis: a faint stretch counts if it is joined to a strong one.
    crests = np.zeros(strength.shape, bool)
    crests[rows, columns] = True
    chains = ndimage.label(crests, np.ones((3, 3)))[0][rows, columns]
    strong = strength[rows, columns] > max(6 * noise, 0.1 * strength.max())
    return np.asarray(np.c_[columns, rows] + shifts)[np.isin(chains, chains[strong])]


def _slopes(pixels: Array) -> tuple[Array, Array]:
    """Return the steepest slope of colour (Di Zenzo's), and whether it is more along x than y."""
    from scipy.ndimage import gaussian_filter

    colours = 1 if pixels.shape[2] < 3 else 3
    layers = list(np.moveaxis(_unit_range(pixels[..., :colours]), 2, 0))
    if colours < pixels.shape[2] and (opacity := _unit_range(pixels[..., -1])).any():
        layers = [*(layer * opacity for layer in layers), opacity]
    xx, xy, yy = np.zeros((3, *pixels.shape[:2]), np.float32)
    for layer in layers:
        dx, dy = (gaussian_filter(layer, _BLUR, order) for order in ((0, 1), (1, 0)))
        xx += dx * dx
        xy += dx * dy
        yy += dy * dy
    return np.sqrt((xx + yy + np.hypot(xx - yy, 2 * xy)) / 2), xx >= yy


def _unit_range(values: Array) -> Array:
    low, high = float(values.min()), float(values.max())
    return ((values - low) / (high - low or 1)).astype(np.float32)


def _crests(strength: Array, sideways: Array, least: float) -> tuple[Array, Array, Array]:
    """Return the pixels where the slope peaks across its edge, and the peaks' offsets from them.

    As Devernay does, it looks along the row or the column, whichever is more across the edge.
    """
    rows, columns = (places + 1 for places in np.nonzero(strength[1:-1, 1:-1] > least))
    dx = sideways[rows, columns].astype(int)
    dy = 1 - dx
    before, here, after = (strength[rows + k * dy, columns + k * dx] for k in (-1, 0, 1))
    # A steady ramp of brightness has peaks of rounding alone.
    peak = (here > before) & (here >= after) & (2 * here - before - after > 1e-3 * here)
    # A blurred step has a Gaussian slope, whose logarithm is a parabola.
    before, here, after = (np.log(s[peak].astype(float) + 1e-12) for s in (before, here, after))
    shifts = (after - before) / (2 * (2 * here - before - after))
    return rows[peak], columns[peak], np.c_[dx, dy][peak] * shifts[:, None]
