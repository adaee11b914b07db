"""Several shapes in one figure, each in the colour of its points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from alsnb.core.sums import sample_rows
from alsnb.fitting.problem import Solution
from alsnb.geometry.tracing import trace_curve
from alsnb.numeric import Array
from alsnb.plots import style
from alsnb.plots.figures import curve, draw, line_type
from alsnb.plots.scene import Drawn, FitScene, box_around
from alsnb.plots.space import Viewport
from alsnb.plots.style import Drawing, Spec

_PALETTE = ("#0072B2", "#009E73", "#D55E00", "#CC79A7", "#E69F00", "#56B4E9", "#8E62D9")
_ON_A_PICTURE = "#00C2FF"
_MAX_NAMED = 12
_OUTLINED_POINTS = 2000
_NEIGHBOUR = 4  # Random points leave few gaps as wide as the distance to this neighbour.


def draw_several(scene: FitScene, labels: Array, solutions: Sequence[Solution]) -> Drawing:
    """``labels`` gives each of the scene's points its place in ``solutions``, or -1."""
    drawing = draw(replace(scene, fits=()))
    if len(scene.names) not in (2, 3):
        return drawing
    dots = drawing.data[0]
    shapes, marks = [], []
    for name, color, places in _groups(solutions, bool(scene.picture)):
        own = np.isin(labels, places)
        rows = {letter: dots[letter][own] for letter in "xyz" if letter in dots}
        look = {"color": color, "size": dots["marker"]["size"]}
        group = {"name": name, "legendgroup": name}
        marks.append(dots | rows | group | {"marker": look, "meta": "found", "showlegend": False})
        drawn = _outlines(scene, [solutions[k] for k in places], name, color)
        shapes += [each | group | {"showlegend": k == 0} for k, each in enumerate(drawn)]
    clutter = {letter: dots[letter][labels < 0] for letter in "xyz" if letter in dots}
    faint = {"name": "other points", "marker": dots["marker"] | {"opacity": 0.4}}
    first = dots | clutter | faint if solutions else dots
    return Drawing([first, *drawing.data[1:], *marks, *shapes], drawing.layout)


def _groups(solutions: Sequence[Solution], on_a_picture: bool) -> list[tuple[str, str, list[int]]]:
    """Return a name, a colour and the places of each shape; or of each kind, if there are many."""
    kinds = [solution.family.name for solution in solutions]
    groups = {f"{k} {kind}": [k] for k, kind in enumerate(kinds)}
    if len(solutions) > _MAX_NAMED:
        places = {kind: [k for k, each in enumerate(kinds) if each == kind] for kind in kinds}
        groups = {f"{kind} ({len(found)})": found for kind, found in places.items()}
    colors = (_ON_A_PICTURE, *_PALETTE[1:]) if on_a_picture else _PALETTE
    return [
        (style.text(name), colors[k % len(colors)], found)
        for k, (name, found) in enumerate(groups.items())
    ]


def _outlines(scene: FitScene, solutions: list[Solution], name: str, color: str) -> list[Spec]:
    """Draw each shape over its own points alone, so that lines and planes do not fill the view."""
    owns = [scene.box if r.sample is None else r.sample.points for r in solutions]
    owns = [own[sample_rows(len(own), _OUTLINED_POINTS)] for own in owns]
    pairs = list(zip(solutions, owns, strict=True))
    if len(scene.names) == 2:
        lines = [_cut(trace_curve(r.polynomial, box_around(own)), own) for r, own in pairs]
        vertices = np.vstack([part for line in lines for part in (line, [np.nan, np.nan])])
        return [curve(vertices, name, color, line_type(scene), width=2)]
    space = Viewport(scene.names, scene.box)
    return [_in_space(space, Drawn(name, color, r.polynomial, r.shape), own) for r, own in pairs]


def _is_over(places: Array, own: Array, sizes: Array | float = 0) -> Array:
    """Say which places are as near to the points as those are to each other, or within a size."""
    tree = scipy.spatial.KDTree(own)
    reach = np.quantile(tree.query(own, [min(_NEIGHBOUR + 1, len(own))])[0], 0.9)
    return np.asarray(tree.query(np.nan_to_num(places))[0] <= np.maximum(reach, sizes))


def _cut(vertices: Array, own: Array) -> Array:
    return np.where(_is_over(vertices, own)[:, None], vertices, np.nan)


def _in_space(space: Viewport, drawn: Drawn, own: Array) -> Spec:
    trace = space.trace(drawn, own, box_around(own))
    vertices = np.column_stack([trace[letter] for letter in "xyz"]) + space.origin
    if "i" not in trace:  # A curve. A straight one already ends with its points.
        return trace | space.place(_cut(vertices, own)) if len(vertices) > 2 else trace
    triangles = np.column_stack([trace[letter] for letter in "ijk"])
    corners = vertices[triangles]
    middles = corners.mean(1)
    sizes = np.linalg.norm(corners - middles[:, None], axis=2).max(1, initial=0)
    used, kept = np.unique(triangles[_is_over(middles, own, sizes / 2)], return_inverse=True)
    kept = kept.reshape(-1, 3).T.astype(np.int32)
    return trace | space.place(vertices[used]) | dict(zip("ijk", kept, strict=True))
