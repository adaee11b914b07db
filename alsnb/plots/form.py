"""An error of form, magnified: polar for a circle, a profile for a line, a map for a surface."""

from typing import Any

import numpy as np

from alsnb.core.sums import sample_rows
from alsnb.geometry.profiles import offsets, unrolled
from alsnb.numeric import Array
from alsnb.plots import style
from alsnb.plots.style import Drawing, Spec
from alsnb.results.form import FormError, profile_of, reference_name

View = tuple[list[Spec], Spec]  # The traces, the points first, and the axes.

_DRAWN = 4000
_CONTACTS_DRAWN = 50
_PROFILE = style.COLORS["ALS"]
_ZONE = style.COLORS["Efficient"]
_CONTACT = style.COLORS["OLS"]
_HUB = 1.5  # The polar plot's centre lies this many widths under the zone.
_GAP = 10  # The polar trace is broken where points are this many usual steps apart.


def draw_form(form: FormError) -> Drawing:
    """Return the drawing of a sample of the points, with the highest, the lowest and contacts."""
    profile = profile_of(form)
    contacts = np.searchsorted(profile.rows, form.contacts)
    contacts = contacts[sample_rows(len(contacts), _CONTACTS_DRAWN)]
    extremes = [profile.deviations.argmin(), profile.deviations.argmax(), *contacts]
    rows = np.union1d(sample_rows(len(profile.points), _DRAWN), extremes)
    places = unrolled(form.shape, profile.points[rows])
    order = np.argsort(places[:, 0], kind="stable")
    rows, places = rows[order], places[order]
    if form.shape.kind == "line":
        draw = _end_view if len(profile.names) == 3 else _trace
    else:
        draw = _polar if form.shape.kind == "circle" else _map
    traces, axes = draw(form, profile.points[rows], places, profile.deviations[rows])

    points = traces[0]
    points["customdata"] = np.c_[profile.rows[rows], profile.deviations[rows]]
    points["hovertemplate"] = "row %{customdata[0]}: %{customdata[1]:.4g}<extra></extra>"
    touching = np.isin(rows, contacts)
    ring = {"color": _CONTACT, "size": 13, "symbol": "circle-open", "line": {"width": 2}}
    marks = _scatter("contacts", points["x"][touching], points["y"][touching], marker=ring)
    heading = f"{form.characteristic.capitalize()} {form.width:.4g}, by the {reference_name(form)}"
    layout = style.layout(**axes, height=480)
    layout["title"] = {"text": heading, "x": 0.01, "y": 0.98, "font": {"size": 14}}
    layout["margin"] = layout["margin"] | {"t": 62, "l": 70}
    return Drawing([*traces, marks | {"hoverinfo": "skip"}], layout)


def _scatter(name: str, x: Array, y: Array, **look: Any) -> Spec:
    mode = "markers" if "marker" in look else "lines"
    return {"type": "scatter", "mode": mode, "name": name, "x": x, "y": y, **look}


def _dots(x: Array, y: Array, **marker: Any) -> Spec:
    size = 5 if len(x) < 500 else 2.5
    return _scatter("points", x, y, marker={"color": _PROFILE, "size": size} | marker)


def _guide(name: str, x: Array, y: Array, color: str, dash: str = "solid") -> Spec:
    line = {"color": color, "width": 1.2, "dash": dash}
    return _scatter(name, x, y, line=line, hoverinfo="skip", showlegend=name != "profile")


def _rings(radii: list[float]) -> tuple[Array, Array]:
    turn = np.append(np.exp(2j * np.pi * np.linspace(0, 1, 181)), np.nan)
    rings = np.outer(radii, turn).ravel()
    return rings.real, rings.imag


def _square(name: str, reach: float, **settings: Any) -> Spec:
    x, y = (style.axis(name, range=[-reach, reach], constrain="domain", **settings) for _ in "xy")
    return {"xaxis": x, "yaxis": y | {"scaleanchor": "x"}}


def _trace(form: FormError, points: Array, places: Array, heights: Array) -> View:
    """A line in the plane: the deviations against the position along it."""
    along = places[:, 0]
    ends = np.array([along[0], along[-1], np.nan])
    sides = np.repeat([heights.min(), heights.max()], 3)
    traces = [
        _dots(along, heights),
        _guide("profile", along, heights, _PROFILE),
        _guide("zone", np.tile(ends, 2), sides, _ZONE),
        _guide("reference", ends, np.zeros(3), style.NEUTRAL, "dash"),
    ]
    return traces, {"xaxis": style.axis("along the line"), "yaxis": style.axis("deviation")}


def _end_view(form: FormError, points: Array, places: Array, heights: Array) -> View:
    """A line in space, seen along itself."""
    x, y = offsets(form.shape, points)
    traces = [_dots(x, y), _guide("zone", *_rings([form.width / 2]), _ZONE)]
    return traces, _square("deviation, seen along the line", 0.6 * form.width or 1)


def _polar(form: FormError, points: Array, places: Array, heights: Array) -> View:
    """A circle: the radius is suppressed, so that the zone fills the outer part of the chart."""
    width, radius = form.width or 1, form.shape.parameters()["radius"]
    zero, angles = _HUB - heights.min() / width, places[:, 0] / radius
    spots = (zero + heights / width) * np.exp(1j * angles)
    steps = np.diff(angles, append=angles[0] + 2 * np.pi)
    gaps = np.flatnonzero(steps > max(_GAP * np.median(steps), np.pi / 6))
    path = np.insert(np.append(spots, spots[0]), gaps + 1, complex(np.nan, np.nan))
    outer = _HUB + form.width / width
    traces = [
        _dots(spots.real, spots.imag),
        _guide("profile", path.real, path.imag, _PROFILE),
        _guide("zone", *_rings([_HUB, outer]), _ZONE),
        _guide("reference", *_rings([zero]), style.NEUTRAL, "dash"),
    ]
    labels = [(f"{90 * k}°", 1.14 * outer * 1j**k) for k in range(4)]
    labels.append((f"radius {radius:.6g}<br>zone {form.width:.4g} wide", 0j))
    notes = [{"text": t, "x": at.real, "y": at.imag, "showarrow": False} for t, at in labels]
    return traces, _square("", 1.25 * outer, visible=False) | {"annotations": notes}


def _map(form: FormError, points: Array, places: Array, heights: Array) -> View:
    """A surface, laid flat and coloured by the deviations. The scale's ends are the zone."""
    (x, y), kind = places.T, form.shape.kind
    if kind == "plane":
        normal = form.shape.parameters()["normal"]
        along = np.delete(profile_of(form).names, np.abs(normal).argmax())
        axes = [style.axis(f"{name}, along the plane", constrain="domain") for name in along]
        axes[1]["scaleanchor"] = "x"
    else:
        to_degrees = 180 / np.pi / form.shape.parameters()["radius"]
        x, y = x * to_degrees, y * (to_degrees if kind == "sphere" else 1)
        names = ("longitude", "latitude, degrees") if kind == "sphere" else ("angle", "height")
        axes = [style.axis(f"{names[0]}, degrees", dtick=45), style.axis(names[1])]
    low, high = float(heights.min()), float(heights.max())
    bar = {
        "title": {"text": "deviation across the zone", "side": "right"},
        "thickness": 12,
        "outlinewidth": 0,
    }
    bar |= {"tickvals": [low, high], "tickformat": ".3g"}
    scale = {"colorscale": style.DIVERGING, "cmin": low, "cmax": high, "colorbar": bar}
    dots = _dots(x, y, color=heights, size=9 if len(x) < 1000 else 6, **scale)
    return [dots | {"showlegend": False}], {"xaxis": axes[0], "yaxis": axes[1]}
