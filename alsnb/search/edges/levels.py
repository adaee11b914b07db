"""The edges of a picture at its full size, at half of it, at a quarter, and so on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from alsnb.numeric import Array
from alsnb.search.edges.chains import chained, index_map
from alsnb.search.edges.crests import BORDER, Crests, Tracing, find_crests, shrinking
from alsnb.search.edges.layers import BINOMIAL, gaussian, grey_step, main_tone, smoothed

_LEAST_SIDE = 24  # A smaller picture has no room for an outline.
_CLEAR_SNR = 5.0  # Noise alone reaches this at about one pixel in a million.
# Of a chain's points, which carry its fainter ones along.
_CLEAR_POINTS = 6
_CLEAR_SHARE = 0.25
_SAME_WAY = 0.5  # A cosine. One edge faces within 60 degrees of itself at the next level.
_CURVATURE_REACH = 3  # Points to either side.
_APART = 3  # Smoothing moves an edge by less than this many pixels.
_AS_STEEP = 0.68  # Per pixel, a sharp edge is as steep at twice the size, a blurred one half so.


@dataclass(frozen=True, eq=False)
class Level:
    """Chains of edge points in a picture whose pixels are ``step`` pixels of the original."""

    step: int
    shape: tuple[int, int]
    ridges: bool
    crests: Crests
    starts: Array
    finer: Level | None

    @cached_property
    def index(self) -> Array:
        return index_map(self.crests.pixels, self.shape)

    @cached_property
    def chain(self) -> Array:
        """The number of each point's chain."""
        return np.arange(len(self.starts) - 1).repeat(np.diff(self.starts))

    @cached_property
    def angles(self) -> Array:
        """The direction of each point's normal, with no jump of a whole turn along a chain."""
        normals = self.crests.normals
        return np.asarray(np.angle(normals * np.roll(normals, 1).conj()).cumsum(dtype=float))

    def unshrunk(self, rows: Array) -> Array:
        """Return points moved back outwards, by as much as blur pulls in an edge so curved."""
        chains, crests = self.chain[rows], self.crests
        before = np.maximum(rows - _CURVATURE_REACH, self.starts[chains])
        after = np.minimum(rows + _CURVATURE_REACH, self.starts[chains + 1] - 1)
        chords = np.maximum(np.abs(crests.points[after] - crests.points[before]), 1)
        curvatures = 2 * np.sin((self.angles[after] - self.angles[before]) / 2) / chords
        shifts = shrinking(crests.widths[rows] ** 2, curvatures)
        return np.asarray(crests.points[rows] + shifts * crests.normals[rows])

    def holds(self, points: Array) -> Array:
        """Say which points are far enough inside the picture for an edge to be seen there."""
        (height, width), x, y = self.shape, points.real, points.imag
        return (
            (x >= BORDER) & (y >= BORDER) & (x <= width - 1 - BORDER) & (y <= height - 1 - BORDER)
        )

    def cosines(self, rows: Array, normals: Array, mixed: Array | bool = False) -> Array:
        """Return how well edge points face along normals, or if ``mixed`` along or against them."""
        cosines = (self.crests.normals.take(rows) * normals.conj()).real
        return np.where(mixed | self.ridges, np.abs(cosines), cosines)

    def nearest(
        self,
        points: Array,
        normals: Array,
        reach: int,
        least_cosine: float,
        mixed: Array | bool = False,
    ) -> Array:
        """Return the edge point that is nearest across each point and faces its way, or -1."""
        width, inside = self.shape[1], self.holds(points)
        pixels = np.rint(points.imag).astype(int) * width + np.rint(points.real).astype(int)
        strides = np.where(np.abs(normals.real) >= np.abs(normals.imag), 1, width)
        shifts = np.array(sorted(range(-reach, reach + 1), key=abs, reverse=True))
        rows = self.index.take(pixels.ravel() + shifts[:, None] * strides.ravel(), mode="clip")
        places = np.flatnonzero((rows >= 0) & inside.ravel())
        rows, places = rows.take(places), places % points.size
        mixed = np.broadcast_to(mixed, points.shape).take(places)
        facing = self.cosines(rows, normals.take(places), mixed) > least_cosine
        found = np.full(points.shape, -1)
        found.put(places[facing], rows[facing])  # The nearest is written last.
        return found

    def is_sharper(self, rows: Array) -> Array:
        """Say which of these points the finer level sees clearly, and in more detail."""
        finer, crests = self.finer, self.crests
        if finer is None or not len(finer.chain):
            return np.zeros(rows.shape, bool)
        below = finer.nearest(2 * crests.points[rows], crests.normals[rows], _APART, _SAME_WAY)
        steep = (
            finer.crests.strengths[below] > _AS_STEEP ** (1 + self.ridges) * crests.strengths[rows]
        )
        return np.asarray((below >= 0) & steep & (finer.crests.snr[below] > _CLEAR_SNR))


def find_levels(layers: Array, ridges: bool, blur: float | None) -> list[Level]:
    """Return every level, the finest first, or only the one that is smoothed by ``blur``."""
    levels: list[Level] = []
    step, tracing = 1, Tracing(grey_step(layers), main_tone(layers), ridges, blur is not None)
    while True:
        shape = layers.shape[1:]
        last = min(shape) < 2 * _LEAST_SIDE or (blur is not None and blur < 2 * step)
        kernel = BINOMIAL
        if blur is not None and last:  # Halving has already smoothed by (step^2 - 1) / 3.
            kernel = gaussian(np.sqrt(blur**2 - (step**2 - 1) / 3) / step)
        smooth = smoothed(layers, kernel)
        crests = find_crests(layers, smooth, tracing, step > 1) if blur is None or last else None
        layers = smooth[:, ::2, ::2].copy()
        del smooth  # Linking needs the memory.
        if crests:
            finer = levels[-1] if levels else None
            levels.append(Level(step, shape, ridges, *chained(crests, shape, ridges), finer))
        if last:
            return levels
        step *= 2


def clear_edges(levels: list[Level]) -> tuple[Array, Array]:
    """Return the points and normals of the chains that stand well clear of the noise.

    Each edge comes from the finest level that sees it.
    """
    points, normals = np.zeros((2, 0), complex)
    for level in levels:
        crests, lengths = level.crests, np.diff(level.starts)
        needed = np.maximum(_CLEAR_SHARE * lengths, _CLEAR_POINTS)
        clear = np.bincount(level.chain, crests.snr > _CLEAR_SNR) >= needed
        new = clear[level.chain]
        if len(points):
            seen = np.zeros(level.shape, np.uint8)
            places = (np.array([points.imag, points.real]) / level.step).astype(int)
            seen.put(np.ravel_multi_index(tuple(places), level.shape, mode="clip"), 1)
            new &= scipy.ndimage.maximum_filter(seen, 2 * _APART + 1).take(crests.pixels) == 0
            new &= (np.bincount(level.chain, new) >= _CLEAR_POINTS)[level.chain]
        points = np.r_[points, level.step * level.unshrunk(np.flatnonzero(new))]
        normals = np.r_[normals, crests.normals[new]]
    return points, normals
