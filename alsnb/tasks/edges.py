"""``edge_points``: a picture in, the points of its edges out."""

from typing import Any

import xarray as xr

from alsnb.search.edges.source import Picture


def edge_points(
    image: Any,
    *,
    trace: str | None = None,
    blur: float | None = None,
    pixel_size: float | None = None,
) -> xr.DataArray:
    """Return the edges of a picture as points over ``(point, variable)``, between the pixels.

    x is the column and y the row, and the centre of the first pixel is (0, 0). An edge is kept if
    it stands out from the noise around it, so there is no threshold to set. The result remembers
    its picture, so `find_shapes` does as well on it, or on some of its rows, as on a file.

    Parameters
    ----------
    image
        An image file, or an array over (rows, columns) or (rows, columns, channels): grey,
        colour or a mask, of any depth, and of up to 50 million pixels.
    trace
        What to follow: "edges" (the default), or the middle of thin "bright" or "dark" lines.
    blur
        The one scale to work at, as the deviation in pixels of the smoothing. By default each
        edge is taken at the finest scale that shows it clearly.
    pixel_size
        The length of a pixel, by which the coordinates are multiplied.

    Examples
    --------
    >>> import numpy as np
    >>> mask = np.zeros((12, 16), bool)
    >>> mask[:, 5:] = True
    >>> np.unique(edge_points(mask).sel(variable="x").round(3))
    array([4.5])
    """
    return Picture.of(image, trace, blur, pixel_size).as_array()
