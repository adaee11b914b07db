"""A picture with its edges, which the array of `edge_points` carries along."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import xarray as xr

from alsnb.errors import InputError, one_of, real_number
from alsnb.io.images import is_image, read_image
from alsnb.numeric import Array
from alsnb.search.edges.layers import as_layers
from alsnb.search.edges.levels import Level, clear_edges, find_levels

NAMES = ("x", "y")
TRACES = ("edges", "bright", "dark")
_LEAST_BLUR = 0.5  # A narrower kernel has nothing to smooth with.


@dataclass(frozen=True, eq=False)
class Picture:
    """``edges`` and ``normals`` are complex, in pixels. The user has kept ``rows`` of them."""

    pixels: Array
    trace: str
    blur: float | None
    pixel_size: float
    layers: Array
    levels: list[Level]
    edges: Array
    normals: Array
    rows: Array

    @classmethod
    def of(cls, image: Any, trace: Any, blur: Any, pixel_size: Any) -> Picture:
        """Read a file or an array of pixels. The array of `edge_points` stands for its picture."""
        size = None if pixel_size is None else real_number("pixel_size", pixel_size)
        if known := _carried(image):
            if trace in (None, known.trace) and blur in (None, known.blur):
                return replace(known, pixel_size=size or known.pixel_size)
            image, size = known.pixels, size or known.pixel_size
            trace, blur = trace or known.trace, known.blur if blur is None else blur
        trace = "edges" if trace is None else trace
        one_of("trace", trace, TRACES)
        pixels = read_image(image)
        if blur is not None:
            blur, most = real_number("blur", blur), max(min(pixels.shape[:2]) / 8, 2)
            if not _LEAST_BLUR <= blur <= most:
                raise InputError(
                    f"blur is in pixels, and for this picture must be from {_LEAST_BLUR} to "
                    f"{most:g}; got {blur:g}. Leave it out to try every scale."
                )
        layers = as_layers(pixels, trace)
        levels = find_levels(layers, trace != "edges", blur)
        edges, normals = clear_edges(levels)
        rows = np.arange(len(edges))
        return cls(pixels, trace, blur, size or 1.0, layers, levels, edges, normals, rows)

    def __deepcopy__(self, memo: Any) -> Picture:
        return self  # It never changes, and a copy of the points should not copy it.

    @property
    def ridges(self) -> bool:
        return self.trace != "edges"

    @cached_property
    def points(self) -> Array:
        """The edge points as rows of x and y, in the user's units."""
        return self.in_units(self.edges[self.rows])

    def in_units(self, points: Array) -> Array:
        return np.asarray(np.stack([points.real, points.imag], axis=-1) * self.pixel_size)

    def as_array(self) -> xr.DataArray:
        array = xr.DataArray(
            self.points.copy(), {"variable": list(NAMES)}, ("point", "variable"), "points"
        )
        array.encoding["picture"] = self  # Unlike attrs, this is not shown or written to files.
        return array

    def keeps(self, points: Array) -> Array:
        """Say of which places the user has kept the nearest edge point."""
        if len(self.rows) == len(self.edges):
            return np.ones(points.shape, bool)
        return np.isin(self._tree.query(self.in_units(points))[1], self.rows)

    @cached_property
    def _tree(self) -> scipy.spatial.KDTree:
        return scipy.spatial.KDTree(self.in_units(self.edges))


def as_picture(
    source: Any, trace: Any = None, blur: Any = None, pixel_size: Any = None
) -> Picture | None:
    """Return the picture of an image file or of `edge_points`, and None for other points."""
    if is_image(source) or _carried(source):
        return Picture.of(source, trace, blur, pixel_size)
    if trace not in (None, "edges") or blur is not None or pixel_size is not None:
        raise InputError(
            "trace, blur and pixel_size apply to pictures, and these are points. Give an image "
            "file, or pass an array of pixels through alsnb.edge_points first."
        )
    return None


def _carried(source: Any) -> Picture | None:
    """Return the picture that these are edge points of, unless they have been moved since."""
    picture = source.encoding.get("picture") if isinstance(source, xr.DataArray) else None
    if not isinstance(picture, Picture) or source.dims != ("point", "variable"):
        return None
    if np.array_equal(source.values, picture.points):
        return picture
    if source.shape[1] != 2 or not len(picture.edges):
        return None
    distances, rows = picture._tree.query(np.nan_to_num(source.values))
    return None if distances.any() else replace(picture, rows=rows)
