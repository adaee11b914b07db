"""A picture in the panel: its edge points at any scale, and the photograph behind them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import xarray as xr

from alsnb.numeric import Array
from alsnb.plots.picture import backdrop
from alsnb.plots.style import Spec
from alsnb.search.edges.source import as_picture
from alsnb.tasks.edges import edge_points

PICTURE_OPTIONS = ("trace", "blur")


@dataclass(frozen=True, eq=False)
class Photo:
    """``how`` holds the options that traced the ``edges``. A saved picture has no edges."""

    pixels: Array
    pixel_size: float
    edges: xr.DataArray | None = None
    how: dict[str, Any] = field(default_factory=dict)

    def edges_at(self, scale: float) -> xr.DataArray:
        return edge_points(self.edges, pixel_size=self.pixel_size * scale)

    def backdrop(self, scale: float) -> Spec:
        image = self._backdrop
        return image | {name: scale * image[name] for name in ("x", "y", "sizex", "sizey")}

    @cached_property
    def _backdrop(self) -> Spec:
        return backdrop(self.pixels, self.pixel_size)


def as_photo(data: Any, trace: Any, blur: Any) -> Photo | None:
    """Return the picture of a file or of `edge_points`, or None for any other points."""
    picture = as_picture(data, trace, blur)
    if picture is None or len(picture.rows) < len(picture.edges):
        return None
    how = {"trace": None if picture.trace == "edges" else picture.trace, "blur": picture.blur}
    return Photo(picture.pixels, picture.pixel_size, picture.as_array(), how)
