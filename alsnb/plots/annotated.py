"""What the panel adds to a figure: numbers, marks of what is selected, a ruler, a histogram."""

from collections.abc import Sequence

import numpy as np

from alsnb.fitting.problem import Solution
from alsnb.numeric import Array
from alsnb.plots import style
from alsnb.plots.style import Drawing, Spec

_MOST_NUMBERS = 150  # More would hide the shapes, and be slow to draw. Zooming in shows the rest.
_SELECTED = "#FFD23F"
_MARKED_POINTS = 1500


def own_points(solution: Solution) -> Array:
    sample = solution.sample
    return solution.polynomial.frame.center[None] if sample is None else sample.points


def number_places(solutions: Sequence[Solution]) -> Array:
    """Return where each shape's number goes: at its centre if that is free, else on a point."""
    places, rooms = list[Array](), list[float]()
    for solution in solutions:
        points, centre = own_points(solution), getattr(solution.shape, "center", None)
        middle, size = points.mean(0), np.ptp(points, axis=0).max()
        place = points[np.linalg.norm(points - middle, axis=1).argmin()]
        if centre is not None and len(centre) == 2 and np.abs(centre - middle).max() < size / 2:
            gaps = np.abs(np.reshape(places, (-1, 2)) - centre).max(1)
            if len(crowding := np.array(rooms)[gaps < rooms]):
                # Rings have their numbers in a row along the diagonal, each on its own outline.
                place = points[points.sum(1).argmax()]
                place = place if size > 2 * crowding.max() else place + crowding.max()
            else:
                place = centre
        places.append(place)
        rooms.append(size / 5)
    return np.array(places)


def number(
    drawing: Drawing, solutions: Sequence[Solution], selected: Sequence[int], box: Array
) -> None:
    """Number the shapes that are in view, and mark the points of those that are selected."""
    if not solutions or box.shape[1] not in (2, 3):
        return
    scene, places = drawing.layout.get("scene"), number_places(solutions)
    origin = np.array(drawing.layout["meta"]["origin"]) if scene else 0
    in_view = np.flatnonzero(((places >= box[0]) & (places <= box[1])).all(1))
    notes = [
        dict(zip("xyz", (places[k] - origin).tolist(), strict=False)) | _badge(k, k in selected)
        for k in dict.fromkeys([*selected, *in_view[:_MOST_NUMBERS].tolist()])
    ]
    (scene or drawing.layout)["annotations"] = notes[::-1]  # The best supported on top.
    for k in selected:
        points = own_points(solutions[k])
        points = points[:: len(points) // _MARKED_POINTS + 1] - origin
        look: Spec = {
            "mode": "markers",
            "marker": {"color": _SELECTED, "size": 3 if scene else 4.5},
        }
        look |= {"type": drawing.data[0]["type"], "meta": "selected", "showlegend": False}
        drawing.data.append(look | dict(zip("xyz", points.T, strict=False), hoverinfo="skip"))
    drawing.layout["showlegend"] = False
    drawing.layout["margin"] = drawing.layout["margin"] | {"t": 8}


def _badge(place: int, is_selected: bool) -> Spec:
    paper, ink = ("black", _SELECTED) if is_selected else ("rgba(20,28,36,0.72)", "white")
    font = {"color": ink, "size": 12}
    return {"text": str(place), "showarrow": False, "bgcolor": paper, "font": font, "borderpad": 1}


def clear_picture(drawing: Drawing, every_edge: bool) -> None:
    """Leave the outlines alone on a picture, or with ``every_edge`` also the edges of no shape."""
    hidden = ("found",) if every_edge else ("found", "points")
    for trace in drawing.data:
        if trace.get("meta") in hidden:
            trace["visible"] = False


def add_ruler(drawing: Drawing, ends: Array) -> None:
    look = {"line": {"color": _SELECTED, "width": 3}, "marker": {"color": _SELECTED, "size": 9}}
    line = {"type": "scatter", "mode": "lines+markers", "meta": "ruler"}
    drawing.data.append(line | look | {"x": ends[:, 0], "y": ends[:, 1], "showlegend": False})


def add_unit(drawing: Drawing, unit: str) -> None:
    axes = drawing.layout.get("scene", drawing.layout)
    for name in ("xaxis", "yaxis", "zaxis") * bool(unit):
        if name in axes:
            axes[name]["title"]["text"] += f" ({style.text(unit)})"


def mark_place(drawing: Drawing, x: float) -> Drawing:
    """Return the drawing with an upright line through all its rows."""
    line = {"type": "line", "x0": float(x), "x1": float(x), "yref": "paper", "y0": 0, "y1": 1}
    line["line"] = {"color": style.NEUTRAL, "width": 1.5}
    return Drawing(drawing.data, drawing.layout | {"shapes": [line]})


def draw_sizes(sizes: Array, title: str) -> Drawing:
    """Draw a histogram, with the mean and the standard deviation in its axis's title."""
    spread = max(np.ptp(sizes), 1e-6 * sizes.max())
    ends = sizes.min(), sizes.min() + spread
    counts, edges = np.histogram(sizes, int(np.clip(3 * len(sizes) ** 0.5, 10, 40)), ends)
    bars: Spec = {"type": "bar", "x": (edges[1:] + edges[:-1]) / 2, "y": counts}
    bars |= {"marker": {"color": style.COLORS["ALS"]}, "meta": "sizes", "name": ""}
    title += f": mean {sizes.mean():.4g}, standard deviation {sizes.std(ddof=1):.2g}"
    layout = style.layout(
        xaxis=style.axis(title, fixedrange=True),
        yaxis=style.axis(
            "shapes", fixedrange=True, tickformat="d", dtick=int(counts.max() // 3 + 1)
        ),
        margin={"l": 40, "r": 6, "t": 6, "b": 40},
        showlegend=False,
        bargap=0.1,
    )
    for name in ("xaxis", "yaxis"):
        layout[name]["title"] |= {"font": {"size": 12}, "standoff": 4}
    return Drawing([bars], layout)
