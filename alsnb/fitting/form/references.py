"""The reference feature of any number of points, by exchange.

Solve for a few of the points, add those that fall outside, and repeat. No zone for all the points
is narrower than the best for a few, so once none is outside, that one is the best for all.
"""

from typing import NamedTuple

import numpy as np

from alsnb.core.sums import sample_rows
from alsnb.errors import FitError
from alsnb.fitting.form import hulls, minimax
from alsnb.geometry.profiles import Feature, deviations, grown, offsets
from alsnb.notes import Option
from alsnb.numeric import EPS, Array
from alsnb.shapes.hyperplane import Hyperplane
from alsnb.shapes.queries import section

# Which sides of the points each reference touches: 1 is the outer, and -1 the inner.
SIDES = {"zone": (1, -1), "least-squares": (1, -1), "inscribed": (-1,), "circumscribed": (1,)}

# How many points to start from, and to stop at. The limit is met only where countless references
# are about equally good, as planes are for a ball. Differences grow with the square of the count.
_ROWS = (100, 400)
_ROWS_FOR_DIFFERENCES = (12, 150)
_ADDED = 4  # Points for each side in a round, from different stretches of the rows.
_OUTSIDE = 1e-9  # In widths.
_TOUCHING = 1e-6  # In widths.


class Reference(NamedTuple):
    """``contacts`` are the rows that it touches. It is ``proven`` if no better one can exist."""

    feature: Feature
    deviations: Array
    contacts: Array
    proven: bool


def find_reference(fitted: Feature, points: Array, name: str) -> Reference:
    """Return the reference of that name, given the least-squares feature."""
    view = section(fitted)
    sides = SIDES[name] if view.has_sides else (1,)
    feature, found, proven = fitted, deviations(fitted, points), True
    rounding = 8 * EPS * (max(points.max(), -points.min()) + view.radius)
    if name != "least-squares" and np.abs(found).max() > rounding:
        feature, found, proven = _exchange(fitted, points, found, name, sides, rounding)
        level = np.mean([found.max() if side > 0 else found.min() for side in sides])
        if view.has_sides:
            feature, found = grown(feature, level), found - level
    margin = _TOUCHING * np.ptp(found) + rounding
    touching = [side * found >= (side * found).max() - margin for side in sides]
    return Reference(feature, found, np.flatnonzero(np.any(touching, axis=0)), proven)


def _exchange(
    fitted: Feature, points: Array, found: Array, name: str, sides: tuple[int, ...], rounding: float
) -> tuple[Feature, Array, bool]:
    """Return a feature parallel to the reference, its deviations, and whether it is proven."""
    by_differences = name == "zone" and section(fitted).along is None
    first, most = _ROWS_FOR_DIFFERENCES if by_differences else _ROWS
    extremes = [pick(each) for each in (found, *points.T) for pick in (np.argmin, np.argmax)]
    rows = np.union1d(sample_rows(len(points), first), extremes)
    best, least = fitted, sum((side * found).max() for side in sides)
    while len(rows) <= most:
        feature = _solve(fitted, points[rows], name, sides)
        found = deviations(feature, points)
        margin = _OUTSIDE * np.ptp(found[rows]) + rounding
        added = [row for side in sides for row in _outside(side * found, rows, margin)]
        if not added:
            return feature, found, _is_proven(fitted, points[rows], name, np.ptp(found))
        if (cost := sum((side * found).max() for side in sides)) < least:
            best, least = feature, cost
        rows = np.r_[rows, added]
    return best, deviations(best, points), False


def _solve(fitted: Feature, points: Array, name: str, sides: tuple[int, ...]) -> Feature:
    found: Feature | None
    if section(fitted).is_flat:
        found = hulls.narrowest_slab(fitted, points)
    elif section(fitted).along is not None or name == "circumscribed":
        found = minimax.tightest(fitted, points, sides)
    elif name == "zone":
        found = hulls.narrowest_ring(fitted, points)
    else:
        found = hulls.largest_inscribed(fitted, points)
    if found is None:
        raise FitError(
            f"These points hold no inscribed {fitted.kind}: it could slip out through a gap "
            "between them. Measure all the way round, or ",
            Option("reference", "zone", "use"),
            ".",
        )
    return found


def _outside(heights: Array, rows: Array, margin: float) -> list[int]:
    """Return the highest rows of those that stand above the chosen ``rows``."""
    above = np.flatnonzero(heights > heights[rows].max() + margin)
    return [part[heights[part].argmax()] for part in np.array_split(above, _ADDED) if len(part)]


def _is_proven(fitted: Feature, points: Array, name: str, width: float) -> bool:
    """An axis is found by descent. A ring is the best unless ever larger ones come closer still."""
    if section(fitted).along is not None:
        return False
    if section(fitted).is_flat or name != "zone":
        return True
    local = offsets(fitted, points).T
    slab = hulls.narrowest_slab(Hyperplane(np.eye(local.shape[1])[0], 0), local)
    return bool(width <= np.ptp(deviations(slab, local)))
