"""Four views of a fit's residuals, each showing what some of the checks saw."""

from typing import NamedTuple

import numpy as np

from alsnb.core.sums import sample_rows
from alsnb.fitting.problem import Solution
from alsnb.geometry.residuals import linearise
from alsnb.inference.chance import GAUSSIAN
from alsnb.inference.diagnosis.causes import findings_of
from alsnb.numeric import Array
from alsnb.plots import style
from alsnb.plots.style import Spec

_DRAWN = 2000
_GUIDE = {"color": style.COLORS["ALS, sigma given"], "width": 2.5}
_THIN = 0.2  # Points with less depth than this share of their length are laid out flat.


class ResidualView(NamedTuple):
    checks: tuple[str, ...]
    traces: list[Spec]
    x: str
    y: str


class Seen(NamedTuple):
    """Some ``rows`` of the sample. Of a curve in space, ``values`` are the wider of its two."""

    rows: Array
    values: Array
    feet: Array
    normals: Array
    color: str

    def dots(self, x: Array, y: Array, **marker: object) -> Spec:
        look = {"color": self.color, "opacity": 0.5, "size": 4} | marker
        return {
            "type": "scatter",
            "mode": "markers",
            "x": x,
            "y": y,
            "marker": look,
            "hoverinfo": "x+y",
        }


def views(solution: Solution) -> list[ResidualView]:
    sample = solution.sample
    assert sample is not None
    rows = sample_rows(len(sample.points), _DRAWN)
    found = linearise(solution.polynomial, sample.points[rows], np.eye(solution.basis.q))
    wider = found.values.std(0).argmax()
    color = style.COLORS[style.label_of(solution)]
    seen = Seen(rows, found.values[:, wider], found.feet, found.normals[:, wider], color)
    return [_in_order(solution, seen), _sizes(seen), _by_place(seen), _by_direction(solution, seen)]


def _means(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the means of both over groups of points that are neighbours in x."""
    groups = np.array_split(np.argsort(x), int(np.clip(len(x) // 10, 1, 32)))
    return np.array([x[g].mean() for g in groups]), np.array([y[g].mean() for g in groups])


def _guide(x: Array, y: Array, name: str) -> Spec:
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": _GUIDE, "name": name}


def _in_order(solution: Solution, seen: Seen) -> ResidualView:
    assert solution.sample is not None
    places = seen.rows * solution.n_points // len(solution.sample.points)
    outlying = findings_of(solution)["outliers"].rows
    far = np.isin(seen.rows, [] if outlying is None else outlying)
    traces = [seen.dots(places, seen.values), _guide(*_means(places, seen.values), "mean")]
    if far.any():
        traces.append(seen.dots(places[far], seen.values[far], color=style.FAILED, opacity=0.9))
    title = "row" if len(places) == solution.n_points else f"row ({len(places):,} drawn)"
    return ResidualView(("independence",), traces, title, "signed distance")


def _sizes(seen: Seen) -> ResidualView:
    """The histogram, beside the Gaussian that the middle half of the points suggests."""
    low, middle, high = np.quantile(seen.values, [0.25, 0.5, 0.75])
    sigma = (high - low) / 2 / GAUSSIAN.inv_cdf(0.75)
    bars = {"type": "histogram", "x": seen.values, "histnorm": "probability density"}
    traces = [bars | {"marker": {"color": seen.color, "opacity": 0.5}, "hoverinfo": "skip"}]
    if sigma > 1e-3 * np.ptp(seen.values):
        z = np.linspace(-3.5, 3.5, 71)
        traces.append(_guide(middle + sigma * z, np.vectorize(GAUSSIAN.pdf)(z) / sigma, "Gaussian"))
    return ResidualView(("outliers",), traces, "signed distance", "density")


def _by_place(seen: Seen) -> ResidualView:
    """Along a curve; or over a surface, laid out flat or as a globe."""
    checks, centred = ("model", "coverage"), seen.feet - seen.feet.mean(0)
    _, spreads, axes = np.linalg.svd(centred, full_matrices=False)
    spreads, places = np.r_[spreads, 0, 0], centred @ axes.T
    q, (wide, deep) = centred.shape[1], spreads[1:3] > _THIN * spreads[0]
    if q < 3 or spreads[1] <= 1e-6 * spreads[0]:
        x = np.degrees(np.arctan2(centred[:, 1], centred[:, 0])) if wide else places[:, 0]
        traces = [seen.dots(x, seen.values), _guide(*_means(x, seen.values), "mean")]
        title = "degrees round the points' mean" if wide else "place along the points"
        return ResidualView(checks, traces, title, "signed distance")
    x, y, titles = places[:, 0], places[:, 1], ("place along the points", "place across them")
    if deep:
        x, y = np.degrees([np.arctan2(y, places[:, 2]), np.arctan2(x, np.hypot(y, places[:, 2]))])
        titles = ("longitude (colour: signed distance)", "latitude")
    dots = seen.dots(x, y, size=5, opacity=0.9, **style.signed_colours(seen.values))
    return ResidualView(checks, [dots], *titles)


def _by_direction(solution: Solution, seen: Seen) -> ResidualView:
    """Sizes by the angle between the shape's normal and the direction in which they are largest."""
    sizes, normals = np.abs(seen.values), seen.normals
    widest = np.linalg.eigh((normals.T * (sizes - sizes.mean())) @ normals)[1][:, -1]
    x = np.degrees(np.arccos(np.minimum(np.abs(normals @ widest), 1)))
    title = "degrees from the noisiest direction"
    if solution.basis.degree == 1:  # A flat shape faces one way only.
        x, title = seen.rows, "row of the sample"
    places, squares = _means(x, sizes**2)
    traces = [seen.dots(x, sizes), _guide(places, np.sqrt(squares), "RMS")]
    return ResidualView(("noise",), traces, title, "distance")
