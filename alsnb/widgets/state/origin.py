"""The panel's points as they were loaded."""

import io
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alsnb.core.multidegrees import default_names
from alsnb.datasets import Simulation
from alsnb.errors import InputError
from alsnb.fitting.point_noise import error_columns, read_own_columns
from alsnb.io.arrays import Points, aligned, as_points
from alsnb.io.images import is_image
from alsnb.io.source import PointSource
from alsnb.notes import Kind, Message, Note
from alsnb.numeric import Array, frozen
from alsnb.widgets.state.photos import PICTURE_OPTIONS, Photo, as_photo
from alsnb.widgets.state.saved import Saved, open_saved

TABLE_OPTIONS = ("columns", "tag", "decimal", "coordinates")
READING = (*TABLE_OPTIONS, "by", *PICTURE_OPTIONS)
_FRAME_COLUMNS = ("frame", "frames", "frame_id", "frame_no")
_ROWS_A_FRAME = 3  # A column whose values hold fewer rows each only counts the points.


class Source(NamedTuple):
    """A file and how to read it. ``how`` has options of `READING`, and "errors" for columns.

    An ``uploaded`` file is gone once the panel closes.
    """

    path: Path
    how: dict[str, Any]
    uploaded: bool = False
    pasted: bool = False


class Frames(NamedTuple):
    """What divides the points into a series: a column's name, and its distinct values."""

    name: str
    labels: Array
    was_asked_for: bool = True


class Origin(NamedTuple):
    """``code`` makes the points again, if they come from no file. ``offered`` are a table's
    columns, and ``frames`` gives each point's place among the labels of ``by``."""

    names: tuple[str, ...] = default_names(2)
    notes: tuple[Message, ...] = ()
    code: str = ""
    source: Source | None = None
    offered: tuple[str, ...] = ()
    points: Array | None = None
    weights: Any = None
    point_sigma: Any = None
    noise_cov: Any = None
    frames: Array | None = None
    by: Frames | None = None
    truth: Simulation | None = None
    picture: Photo | None = None
    saved: Saved | None = None

    @property
    def title(self) -> str:
        return self.source.path.name if self.source else ""


def read(data: Any, weights: Any = None, point_sigma: Any = None, **how: Any) -> Origin:
    """Load anything that `fit` reads, or a picture, with the values that go with its rows."""
    if isinstance(data, Origin):
        return data
    if data is None:
        return Origin()
    how["errors"] = errors = error_columns(point_sigma)
    origin = read_file(source) if (source := as_source(data, how)) else _from_data(data, how)
    if weights is not None:
        origin = origin._replace(weights=aligned(weights, data))
    if point_sigma is not None and not errors:
        origin = origin._replace(point_sigma=aligned(point_sigma, data, "point_sigma"))
    return origin


def as_source(data: Any, how: dict[str, Any]) -> Source | None:
    return Source(Path(data).expanduser(), how) if isinstance(data, str | os.PathLike) else None


def read_file(source: Source) -> Origin:
    saved = None if is_image(source.path) else open_saved(source.path)
    if saved is None:
        source = _with_compass(source)
        return _from_data(source.path, source.how)._replace(source=source)
    origin = _from_points(saved.points)._replace(source=source, saved=saved, **saved.by_row)
    return origin._replace(picture=saved.picture)


def _with_compass(source: Source) -> Source:
    """Name a flight log's compass as its stream, if it has just one, so that none is asked for."""
    if source.path.suffix.lower() == ".ulg" and not any(source.how.values()):
        with suppress(InputError):
            for note in PointSource(source.path, compass=True).read().notes:
                if isinstance(note, Note) and note.kind is Kind.CHOSEN_PART:
                    return source._replace(how=source.how | {"tag": note.data["name"]})
    return source


def _from_data(data: Any, how: dict[str, Any]) -> Origin:
    if picture := as_photo(data, how.get("trace"), how.get("blur")):
        return _from_points(as_points(picture.edges))._replace(picture=picture)
    if stack := _from_stack(data):
        return stack
    data = np.empty((0, 2)) if isinstance(data, list) and not data else data
    origin = _from_table(data, how)._replace(truth=data if isinstance(data, Simulation) else None)
    named = [name for name in origin.offered if name.casefold() in _FRAME_COLUMNS]
    if how.get("by") is None and named and named[0] not in origin.names:
        framed = _from_table(data, how | {"by": named[0]})
        assert framed.by and framed.frames is not None
        if 1 < len(framed.by.labels) <= len(framed.frames) / _ROWS_A_FRAME:
            return framed._replace(by=framed.by._replace(was_asked_for=False))
    return origin


def _from_table(data: Any, how: dict[str, Any]) -> Origin:
    if isinstance(data, io.StringIO):
        data.seek(0)
    table = PointSource(data, **{n: how[n] for n in TABLE_OPTIONS if n in how})
    errors, by = how.get("errors") or [], how.get("by")
    points, _, sigmas, labels = read_own_columns(table, (), errors, [] if by is None else [by])
    origin = _from_points(points)._replace(offered=tuple(table.offered))
    if sigmas is not None:
        origin = origin._replace(point_sigma=frozen(sigmas))
    for name, values in labels.items():
        places, found = pd.factorize(values, sort=True, use_na_sentinel=False)
        origin = origin._replace(frames=frozen(places, int), by=Frames(name, found))
    return origin


def _from_stack(data: Any) -> Origin | None:
    """Take an array over (frame, point, coordinate) as a series, with NaN for lost points."""
    if isinstance(data, Path) and data.suffix.lower() == ".npy":
        try:
            data = np.load(data, mmap_mode="r")
        except (OSError, ValueError, EOFError):
            return None  # The reader says what is wrong.
    is_stack = isinstance(data, np.ndarray) and data.ndim == 3 and min(data.shape[:2]) > 1
    if not (is_stack and data.shape[2] in (2, 3) and data.dtype.kind in "iuf"):
        return None
    present = np.isfinite(data).all(2)
    origin = _from_points(Points(data[present], default_names(data.shape[2])))
    frames = frozen(np.nonzero(present)[0], int)
    return origin._replace(frames=frames, by=Frames("frame", np.arange(len(data))))


def _from_points(points: Points) -> Origin:
    return Origin(points.names, points.notes, points=frozen(points.values))
