"""The panel's points as they were loaded."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from alsnb.clouds.point_noise import error_columns
from alsnb.clouds.sources import split_off
from alsnb.datasets import Simulation
from alsnb.io.arrays import aligned, as_points
from alsnb.io.columns import default_names
from alsnb.io.files import PointFile, as_file
from alsnb.io.images import edge_points, is_image, read_image
from alsnb.numeric import Array, frozen
from alsnb.plots.picture import backdrop
from alsnb.plots.style import Spec

READING = ("columns", "tag", "decimal")


class Origin(NamedTuple):
    """``code`` makes the points again, if anything does. ``title`` is a file's name."""

    names: tuple[str, ...] = default_names(2)
    notes: tuple[str, ...] = ()
    code: str = ""
    title: str = ""
    points: Array | None = None
    weights: Any = None
    point_sigma: Any = None
    noise_cov: Any = None
    truth: Simulation | None = None
    picture: Spec | None = None


def read(source: Any, weights: Any = None, point_sigma: Any = None, **how: Any) -> Origin:
    """Load anything that `fit` reads, or a picture, with the values that go with its rows."""
    weights = aligned(weights, source)
    if names := error_columns(point_sigma):
        distinct = list(dict.fromkeys(names))
        points, errors = split_off(source, how.get("columns"), distinct, how.get("tag"))
        is_file = isinstance(source, str | os.PathLike)
        origin = _from_memory(points)._replace(title=Path(source).name if is_file else "")
        point_sigma = errors[:, [distinct.index(name) for name in names]]
    else:
        origin, point_sigma = _read(source, **how), aligned(point_sigma, source, "point_sigma")
    return origin._replace(weights=weights, point_sigma=point_sigma)


def _read(source: Any, known_as: str = "", **how: Any) -> Origin:
    """The code calls a file ``known_as``, if that is given."""
    if source is None or isinstance(source, Origin):
        return source or Origin()
    if not isinstance(source, str | os.PathLike):
        return _from_memory(as_file(source, None, how.get("tag")), how.get("columns"))
    path = known_as or os.fspath(source)
    if is_image(source):
        pixels = read_image(source)
        origin = _from_memory(edge_points(pixels))._replace(picture=backdrop(pixels))
        return origin._replace(code=f"alsnb.edge_points({path!r})", title=Path(path).name)
    given = "".join(f", {name}={value!r}" for name, value in how.items() if value is not None)
    origin = _from_memory(PointFile(source, **how).read())
    return origin._replace(code=f"alsnb.read_points({path!r}{given})", title=Path(path).name)


def _from_memory(source: Any, columns: Any = None) -> Origin:
    if isinstance(source, list) and not source:
        source = np.empty((0, 2))
    points, truth = as_points(source, columns), source if isinstance(source, Simulation) else None
    return Origin(points.names, points.notes, points=frozen(points.values), truth=truth)
