"""Take the manual's pictures: ``python -m tools.pictures``."""

import tempfile
from pathlib import Path

import numpy as np
import plotly.graph_objects as go

from alsnb import Ellipse
from alsnb.plots.style import COLORS, NEUTRAL
from tests.jupyterlab import app, chromium, new_tab
from tools.refresh import compact_png

DOCS = Path(__file__).parents[1] / "docs"


def scanned_target():
    """A sphere target of radius 0.05, seen from one side, with some points of its mount."""
    random = np.random.default_rng(0)
    ways = random.normal(size=(4000, 3))
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    ball = 0.05 * ways[ways @ [0.7, 0.6, 0.4] > -0.1]
    turn, depth = random.uniform([-0.9, 0.052], [2.4, 0.085], (260, 2)).T
    scan = np.vstack([ball, np.c_[0.012 * np.cos(turn), 0.012 * np.sin(turn), -depth]])
    return scan + random.normal([2.4, 1.1, 0.8], 0.0003, scan.shape)


def panel(browser):
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "target.xyz"), scanned_target(), "%.5f")
        with app(path, "--model=sphere") as address:
            tab = new_tab(browser, width=1120, height=590, scale=1.5)
            tab.page.goto(address)
            tab.press("More options")
            tab.type("Unit", "m")
            tab.shows(" m (estimated)")
            tab.press("More options")
            tab.press("Leave out the outliers")
            tab.page.locator(".alsnb-verdict.alsnb-passed").wait_for()
            tab.until(lambda: tab.trace("outliers"))
            tab.page.mouse.move(0, 0)
            tab.page.wait_for_timeout(2000)  # WebGL gives no sign that it has drawn.
            return tab.page.screenshot()


def convention():
    shape = Ellipse.from_angle((3.2, 2.2), (2.6, 1.3), 0.5)
    center, (long, short) = shape.center, (shape.axes * shape.semi_axes).T
    figure = go.Figure(
        layout={
            "template": "simple_white",
            "showlegend": False,
            "width": 640,
            "height": 430,
            "font_size": 14,
        }
    )

    def line(points, color, **style):
        figure.add_scatter(
            x=points[:, 0], y=points[:, 1], mode="lines", line={"color": color, **style}
        )

    def circle(turn):
        return np.c_[np.cos(turn), np.sin(turn)]

    line(center + circle(np.linspace(0, 2 * np.pi, 200)) @ [long, short], COLORS["ALS"], width=3)
    line(center + np.array([[0, 0], [1.9, 0]]), NEUTRAL, dash="dot")
    line(center + circle(np.linspace(0, shape.angle)), NEUTRAL)
    for k, axis in enumerate((long, short)):
        (x, y), (ax, ay) = center + axis, center
        figure.add_annotation(
            x=x,
            y=y,
            ax=ax,
            ay=ay,
            axref="x",
            ayref="y",
            arrowhead=2,
            arrowwidth=2,
            arrowcolor=COLORS["OLS"],
            text="",
        )
        figure.add_annotation(
            x=x,
            y=y,
            text=f"semi_axes[{k}]<br>along axes[:, {k}]",
            showarrow=False,
            xanchor=("left", "right")[k],
            yanchor="bottom",
        )
    for words, (x, y) in {"center": center - 0.2, "angle": center + np.array([1.4, 0.25])}.items():
        figure.add_annotation(x=x, y=y, text=words, showarrow=False)
    figure.update_xaxes(title="x", range=[0, 7.4]).update_yaxes(title="y", scaleanchor="x")
    return figure.update_layout(margin={"l": 50, "r": 10, "t": 10, "b": 45})


if __name__ == "__main__":
    with chromium() as browser:
        (DOCS / "panel.png").write_bytes(compact_png(panel(browser)))
        page = browser.new_page()
        page.set_content(convention().to_html())
        (DOCS / "ellipse.png").write_bytes(compact_png(page.locator(".svg-container").screenshot()))
