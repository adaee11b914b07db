"""From whatever the user calls points to a cloud."""

import contextlib
import copy
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from alsnb.clouds.cloud import ArrayCloud, Cloud
from alsnb.clouds.streams import ChunkCloud, DaskCloud
from alsnb.core.moments import Moments, check_orientation, sums_of
from alsnb.errors import InputError, one_of
from alsnb.io.arrays import Points, as_points, as_weights, labels_of
from alsnb.io.choices import ChoiceNeeded, Tag
from alsnb.io.columns import Columns, axis_groups, find_columns, guess_columns
from alsnb.io.files import PointFile, as_file
from alsnb.io.memory.frames import column_labels, dataset_table
from alsnb.numeric import Array


def as_cloud(
    source: Any,
    weights: Any = None,
    nan_policy: str = "raise",
    columns: Columns = None,
    one_pass: bool = False,
    tag: Tag = None,
) -> Cloud:
    """Return the cloud. With ``one_pass``, a large file is streamed rather than loaded."""
    omit = one_of("nan_policy", nan_policy, ("raise", "omit")) == "omit"
    source = as_file(source, columns, tag)
    found = _open(source, columns, omit, one_pass and weights is None)
    if isinstance(found, Cloud):
        if weights is not None:
            raise InputError(
                "weights needs the points themselves, as an array. For chunks, add up "
                "Moments.from_points(chunk, order, weights) and fit the sum."
            )
        return found
    check_orientation(found.values)
    cloud = ArrayCloud(found.values, found.names, as_weights(weights, len(found.values), source))
    cloud.notes = found.notes
    return cloud.usable(omit)


def split_off(
    source: Any, columns: Columns, others: Sequence[str | int], tag: Tag = None
) -> tuple[Points, Array]:
    """Return the points of a file or table, and other columns of the same rows, as weights."""
    source = as_file(source, columns, tag)
    if isinstance(source, Points):
        points, found = split_off(
            dict(zip(source.names, source.values.T, strict=True)), columns, others
        )
        return points._replace(notes=source.notes), found
    if not isinstance(source, PointFile):
        rest = _rest_of(source, others) if columns is None else columns
        return as_points(source, rest), as_points(source, others).values
    file = copy.copy(source)
    file.others = others
    coordinates = source.columns or [n for n in next(file.chunks()).names if n not in others]
    file.columns = [*coordinates, *others]
    values, names, notes = file.read()
    q = len(names) - len(others)
    return Points(values[:, :q], names[:q], notes), values[:, q:]


def _rest_of(table: Any, others: Sequence[str | int]) -> list[str]:
    """Return the columns named as axes, if that is plain, or else all but the others."""
    labels = table.data_vars if isinstance(table, xr.Dataset) else labels_of(table)
    names = [str(label) for label in labels] or list(as_points(table).names)
    taken = find_columns(names, others)
    rest = [name for k, name in enumerate(names) if k not in taken]
    if axis_groups(rest):
        with contextlib.suppress(ChoiceNeeded):
            return [rest[k] for k in guess_columns(rest, range(len(rest)))]
    return rest


def _open(source: Any, columns: Columns, omit: bool, one_pass: bool) -> Cloud | Points:
    if isinstance(source, np.ndarray | Points):
        return as_points(source, columns)
    if isinstance(source, PointFile):
        return ChunkCloud(source.chunks(), omit) if one_pass and source.is_large else source.read()
    if isinstance(source, Moments):
        if columns is not None:
            raise InputError("columns needs the points themselves. Take the moments of those.")
        return Cloud(source.variables, sums_of(source))
    if isinstance(source, xr.Dataset) and one_pass:
        source, columns = dataset_table(source, columns), None
    if hasattr(type(source.data if isinstance(source, xr.DataArray) else source), "to_delayed"):
        return DaskCloud(source, columns, omit)
    if isinstance(source, Iterable) and not (
        hasattr(source, "__array__") or isinstance(source, bytes | dict) or column_labels(source)
    ):
        items: Iterator[Any] = iter(source)
        first = list(itertools.islice(items, 1))
        items = itertools.chain(first, items)
        if not first:
            raise InputError("There are no points. An iterator can be used only once.")
        if _is_chunk(first[0], streamed=not isinstance(source, list | tuple)):
            return ChunkCloud((as_points(chunk, columns) for chunk in items), omit)
        source = list(items)
    return as_points(source, columns)


def _is_chunk(item: Any, streamed: bool) -> bool:
    if isinstance(item, list | tuple):
        return streamed and bool(item) and np.ndim(item[0]) > 0
    return getattr(item, "ndim", 0) > 1
