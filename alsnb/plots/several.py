"""Several shapes in one figure, each in the colour of its points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from alsnb.geometry.tracing import trace_curve
from alsnb.numeric import Array
from alsnb.plots import style
from alsnb.plots.figures import curve, draw
from alsnb.plots.scene import Drawn, Scene, box_around
from alsnb.plots.space import Space
from alsnb.plots.style import Drawing, Spec
from alsnb.results.record import Record

_PALETTE = ("#0072B2", "#009E73", "#D55E00", "#CC79A7", "#E69F00", "#56B4E9", "#8E62D9")
_ON_A_PICTURE = "#00C2FF"
_MAX_NAMED = 12


def draw_several(scene: Scene, labels: Array, records: Sequence[Record]) -> Drawing:
    """``labels`` gives each of the scene's points its place in ``records``, or -1."""
    drawing = draw(replace(scene, fits=()))
    if len(scene.names) not in (2, 3):
        return drawing
    dots = drawing.data[0]
    shapes, marks = [], []
    for name, color, places in _groups(records, bool(scene.picture)):
        own = np.isin(labels, places)
        rows = {letter: dots[letter][own] for letter in "xyz" if letter in dots}
        look = {"color": color, "size": dots["marker"]["size"]}
        group = {"name": name, "legendgroup": name}
        marks.append(dots | rows | group | {"marker": look, "meta": "found", "showlegend": False})
        drawn = _outlines(scene, [records[k] for k in places], name, color, dots["type"])
        shapes += [each | group | {"showlegend": k == 0} for k, each in enumerate(drawn)]
    clutter = {letter: dots[letter][labels < 0] for letter in "xyz" if letter in dots}
    faint = {"name": "other points", "marker": dots["marker"] | {"opacity": 0.4}}
    first = dots | clutter | faint if records else dots
    return Drawing([first, *drawing.data[1:], *marks, *shapes], drawing.layout)


def _groups(records: Sequence[Record], on_a_picture: bool) -> list[tuple[str, str, list[int]]]:
    """Return a name, a colour and the places of each shape; or of each kind, if there are many."""
    kinds = [record.family.name for record in records]
    groups = {f"{k} {kind}": [k] for k, kind in enumerate(kinds)}
    if len(records) > _MAX_NAMED:
        places = {kind: [k for k, each in enumerate(kinds) if each == kind] for kind in kinds}
        groups = {f"{kind} ({len(found)})": found for kind, found in places.items()}
    colors = (_ON_A_PICTURE, *_PALETTE[1:]) if on_a_picture else _PALETTE
    return [
        (style.text(name), colors[k % len(colors)], found)
        for k, (name, found) in enumerate(groups.items())
    ]


def _outlines(scene: Scene, records: list[Record], name: str, color: str, kind: str) -> list[Spec]:
    """Draw each shape about its own points alone, so that lines and planes do not fill the view."""
    owns = [scene.box if r.outcome.sample is None else r.outcome.sample.points for r in records]
    if len(scene.names) == 2:
        lines = map(trace_curve, (record.polynomial for record in records), map(box_around, owns))
        vertices = np.vstack([part for line in lines for part in (line, [np.nan, np.nan])])
        return [curve(vertices, name, color, kind, width=2)]
    space = Space(scene.names, scene.box)
    return [
        space.trace(Drawn(name, color, record.polynomial, record.shape), own, box_around(own))
        for record, own in zip(records[:_MAX_NAMED], owns, strict=False)
    ]
