"""The panel's points as they were loaded."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from alsnb.clouds.point_noise import error_columns
from alsnb.clouds.sources import split_off
from alsnb.datasets import Simulation
from alsnb.io.arrays import Points, aligned, as_points
from alsnb.io.columns import default_names
from alsnb.io.files import PointFile, as_file
from alsnb.io.images import edge_points, is_image, read_image
from alsnb.numeric import Array, frozen
from alsnb.plots.picture import backdrop
from alsnb.plots.style import Spec

READING = ("columns", "tag", "decimal")


class Source(NamedTuple):
    """A file, what the code calls it, and the options of `read_points` that it takes."""

    path: Path
    known_as: str
    how: dict[str, Any]


class Origin(NamedTuple):
    """``code`` makes the points again, if anything does, and ``sigma_code`` their errors."""

    names: tuple[str, ...] = default_names(2)
    notes: tuple[str, ...] = ()
    code: str = ""
    sigma_code: str = ""
    source: Source | None = None
    points: Array | None = None
    weights: Any = None
    point_sigma: Any = None
    noise_cov: Any = None
    truth: Simulation | None = None
    picture: Spec | None = None

    @property
    def title(self) -> str:
        return self.source.path.name if self.source else ""


def read(source: Any, weights: Any = None, point_sigma: Any = None, **how: Any) -> Origin:
    """Load anything that `fit` reads, or a picture, with the values that go with its rows."""
    if isinstance(source, Origin):
        return source
    weights = aligned(weights, source)
    if names := error_columns(point_sigma):
        distinct = list(dict.fromkeys(names))
        points, errors = split_off(source, how.get("columns"), distinct, how.get("tag"))
        origin = _from_memory(points)._replace(source=as_source(source, how))
        point_sigma = errors[:, [distinct.index(name) for name in names]]
    else:
        origin, point_sigma = _read(source, how), aligned(point_sigma, source, "point_sigma")
    return origin._replace(weights=weights, point_sigma=point_sigma)


def as_source(given: Any, how: dict[str, Any]) -> Source | None:
    is_file = isinstance(given, str | os.PathLike)
    return Source(Path(given), os.fspath(given), how) if is_file else None


def _read(given: Any, how: dict[str, Any]) -> Origin:
    if given is None:
        return Origin()
    if source := as_source(given, how):
        return read_file(source)
    return _from_memory(as_file(given, None, how.get("tag")), how.get("columns"))


def read_file(source: Source, errors: Sequence[str | int] = ()) -> Origin:
    """``errors`` are more columns, which hold the standard deviations of the chosen ones."""
    path, known_as, how = source
    if is_image(path):
        pixels, code = read_image(path), f"alsnb.edge_points({known_as!r})"
        origin = _from_memory(edge_points(pixels))
        return origin._replace(code=code, source=source, picture=backdrop(pixels))
    how = how | {"columns": [*how["columns"], *errors]} if errors else how
    given = "".join(f", {name}={value!r}" for name, value in how.items() if value is not None)
    points, code = PointFile(path, **how).read(), f"alsnb.read_points({known_as!r}{given})"
    if not errors:
        return _from_memory(points)._replace(code=code, source=source)
    q = len(points.names) - len(errors)
    origin = _from_memory(Points(points.values[:, :q], points.names[:q], points.notes))
    origin = origin._replace(code=f"{code}[:, :{q}]", sigma_code=f"{code}.values[:, {q}:]")
    return origin._replace(source=source, point_sigma=frozen(points.values[:, q:]))


def _from_memory(source: Any, columns: Any = None) -> Origin:
    if isinstance(source, list) and not source:
        source = np.empty((0, 2))
    points, truth = as_points(source, columns), source if isinstance(source, Simulation) else None
    return Origin(points.names, points.notes, points=frozen(points.values), truth=truth)
