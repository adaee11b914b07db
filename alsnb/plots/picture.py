"""A photograph behind a figure."""

import base64
import io

import numpy as np

from alsnb.numeric import Array
from alsnb.plots.style import Spec

_MAX_SIDE = 1600
_CLIPPED = 0.005


def backdrop(pixels: Array, pixel_size: float = 1.0) -> Spec:
    """Return a plotly image of (rows, columns, channels), with the first pixel's centre at 0, 0."""
    from PIL import Image

    rows, columns, channels = pixels.shape
    colours = pixels[..., :3] if channels > 2 else pixels[..., 0]
    if colours.dtype != np.uint8:
        # A few hot pixels must not turn the rest black.
        values = colours.astype(np.float32)
        low, high = np.quantile(values[::3, ::3], [_CLIPPED, 1 - _CLIPPED])
        if low == high:
            low, high = values.min(), values.max()
        colours = (255 * np.clip((values - low) / (high - low or 1), 0, 1)).astype(np.uint8)
    image = Image.fromarray(colours)
    image.thumbnail((_MAX_SIDE, _MAX_SIDE))
    image.save(packed := io.BytesIO(), "JPEG", quality=80)
    return {
        "source": f"data:image/jpeg;base64,{base64.b64encode(packed.getvalue()).decode()}",
        **{"xref": "x", "x": -pixel_size / 2, "sizex": columns * pixel_size},
        **{"yref": "y", "y": -pixel_size / 2, "sizey": rows * pixel_size},
        **{"sizing": "stretch", "layer": "below"},
    }


def corners(picture: Spec) -> Array:
    start = np.array([picture["x"], picture["y"]])
    return np.array([start, start + np.array([picture["sizex"], picture["sizey"]])])
