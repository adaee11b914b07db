"""What a figure of points and shapes holds, and the marks that its kinds share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from alsnb.core.polynomial import Polynomial
from alsnb.fitting.problem import Solution
from alsnb.inference.residuals.diagnostics import residuals
from alsnb.numeric import Array
from alsnb.plots import style
from alsnb.plots.style import Spec
from alsnb.shapes.catalogue import AnyShape

_MAX_ASPECT = 30
_MAX_ERROR_BARS = 1000
# The look of each kind of point that is set aside.
_ROLES: dict[str, Spec] = {
    "outliers": {"color": style.OUTLIERS, "symbol": "x"},
    "excluded": {"color": style.NEUTRAL, "symbol": "circle-open", "opacity": 0.5},
    "others": {"color": style.NEUTRAL, "opacity": 0.3},
    "suspect": {"color": "#E8452C", "opacity": 0.8},
}


@dataclass
class FitScene:
    """What to draw. ``points`` stand for ``total`` of them, and the first fit is the main one."""

    names: tuple[str, ...]
    points: Array
    total: int
    box: Array
    fits: Sequence[Solution] = ()
    truth: Polynomial | None = None
    set_aside: dict[str, Array] = field(default_factory=dict)
    band: bool = False
    by_residual: bool = False
    picture: Spec | None = None
    deviations: Array | None = None  # Of each point along each axis, for error bars.


def is_proportionate(sides: Array) -> bool:
    return bool(sides.max() <= _MAX_ASPECT * sides.min())


def box_around(points: Array) -> Array:
    """Return the corners of a view of the points, a little wider than high in the plane."""
    points = points[np.isfinite(points).all(1)]
    if not len(points):
        points = np.outer([-1.0, 1.0], np.ones(points.shape[1]))
    low, high = points.min(0), points.max(0)
    sides = np.where(high > low, high - low, (high - low).max() or 1)
    if is_proportionate(sides):
        shape = np.array([1, 0.7]) if len(sides) == 2 else np.full(len(sides), 0.3)
        sides = np.maximum(
            sides, shape * (sides / shape).max() if len(sides) == 2 else shape * sides.max()
        )
    return (low + high) / 2 + np.outer([-0.6, 0.6], sides)


class Drawn(NamedTuple):
    name: str
    color: str
    polynomial: Polynomial
    shape: AnyShape | None = None


def shapes_of(scene: FitScene) -> list[Drawn]:
    """Return the shapes, with the main one last, on top."""
    shapes = [] if scene.truth is None else [Drawn("truth", style.NEUTRAL, scene.truth)]
    labels = [style.label_of(fit) for fit in scene.fits]
    spare = [color for label, color in style.COLORS.items() if label not in labels] or ["#56B4E9"]
    drawn = []
    for k, (label, fit) in enumerate(zip(labels, scene.fits, strict=True)):
        again = label in labels[:k]
        name = f"{label}, {fit.family.name}" if labels.count(label) > 1 else label
        name += ", robust" if labels.count(label) > 1 and fit.outliers is not None else ""
        color = spare[k % len(spare)] if again else style.COLORS[label]
        drawn.append(Drawn(name, color, fit.polynomial, fit.shape))
    return shapes + drawn[::-1]


def marks(scene: FitScene, kind: str, size: float, place: Callable[[Array], Spec]) -> list[Spec]:
    """Return the traces of the points; ``place`` gives their plotly coordinates."""
    count, solid = len(scene.points), kind == "scatter3d"
    common = {"type": kind, "mode": "markers", "hoverinfo": "x+y+z" if solid else "x+y"}
    name = "edge points" if scene.picture else "points"
    main = {
        "name": name if count >= scene.total else f"{count:,} of {scene.total:,} {name}",
        "meta": "points",
        "marker": {"size": size, **_colouring(scene)},
        "showlegend": count > 0,
    }
    traces = [common | main | place(scene.points)]
    if scene.deviations is not None and count <= _MAX_ERROR_BARS:
        bar = {"color": style.NEUTRAL, "thickness": 1, "width": 0}
        for letter, column in zip("xyz" if solid else "xy", scene.deviations.T, strict=False):
            traces[0][f"error_{letter}"] = bar | {"array": column}
    for role, points in scene.set_aside.items():
        marker = {"size": size + (role != "others") / (1 + solid), **_ROLES[role]}
        if solid:  # Its symbols are large and coarse.
            marker |= {
                "symbol": "circle",
                "opacity": 1 if role in ("outliers", "suspect") else 0.15,
            }
        traces.append(common | {"name": role, "meta": role, "marker": marker} | place(points))
    return traces


def _colouring(scene: FitScene) -> Spec:
    count = len(scene.points)
    if scene.by_residual and scene.fits and count:
        values = residuals(scene.fits[0].polynomial, scene.points)
        bar = {"title": {"text": "residual"}, "thickness": 10, "len": 0.6, "outlinewidth": 0}
        return style.signed_colours(values) | {"opacity": 1, "colorbar": bar}
    if scene.picture:  # Grey would be lost in it.
        return {"color": "#F0B429", "opacity": 0.9}
    return {"color": style.NEUTRAL, "opacity": 0.9 if count < 300 else 0.55}
