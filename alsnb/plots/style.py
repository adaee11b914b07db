"""Colours and layout that all figures share. They read on light and on dark pages."""

from html import escape
from typing import Any, NamedTuple

import numpy as np

from alsnb.fitting.problem import Solution
from alsnb.numeric import Array
from alsnb.results.report import printable

Spec = dict[str, Any]

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
COLORS = {
    "ALS": "#0072B2",
    "OLS": "#D55E00",
    "ALS, sigma given": "#8E62D9",
    "Efficient": "#009E73",
    "Geometric": "#CC79A7",
}
LABELS = {"als": "ALS", "ols": "OLS", "efficient": "Efficient", "geometric": "Geometric"}
NEUTRAL = "#808A94"
FAILED = COLORS["OLS"]
OUTLIERS = "#E69F00"
GRID = "rgba(128,138,148,0.2)"
CLEAR = "rgba(0,0,0,0)"
DIVERGING = [[0, "#8073AC"], [0.5, "#B5B5B5"], [1, "#E08214"]]
CONFIG = {
    "displaylogo": False,
    "modeBarButtonsToRemove": ["sendChartToCloud", "select2d", "lasso2d"],
}


class Drawing(NamedTuple):
    """A plotly figure as plain dictionaries, which are far quicker to make than its classes."""

    data: list[Spec]
    layout: Spec

    def figure(self) -> Any:
        from plotly.graph_objects import Figure

        return Figure(self.data, {**self.layout, "template": "none"})


def label_of(solution: Solution) -> str:
    if solution.problem.method == "als" and solution.problem.sigma is not None:
        return "ALS, sigma given"
    return LABELS[solution.problem.method]


def text(words: str) -> str:
    """Return a user's words such that plotly reads no markup or mathematics in them."""
    return escape(printable(words), quote=False).replace("$", "&#36;")


def axis(title: str, **settings: Any) -> Spec:
    return {"title": {"text": text(title)}, "gridcolor": GRID, "zeroline": False, **settings}


def layout(**settings: Any) -> Spec:
    return {
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "font": {"color": "#737C86", "size": 12, "family": "system-ui, sans-serif"},
        "margin": {"l": 55, "r": 12, "t": 34, "b": 44},
        "showlegend": True,
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1,
            "yanchor": "bottom",
        },
        "modebar": {
            "remove": ["sendChartToCloud"],
            "bgcolor": CLEAR,
            "color": NEUTRAL,
            "activecolor": COLORS["ALS"],
            "orientation": "v",
        },
        **settings,
    }


def signed_colours(values: Array) -> Spec:
    """Return a marker's colours on a scale about zero, which a few outliers do not stretch."""
    reach = float(np.quantile(np.abs(values), 0.95)) or 1.0
    return {"color": values, "colorscale": DIVERGING, "cmin": -reach, "cmax": reach}
