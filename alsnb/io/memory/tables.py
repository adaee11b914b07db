"""A table in memory, read by the same request as a file is."""

from typing import Any

import numpy as np
import xarray as xr

from alsnb.core.multidegrees import default_names
from alsnb.io.arrays import Points, as_points
from alsnb.io.columns import distinct
from alsnb.io.memory.frames import column_labels, named_columns
from alsnb.io.request import ReadRequest


def read_table(data: Any, request: ReadRequest) -> Points:
    """Return the coordinates, the others and the labels. By default every column is used."""
    if isinstance(data, xr.Dataset):
        data = _columns_of(data, request)
    labels = [] if isinstance(data, Points) else column_labels(data)
    if labels:
        names = distinct([str(label) for label in labels])
        wanted = {*(() if request.columns is None else request.columns), *request.others}
        if all(isinstance(label, int) for label in labels) and not wanted & set(names):
            names = default_names(len(labels))

        def load(name: str) -> Any:
            return (named_columns(data, [names.index(name)]) or [])[0][1]

        points = request.take(names, load, whole=True)
    else:
        whole = as_points(data)
        points = request.take_array(whole.values, whole.names)._replace(notes=whole.notes)
    return points._replace(notes=points.notes + request.account())


def _columns_of(data: xr.Dataset, request: ReadRequest) -> dict[str, Any]:
    """Return the variables that are needed as columns, with labels spread over the points."""
    names = [str(name) for name in (*data.dims, *(n for n in data.variables if n not in data.dims))]
    arrays = [k for k, name in enumerate(names) if name in data.data_vars and data[name].ndim]
    chosen = [names[k] for k in request.pick(names, arrays, whole=True)]
    others, labels = len(request.others), len(request.labels)
    numeric = list(dict.fromkeys(chosen[: len(chosen) - labels]))
    bare = data.copy()  # The request converts the units, since it knows which are coordinates.
    for name in bare.variables:
        bare[name].attrs = {}
    flat = zip(numeric, as_points(bare, numeric).values.T, strict=True)
    columns: dict[str, Any] = {n: xr.Variable("point", v, data[n].attrs) for n, v in flat}
    sizes = {dim: n for dim, n in data.sizes.items() if any(dim in data[v].dims for v in numeric)}
    q = len(chosen) - labels - others
    request.columns, request.others = chosen[:q], chosen[q : q + others]
    request.labels = chosen[q + others :]
    spread = {str(n): np.ravel(data[n].variable.set_dims(sizes)) for n in request.labels}
    return columns | spread
