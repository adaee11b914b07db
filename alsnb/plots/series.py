"""Measures along a series of fits, with their errors. Fits that are not trusted are marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from alsnb.errors import InputError, one_of
from alsnb.plots import style
from alsnb.plots.style import Drawing, Spec
from alsnb.results.many.series import Series, as_series, row_names

_ROW_PIXELS = 130
_GAP = 0.12  # Between two rows of the figure, as a share of a row.
_MOST_TICKS = 12


def draw_series(series: Series, measures: Sequence[str] | None = None) -> Drawing:
    """Return a row of the figure for each measure, by default for those that lead."""
    names = [name for name in measures or series.leading if series.frame[name].notna().any()]
    places, ticks = _places(series)
    hover = np.array([style.text(name) for name in row_names(series)], object)
    traces, axes = list[Spec](), dict[str, Any]()
    for k, name in enumerate(names):
        title, values, errors = series.measure(name)
        values = _about_their_mean(values) if name == "angle" else values
        axis, top = str(k + 1) * bool(k), 1 - k / len(names)
        axes[f"yaxis{axis}"] = style.axis(
            title.replace("_", " "), domain=[top - (1 - _GAP) / len(names), top], automargin=True
        )
        for doubtful in (False, True):
            if (rows := (series.doubtful == doubtful).to_numpy()).any():
                trace = _marks(places[rows], values[rows], errors[rows], doubtful)
                traces.append(
                    trace | {"yaxis": f"y{axis}", "text": hover[rows], "showlegend": not k}
                )
    anchor = f"y{str(len(names)) * (len(names) > 1)}"
    axes["xaxis"] = style.axis(", ".join(series.labels), anchor=anchor, automargin=True, **ticks)
    return Drawing(traces, style.layout(**axes, height=80 + _ROW_PIXELS * max(len(names), 1)))


def plot_series(found: xr.Dataset, measures: Sequence[str] | None = None) -> Any:
    """Return a plotly figure of the measures in a result of `fit_many`, with their errors.

    ``measures`` are names such as ``"diameter"`` and ``"center_x"``. By default they are the
    shape's parameters and its leading measures. Fits that are not trusted are marked.
    """
    if not isinstance(found, xr.Dataset) or "ok" not in found:
        raise InputError("plot_series takes the result of fit_many.")
    series = as_series(found)
    known = [name for name in series.frame.select_dtypes("number") if not name.endswith("_stderr")]
    chosen = [measures] if isinstance(measures, str) else measures or series.leading
    return draw_series(series, [one_of("A measure", name, known) for name in chosen]).figure()


def _about_their_mean(degrees: pd.Series) -> pd.Series:
    """An ellipse at 179 degrees is nearly one at 1, so the two must not be drawn far apart."""
    mean = np.angle(np.nansum(np.exp(2j * np.radians(degrees.to_numpy(float)))), deg=True) / 2
    return (degrees - mean + 90) % 180 + mean - 90


def _places(series: Series) -> tuple[Any, Spec]:
    """One column of numbers or times is the axis. Other labels stand at even steps, as text."""
    labels = series.frame[series.labels]
    if labels.shape[1] == 1 and (column := labels.iloc[:, 0]).dtype.kind in "iufM":
        return column.to_numpy(None if column.dtype.kind == "M" else float), {}
    names = row_names(series)
    ticks = list(range(0, len(names), len(names) // _MOST_TICKS + 1))
    return np.arange(len(names)), {
        "tickvals": ticks,
        "ticktext": [style.text(names[k]) for k in ticks],
    }


def _marks(places: Any, values: pd.Series, errors: pd.Series, doubtful: bool) -> Spec:
    color = style.FAILED if doubtful else style.COLORS["ALS"]
    name = "not trusted" if doubtful else "fit, ± one standard error"
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "legendgroup": name,
        "x": places,
        "y": values.to_numpy(float),
        "marker": {
            "color": color,
            "size": 8 if doubtful else 5,
            "symbol": "x" if doubtful else "circle",
        },
        "error_y": {"array": errors.to_numpy(float), "color": color, "thickness": 1, "width": 0},
        "hovertemplate": "%{text}: %{y:.6g}<extra></extra>",
    }
