"""A photograph behind a figure."""

import base64
import io

import numpy as np

from alsnb.numeric import Array
from alsnb.plots.style import Spec

_MAX_SIDE = 1600


def backdrop(pixels: Array) -> Spec:
    """Return a plotly image of (rows, columns, channels), with the first pixel's centre at 0, 0."""
    from PIL import Image

    rows, columns, channels = pixels.shape
    colours = pixels[..., :3] if channels > 2 else pixels[..., 0]
    if colours.dtype != np.uint8:
        low, high = float(colours.min()), float(colours.max())
        colours = ((colours.astype(np.float32) - low) * (255 / (high - low or 1))).astype(np.uint8)
    image = Image.fromarray(colours)
    image.thumbnail((_MAX_SIDE, _MAX_SIDE))
    image.save(packed := io.BytesIO(), "JPEG", quality=80)
    return {
        "source": f"data:image/jpeg;base64,{base64.b64encode(packed.getvalue()).decode()}",
        **{"xref": "x", "x": -0.5, "sizex": columns, "yref": "y", "y": -0.5, "sizey": rows},
        **{"sizing": "stretch", "layer": "below"},
    }


def corners(picture: Spec) -> Array:
    return np.array([[0, 0], [picture["sizex"], picture["sizey"]]]) - 0.5
