"""Points that arrive in chunks, or lie in Dask: one pass, in bounded memory."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from alsnb.algebra.multidegrees import LowerSet
from alsnb.core.moments import Moments, measure
from alsnb.core.sample import Sample
from alsnb.errors import InputError, quoted
from alsnb.fitting.cloud import ArrayCloud, Cloud, omitted
from alsnb.io.arrays import Points, as_points
from alsnb.io.columns import Columns

_FAN_IN = 8


class _Summary(NamedTuple):
    """What is kept of a run of rows. ``first_bad`` is the first of them with NaN or infinity."""

    moments: Moments
    sample: Sample
    rows: int
    first_bad: int | None
    notes: tuple[str, ...]


def _summarise(chunk: Points, support: LowerSet) -> _Summary:
    cloud = ArrayCloud(chunk.values, chunk.names).usable(omit=True)
    moments = measure(cloud.values, None, chunk.names, support, cloud.sample)
    first_bad = None if cloud.kept is None else int(np.argmin(cloud.kept))
    return _Summary(moments, cloud.sample, len(chunk.values), first_bad, chunk.notes)


def _merge(a: _Summary, b: _Summary) -> _Summary:
    if a.moments.variables != b.moments.variables:
        raise InputError(
            f"One chunk has the columns {quoted(a.moments.variables)} and another "
            f"{quoted(b.moments.variables)}. Give every chunk the same ones."
        )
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

    def _measure(self, support: LowerSet) -> Moments:
        summary = self._summary(support)
        if summary.first_bad is not None and not self._omit:
            raise InputError(
                f"The point in row {summary.first_bad} (counting from 0, over all chunks) holds "
                'NaN or infinity. Remove such rows, or fit with nan_policy="omit".'
            )
        self.sample = summary.sample
        self.notes = summary.notes + omitted(summary.rows - summary.moments.n_points)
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
        return reduce(_merge, (self._summarise(chunk, support) for chunk in self._chunks))

    def _summarise(self, chunk: Points, support: LowerSet) -> _Summary:
        if len(chunk.names) != support.q:
            raise InputError(
                f"One chunk has {support.q} columns and another {len(chunk.names)}. "
                "Give every chunk the same ones."
            )
        return _summarise(chunk, support)


class DaskCloud(_OnePass):
    """A Dask array or DataFrame, summarised where its chunks lie and merged in a tree."""

    def __init__(self, collection: Any, columns: Columns, omit: bool) -> None:
        self._as_points: Callable[[Any], Points] = _Reader(columns)
        if hasattr(collection, "dims"):  # A DataArray: its labels are on the outside.
            collection = collection.T if collection.dims[0] == "variable" else collection
            self._as_points = _Reader(columns, collection[:0].compute())
            collection = collection.data
        if hasattr(collection, "rechunk"):
            collection = collection.rechunk(dict.fromkeys(range(1, collection.ndim), -1))
            empty = np.empty((0, *collection.shape[1:]), collection.dtype)
        else:
            empty = collection._meta
        super().__init__(self._as_points(empty).names, omit)
        self._parts = np.ravel(np.array(collection.to_delayed(), dtype=object))

    def _summary(self, support: LowerSet) -> _Summary:
        from dask import delayed

        read = self._as_points
        level = [delayed(_summarise_part)(part, read, support) for part in self._parts]
        while len(level) > 1:
            groups = (level[k : k + _FAN_IN] for k in range(0, len(level), _FAN_IN))
            level = [delayed(reduce)(_merge, group) for group in groups]
        return level[0].compute()


class _Reader:
    """Turns a Dask chunk into points, under the labels of a DataArray if there is one."""

    def __init__(self, columns: Columns, labelled: Any = None) -> None:
        self.columns, self.labelled = columns, labelled

    def __call__(self, part: Any) -> Points:
        if self.labelled is not None and part.ndim == 2:
            dims = self.labelled.dims
            labels = {dim: self.labelled[dim] for dim in dims[1:]}
            part = type(self.labelled)(part, labels, dims)
        return as_points(part, self.columns)


def _summarise_part(part: Any, read: Callable[[Any], Points], support: LowerSet) -> _Summary:
    return _summarise(read(part), support)
