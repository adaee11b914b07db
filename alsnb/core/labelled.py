"""Arrays over multidegrees as DataArrays, and quasi-Hankel matrices from them (section 3.2)."""

import math
from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr

from alsnb.algebra.basis import Basis, renamed
from alsnb.algebra.multidegrees import LowerSet
from alsnb.errors import InputError, quoted
from alsnb.numeric import Array

MAX_BOX_CELLS = 100_000


@lru_cache(maxsize=32)
def _template(support: LowerSet, variables: tuple[str, ...]) -> xr.DataArray:
    """Return each cell's position in ``support``, or -1."""
    shape = (support.rows.max(0) + 1).tolist()
    if math.prod(shape) > MAX_BOX_CELLS:
        index = pd.MultiIndex.from_arrays(list(support.rows.T), names=variables)
        coords = xr.Coordinates.from_pandas_multiindex(index, "multidegree")
        return xr.DataArray(np.arange(len(support)), coords, "multidegree")
    places = np.full(shape, -1)
    places[tuple(support.rows.T)] = np.arange(len(support))
    return xr.DataArray(places, dict(zip(variables, map(np.arange, shape), strict=True)), variables)


def label(values: Array, support: LowerSet, variables: tuple[str, ...], name: str) -> xr.DataArray:
    """Return values listed over ``support`` with a dimension for each variable's power.

    Cells beyond the support hold NaN. A box of too many cells is stacked over ``multidegree``.
    """
    template = _template(support, variables)
    return template.copy(data=np.append(values, np.nan)[template.values]).rename(name)


def quasi_hankel(array: xr.DataArray, basis: Basis) -> xr.DataArray:
    """Return the matrix whose (k, l) entry is ``array[alpha_k + alpha_l]`` (section 3.2).

    For a general basis it is that matrix between F and its transpose (section 3.1). Other
    dimensions, such as ``sigma_power``, carry through.

    Examples
    --------
    >>> array = xr.DataArray([1, 2, 3, 4, 5], dims="x")
    >>> quasi_hankel(array, Basis.triangular(1, 2)).values
    array([[1., 2., 3.],
           [2., 3., 4.],
           [3., 4., 5.]])
    """
    stacked = "multidegree" in array.dims
    names = array.indexes["multidegree"].names if stacked else array.dims[-basis.q :]
    basis = renamed(basis, tuple(map(str, names)))
    sums = basis.multidegrees[:, None] + basis.multidegrees
    if stacked:
        wanted = pd.MultiIndex.from_arrays(list(sums.reshape(-1, basis.q).T))
        places = array.indexes["multidegree"].get_indexer(wanted).reshape(sums.shape[:2])
        indexers, present = {"multidegree": places}, (places >= 0).all()
    else:
        indexers = dict(zip(basis.variables, np.moveaxis(sums, -1, 0), strict=True))
        present = (sums < array.shape[-basis.q :]).all()
    others = [dim for dim in array.dims if dim not in indexers]
    values = array.transpose(*others, ...).values
    if not present or np.isnan(entries := values[..., *indexers.values()]).any():
        raise InputError(
            f"The array lacks entries that the terms {quoted(basis.terms)} need. "
            f"Take moments of order {2 * basis.degree}."
        )
    coords = {dim: array[dim] for dim in others if dim in array.coords}
    return xr.DataArray(
        basis.coefficients @ entries @ basis.coefficients.T,
        {**coords, "term": list(basis.terms), "term2": list(basis.terms)},
        (*others, "term", "term2"),
        "Psi",
    )
