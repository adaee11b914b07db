"""Labelled arrays as HTML tables, shaded by value."""

from collections.abc import Collection
from html import escape

import numpy as np
import xarray as xr

_MAX_CELLS = 500


def array_table(array: xr.DataArray, title: str, marked: Collection[tuple[int, ...]] = ()) -> str:
    """Return the first two dimensions as a table, with the ``marked`` positions outlined."""
    fixed = array.dims[2:]
    array = array.isel(dict.fromkeys(fixed, 0))
    title += "".join(f", at {dim}^0" for dim in fixed)
    if array.size > _MAX_CELLS or "multidegree" in array.dims:
        return (
            f"<p><b>{escape(title)}</b> is too large to show. See <code>alsnb.Moments</code>.</p>"
        )

    def headings(dim: object) -> list[str]:
        labels = array[dim].values
        powers = labels.dtype.kind == "i"
        return [f"{escape(str(dim))}<sup>{k}</sup>" if powers else escape(str(k)) for k in labels]

    values = np.atleast_2d(array.values)
    sizes = np.sqrt(np.abs(values) / (np.nanmax(np.abs(values)) or 1))

    def cell(i: int, j: int) -> str:
        if np.isnan(values[i, j]):
            return "<td></td>"
        hue = "0,114,178" if values[i, j] > 0 else "213,94,0"
        mark = ' class="alsnb-marked"' if (i, j) in marked else ""
        number = f"{values[i, j]:.5g}" if 1e3 <= abs(values[i, j]) < 1e5 else f"{values[i, j]:.3g}"
        return f'<td{mark} style="background:rgba({hue},{0.4 * sizes[i, j]:.2f})">{number}</td>'

    top = "".join(f"<th>{heading}</th>" for heading in headings(array.dims[-1]))
    rows = "".join(
        f"<tr><th>{side}</th>{''.join(cell(i, j) for j in range(values.shape[1]))}</tr>"
        for i, side in enumerate(headings(array.dims[0]) if array.ndim == 2 else [""])
    )
    head = f"<caption>{escape(title)}</caption><tr><th></th>{top}</tr>"
    return f'<table class="alsnb-array">{head}{rows}</table>'
