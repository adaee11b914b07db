"""Errors against the peers and the KCR bound: ``python -m benchmarks.accuracy [PART...]``."""

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from plotly.subplots import make_subplots

import alsnb
from alsnb import datasets, studies
from alsnb.plots.style import COLORS, NEUTRAL
from benchmarks.common import describe_machine, header, row
from benchmarks.peers import peer_methods
from tests.jupyterlab import chromium, find_chromium
from tools.refresh import compact_png

OURS = {name: {"method": name} for name in ("als", "geometric", "efficient")}
RUNS = {30: 400, 200: 400, 2000: 200, 30_000: 60}
ARCS = {"full": 1, "half": 1 / 2, "third": 1 / 3}
SIGMAS = (0.005, 0.02, 0.05, 0.08)
PICTURE = Path(__file__).parents[1] / "docs" / "accuracy.png"
LINES = {
    "scikit-image": {"color": COLORS["OLS"], "dash": "dot"},
    "OpenCV": {"color": "#E69F00", "dash": "dot"},
    "OpenCV AMS": {"color": NEUTRAL, "dash": "dot"},
    "als": {"color": COLORS["ALS"]},
    "geometric": {"color": COLORS["Geometric"]},
    "efficient": {"color": COLORS["Efficient"]},
}


def over_bound(generator, methods, n, seed, **settings):
    study = studies.monte_carlo(
        generator, methods, runs=RUNS[n], seed=seed, progress=False, n=n, **settings
    )
    return (study.rms_error / study.bound).to_series()


def ellipse_grid():
    methods = peer_methods() | OURS
    header("Arc", "N", "Sigma", "Bound", *methods, "efficient / best other")
    ratios, gains, found = [], [], {}
    for name, arc in ARCS.items():
        for n in RUNS:
            for sigma in SIGMAS:
                bound = studies.kcr_bound(datasets.ellipse(n, sigma, arc=arc))
                if bound >= 0.2:
                    continue
                errors = over_bound(datasets.ellipse, methods, n, len(ratios), sigma=sigma, arc=arc)
                found[name, sigma, n] = errors
                ratios.append(errors["efficient"] / errors.drop("efficient").min())
                if n >= 2000 and sigma >= 0.05:
                    gains.append(errors["efficient"] / errors["als"])
                row(
                    name,
                    f"{n:,}",
                    sigma,
                    f"{bound:.2g}",
                    *errors.map("{:.2f}".format),
                    f"{ratios[-1]:.2f}",
                )
    over = f"over 1.15 in {np.sum(np.array(ratios) > 1.15)} of {len(ratios)}"
    print(f"\nefficient / best other: at most {max(ratios):.2f}, {over}")
    print(f"efficient / als from 2,000 points and sigma 0.05: {np.exp(np.mean(np.log(gains))):.2f}")
    draw(pd.DataFrame(found).T)


def draw(errors):
    """Renew the manual's figure from a table of errors, whose rows are (arc, sigma, N)."""
    if find_chromium() is None:
        return print("There is no Chromium on the PATH, so the stored figure stays.")
    figure = make_subplots(
        len(ARCS),
        len(SIGMAS),
        shared_xaxes="all",
        shared_yaxes="all",
        horizontal_spacing=0.025,
        vertical_spacing=0.04,
        row_titles=["whole ellipse", "half of it", "a third of it"],
        column_titles=[f"sigma {sigma}" for sigma in SIGMAS],
        x_title="Number of points",
        y_title="Error, as a multiple of the bound (lower is better)",
    )
    for k, ((arc, sigma), part) in enumerate(errors.groupby(level=[0, 1])):
        place = {"row": list(ARCS).index(arc) + 1, "col": SIGMAS.index(sigma) + 1}
        counts = part.index.get_level_values(2)
        for name, line in LINES.items():
            figure.add_scatter(
                x=counts, y=part[name], name=name, line=line, showlegend=k == 0, **place
            )
    figure.update_xaxes(type="log", tickvals=list(RUNS), tickformat=",", tickangle=0)
    figure.update_yaxes(type="log", tickvals=[1, 3, 10, 30], showgrid=True)
    figure.update_layout(
        template="simple_white",
        width=900,
        height=620,
        legend={"orientation": "h", "y": 1.13},
        margin={"l": 75, "r": 10, "t": 70, "b": 65},
    )
    with chromium() as browser:
        page = browser.new_page(device_scale_factor=1.5)
        page.set_content(figure.to_html({"displayModeBar": False}))
        PICTURE.write_bytes(compact_png(page.locator(".svg-container").screenshot()))


def other_shapes():
    header("Shape", "N", "Sigma", *OURS)
    for generator in (datasets.eight_curve, datasets.ellipsoid):
        for n, sigma in ((200, 0.01), (2000, 0.03)):
            errors = over_bound(generator, OURS, n, 0, sigma=sigma)
            row(generator.__name__.replace("_", " "), f"{n:,}", sigma, *errors.map("{:.2f}".format))


def line(n, sigma, seed):
    rng = np.random.default_rng(seed)
    return np.outer(np.linspace(-1, 1, n), [0.8, 0.6]) + rng.normal(1, sigma, (n, 2))


circle = partial(datasets.ellipse, semi_axes=(1, 1))


def model_choice():
    truths = {
        "line": line,
        "circle": circle,
        "conic": datasets.ellipse,
        "degree 3": datasets.folium,
        "degree 4": datasets.eight_curve,
    }
    header("Right in 100", *truths)
    right = []
    for name, generator in truths.items():
        size = np.ptp(np.asarray(generator(500, 0, 0)), axis=0).max()
        tables = (
            alsnb.fit(generator(500, size / 100, seed), "auto").comparison for seed in range(100)
        )
        right.append(sum(table.verdict[name] == "chosen" for table in tables))
    row('`model="auto"`', *right)


if __name__ == "__main__":
    warnings.simplefilter("ignore", alsnb.FitWarning)
    describe_machine()
    for part in (ellipse_grid, other_shapes, model_choice):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
