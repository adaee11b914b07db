"""Points with their fitted curves or surfaces."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.core.sample import Sample
from alsnb.datasets import Simulation, true_polynomial
from alsnb.errors import InputError
from alsnb.estimators.equations import Errors
from alsnb.geometry.tracing import mesh_surface, trace_band, trace_curve
from alsnb.inference.diagnostics import residuals, standard_scores
from alsnb.numeric import Array
from alsnb.plots import style
from alsnb.plots.style import Drawing, Spec
from alsnb.results.fit import Fit, record_of
from alsnb.results.record import Record

DRAWN_POINTS = 5000
_MAX_SVG_POINTS = 1000
_MAX_ASPECT = 30


@dataclass
class Scene:
    """What to draw. ``points`` stand for ``total`` of them, and the first fit is the main one."""

    names: tuple[str, ...]
    points: Array
    total: int
    box: Array
    fits: Sequence[Record] = ()
    truth: Polynomial | None = None
    set_aside: dict[str, Array] = field(default_factory=dict)
    band: bool = False
    by_residual: bool = False


def _is_proportionate(sides: Array) -> bool:
    return bool(sides.max() <= _MAX_ASPECT * sides.min())


def box_around(points: Array) -> Array:
    """Return the corners of a view of the points, a little wider than high in the plane."""
    points = points[np.isfinite(points).all(1)]
    if not len(points):
        points = np.outer([-1.0, 1.0], np.ones(points.shape[1]))
    low, high = points.min(0), points.max(0)
    sides = np.where(high > low, high - low, (high - low).max() or 1)
    if _is_proportionate(sides):
        shape = np.array([1, 0.7]) if len(sides) == 2 else np.full(len(sides), 0.3)
        sides = np.maximum(
            sides, shape * (sides / shape).max() if len(sides) == 2 else shape * sides.max()
        )
    return (low + high) / 2 + np.outer([-0.6, 0.6], sides)


def as_truth(truth: Any, q: int) -> Polynomial | None:
    if truth is None:
        return None
    if not isinstance(truth, Fit | Simulation) or truth.basis.q != q:
        raise InputError(f"truth must be a Fit, or data from alsnb.datasets, in {q} dimensions.")
    return record_of(truth).polynomial if isinstance(truth, Fit) else true_polynomial(truth)


def plot_fits(fits: Sequence[Fit], truth: Any, band: bool) -> Any:
    q = fits[0].basis.q
    if not all(isinstance(fit, Fit) and fit.basis.q == q for fit in fits):
        raise InputError(f"Only other fits in {q} dimensions can be drawn with this one.")
    return plot_records([record_of(fit) for fit in fits], as_truth(truth, q), band)


def plot_records(fits: Sequence[Record], truth: Polynomial | None = None, band: bool = True) -> Any:
    main, names, frame = fits[0].outcome, fits[0].basis.variables, fits[0].polynomial.frame
    q, outliers = len(names), main.outliers
    points = np.empty((0, q)) if main.sample is None else thinned(main.sample.points)
    box = box_around(points if len(points) else frame.leave(np.outer([-2, 2], np.ones(q))))
    aside = {}
    if outliers is not None and outliers.total:
        aside["outliers"] = thinned(outliers.points)
        near = (np.abs(aside["outliers"] - box.mean(0)) < 2 * (box[1] - box[0])).all(1)
        box = box_around(np.vstack([points, aside["outliers"][near]]))
    scene = Scene(names, points, main.n_points, box, fits, truth, aside, band)
    drawing = draw(scene)
    drawing.layout["height"] = 520 if q == 3 else 460
    return drawing.figure()


def thinned(points: Array) -> Array:
    return Sample.of(points, size=DRAWN_POINTS).points


def draw(scene: Scene) -> Drawing:
    return {1: _on_a_line, 2: _in_the_plane, 3: _in_space}.get(len(scene.names), _sliced)(scene)


def _shapes(scene: Scene) -> list[tuple[str, str, Polynomial]]:
    """Return the name, colour and polynomial of each shape, with the main one last, on top."""
    shapes = [] if scene.truth is None else [("truth", style.NEUTRAL, scene.truth)]
    labels = [style.label_of(fit) for fit in scene.fits]
    spare = [color for label, color in style.COLORS.items() if label not in labels] or ["#56B4E9"]
    drawn = []
    for k, (label, fit) in enumerate(zip(labels, scene.fits, strict=True)):
        again = label in labels[:k]
        name = f"{label}, {fit.family.name}" if labels.count(label) > 1 else label
        name += ", robust" if labels.count(label) > 1 and fit.outcome.outliers is not None else ""
        drawn.append(
            (name, spare[k % len(spare)] if again else style.COLORS[label], fit.polynomial)
        )
    return shapes + drawn[::-1]


def _marks(scene: Scene, kind: str, size: float, place: Any) -> list[Spec]:
    """Return the traces of the points; ``place`` gives their plotly coordinates."""
    count = len(scene.points)
    name = "points" if count >= scene.total else f"{count:,} of {scene.total:,} points"
    marker: Spec = {"size": size, "color": style.NEUTRAL, "opacity": 0.9 if count < 300 else 0.55}
    if scene.by_residual and scene.fits and count:
        values = residuals(scene.fits[0].polynomial, scene.points)
        limit = float(np.quantile(np.abs(values), 0.95)) or 1.0
        bar = {"title": {"text": "residual"}, "thickness": 10, "len": 0.6, "outlinewidth": 0}
        marker |= {"color": values, "colorscale": style.DIVERGING, "cmin": -limit, "cmax": limit}
        marker |= {"opacity": 1, "colorbar": bar}
    common = {
        "type": kind,
        "mode": "markers",
        "hoverinfo": "x+y+z" if kind == "scatter3d" else "x+y",
    }
    traces = [
        {
            **common,
            "name": name,
            "meta": "points",
            "marker": marker,
            "showlegend": count > 0,
            **place(scene.points),
        }
    ]
    for role, points in scene.set_aside.items():
        cross = "cross" if kind == "scatter3d" else "x"
        marker = {"size": size + 1, "symbol": cross if role == "outliers" else "circle-open"}
        marker["color"] = "#E69F00" if role == "outliers" else style.NEUTRAL
        traces.append({**common, "name": role, "meta": role, "marker": marker, **place(points)})
    return traces


def _xy(points: Array) -> Spec:
    return {"x": points[:, 0], "y": points[:, 1]}


def curve(vertices: Array, name: str, color: str, kind: str = "scatter", **line: Any) -> Spec:
    look: Spec = {"dash": "dash", "width": 1.5} if name == "truth" else {"width": 2.5}
    if kind == "scatter":
        look["simplify"] = False  # Plotly would drop vertices until the facets show.
    line = {"color": color, **look, **line}
    return {
        "type": kind,
        "mode": "lines",
        "name": name,
        "meta": name,
        "line": line,
        "hoverinfo": "skip",
        **_xy(vertices),
    }


def _plane_traces(scene: Scene, shapes: list[tuple[str, str, Polynomial]]) -> list[Spec]:
    count = len(scene.points) + sum(map(len, scene.set_aside.values()))
    # WebGL draws over SVG, so the curves must be of the same kind as the points.
    kind = "scattergl" if count > _MAX_SVG_POINTS else "scatter"
    marks = _marks(scene, kind, 8 if count < 100 else 5 if count < 1500 else 3, _xy)
    return marks + [
        curve(trace_curve(p, scene.box), name, color, kind) for name, color, p in shapes
    ]


def _plane_layout(scene: Scene, **settings: Any) -> Spec:
    x, y = (
        style.axis(name, range=span.tolist(), constrain="domain", automargin=True)
        for name, span in zip(scene.names, scene.box.T, strict=False)
    )
    if _is_proportionate(scene.box[1] - scene.box[0]):
        y["scaleanchor"] = "x"
    return style.layout(xaxis=x, yaxis=y, **settings)


def _in_the_plane(scene: Scene) -> Drawing:
    shapes = _shapes(scene)
    traces = _plane_traces(scene, shapes)
    if (
        scene.band
        and scene.fits
        and isinstance(errors := scene.fits[0].errors, Errors)
        and errors.root.max() > 1e-9
    ):
        outline = trace_band(
            partial(standard_scores, scene.fits[0].polynomial, errors), 1.96, scene.box
        )
        red, green, blue = bytes.fromhex(shapes[-1][1][1:])
        fill = {
            "fill": "toself",
            "fillcolor": f"rgba({red},{green},{blue},0.2)",
            "legendrank": 2000,
        }
        traces.insert(0, curve(outline, "95 % band", style.CLEAR, width=0) | fill)
    return Drawing(traces, _plane_layout(scene))


def _sliced(scene: Scene) -> Drawing:
    """Draw the plane of the first two variables through the middle, and the points nearest it."""
    points = scene.points
    if scene.fits and len(points):
        away = np.linalg.norm(scene.fits[0].polynomial.frame.enter(points)[:, 2:], axis=1)
        points = points[np.argsort(away)[: max(len(points) // 10, 30)]]
    flat = Scene(scene.names, points, scene.total, scene.box[:, :2])
    shapes = [(name, color, p.slice()) for name, color, p in _shapes(scene) if name != "truth"]
    words = "A slice through the middle of the other variables, with the points nearest to it"
    note = {"text": words, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0, "showarrow": False}
    return Drawing(_plane_traces(flat, shapes), _plane_layout(flat, annotations=[note]))


def _on_a_line(scene: Scene) -> Drawing:
    """Draw each polynomial's graph, scaled to the view; its zeros are the fit."""
    traces = _marks(scene, "scatter", 7, lambda points: _xy(np.c_[points, 0 * points]))
    x = np.linspace(scene.box[0], scene.box[1], 400)
    for name, color, polynomial in _shapes(scene):
        values = polynomial(x)
        traces.append(curve(np.c_[x, values / np.abs(values[33:-33]).max()], name, color))
    vertical = style.axis("polynomial, scaled", range=[-1.2, 1.2])
    return Drawing(traces, style.layout(xaxis=style.axis(scene.names[0]), yaxis=vertical))


def _in_space(scene: Scene) -> Drawing:
    middle, sides = scene.box.mean(0), scene.box[1] - scene.box[0]
    # WebGL has single precision, so map coordinates are drawn about a round number.
    step = 10 ** np.ceil(np.log10(sides))
    origin = np.where(np.abs(middle) > 1e3 * sides, np.round(middle / step) * step, 0)

    def place(points: Array) -> Spec:
        return dict(zip("xyz", (points - origin).T.astype(np.float32), strict=True))

    traces = _marks(scene, "scatter3d", 3 if len(scene.points) < 1000 else 2, place)
    shapes = _shapes(scene)
    for k, (name, color, polynomial) in enumerate(shapes):
        vertices, triangles = mesh_surface(polynomial, scene.box)
        traces.append(
            {
                "type": "mesh3d",
                "name": name,
                "meta": name,
                "color": color,
                "opacity": 0.45,
                "showlegend": True,
                # Nested translucent surfaces are mud, so the others wait for a click on the legend.
                "visible": True if k == len(shapes) - 1 else "legendonly",
                "hoverinfo": "skip",
                "flatshading": False,
                "lighting": {
                    "ambient": 0.55,
                    "diffuse": 0.8,
                    "specular": 0.4,
                    "roughness": 0.4,
                    "facenormalsepsilon": 0,
                    "vertexnormalsepsilon": 0,
                },
                **place(vertices),
                **dict(zip("ijk", triangles.T.astype(np.int32), strict=True)),
            }
        )
    proportions = sides if _is_proportionate(sides) else np.ones(3)
    proportions = 1.6 * proportions / np.linalg.norm(proportions)
    view: Spec = {
        f"{letter}axis": style.axis(
            f"{name} − {shift:.15g}" if shift else name,
            range=(span - shift).tolist(),
            gridcolor="#B4BAC0",
            showspikes=False,
        )
        for letter, name, shift, span in zip("xyz", scene.names, origin, scene.box.T, strict=True)
    }
    view |= {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", proportions.tolist(), strict=True)),
    }
    view["camera"] = {"eye": {"x": 1.15, "y": 1.05, "z": 0.85}, "center": {"z": -0.1}}
    return Drawing(traces, style.layout(scene=view, margin={"l": 0, "r": 0, "t": 34, "b": 0}))
