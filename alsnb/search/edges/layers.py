"""Pixels as layers of numbers over (channel, row, column), and their smoothing."""

from collections.abc import Iterator

import numpy as np

from alsnb.numeric import Array

BINOMIAL = np.array([6, 4, 1]) / 16  # Half of a kernel with a deviation of one pixel.

_STRIP_PIXELS = 2**16  # A strip this large stays in the processor's cache.
_SAMPLED_SIDE = 256
_LEAST_GREYS = 64  # With fewer grey levels it is a mask or a drawing, and one step is an edge.


def as_layers(pixels: Array, trace: str) -> Array:
    """Return the layers to trace. For lines there is one, in which they are bright."""
    channels = np.moveaxis(pixels, 2, 0)
    colours = 1 if len(channels) < 3 else 3
    layers = _compact(channels[:colours])
    if colours < len(channels) and np.ptp(alpha := channels[-1].astype(np.float32)):
        opacity = alpha / np.abs(alpha).max()
        layers = np.concatenate([layers * opacity, [opacity * (np.ptp(layers) or 1)]])
    elif colours > 1 and (layers[0] == layers[1]).all() and (layers[0] == layers[2]).all():
        layers = layers[:1].copy()
    if trace == "edges":
        return layers
    grey = layers.mean(0, np.float32, keepdims=True) * (1 if trace == "bright" else -1)
    low, middle, high = np.quantile(_sample(grey), [0.1, 0.5, 0.9])
    if high > low:
        # Spots on a line can be thousands of times brighter than the rest. This moves no peak.
        grey = np.arcsinh((grey - np.float32(middle)) / np.float32(high - low))
    return np.asarray(grey)


def _compact(channels: Array) -> Array:
    """Return a copy in single precision, or in the small unsigned integers that it came in."""
    if channels.dtype.itemsize > 2:  # Neither an offset nor the units may cost digits.
        middle = float(np.median(_sample(channels)))
        spread = max(float(channels.max()) - middle, middle - float(channels.min())) or 1
        layers = np.empty(channels.shape, np.float32)
        for rows in strips(*channels.shape[1:]):
            layers[:, rows] = (channels[:, rows].astype(float) - middle) / spread
        return layers
    return channels.astype(channels.dtype if channels.dtype.kind == "u" else np.float32, order="C")


def _sample(layers: Array) -> Array:
    rows, columns = (max(side // _SAMPLED_SIDE, 1) for side in layers.shape[1:])
    return layers[:, ::rows, ::columns]


def grey_step(layers: Array) -> float:
    """Return the step to which the values are rounded. Smooth shading has contours that high."""
    values = np.unique(_sample(layers)).astype(np.float32)
    gaps = np.diff(values)
    step = min(np.median(gaps), np.ptp(values) / _LEAST_GREYS) if len(gaps) else 0
    return float(max(step, 8 * np.spacing(np.median(np.abs(values))), 1e-12))


def main_tone(layers: Array) -> Array:
    """Return the mix of channels that varies most. It says which side of an edge is the brighter.

    Luminance would leave that to the noise, between colours that are equally bright.
    """
    values = _sample(layers).reshape(len(layers), -1).astype(float)
    tone = np.linalg.eigh(np.atleast_2d(np.cov(values)))[1][:, -1]
    return np.asarray(tone * np.sign(tone[np.abs(tone).argmax()]), np.float32)


def strips(rows: int, columns: int, margin: int = 0) -> Iterator[slice]:
    """Yield runs of rows that cover all but a margin."""
    height = max(_STRIP_PIXELS // columns, 8)
    for start in range(margin, rows - margin, height):
        yield slice(start, min(start + height, rows - margin))


def gaussian(deviation: float) -> Array:
    """Return half of a kernel, from its middle outwards."""
    weights = np.exp(-0.5 * (np.arange(np.ceil(3 * deviation) + 1) / deviation) ** 2)
    return np.asarray(weights / (2 * weights.sum() - weights[0]))


def smoothed(layers: Array, kernel: Array) -> Array:
    """Convolve rows and columns with a symmetric kernel, at a third of the time of SciPy's."""
    reach, (_, height, width) = len(kernel) - 1, layers.shape
    weights, result = kernel.astype(np.float32), np.empty(layers.shape, np.float32)
    for rows in strips(height, width):
        around = np.clip(np.arange(rows.start - reach, rows.stop + reach), 0, height - 1)
        for layer, out in zip(layers, result, strict=True):
            down = _convolved(layer[around].astype(np.float32, copy=False), weights)
            wide = np.hstack([down[:, [0] * reach], down, down[:, [-1] * reach]])
            out[rows] = _convolved(wide.T, weights).T
    return result


def _convolved(padded: Array, weights: Array) -> Array:
    reach = len(weights) - 1
    count = len(padded) - 2 * reach
    total = padded[reach : reach + count] * weights[0]
    for k in range(1, reach + 1):
        pair = padded[reach - k : reach - k + count] + padded[reach + k : reach + k + count]
        pair *= weights[k]
        total += pair
    return np.asarray(total)
