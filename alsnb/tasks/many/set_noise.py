"""Each point's own noise, for many sets: the share of ``point_sigma`` and ``noise_cov`` of each."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from alsnb.core.noise import has_point_noise
from alsnb.errors import InputError
from alsnb.fitting.clouds import ArrayCloud
from alsnb.fitting.point_noise import error_columns, noisy_cloud
from alsnb.io.arrays import real_array
from alsnb.tasks.many.sets import Sets


class NoisySets:
    """``names`` are the coordinates: the sets' columns, less any that ``point_sigma`` names."""

    def __init__(self, sets: Sets, point_sigma: Any, noise_cov: Any) -> None:
        self._sets, self.names = sets, sets.names
        self._sigma: Callable[[int], Any] = lambda row: point_sigma
        self._cov: Callable[[int], Any] = lambda row: noise_cov
        if named := list(dict.fromkeys(error_columns(point_sigma))):
            self.names = self._coordinates(named)
        elif point_sigma is not None:
            self._sigma = self._by_set("point_sigma", point_sigma, [(), (len(self.names),), (1,)])
        if has_point_noise(None, noise_cov):
            self._cov = self._by_set("noise_cov", noise_cov, [(len(self.names),) * 2])

    def cloud(self, row: int, weights: Any, nan_policy: str) -> ArrayCloud:
        source = self._sets.source(row)
        return noisy_cloud(source, self._sigma(row), self._cov(row), weights, nan_policy)

    def _coordinates(self, named: list[str]) -> tuple[str, ...]:
        """Return those of the first set that has the named columns."""
        refusals = []
        for row in range(len(self._sets.points)):
            try:
                return self._sets.source(row).read_with(named).points.names
            except InputError as error:
                refusals.append(error)
        if refusals:
            raise refusals[0]
        return ()

    def _by_set(self, name: str, given: Any, tails: list[tuple[int, ...]]) -> Callable[[int], Any]:
        """Return a function from a set to its part. ``tails`` are the shapes of a point's part."""
        sets, count = self._sets, len(self._sets.points)
        if isinstance(sets.points, list):
            parts = list(given) if np.iterable(given) else []
            if len(parts) != count:
                raise InputError(f"{name} needs a list of {count} arrays, one for each set.")
            return parts.__getitem__
        if isinstance(given, xr.DataArray):
            given = given.transpose(*sets.dims, "point", ..., missing_dims="ignore")
        values, length = real_array(given, name), sets.points.shape[1]
        if values.shape in [(*sets.shape, length, *tail) for tail in tails]:
            return values.reshape(count, *values.shape[len(sets.shape) :]).__getitem__
        if values.shape in [(length, *tail) for tail in tails]:
            return lambda row: values
        shapes = " or ".join(str((*sets.shape, length, *tail)) for tail in tails[:2])
        raise InputError(
            f"{name} needs the shape {shapes}, or that of one set for all; got {values.shape}."
        )
