"""A sensor's raw readings beside its calibrated ones, with the directions that are missing."""

from typing import Any

import numpy as np

from alsnb.geometry import directions
from alsnb.numeric import Array
from alsnb.plots import style
from alsnb.plots.figures import thinned
from alsnb.plots.style import Drawing, Spec
from alsnb.results.calibration.result import FittedCalibration, sensor_of


def draw_calibration(calibration: FittedCalibration) -> Drawing:
    """The two have their own axes, since their units may differ by any factor."""
    sensor, names = sensor_of(calibration), calibration.variables
    raw, outliers = thinned(sensor.readings), sensor.solution.outliers
    size = (4 if len(raw) < 1000 else 2.5) * (1 if len(names) == 2 else 0.65)
    missing = directions.uncovered(sensor.directions) * sensor.strength
    traces = [
        _marks(raw, "raw", 1, color=style.NEUTRAL, size=size),
        _marks(
            sensor.offset[None],
            "offset",
            1,
            color=style.COLORS["Efficient"],
            size=6,
            symbol="diamond",
        ),
        _marks(sensor.calibrated(raw), "calibrated", 2, color=style.COLORS["ALS"], size=size),
    ]
    if len(missing):
        traces.append(_marks(missing, "missing", 2, color=style.FAILED, size=6, opacity=0.3))
    if outliers is not None and outliers.total:
        cross = "x" if len(names) == 2 else "cross"
        strays = thinned(outliers.points)
        traces.insert(1, _marks(strays, "outliers", 1, color=style.OUTLIERS, size=5, symbol=cross))
    reach = 1.1 * max(np.abs(raw - sensor.offset).max(), sensor.radius)
    views = _view(1, names, sensor.offset, reach) | _view(
        2, names, 0 * sensor.offset, 1.2 * sensor.strength
    )
    layout = style.layout(**views, height=440)
    if len(names) == 3:
        layout["margin"] = {"l": 0, "r": 0, "t": 34, "b": 0}
    layout["legend"]["itemsizing"] = "constant"
    return Drawing(traces, layout)


def _suffix(side: int) -> str:
    return "" if side == 1 else str(side)


def _marks(points: Array, name: str, side: int, **marker: Any) -> Spec:
    trace = {"mode": "markers", "name": name, "meta": name, "marker": marker}
    trace |= dict(zip("xyz", points.T.astype(np.float32), strict=False))
    if points.shape[1] == 3:
        return trace | {"type": "scatter3d", "scene": f"scene{_suffix(side)}"}
    return trace | {"type": "scatter", "xaxis": f"x{_suffix(side)}", "yaxis": f"y{_suffix(side)}"}


def _view(side: int, names: tuple[str, ...], middle: Array, reach: float) -> Spec:
    axes = [
        style.axis(name, range=[float(at - reach), float(at + reach)], nticks=5)
        for name, at in zip(names, middle, strict=True)
    ]
    number = _suffix(side)
    if len(names) == 2:
        x = {"domain": [0, 0.45] if side == 1 else [0.55, 1], "anchor": f"y{number}"}
        y = {"scaleanchor": f"x{number}", "anchor": f"x{number}"}
        shrunk = {"constrain": "domain"}
        return {f"xaxis{number}": axes[0] | x | shrunk, f"yaxis{number}": axes[1] | y | shrunk}
    look = {"gridcolor": "#B4BAC0", "showspikes": False}
    scene: Spec = {f"{letter}axis": axis | look for letter, axis in zip("xyz", axes, strict=True)}
    scene |= {"domain": {"x": [(side - 1) / 2, side / 2]}, "aspectmode": "cube"}
    scene["camera"] = {"eye": {"x": 1.9, "y": 1.72, "z": 1.05}, "center": {"z": -0.1}}
    return {f"scene{number}": scene}
