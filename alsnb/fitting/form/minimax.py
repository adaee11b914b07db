"""References by descent from the least-squares feature, for a few dozen points.

The unknowns are a shift of the centre, the tilt of an axis, and the zone's inner and outer side.
"""

import numpy as np
import scipy

from alsnb.geometry.profiles import Feature, offsets, placed
from alsnb.numeric import Array, nonzero
from alsnb.shapes.queries import section

_STARTS = 8  # For a cylinder, which has several local optima.
_ESCAPE = 0.5  # In radii. An inscribed cylinder that moves so far has slipped out of the points.
_OPTIONS = {"ftol": 1e-11, "maxiter": 200}  # In widths of the least-squares zone.


def tightest(start: Feature, points: Array, sides: tuple[int, ...]) -> Feature | None:
    """Return the feature that brings the ``sides`` in the most: 1 is the outer, -1 the inner.

    None means that nothing holds an inner side back.
    """
    local, (origin, axes, radius, along) = offsets(start, points), section(start)
    has_axis = along is not None
    heights = (points - origin) @ (0 * origin if along is None else along)
    width = np.abs(np.linalg.norm(local, axis=0) - radius).max()
    # Each unknown is scaled to move the points by about the width.
    units = np.repeat([width, width / (np.abs(heights).max() or 1)][: 1 + has_axis], len(local))
    signs, count = np.array(sides, float), len(units)

    def slack(x: Array) -> Array:
        distances = _distances(local, heights, x[:count] * units)[0]
        return (x[count:, None] - signs[:, None] * (distances - radius) / width).ravel()

    def slack_slopes(x: Array) -> Array:
        slopes = _distances(local, heights, x[:count] * units)[1].T * units / width
        own = np.repeat(np.eye(len(signs)), len(points), axis=0)
        return np.c_[np.vstack([-sign * slopes for sign in signs]), own]

    def tightened(moves: Array) -> Array:
        """Return the unknowns with the sides put against the points."""
        x = np.r_[moves, 0 * signs]
        return np.r_[moves, -slack(x).reshape(len(signs), -1).min(1)]

    cost = np.r_[np.zeros(count), np.ones(len(signs))]
    limit = _ESCAPE * radius / width if sides == (-1,) else np.inf
    starts = np.random.default_rng(0).normal(size=(_STARTS, count)).clip(-limit, limit)
    starts[0], found = 0, []
    for moves in starts[: _STARTS if has_axis and radius else 1]:
        result = scipy.optimize.minimize(
            cost.dot,
            tightened(moves),
            method="SLSQP",
            jac=lambda _: cost,
            bounds=[(-limit, limit)] * count + [(None, None)] * len(signs),
            constraints={"type": "ineq", "fun": slack, "jac": slack_slopes},
            options=_OPTIONS,
        )
        if np.abs(result.x[:count]).max() < 0.999 * limit:
            found.append(tightened(result.x[:count]))
    if not found:
        return None
    shift, *tilt = (min(found, key=cost.dot)[:count] * units).reshape(-1, len(local)) @ axes.T
    return placed(start, shift, *tilt)


def _distances(local: Array, heights: Array, moves: Array) -> tuple[Array, Array]:
    """Return the distances from the moved centre or axis, and their slopes along the moves."""
    shift, tilt = moves[: len(local)], moves[len(local) :]
    tilt = tilt if len(tilt) else 0 * shift
    level = local - shift[:, None] - tilt[:, None] * heights  # From the axis, at the same height.
    along = tilt @ level / (1 + tilt @ tilt)
    radial = level - tilt[:, None] * along
    distances = nonzero(np.sqrt((radial * radial).sum(0) + along**2))
    slopes = -radial / distances
    return distances, np.vstack([slopes, slopes * (heights + along)])[: len(moves)]
