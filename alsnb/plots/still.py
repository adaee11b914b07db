"""A drawing as a PNG, for pages made with no browser at hand, which plotly's own export needs."""

import base64
import io
import math
from html import unescape
from typing import Any

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFilter, ImageFont

from alsnb.numeric import Array
from alsnb.plots.picture import corners
from alsnb.plots.style import NEUTRAL, Drawing, Spec

_SIZE = 1280, 900
_MARGINS = np.array([[130, 70], [30, 90]])  # Left and top, then right and bottom.
_VIEWS = ("scene", "xaxis", "yaxis")
_INK = "#444B52"
_GRID = "#E4E7EA"


def as_png(drawing: Drawing) -> bytes:
    image = Image.new("RGB", _SIZE, "white")
    pen, font = ImageDraw.Draw(image, "RGBA"), ImageFont.load_default(24)
    # Of two views side by side, the second is the result.
    second = "2" * any(name in drawing.layout for name in ("scene2", "xaxis2"))
    layout = drawing.layout | {n: drawing.layout.get(n + second) for n in _VIEWS}
    traces = [
        trace
        for trace in drawing.data
        if trace.get("visible", True) is True
        if (trace.get("scene") or trace.get("xaxis") or "").endswith(second)
    ]
    if layout["scene"]:
        _in_space(pen, font, traces, layout["scene"])
    else:
        _in_the_plane(image, font, traces, layout)
    left = _MARGINS[0, 0]
    for trace in traces:
        if trace.get("showlegend", True) and (name := unescape(trace.get("name", ""))):
            pen.rectangle((left, 26, left + 18, 44), _colour(trace))
            pen.text((left + 26, 35), name, _INK, font, "lm")
            left += 56 + int(pen.textlength(name, font))
    image.save(packed := io.BytesIO(), "PNG", optimize=True)
    return packed.getvalue()


def _colour(trace: Spec) -> tuple[int, ...]:
    look = trace.get("marker") or trace.get("line") or trace
    name = trace.get("fillcolor") or look.get("color")
    if isinstance(name, str) and name.startswith("rgba("):
        *channels, opacity = map(float, name[5:-1].split(","))
    else:
        channels = list(ImageColor.getrgb(name if isinstance(name, str) else NEUTRAL))
        opacity = look.get("opacity", 1)
    return (*map(int, channels), int(255 * opacity))


def _vertices(trace: Spec, letters: str) -> Array:
    return np.array([trace[letter] for letter in letters], dtype=float).T


def _mark(pen: Any, trace: Spec, pixels: Array) -> None:
    colour, pixels = _colour(trace), pixels.clip(-1e5, 1e5)
    if trace["mode"] == "markers":
        radius = float(np.max(trace["marker"].get("size", 5)))
        for x, y in pixels[np.isfinite(pixels).all(1)]:
            pen.ellipse((x - radius, y - radius, x + radius, y + radius), colour)
        return
    for part in np.split(pixels, np.flatnonzero(np.isnan(pixels[:, 0]))):
        path = part[~np.isnan(part[:, 0])].ravel().tolist()
        if len(path) > 4 and trace.get("fill"):
            ImageDraw.Draw(mask := Image.new("L", _SIZE)).polygon(path, colour[3])
            # An outline goes from part to part and back, which would leave a hairline.
            pen.bitmap((0, 0), mask.filter(ImageFilter.MedianFilter()), colour[:3])
        elif len(path) > 2:
            pen.line(path, colour, round(2 * min(trace["line"].get("width", 2), 2.5)), "curve")


def _ticks(low: float, high: float) -> Array:
    rough = abs(high - low) / 7
    step = min(
        s for k in (1, 2, 5, 10) if (s := k * 10.0 ** math.floor(math.log10(rough))) >= rough
    )
    return step * np.arange(math.ceil(min(low, high) / step), max(low, high) / step)


def _in_the_plane(image: Image.Image, font: Any, traces: list[Spec], layout: Spec) -> None:
    everything = np.vstack([_vertices(trace, "xy") for trace in traces])
    spans = zip(
        np.nanmin(everything, 0, initial=0), np.nanmax(everything, 0, initial=1), strict=True
    )
    axes = layout["xaxis"], layout["yaxis"]
    box = np.array([axis.get("range", span) for axis, span in zip(axes, spans, strict=True)]).T
    scale = (_SIZE - _MARGINS.sum(0)) / (box[1] - box[0])
    if "scaleanchor" in layout["yaxis"]:
        scale = np.sign(scale) * np.abs(scale).min()
    width, height = np.rint(scale * (box[1] - box[0])).astype(int).tolist()

    def place(points: Any) -> Array:
        return (points - box[0]) * scale * [1, -1] + [0, height]

    plot, (left, top) = Image.new("RGB", (width, height), "white"), _MARGINS[0].tolist()
    inner, outer = ImageDraw.Draw(plot, "RGBA"), ImageDraw.Draw(image)
    for k, axis in enumerate(axes):
        for tick in _ticks(*box[:, k]):
            at = place(np.full(2, tick))[k]
            inner.line((0, at, width, at) if k else (at, 0, at, height), _GRID, 2)
            spot = (left - 10, top + at) if k else (left + at, top + height + 10)
            outer.text(spot, f"{tick + 0.0:.10g}", _INK, font, "rm" if k else "mt")
        spot = (10, top - 14) if k else (left + width / 2, top + height + 62)
        outer.text(spot, unescape(axis["title"]["text"]), _INK, font, "lm" if k else "mm")
    for picture in layout.get("images", ()):
        photo = Image.open(io.BytesIO(base64.b64decode(picture["source"].partition(",")[2])))
        ends = corners(picture)
        seen = (np.sort(box, axis=0) - ends[0]) * photo.size / (ends[1] - ends[0])
        plot.paste(photo.transform(plot.size, Image.Transform.EXTENT, seen.ravel().tolist()))
    for trace in traces:
        _mark(inner, trace, place(_vertices(trace, "xy")))
    image.paste(plot, (left, top))


def _in_space(pen: Any, font: Any, traces: list[Spec], scene: Spec) -> None:
    axes = [scene[f"{letter}axis"] for letter in "xyz"]
    box = np.array([axis["range"] for axis in axes]).T
    sides = np.array([scene.get("aspectratio", {}).get(letter, 1) for letter in "xyz"])
    view = np.array([[-0.675, -0.352, 0.649], [0.738, -0.322, 0.593], [0, 0.879, 0.477]])
    zoom = _SIZE[1] / np.linalg.norm(sides)

    def place(points: Array) -> Array:
        """Return pixels across and down, and the nearness to the eye."""
        turned = (points - box.mean(0)) / (box[1] - box[0]) * sides @ view
        return turned * [zoom, -zoom, zoom] + [_SIZE[0] / 2, _SIZE[1] / 2 + 90, 0]

    for k, axis in enumerate(axes):
        ends = place(np.array([box[0], np.where(np.arange(3) == k, box[1], box[0])]))[:, :2]
        pen.line(ends.ravel().tolist(), "#B4BAC0", 2)
        words = f"{unescape(axis['title']['text'])}: {box[0, k]:.4g} to {box[1, k]:.4g}"
        pen.text(tuple(ends[1] + [0, 20 if k < 2 else -16]), words, _INK, font, "mm")
    for trace in sorted(traces, key=lambda trace: trace["type"] != "mesh3d"):
        vertices = place(_vertices(trace, "xyz"))
        if trace["type"] != "mesh3d":
            _mark(pen, trace, vertices[:, :2])
            continue
        faces = vertices[_vertices(trace, "ijk").astype(int)]
        for face in faces[np.argsort(faces[..., 2].sum(1))]:
            pen.polygon(face[:, :2].ravel().tolist(), (*_colour(trace)[:3], 45))
