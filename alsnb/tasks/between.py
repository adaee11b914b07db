"""``between``: the distance and the angle between two fitted shapes."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from alsnb.errors import InputError
from alsnb.geometry import flats
from alsnb.geometry.flats import Flat, flat_of
from alsnb.inference.uncertainty.quantities import Quantity
from alsnb.numeric import Array
from alsnb.results.fit import Fit, measure, solution_of

_PLURALS = {"centre": "centres", "axis": "axes", "plane": "planes", "line": "lines"}


def between(one: Fit, other: Fit, level: float = 0.95) -> pd.DataFrame:
    """Return the ``distance`` and the ``angle`` between two shapes' centres, axes or planes.

    The columns are those of `Fit.measures`, and the angle is in radians. Between two centres it
    is that of the line through them. Axes and planes within 10 degrees of parallel have their
    distance taken midway between the two sets of points. Others have their least distance, or no
    row for it if they must meet. ``attrs["between"]`` says what was measured.

    Examples
    --------
    >>> from alsnb import fit
    >>> ring = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    >>> between(fit(ring, "circle"), fit(2 * ring + [3, 4], "circle")).value.round(4).to_dict()
    {'distance': 5.0, 'angle': 0.9273}
    """
    first, second = _flat(one), _flat(other)
    if len(first.point) != len(second.point):
        raise InputError("The two fits must be to points with the same number of coordinates.")
    kinds, functions = {first.kind, second.kind}, dict[str, Callable[[Flat, Flat], float]]()
    if "centre" in kinds or flats.angle(first, second) < flats.NEARLY_PARALLEL:
        middles = [_middle(one), _middle(other)]
        if kinds == {"axis", "plane"}:  # A floor's middle says nothing of where the pipe is.
            middles = [middles[second.kind == "axis"]]
        functions["distance"] = partial(flats.distance_at, place=np.mean(middles, axis=0))
    elif kinds == {"axis"} and len(first.point) == 3:
        functions["distance"] = flats.least_distance
    if kinds == {"centre"}:
        functions["angle"] = partial(flats.bearing, near=flats.bearing(first, second))
    elif "centre" not in kinds:
        functions["angle"] = flats.angle

    rows = {
        name: measure(lambda a, b, f=function: f(flat_of(a), flat_of(b)), one, other, level=level)
        for name, function in functions.items()
    }
    columns = list(Quantity._fields)
    table = pd.DataFrame([row[: len(columns)] for row in rows.values()], list(rows), columns)
    table.attrs["between"] = _described(first, second)
    return table


def _flat(fit: Fit) -> Flat:
    flat = flat_of(fit.shape) if isinstance(fit, Fit) and fit.shape else None
    if flat is None:
        raise InputError("Give two fits of shapes that have a centre, an axis or a plane.")
    return flat


def _middle(fit: Fit) -> Array:
    solution = solution_of(fit)
    sample = solution.sample
    return solution.polynomial.frame.center if sample is None else sample.points.mean(0)


def _described(*two: Flat) -> str:
    first, second = ("line" if f.kind == "plane" and len(f.point) == 2 else f.kind for f in two)
    return f"their {_PLURALS[first]}" if first == second else f"the {first} and the {second}"
