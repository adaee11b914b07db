"""Which point or shape of a figure a click is on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alsnb.fitting.problem import Solution
from alsnb.numeric import Array
from alsnb.plots.annotated import number_places
from alsnb.shapes.ellipsoid import Ellipsoid
from alsnb.shapes.sphere import Sphere

# In pixels: a click is on what lies this near, and failing that on the nearest within reach.
_ON = 9
_REACH = 24


class Click(NamedTuple):
    """``pixel`` is the size of one there. In 3-D, ``camera`` takes points to the screen."""

    at: Array
    pixel: Array
    camera: Array | None = None

    def gaps(self, points: Array) -> tuple[Array, Array]:
        """Return each point's distance from the click in pixels, and its depth."""
        if self.camera is None:
            gaps = np.linalg.norm((points - self.at) / self.pixel, axis=1)
            return gaps, gaps
        seen = points @ self.camera[:-1] + self.camera[-1]
        depths = np.where(seen[:, 2] > 0, seen[:, 2], np.nan)
        places = seen[:, :2] / depths[:, None]
        return np.linalg.norm((places - self.at) / self.pixel, axis=1), depths


def point_at(click: Click, points: Array, reach: float = _REACH) -> int | None:
    """Return the row of the foremost point that the click is on, or else of the nearest."""
    gaps, depths = click.gaps(points)
    for limit, order in ((_ON, depths), (reach, gaps)):
        if len(near := np.flatnonzero(gaps <= limit)):
            return int(near[order[near].argmin()])
    return None


def shape_at(
    click: Click, solutions: Sequence[Solution], points: Array, labels: Array
) -> int | None:
    """Return the shape whose number or points the click is on, or in the plane is inside of."""
    if not solutions:
        return None
    gaps, _ = click.gaps(number_places(solutions))
    if (gaps <= _ON).any():
        return int(np.argmax(gaps <= _ON))  # Where numbers overlap, the lowest is on top.
    if (row := point_at(click, points, _ON)) is not None:
        return int(labels[row])
    if click.camera is None:
        areas = {k: _area_round(solution, click.at) for k, solution in enumerate(solutions)}
        if np.isfinite(areas[smallest := min(areas, key=areas.__getitem__)]):
            return smallest
    return None if (row := point_at(click, points)) is None else int(labels[row])


def _area_round(solution: Solution, place: Array) -> float:
    """Return a closed curve's area if the place is inside it, and otherwise infinity."""
    shape = solution.shape
    if not isinstance(shape, Sphere | Ellipsoid):
        return np.inf
    here, inside = solution.polynomial(np.array([place, shape.center]))
    return float(getattr(shape, "area")) if here * inside > 0 else np.inf  # noqa: B009
