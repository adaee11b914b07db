"""``fit_many`` on Dask's workers: each chunk of sets is fitted where it lies."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from alsnb.core.noise import has_point_noise
from alsnb.errors import InputError
from alsnb.io.columns import find_columns
from alsnb.notes import Message
from alsnb.tasks.many.groups import By, label_columns, named_columns
from alsnb.tasks.many.sets import set_dims, sets_first

_ROW = "__row__"
_PARTITION_ROWS = 2**40  # More than any partition holds, so a partition and a row share a number.


class FittedSets(NamedTuple):
    """The results of some sets, how many have a caveat, and what their reader had to say."""

    dataset: xr.Dataset
    caveats: int
    notes: tuple[Message, ...] = ()


Job = Callable[..., FittedSets]


def fit_on_workers(job: Job, sets: Any, by: By | None, per_point: dict[str, Any]) -> FittedSets:
    """Return what ``job(sets, **per_point)`` would, had the sets been in memory."""
    if hasattr(sets, "columns") != (by is not None):
        raise InputError('A Dask DataFrame needs by=, as in by="frame", and an array takes none.')
    if by is not None:
        return _by_group(job, sets, by, per_point)
    if sets.ndim < 3 or not sets.size:
        return job(sets.compute(), **per_point)
    if not isinstance(sets, xr.DataArray):
        sets = xr.DataArray(sets, dims=[*set_dims(sets.ndim), "point", "variable"])
    return _by_chunk(job, sets, per_point)


def _by_chunk(job: Job, sets: xr.DataArray, per_point: dict[str, Any]) -> FittedSets:
    import dask

    sets = sets_first(sets)
    data, dims = sets.data.rechunk({-2: -1, -1: -1}), sets.dims[:-2]
    cuts = [
        [slice(*ends) for ends in itertools.pairwise(np.cumsum([0, *sizes]))]
        for sizes in data.chunks[:-2]
    ]
    tasks = []
    for block, slices in zip(data.to_delayed().flat, itertools.product(*cuts), strict=True):
        where = dict(zip(dims, slices, strict=True))
        own = {name: _share(given, sets, where) for name, given in per_point.items()}
        coords = {name: c.variable.compute() for name, c in sets.isel(where).coords.items()}
        labelled = dask.delayed(xr.DataArray)(block, coords, sets.dims)
        tasks.append(dask.delayed(job)(labelled, **own))
    parts = dask.compute(*tasks)
    grid = np.empty(len(parts), object)
    for k, part in enumerate(parts):
        grid[k] = part.dataset
    nested = grid.reshape(data.numblocks[:-2]).tolist()
    return _merged(parts, xr.combine_nested(nested, list(dims), **_ALIKE))


_ALIKE: dict[str, Any] = {
    "data_vars": "minimal",
    "coords": "minimal",
    "compat": "override",
    "join": "exact",
    "combine_attrs": "override",
}


def _share(given: Any, sets: xr.DataArray, where: dict[Any, slice]) -> Any:
    """Return a chunk's share of an option that is arranged as the sets are, or else all of it."""
    if isinstance(given, xr.DataArray):
        indexed = [dim for dim in where if dim in given.indexes and dim in sets.indexes]
        given = given.reindex({dim: sets.indexes[dim] for dim in indexed})
        return given.isel(where, missing_dims="ignore")
    shape, leading = np.shape(given), sets.shape[:-2]
    is_by_set = shape[: len(leading) + 1] in [(*leading, sets.shape[-2]), (*leading, 1)]
    return np.asarray(given)[tuple(where.values())] if is_by_set else given


def _by_group(job: Job, table: Any, by: By, per_point: dict[str, Any]) -> FittedSets:
    """Gather each group's rows in one partition, and there put them back in their order."""
    import dask

    weights, point_sigma, noise_cov = per_point.values()
    are_named = all(each is None or named_columns(each) for each in (weights, point_sigma))
    if not are_named or has_point_noise(None, noise_cov):
        raise InputError("With a Dask DataFrame, weights and point_sigma must name its columns.")
    places = find_columns([str(name) for name in table.columns], label_columns(by))
    numbered = table.map_partitions(_numbered)
    gathered = numbered.shuffle([table.columns[k] for k in places], ignore_index=True)
    tasks = [
        dask.delayed(job)(dask.delayed(_in_order)(partition), **per_point)
        for partition in gathered.to_delayed()
    ]
    parts = dask.compute(*tasks)
    filled = [part.dataset for part in parts if part.dataset["ok"].size] or [parts[0].dataset]
    (dim,) = filled[0]["ok"].dims
    whole = xr.concat(filled, dim, **_ALIKE)
    return _merged(parts, whole.isel({dim: whole.indexes[dim].argsort()}))


def _numbered(rows: pd.DataFrame, partition_info: dict[str, Any] | None = None) -> pd.DataFrame:
    first = (partition_info["number"] if partition_info else 0) * _PARTITION_ROWS
    return rows.assign(**{_ROW: first + np.arange(len(rows), dtype=np.int64)})


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values(_ROW).drop(columns=_ROW)


def _merged(parts: tuple[FittedSets, ...], dataset: xr.Dataset) -> FittedSets:
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    return FittedSets(dataset, sum(part.caveats for part in parts), tuple(notes))
