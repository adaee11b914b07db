"""From whatever the user calls points to a cloud."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from alsnb.clouds.cloud import ArrayCloud, Cloud
from alsnb.clouds.streams import ChunkCloud, DaskCloud, is_lazy
from alsnb.core.moments import Moments, check_orientation, sums_of
from alsnb.errors import InputError, one_of
from alsnb.io.arrays import Points, as_weights
from alsnb.io.choices import Tag
from alsnb.io.columns import Columns
from alsnb.io.memory.frames import column_labels, dataset_table
from alsnb.io.source import PointSource, as_source


def as_cloud(
    source: Any,
    weights: Any = None,
    nan_policy: str = "raise",
    columns: Columns = None,
    one_pass: bool = False,
    tag: Tag = None,
    coordinates: str | None = None,
) -> Cloud:
    """Return the cloud. With ``one_pass``, a large file is streamed rather than loaded."""
    omit = one_of("nan_policy", nan_policy, ("raise", "omit")) == "omit"
    source = as_source(source, columns, tag, coordinates)
    found = _open(source, omit, one_pass and weights is None)
    if isinstance(found, Cloud):
        if weights is not None:
            raise InputError(
                "weights needs the points themselves, as an array. For chunks, add up "
                "Moments.from_points(chunk, order, weights) and fit the sum."
            )
        return found
    check_orientation(found.values)
    weights = as_weights(weights, len(found.values), source.data)
    cloud = ArrayCloud(found.values, found.names, weights)
    cloud.notes = found.notes
    return cloud.usable(omit)


def _open(source: PointSource, omit: bool, one_pass: bool) -> Cloud | Points:
    data, columns = source.data, source.columns
    if source.file and source.file.is_large and one_pass:
        return ChunkCloud(source.chunks(), omit)
    if source.file or isinstance(data, np.ndarray | Points):
        return source.read()
    if isinstance(data, Moments):
        if columns is not None or source.converts:
            option = "coordinates" if source.converts else "columns"
            raise InputError(f"{option} needs the points themselves. Take the moments of those.")
        return Cloud(data.variables, sums_of(data))
    is_chunked = isinstance(data, xr.Dataset) and any(v.chunks for v in data.variables.values())
    if is_chunked and one_pass and not source.converts:
        table, notes = dataset_table(data, columns)
        if table.chunks:
            return DaskCloud(table, None, omit, notes)
    if is_lazy(data):
        if source.converts:
            raise InputError("coordinates does not convert Dask's chunks. Call .compute() first.")
        return DaskCloud(data, columns, omit)
    if isinstance(data, Iterable) and not (
        hasattr(data, "__array__") or isinstance(data, bytes | dict) or column_labels(data)
    ):
        items: Iterator[Any] = iter(data)
        first = list(itertools.islice(items, 1))
        items = itertools.chain(first, items)
        if not first:
            raise InputError("There are no points. An iterator can be used only once.")
        if _is_chunk(first[0], streamed=not isinstance(data, list | tuple)):
            return ChunkCloud(source.chunks(items), omit)
        return next(source.chunks([list(items)]))
    return source.read()


def _is_chunk(item: Any, streamed: bool) -> bool:
    if isinstance(item, list | tuple):
        return streamed and bool(item) and np.ndim(item[0]) > 0
    return getattr(item, "ndim", 0) > 1
