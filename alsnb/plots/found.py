"""The figure of a search for shapes."""

from alsnb.plots.picture import backdrop, corners
from alsnb.plots.scene import FitScene, box_around
from alsnb.plots.several import draw_several
from alsnb.plots.style import Drawing
from alsnb.results.found.search import Sketch


def draw_found(sketch: Sketch) -> Drawing:
    picture = None if sketch.picture is None else backdrop(sketch.picture, sketch.pixel_size)
    box = corners(picture) if picture else box_around(sketch.points)
    scene = FitScene(sketch.names, sketch.points, len(sketch.points), box, picture=picture)
    drawing = draw_several(scene, sketch.labels, sketch.solutions)
    drawing.layout["height"] = 520
    return drawing
