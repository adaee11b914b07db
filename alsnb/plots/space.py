"""Points in 3-D with their surfaces and curves."""

from typing import Any

import numpy as np

from alsnb.geometry.tracing import mesh_surface
from alsnb.numeric import Array
from alsnb.plots import style
from alsnb.plots.scene import Drawn, FitScene, is_proportionate, marks, shapes_of
from alsnb.plots.style import Drawing, Spec
from alsnb.shapes.queries import half_widths, mesh, outline

_LIGHTING = {"ambient": 0.55, "diffuse": 0.8, "specular": 0.4, "roughness": 0.4} | {
    "facenormalsepsilon": 0,
    "vertexnormalsepsilon": 0,
}


class Viewport:
    """A box in 3-D. WebGL has single precision, so map coordinates go about a round number."""

    def __init__(self, names: tuple[str, ...], box: Array) -> None:
        self.names, self.box = names, box
        middle, sides = box.mean(0), box[1] - box[0]
        step = 10 ** np.ceil(np.log10(sides))
        self.origin = np.where(np.abs(middle) > 1e3 * sides, np.round(middle / step) * step, 0)

    def place(self, points: Array) -> Spec:
        return dict(zip("xyz", (points - self.origin).T.astype(np.float32), strict=True))

    def trace(self, drawn: Drawn, points: Array, box: Array | None = None) -> Spec:
        """Return a shape, as far as ``points`` reach along its axis, or else within a box."""
        name, color, polynomial, shape = drawn
        common = {"name": name, "meta": name, "showlegend": True, "hoverinfo": "skip"}
        points = points if len(points) > 1 else self.box
        if (curve := outline(shape, points)) is not None:
            line = {"type": "scatter3d", "mode": "lines", "line": {"color": color, "width": 6}}
            return common | line | self.place(curve)
        box = self.box if box is None else box
        vertices, triangles = mesh(shape, points) or mesh_surface(polynomial, box)
        look = {"color": color, "opacity": 0.3, "flatshading": False, "lighting": _LIGHTING}
        corners = dict(zip("ijk", triangles.T.astype(np.int32), strict=True))
        return common | {"type": "mesh3d"} | look | self.place(vertices) | corners

    def layout(self) -> Spec:
        sides = self.box[1] - self.box[0]
        proportions = sides if is_proportionate(sides) else np.ones(3)
        proportions = 1.6 * proportions / np.linalg.norm(proportions)
        axes = zip("xyz", self.names, self.origin, self.box.T, proportions, strict=True)
        view: Spec = {
            f"{letter}axis": style.axis(
                f"{name} − {shift:.15g}" if shift else name,
                range=(span - shift).tolist(),
                nticks=int(3 + 4 * length),
                tickfont={"size": 11},
                gridcolor="#A3AAB2",
                showspikes=False,
            )
            for letter, name, shift, span, length in axes
        }
        view |= {
            "aspectmode": "manual",
            "aspectratio": dict(zip("xyz", proportions.tolist(), strict=True)),
            "camera": {"eye": {"x": 1.36, "y": 1.25, "z": 0.62}, "center": {"z": -0.17}},
        }
        margin = {"l": 0, "r": 0, "t": 34, "b": 0}
        layout = style.layout(scene=view, margin=margin, meta={"origin": self.origin.tolist()})
        layout["legend"]["itemsizing"] = "constant"
        return layout


def _with_room(box: Array, shape: Any) -> Array:
    """Return the box widened to hold a closed shape whole, if that takes little."""
    if not shape or (reach := half_widths(shape)) is None:
        return box
    ends = np.vstack([box, shape.center + np.outer([-1.04, 1.04], reach)])
    near = np.ptp(ends, axis=0).max() < 1.8 * np.ptp(box, axis=0).max()
    return np.array([ends.min(0), ends.max(0)]) if near else box


def draw_in_space(scene: FitScene) -> Drawing:
    space = Viewport(scene.names, _with_room(scene.box, scene.fits and scene.fits[0].shape))
    traces = marks(scene, "scatter3d", 3 if len(scene.points) < 1000 else 2, space.place)
    shapes = [space.trace(drawn, scene.points) for drawn in shapes_of(scene)]
    # Nested translucent surfaces are mud, so the others wait for a click on the legend.
    hidden = [trace | {"visible": "legendonly"} for trace in shapes[:-1]]
    return Drawing([*traces, *hidden, *shapes[-1:]], space.layout())
