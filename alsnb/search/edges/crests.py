"""Edge points at one scale: the crests of the slope, or for thin lines of the second derivative."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy

from alsnb.numeric import NUDGE, Array
from alsnb.search.edges.layers import strips

BORDER = 2  # Nearer to the border than this, smoothing has made the values up.
LEAST_WIDTH = 1.2  # Smoothing and differences leave no edge sharper than this, in pixels.

_MOST_WIDTH = 2.8  # A wider edge is left to the next scale, where its width is 1.8.
_LEAST_SNR = 2.5  # Noise alone passes this at about one pixel in 50.
_LEAST_GREY_STEPS = 2.5
_HALO = 0.15  # Sharpening and JPEG put echoes of up to this strength beside an edge.
_BLOCK = 2**15  # Peaks at a time, which bounds the memory.
_TILE = 32  # The noise is measured in squares of this side.
# What smoothing makes of unit white noise: the median size of the part that it removes, and
# the deviation of the first and of the second derivative. Then its response to a unit step.
_REMOVED = 0.6
_NOISE_GAIN = {False: 0.15, True: 0.2}
_STEP_GAIN = 0.31
_WIDER_AT_ONE_SCALE = 4  # With a blur that the user chose, no next scale takes the wide edges.
_MOST_LOPSIDED = 0.7  # How unevenly a line may fall to its two sides. A step has 1.
_CORRELATED = 1.5  # Halving makes neighbours' noise alike, and the slopes' this much larger.

Shifted = Callable[[int, int], Array]  # The layers, so many rows down and columns to the right.


class Tracing(NamedTuple):
    """What holds at every scale: `grey_step`, `main_tone`, and what the user asked for."""

    grey: float
    tone: Array
    ridges: bool
    one_scale: bool


class Crests(NamedTuple):
    """Points and unit normals are complex numbers x + iy. Normals point to the brighter side."""

    pixels: Array  # Their places in the flattened picture.
    points: Array
    normals: Array
    strengths: Array
    snr: Array  # How far each stands above its flanks, over the noise.
    widths: Array  # The deviation of the blur across the edge.

    def take(self, rows: Array) -> "Crests":
        return Crests(*(field[rows] for field in self))


def find_crests(layers: Array, smooth: Array, tracing: Tracing, halved: bool) -> Crests:
    """Return the crests that stand out from the noise around them."""
    noise = _NOISE_GAIN[tracing.ridges] * _CORRELATED**halved * _local_noise(layers, smooth)
    noise = np.maximum(noise, _LEAST_GREY_STEPS * _STEP_GAIN * tracing.grey / _LEAST_SNR)
    strength, pixels, sideways = _peaks(smooth, _LEAST_SNR * noise, tracing.ridges)
    blocks = (slice(start, start + _BLOCK) for start in range(0, len(pixels) or 1, _BLOCK))
    parts = [_crests(smooth, strength, noise, pixels[b], sideways[b], tracing) for b in blocks]
    return Crests(*map(np.concatenate, zip(*parts, strict=True)))


def _crests(
    smooth: Array, strength: Array, noise: Array, pixels: Array, sideways: Array, tracing: Tracing
) -> Crests:
    """Return those of some peaks that are narrow, and neither noise nor an echo."""
    height, width = map(int, strength.shape)
    ridges = tracing.ridges
    rows, columns = np.divmod(pixels, width)
    place = np.where(sideways, columns, rows)
    last: Array = np.where(sideways, width - 1, height - 1) - BORDER
    stride = np.where(sideways, 1, width)

    def across(k: int) -> Array:
        room = np.minimum(k, last - place) if k > 0 else np.maximum(k, BORDER - place)
        return np.asarray(strength.take(pixels + room * stride))

    here = strength.take(pixels)
    flank = np.maximum(np.minimum(across(-2), across(2)), 1e-3 * here)
    snr = (here - flank) / noise[rows // _TILE, columns // _TILE]
    kept = snr > _LEAST_SNR
    pixels, place, last, stride, sideways, here, flank, snr = (
        each[kept] for each in (pixels, place, last, stride, sideways, here, flank, snr)
    )

    flat = smooth.reshape(len(smooth), -1)

    def shifted(down: int, right: int) -> Array:
        return np.asarray(flat.take(pixels + (down * width + right), axis=1))

    normals = _ridge_normals(shifted) if ridges else _edge_normals(shifted, tracing.tone)
    cosines = np.maximum(np.abs(normals.real), np.abs(normals.imag))
    widths = np.maximum(cosines * np.sqrt(2 / np.log(here / flank)), LEAST_WIDTH)
    kept = here > _HALO * np.maximum.reduce([across(k) for k in (-5, -3, 3, 5)])
    kept &= widths < _MOST_WIDTH * (_WIDER_AT_ONE_SCALE if tracing.one_scale else 1)
    if ridges:  # The bright side of a step curves too, but it falls only one way.
        middle, before, after = (flat[0].take(pixels + k * stride) for k in (0, -2, 2))
        kept &= np.abs(after - before) < _MOST_LOPSIDED * (2 * middle - before - after)

    shifts = peak_shifts(
        strength.take(pixels - stride), here, strength.take(pixels + stride), ridges
    )
    points = pixels % width + 1j * (pixels // width) + shifts * np.where(sideways, 1, 1j)
    return Crests(pixels, points, normals, here, snr, widths).take(np.flatnonzero(kept))


def peak_shifts(before: Array, here: Array, after: Array, ridges: bool) -> Array:
    """Return where a peak lies between three samples, from the middle one."""
    if not ridges:  # A blurred step has a Gaussian slope, whose logarithm is a parabola.
        before, after = (np.log(np.maximum(side / here, 0.01)) for side in (before, after))
        here = np.zeros_like(here)
    return np.asarray((after - before) / (2 * np.maximum(2 * here - before - after, NUDGE)))


def shrinking(variances: Array, curvatures: Array) -> Array:
    """Return how far a blur pulls an edge towards its centre: variance times half the curvature.

    The divisor holds the next order, which matters below about four deviations of radius.
    """
    return np.asarray(variances * curvatures / (2 + 4 * variances * curvatures**2))


def _local_noise(layers: Array, smooth: Array) -> Array:
    """Return the deviation of the noise in each tile, from what smoothing removes."""
    stride = 4 if smooth[0].size > 256**2 else 2
    side = _TILE // stride
    removed = np.abs(layers[:, ::stride, ::stride] - smooth[:, ::stride, ::stride])
    removed = np.pad(removed, [(0, 0), *((0, -n % side) for n in removed.shape[1:])], "symmetric")
    channels, rows, _ = removed.shape
    tiles = removed.reshape(channels, rows // side, side, -1, side).swapaxes(2, 3)
    medians = np.sort(tiles.reshape(*tiles.shape[:3], -1))[..., side**2 // 2]
    noise = np.sqrt((medians**2).sum(0) / np.sqrt(channels)) / _REMOVED
    return np.asarray(scipy.ndimage.median_filter(noise, 3, mode="nearest"))


def _peaks(smooth: Array, least: Array, ridges: bool) -> tuple[Array, Array, Array]:
    """Return the strength, the pixels where it peaks, and whether they peak along their row.

    As Devernay does, it looks along the row or the column, whichever is more across the edge.
    """
    _, height, width = smooth.shape
    strength = np.zeros((height, width), np.float32)
    sideways, peaks = np.zeros((2, height, width), bool)
    for rows in strips(height, width, 1):
        measure = _ridge_strength if ridges else _edge_strength
        strength[rows, 1:-1], sideways[rows, 1:-1] = measure(_window(smooth, rows, 1))
    least = least.astype(np.float32).repeat(_TILE, axis=1)[:, BORDER : width - BORDER]
    for rows in strips(height, width, BORDER):
        at, inner = _window(strength, rows, BORDER), (rows, slice(BORDER, -BORDER))
        here, along_row = at(0, 0), sideways[inner]
        peak = along_row & (here > at(0, -1)) & (here >= at(0, 1))
        peak |= ~along_row & (here > at(-1, 0)) & (here >= at(1, 0))
        peaks[inner] = peak & (here > least[np.arange(rows.start, rows.stop) // _TILE])
    pixels = np.flatnonzero(peaks)
    return strength, pixels, sideways.take(pixels)


def _window(values: Array, rows: slice, margin: int) -> Shifted:
    end = values.shape[-1] - margin
    return lambda down, right: values[
        ..., rows.start + down : rows.stop + down, margin + right : end + right
    ]


def _slopes(at: Shifted) -> tuple[Array, Array]:
    """Return twice the derivatives along x and y."""
    return at(0, 1) - at(0, -1), at(1, 0) - at(-1, 0)


def _edge_strength(at: Shifted) -> tuple[Array, Array]:
    xx, yy = (reduce(np.add, np.square(slope, out=slope)) for slope in _slopes(at))
    return 0.5 * np.sqrt(xx + yy), xx >= yy


def _edge_normals(at: Shifted, tone: Array) -> Array:
    """Return the direction in which the colour changes fastest (Di Zenzo's)."""
    dx, dy = _slopes(at)
    # The diagonals, with these weights, make the differences the same in every direction.
    falling, rising = at(1, 1) - at(-1, -1), at(-1, 1) - at(1, -1)
    slopes = (4 * dx + falling + rising) + 1j * (4 * dy + falling - rising)
    if len(slopes) == 1:
        return np.asarray(slopes[0] / np.abs(slopes[0]))
    normals = np.exp(0.5j * np.angle((slopes**2).sum(0)))
    brighter = (tone @ slopes * normals.conj()).real
    return np.where(brighter < 0, -normals, normals)


def _hessian(at: Shifted) -> tuple[Array, Array, Array]:
    """Return minus the second derivatives xx, xy and yy."""
    twice = 2 * at(0, 0)[0]
    xy = (at(1, -1) + at(-1, 1) - at(1, 1) - at(-1, -1))[0] / 4
    return twice - (at(0, 1) + at(0, -1))[0], xy, twice - (at(1, 0) + at(-1, 0))[0]


def _ridge_strength(at: Shifted) -> tuple[Array, Array]:
    xx, xy, yy = _hessian(at)
    return (xx + yy + np.sqrt((xx - yy) ** 2 + 4 * xy**2)) / 2, xx >= yy


def _ridge_normals(at: Shifted) -> Array:
    xx, xy, yy = _hessian(at)
    return np.asarray(np.exp(0.5j * np.arctan2(2 * xy, xx - yy)))
