"""The points of a search, and what their neighbourhoods say before any shape is known."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from alsnb.clouds.cloud import ArrayCloud
from alsnb.consensus.chains import links
from alsnb.core.noise import Noise
from alsnb.core.sample import pick
from alsnb.numeric import Array

NEIGHBOURS = 10
_FAR = 1e30  # In sizes of the cloud. An error code beyond it would overflow.


class Rules(NamedTuple):
    """How distances are measured and judged. A step ``metric @ e`` has the length ``|e|``."""

    metric: Array
    heavy_tails: bool = False
    threshold: float | None = None
    outlines: bool = False  # The points are the edges of a picture.

    @classmethod
    def of(cls, noise: Noise, threshold: float | None) -> "Rules":
        return cls(noise.factor, noise.has_heavy_tails, threshold)

    @property
    def is_full(self) -> bool:
        """Whether there is noise in every direction."""
        return self.metric.shape[0] == self.metric.shape[1]

    def places(self, points: Array, middle: Array) -> Array:
        """Return the points in coordinates where the noise is the same in all directions."""
        offsets = points - middle
        if self.is_full:
            return offsets @ np.linalg.inv(self.metric).T
        return offsets / np.abs(self.metric).max()


def tamed(points: Array) -> tuple[Array, Array]:
    """Return sets of points with their wild values pulled in, and their middles."""
    half = points.shape[-2] // 2
    middle = np.sort(points, axis=-2)[..., half : half + 1, :]
    offsets = np.sort(np.abs(points - middle).max(-1, keepdims=True), axis=-2)
    size = np.where(offsets > 0, offsets, np.inf)[..., half:, :].min(-2, keepdims=True)
    return np.clip(points, middle - _FAR * size, middle + _FAR * size), middle


def grid_step(points: Array) -> Array:
    """Return the step to which each set of points was rounded, as pixels are, or 0."""
    ordered = np.sort(points, axis=-2)
    gaps = np.diff(ordered, axis=-2)
    size = np.abs(points[..., :1, :] - ordered[..., [len(ordered.T[0]) // 2], :]).max((-2, -1))
    real = gaps > 1e-7 * size[..., None, None]
    step = np.where(real, gaps, np.inf).min((-2, -1), initial=np.inf)
    ratios = np.minimum(gaps / step[..., None, None], 1000)
    even = (np.abs(ratios - np.rint(ratios)) < 0.01).all((-2, -1))
    # Few points with small whole coordinates are an exact example, and not a rounded one.
    return np.where(even & np.isfinite(step) & (points.shape[-2] > 12), step, 0)


def _layer_steps(points: Array) -> Array:
    """Return the gaps at each point between the levels of a coordinate that has only levels.

    The depths from a stereo camera are such, with gaps that widen as they go.
    """
    steps = np.zeros_like(points)
    for axis, values in enumerate(points.T):
        levels, places, counts = np.unique(values, return_inverse=True, return_counts=True)
        if len(levels) >= 16 and np.median(counts) >= 4:
            gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
            steps[:, axis] = np.minimum(gaps[1:], gaps[:-1])[places]
    return steps


def _principal(sets: Array) -> tuple[Array, Array]:
    offsets = sets - sets.mean(1, keepdims=True)
    return np.linalg.eigh(offsets.mT @ offsets)


class Scene:
    """Distinct points in random order, so that the first rows of any part are a fair sample.

    ``least`` is the least noise to believe in, and ``spacing`` how far each point's neighbours are.
    If the points may be ``traced`` outlines and are, ``links`` says which follow each other.
    """

    def __init__(
        self, cloud: ArrayCloud, rules: Rules, size: int, seed: int, traced: bool = False
    ) -> None:
        points, weights = cloud.values, cloud.weights
        self.rules, self.rng = rules, np.random.default_rng(seed)
        rows = self.rng.choice(len(points), min(size, len(points)), replace=False)
        points, self.middle = tamed(np.asarray(points[rows], dtype=float))
        step = float(grid_step(points)) / np.linalg.norm(rules.metric, 2)
        _, first, copies = np.unique(points, axis=0, return_index=True, return_inverse=True)
        shares: Array = np.bincount(copies.ravel(), None if weights is None else weights[rows])
        # Rounding makes repeats of separate measurements. Any other repeat is no new evidence.
        shares = shares if step else shares / np.bincount(copies.ravel())
        order = np.argsort(first)
        self.points = points[first[order]]
        self.own = pick(cloud.factors, rows[first[order]])
        self.weights = shares[order] / shares.mean()
        self.places = rules.places(self.points, self.middle)
        self.tree = scipy.spatial.KDTree(self.places)
        count = min(NEIGHBOURS + 1, len(self.points))
        gaps, self.neighbours = self.tree.query(self.places, [*range(1, count + 1)])
        self.extent = float(np.quantile(np.linalg.norm(self.places, axis=1), 0.55)) or 1.0
        steps = _layer_steps(self.points) / np.linalg.norm(rules.metric, 2)
        steps = np.maximum((steps * (steps < 1.5 * gaps[:, -1:])).max(1), step)
        self.links = links(gaps) if traced and points.shape[1] == 2 else None
        # An edge in a photograph is smooth, yet it wanders from any shape by a part of a pixel.
        self.pixels = self.links is not None and 0.95 < np.median(gaps[:, 2]) < 1.45
        self.rules = rules._replace(outlines=bool(self.pixels))
        self.least = np.maximum(steps / 12**0.5, 0.08 if self.pixels else 1e-9 * self.extent)
        self.spacing = np.maximum(gaps[:, -1], self.least)
        self.free = np.ones(len(self), bool)
        self._marks = np.full(len(self), -1)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def normals(self) -> Array:
        """Unit normals where the neighbours lie flat, and zeros elsewhere."""
        if not self.rules.is_full or self.places.shape[1] < 2 or len(self) < 4 * NEIGHBOURS:
            return np.zeros((len(self), self.rules.metric.shape[1]))
        spreads, axes = _principal(self.places[self.neighbours])
        flat = spreads[:, 0] + NEIGHBOURS * self.least**2 < 0.05 * spreads[:, 1]
        return axes[..., 0] * flat[:, None]

    def flatness(self) -> Array:
        """Return 1 where a twentieth of the scene around a point is thin, and near 0 in a blob."""
        few = self.places[:500]
        if len(few) < 150 or few.shape[1] < 2:
            return np.ones(len(self))
        tree = scipy.spatial.KDTree(few)
        spreads = _principal(few[tree.query(few, len(few) // 20)[1]])[0]
        ratios = (spreads[:, 0] / (spreads[:, 1] + 1e-300))[tree.query(self.places)[1]]
        usual = max(3 * np.quantile(ratios, 0.25), 0.12)
        return np.asarray(1 / (1 + (ratios / usual) ** 4))

    def within(self, center: Array, radius: float) -> Array:
        """Return the rows in a ball, in order."""
        if radius < self.extent / 4:
            return np.array(self.tree.query_ball_point(center, radius, return_sorted=True), int)
        offsets = self.places - center
        return np.flatnonzero(np.einsum("ij,ij->i", offsets, offsets) <= radius**2)

    def free_within(self, center: Array, radius: float) -> Array:
        rows = self.within(center, radius)
        return np.asarray(rows[self.free[rows]])

    def least_in(self, rows: Array) -> Array:
        """Return the least noise to believe in, for each of a batch of sets of rows."""
        return self.least[rows[:, :9]].mean(1, keepdims=True)

    def among(self, rows: Array) -> Array:
        """Return the neighbours of some rows by their places among them, or -1."""
        self._marks[rows] = np.arange(len(rows))
        places = self._marks[self.neighbours[rows]]
        self._marks[rows] = -1
        return np.asarray(places)

    def company(self, rows: Array) -> Array:
        return (self.among(rows) >= 0).sum(1)

    def neighbours_among(self, rows: Array, real: Array) -> Array:
        places = np.full((*rows.shape, self.neighbours.shape[1]), -1)
        for k, mask in enumerate(real):
            places[k, mask] = self.among(rows[k, mask])
        return places
