"""The points of one fit, with the moments taken from them so far.

They are in memory, or else arrive in chunks or lie in Dask, and are then read in one pass and in
bounded memory.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from alsnb.core.multidegrees import LowerSet
from alsnb.core.sums import Sample, Sums, pick, sum_moments
from alsnb.errors import InputError, one_of, quoted
from alsnb.io.arrays import (
    OMIT,
    Points,
    as_points,
    as_weights,
    check_finite,
    check_moments,
    check_orientation,
    points_first,
)
from alsnb.io.choices import Tag
from alsnb.io.columns import Columns, find_columns
from alsnb.io.memory.frames import column_labels, dataset_table
from alsnb.io.source import PointSource, as_source
from alsnb.moments import Moments, sums_of
from alsnb.notes import Message, Part
from alsnb.numeric import Array

_FAN_IN = 8


class Cloud:
    """Points that may or may not be at hand. On its own, it holds only given moments."""

    _origin = "Moments do not hold"

    def __init__(self, names: tuple[str, ...], moments: Sums | None = None) -> None:
        self.names = names
        self.notes: tuple[Message, ...] = ()
        self.sample: Sample | None = None
        self.kept: Array | None = None  # Which of the caller's rows these are, if not all.
        self._taken = [] if moments is None else [moments]

    def moments(self, support: LowerSet) -> Sums:
        """Return moments that include ``support``, going over the points only for new ones."""
        for moments in self._taken:
            if moments.support.covers(support):
                return moments
        self._taken.append(self._measure(support))
        return self._taken[-1]

    def _measure(self, support: LowerSet) -> Sums:
        return self._taken[0]  # It explains what it lacks when asked for it.

    def in_memory(self, option: Part) -> ArrayCloud:
        raise self.lacks_points(option)

    def lacks_points(self, option: Part) -> InputError:
        return InputError(
            option,
            f" needs the points themselves, which {self._origin}. "
            "Give the points as an array, or leave that option out.",
        )


class ArrayCloud(Cloud):
    """Points in memory or in a memory map. Fit only the `usable` ones."""

    sample: Sample

    def __init__(
        self,
        values: Array,
        names: tuple[str, ...],
        weights: Array | None = None,
        factors: Array | None = None,
    ) -> None:
        super().__init__(names)
        self.values, self.weights, self.factors = values, weights, factors
        self.sample = Sample.of(values, weights, factors=factors)

    @classmethod
    def of(cls, sample: Sample, names: tuple[str, ...]) -> ArrayCloud:
        return cls(sample.points, names, sample.weights, sample.factors)

    def usable(self, omit: bool) -> ArrayCloud:
        """Return the rows that count: not those of weight 0, nor with ``omit`` those with NaN."""
        cloud = self
        if omit:
            with np.errstate(all="ignore"):
                if not math.isfinite(self.values.sum()):
                    cloud = self.subset(np.all(np.isfinite(self.values), axis=1))
                    cloud.notes += omitted(len(self.values) - len(cloud.values))
        if cloud.weights is not None and not cloud.weights.all():
            check_finite(cloud.values, OMIT)
            cloud = cloud.subset(cloud.weights > 0)
        return cloud

    def subset(self, chosen: Array) -> ArrayCloud:
        weights, factors = pick(self.weights, chosen), pick(self.factors, chosen)
        part = ArrayCloud(self.values[chosen], self.names, weights, factors)
        part.notes, part.kept = self.notes, chosen
        if self.kept is not None:
            part.kept = self.kept.copy()
            part.kept[self.kept] = chosen
        return part

    def _measure(self, support: LowerSet) -> Sums:
        in_runs = self.sample.total > len(self.sample.points)
        sums = sum_moments(self.values, self.weights, support, self.sample, in_runs)
        return check_moments(sums, self.values)

    def in_memory(self, option: Part) -> ArrayCloud:
        return self


def omitted(count: int) -> tuple[str, ...]:
    return (f"Left out {count:,} of the points for holding NaN or infinity.",) if count else ()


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
    found: Cloud | Points
    if type(source) is np.ndarray and columns is None and tag is None and coordinates is None:
        found, given = as_points(source), source  # It has no names to heed, and nothing to open.
    else:
        source = as_source(source, columns, tag, coordinates)
        found, given = _open(source, omit, one_pass and weights is None), source.data
    if isinstance(found, Cloud):
        if weights is not None:
            raise InputError(
                "weights needs the points themselves, as an array. For chunks, add up "
                "Moments.from_points(chunk, order, weights) and fit the sum."
            )
        return found
    check_orientation(found.values)
    weights = as_weights(weights, len(found.values), given)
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


def is_lazy(data: Any) -> bool:
    """Say whether this is a Dask collection, bare or in a DataArray."""
    return hasattr(type(data.data if isinstance(data, xr.DataArray) else data), "to_delayed")


class _Summary(NamedTuple):
    """What is kept of a run of rows. ``first_bad`` is the first of them with NaN or infinity."""

    moments: Sums
    sample: Sample
    rows: int
    first_bad: int | None
    notes: tuple[Message, ...]


def _summarise(chunk: Points, support: LowerSet) -> _Summary:
    cloud = ArrayCloud(chunk.values, chunk.names).usable(omit=True)
    moments = sum_moments(cloud.values, None, support, cloud.sample, in_runs=True)
    check_moments(moments, cloud.values)
    first_bad = None if cloud.kept is None else int(np.argmin(cloud.kept))
    return _Summary(moments, cloud.sample, len(chunk.values), first_bad, chunk.notes)


def _merge(a: _Summary, b: _Summary) -> _Summary:
    first_bad = a.first_bad
    if first_bad is None and b.first_bad is not None:
        first_bad = a.rows + b.first_bad
    sample = a.sample.merge(b.sample)
    return _Summary(a.moments + b.moments, sample, a.rows + b.rows, first_bad, a.notes + b.notes)


class _OnePass(Cloud):
    _origin = "a single pass over chunks does not keep"

    def __init__(self, names: tuple[str, ...], omit: bool) -> None:
        super().__init__(names)
        self._omit = omit

    def _summary(self, support: LowerSet) -> _Summary:
        raise NotImplementedError

    def _measure(self, support: LowerSet) -> Sums:
        summary = self._summary(support)
        if summary.first_bad is not None and not self._omit:
            raise InputError(
                f"The point in row {summary.first_bad} (counting from 0, over all chunks) holds "
                "NaN or infinity. Remove such rows",
                OMIT,
                ".",
            )
        self.sample = summary.sample
        self.notes = summary.notes + omitted(summary.rows - summary.moments.count)
        return summary.moments


class ChunkCloud(_OnePass):
    """Chunks that are read once, in order."""

    def __init__(self, chunks: Iterator[Points], omit: bool) -> None:
        first = next(chunks, None)
        if first is None:
            raise InputError("There are no chunks of points. An iterator can be used only once.")
        super().__init__(first.names, omit)
        self._chunks = itertools.chain([first], chunks)

    def _summary(self, support: LowerSet) -> _Summary:
        return reduce(
            _merge, (_summarise(_matched(chunk, self.names), support) for chunk in self._chunks)
        )


def _matched(chunk: Points, names: tuple[str, ...]) -> Points:
    """Return the chunk with its columns in the order of ``names``."""
    if chunk.names == names:
        return chunk
    if sorted(chunk.names) != sorted(names):
        raise InputError(
            f"One chunk has the columns {quoted(names)} and another "
            f"{quoted(chunk.names)}. Give every chunk the same ones."
        )
    return Points(chunk.values[:, [chunk.names.index(name) for name in names]], names, chunk.notes)


class DaskCloud(_OnePass):
    """A Dask array or DataFrame, summarised where its chunks lie and merged in a tree."""

    def __init__(
        self, collection: Any, columns: Columns, omit: bool, notes: tuple[Message, ...] = ()
    ) -> None:
        if isinstance(collection, xr.DataArray):  # Its labels do not reach the chunks.
            collection = points_first(collection)
            empty, collection = collection[:0].compute(), collection.data
            columns = columns and find_columns(as_points(empty).names, columns)
        elif hasattr(collection, "rechunk"):
            empty = np.empty((0, *collection.shape[1:]), collection.dtype)
        else:
            from dask.dataframe.dispatch import make_meta

            empty = make_meta(collection)
        if hasattr(collection, "rechunk"):
            collection = collection.rechunk(dict.fromkeys(range(1, collection.ndim), -1))
        super().__init__(as_points(empty, columns).names, omit)
        self._notes = notes
        self._labels = list(empty.columns) if hasattr(empty, "columns") else None
        self._parts, self._columns = np.array(collection.to_delayed(), object).ravel(), columns

    def _summary(self, support: LowerSet) -> _Summary:
        from dask import delayed

        summarise = partial(_summarise_part, self._labels, self._columns, self.names, support)
        level = [delayed(summarise)(part) for part in self._parts]
        while len(level) > 1:
            groups = (level[k : k + _FAN_IN] for k in range(0, len(level), _FAN_IN))
            level = [delayed(reduce)(_merge, group) for group in groups]
        return level[0].compute()._replace(notes=self._notes)


def _summarise_part(
    labels: list[Any] | None, columns: Columns, names: tuple[str, ...], support: LowerSet, part: Any
) -> _Summary:
    if labels is not None and list(part.columns) != labels:  # Dask does not always align them.
        if set(part.columns) != set(labels):
            raise InputError(
                f"The Dask frame has the columns {quoted(labels)}, and one of its partitions "
                f"{quoted(part.columns)}. Give every partition the same ones."
            )
        part = part[labels]
    return _summarise(Points(as_points(part, columns).values, names), support)
