"""Points that arrive in chunks, or lie in Dask: one pass, in bounded memory."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from alsnb.algebra.multidegrees import LowerSet
from alsnb.clouds.cloud import ArrayCloud, Cloud, omitted
from alsnb.core.sample import Sample
from alsnb.core.sums import Sums, measure
from alsnb.errors import InputError, quoted
from alsnb.io.arrays import Points, as_points, points_first
from alsnb.io.columns import Columns, find_columns

_FAN_IN = 8


def is_lazy(data: Any) -> bool:
    """Say whether this is a Dask collection, bare or in a DataArray."""
    return hasattr(type(data.data if isinstance(data, xr.DataArray) else data), "to_delayed")


class _Summary(NamedTuple):
    """What is kept of a run of rows. ``first_bad`` is the first of them with NaN or infinity."""

    moments: Sums
    sample: Sample
    rows: int
    first_bad: int | None
    notes: tuple[str, ...]


def _summarise(chunk: Points, support: LowerSet) -> _Summary:
    cloud = ArrayCloud(chunk.values, chunk.names).usable(omit=True)
    moments = measure(cloud.values, None, support, cloud.sample, in_runs=True)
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
                'NaN or infinity. Remove such rows, or fit with nan_policy="omit".'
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
        self, collection: Any, columns: Columns, omit: bool, notes: tuple[str, ...] = ()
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
