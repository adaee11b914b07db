"""Points with their fitted curves or surfaces."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from alsnb.core.polynomial import Polynomial
from alsnb.core.sums import Sample, pick, sample_rows
from alsnb.datasets import Simulation, true_polynomial
from alsnb.errors import InputError
from alsnb.fitting.equations import Errors, quantile
from alsnb.fitting.problem import Solution
from alsnb.geometry.tracing import trace_band, trace_curve
from alsnb.inference.residuals.diagnostics import standard_scores
from alsnb.inference.uncertainty.errors import errors_of
from alsnb.numeric import Array
from alsnb.plots import style
from alsnb.plots.scene import Drawn, FitScene, box_around, is_proportionate, marks, shapes_of
from alsnb.plots.space import draw_in_space
from alsnb.plots.style import Drawing, Spec
from alsnb.results.fit import Fit, solution_of

DRAWN_POINTS = 5000
_MAX_SVG_POINTS = 1000
_VISIBLE_ERROR = 1e-9  # The band of exact points would be rounding alone.


def as_truth(truth: Any, q: int) -> Polynomial | None:
    if truth is None:
        return None
    if not isinstance(truth, Fit | Simulation) or truth.basis.q != q:
        raise InputError(f"truth must be a Fit, or data from alsnb.datasets, in {q} dimensions.")
    return solution_of(truth).polynomial if isinstance(truth, Fit) else true_polynomial(truth)


def plot_fits(fits: Sequence[Fit], truth: Any, band: bool) -> Any:
    q = fits[0].basis.q
    if not all(isinstance(fit, Fit) and fit.basis.q == q for fit in fits):
        raise InputError(f"Only other fits in {q} dimensions can be drawn with this one.")
    return plot_solutions([solution_of(fit) for fit in fits], as_truth(truth, q), band)


def plot_solutions(
    fits: Sequence[Solution], truth: Polynomial | None = None, band: bool = True
) -> Any:
    main, names, frame = fits[0], fits[0].basis.variables, fits[0].polynomial.frame
    q, outliers = len(names), main.outliers
    points = np.empty((0, q)) if main.sample is None else thinned(main.sample.points)
    box = box_around(points if len(points) else frame.leave(np.outer([-2, 2], np.ones(q))))
    aside = {}
    if outliers is not None and outliers.total:
        aside["outliers"] = thinned(outliers.points)
        near = (np.abs(aside["outliers"] - box.mean(0)) < 2 * (box[1] - box[0])).all(1)
        box = box_around(np.vstack([points, aside["outliers"][near]]))
    scene = FitScene(names, points, main.n_points, box, fits, truth, aside, band)
    if main.sample is not None:
        rows = sample_rows(len(main.sample.points), DRAWN_POINTS)
        scene.deviations = deviations(pick(main.sample.factors, rows))
    drawing = draw(scene)
    drawing.layout["height"] = 520 if q == 3 else 460
    return drawing.figure()


def thinned(points: Array) -> Array:
    return Sample.of(points, size=DRAWN_POINTS).points


def deviations(factors: Array | None) -> Array | None:
    """Return each point's stated noise along each axis, from the roots of their covariances."""
    return None if factors is None else np.linalg.norm(factors, axis=-1)


def draw(scene: FitScene) -> Drawing:
    return {1: _on_a_line, 2: _in_the_plane, 3: draw_in_space}.get(len(scene.names), _sliced)(scene)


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


def _point_count(scene: FitScene) -> int:
    return len(scene.points) + sum(map(len, scene.set_aside.values()))


def _point_type(scene: FitScene) -> str:
    return "scattergl" if _point_count(scene) > _MAX_SVG_POINTS else "scatter"


def line_type(scene: FitScene) -> str:
    """Return plotly's type for the curves: that of the points, since WebGL draws over SVG.

    A picture's y axis is reversed, and there plotly 7 flattens a WebGL line when it redraws it.
    """
    return "scatter" if scene.picture else _point_type(scene)


def _plane_traces(scene: FitScene, shapes: list[Drawn]) -> list[Spec]:
    count, kind = _point_count(scene), line_type(scene)
    size: float = 8 if count < 100 else 5 if count < 1500 else 3
    if scene.picture or scene.deviations is not None:
        size /= 1.5
    curves = [curve(trace_curve(p, scene.box), name, color, kind) for name, color, p, _ in shapes]
    return marks(scene, _point_type(scene), size, _xy) + curves


def _plane_layout(scene: FitScene, **settings: Any) -> Spec:
    x, y = (
        style.axis(name, range=span.tolist(), constrain="domain", automargin=True)
        for name, span in zip(scene.names, scene.box.T, strict=False)
    )
    if is_proportionate(scene.box[1] - scene.box[0]):
        y["scaleanchor"] = "x"
    if scene.picture:
        y["range"].reverse()
        x["showgrid"] = y["showgrid"] = False
        settings["images"] = [scene.picture]
    layout = style.layout(xaxis=x, yaxis=y, **settings)
    if len(scene.points) > _MAX_SVG_POINTS or scene.picture:  # Their dots are too small for a key.
        layout["legend"]["itemsizing"] = "constant"
    return layout


def _in_the_plane(scene: FitScene) -> Drawing:
    shapes = shapes_of(scene)
    traces = _plane_traces(scene, shapes)
    errors = errors_of(scene.fits[0]) if scene.band and scene.fits else None
    if isinstance(errors, Errors) and errors.root.max() > _VISIBLE_ERROR:
        scores = partial(standard_scores, scene.fits[0].polynomial, errors)
        outline = trace_band(scores, quantile(np.inf), scene.box)
        red, green, blue = bytes.fromhex(shapes[-1][1][1:])
        shade = f"rgba({red},{green},{blue},0.2)"
        fill = {"fill": "toself", "fillcolor": shade, "legendrank": 2000}
        traces.insert(0, curve(outline, "95 % band", style.CLEAR, width=0) | fill)
    return Drawing(traces, _plane_layout(scene))


def _sliced(scene: FitScene) -> Drawing:
    """Draw the plane of the first two variables through the middle, and the points nearest it."""
    points = scene.points
    if scene.fits and len(points):
        away = np.linalg.norm(scene.fits[0].polynomial.frame.enter(points)[:, 2:], axis=1)
        points = points[np.argsort(away)[: max(len(points) // 10, 30)]]
    flat = FitScene(scene.names, points, scene.total, scene.box[:, :2])
    shapes = [Drawn(n, color, p.slice()) for n, color, p, _ in shapes_of(scene) if n != "truth"]
    words = "A slice through the middle of the other variables, with the points nearest to it"
    note = {"text": words, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0, "showarrow": False}
    return Drawing(_plane_traces(flat, shapes), _plane_layout(flat, annotations=[note]))


def _on_a_line(scene: FitScene) -> Drawing:
    """Draw each polynomial's graph, scaled to the view; its zeros are the fit."""
    traces = marks(scene, "scatter", 7, lambda points: _xy(np.c_[points, 0 * points]))
    x = np.linspace(scene.box[0], scene.box[1], 400)
    for name, color, polynomial, _ in shapes_of(scene):
        values = polynomial(x)
        traces.append(curve(np.c_[x, values / np.abs(values[33:-33]).max()], name, color))
    vertical = style.axis("polynomial, scaled", range=[-1.2, 1.2])
    return Drawing(traces, style.layout(xaxis=style.axis(scene.names[0]), yaxis=vertical))


def draw_side_view(points: Array, names: Sequence[str], low: float, high: float) -> Drawing:
    """Draw points in a low strip, with a band of the first coordinate marked."""
    marker = {"size": 2, "color": style.NEUTRAL, "opacity": 0.6}
    dots = {"type": "scattergl", "mode": "markers", "marker": marker, "hoverinfo": "skip"}
    band = {"type": "rect", "x0": low, "x1": high, "yref": "paper", "y0": 0, "y1": 1}
    band |= {"fillcolor": "rgba(0,114,178,0.25)", "line": {"color": "#2A92CF", "width": 1}}
    words = f"From the side. Drag along {style.text(names[0])} to choose the slice."
    note = {"text": words, "xref": "paper", "yref": "paper", "x": 0, "y": 1, "yanchor": "bottom"}
    layout = style.layout(
        xaxis=style.axis("", fixedrange=True),
        yaxis={"visible": False, "fixedrange": True},
        shapes=[band],
        annotations=[note | {"showarrow": False}],
        showlegend=False,
        margin={"l": 4, "r": 12, "t": 20, "b": 20},
    )
    return Drawing([dots | _xy(points)], layout)
