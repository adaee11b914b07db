"""Figures about a fit: residuals, eigenvalues, and error against the number of points."""

from typing import Any

import numpy as np
import xarray as xr

from alsnb.errors import FitError
from alsnb.fitting.problem import Solution
from alsnb.inference.diagnosis.causes import findings_of
from alsnb.numeric import Array
from alsnb.plots import residuals, style
from alsnb.plots.figures import curve
from alsnb.plots.style import Drawing
from alsnb.results.checks import VERDICTS


def plot_residuals(solution: Solution) -> Any:
    drawing = draw_residuals(solution)
    drawing.layout["height"] = 520
    return drawing.figure()


def draw_residuals(solution: Solution) -> Drawing:
    if solution.sample is None:
        raise FitError("Residuals need the points themselves, which Moments do not hold.")
    traces, titles, layout = [], [], style.layout(showlegend=False)
    for k, view in enumerate(residuals.views(solution)):
        suffix = str(k + 1) if k else ""
        across, up = ([0, 0.44], [0.56, 1])[k % 2], ([0.62, 1], [0, 0.38])[k // 2]
        traces += [trace | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"} for trace in view.traces]
        layout[f"xaxis{suffix}"] = style.axis(view.x, domain=across, anchor=f"y{suffix}")
        layout[f"yaxis{suffix}"] = style.axis(
            view.y, domain=up, anchor=f"x{suffix}", automargin=True
        )
        place = {"x": across[0], "y": up[1], "xanchor": "left", "yanchor": "bottom"}
        text = ", ".join(_verdict(solution, name) for name in view.checks)
        titles.append(place | {"text": text, "xref": "paper", "yref": "paper", "showarrow": False})
    return Drawing(traces, layout | {"annotations": titles})


def _verdict(solution: Solution, name: str) -> str:
    finding = findings_of(solution)[name]
    if finding.matters:
        return f'<b><span style="color:{style.FAILED}">{name}: failed</span></b>'
    if name == "independence" and finding.passed and findings_of(solution)["model"].failed:
        return f"{name}: passed, apart from the misfit"  # Its view shows the model's pattern too.
    return f"{name}: {'failed (harmless)' if finding.failed else VERDICTS[finding.passed]}"


def draw_eigenvalues(sigmas: Array, values: Array, estimate: float) -> Drawing:
    looks = [
        ("least", style.COLORS["ALS"], "solid"),
        ("second", style.NEUTRAL, "solid"),
        ("third", style.NEUTRAL, "dot"),
    ]
    traces = [
        curve(np.c_[sigmas, column], name, color, dash=dash)
        for column, (name, color, dash) in zip(values.T, looks, strict=False)
    ]
    if np.isfinite(estimate):
        marker = {"size": 11, "color": style.COLORS["OLS"], "symbol": "diamond"}
        name = f"estimate, {estimate:.3g}"
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "x": [estimate],
                "y": [0],
                "name": name,
                "marker": marker,
            }
        )
    reach = float(np.abs(values[:, 0]).max())
    span = [-1.1 * reach, min(1.1 * float(values.max()), 8 * reach)]
    vertical = style.axis(
        "eigenvalue of Ψ(σ), scaled",
        range=span,
        zeroline=True,
        zerolinecolor=style.NEUTRAL,
        automargin=True,
    )
    return Drawing(traces, style.layout(xaxis=style.axis("σ"), yaxis=vertical))


def draw_errors(errors: xr.DataArray, title: str = "") -> Drawing:
    """Draw errors over one setting and ``estimator``, on logarithmic axes."""
    (setting,) = (dim for dim in errors.dims if dim != "estimator")
    known = {label.lower(): label for label in style.COLORS}
    labels = [known.get(str(name).lower(), str(name)) for name in errors.estimator.values]
    spare = (color for label, color in style.COLORS.items() if label not in labels)
    colors = [style.COLORS.get(label) or next(spare, style.NEUTRAL) for label in labels]
    rows, look = errors.transpose("estimator", setting).values, {"mode": "lines+markers"}
    traces = [
        curve(np.c_[errors[setting], row], style.text(label), color) | look | {"hoverinfo": "x+y"}
        for label, color, row in zip(labels, colors, rows, strict=True)
    ]
    logarithmic: dict[str, Any] = {
        "type": "log",
        "exponentformat": "power",
        "dtick": 1,
        "minor": {"ticks": "outside"},
        "automargin": True,
    }
    x, y = (
        style.axis(str(setting), **logarithmic),
        style.axis(title or str(errors.name or "error").replace("_", " "), **logarithmic),
    )
    return Drawing(traces, style.layout(xaxis=x, yaxis=y))
