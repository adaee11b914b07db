"""How fast the panel answers, in real JupyterLab: ``python -m benchmarks.panel``."""

import re
import statistics
import time

from benchmarks.common import describe_machine, duration, header, row
from tests.jupyterlab import chromium, jupyterlab

ROUNDS = 11
PANEL = "import alsnb\npanel = alsnb.fit_widget(alsnb.datasets.ellipse({n}), 'ellipse')\npanel"
SCAN = "import alsnb\nalsnb.fit_widget(alsnb.datasets.ellipsoid(10**6), 'ellipsoid')"
OUTLINE = [(0.3, 0.2), (0.5, 0.2), (0.5, 0.6), (0.3, 0.6)]
CUT = r"fit to \d{3},\d{3} points"

# The least that a FigureWidget can do: a button's message makes Python set traces it has ready.
BARE = """
import ipywidgets, plotly.graph_objects as go
first = panel.figure
panel.move_point(0, panel.points[0] + 0.05)
frames = [first, panel.figure]
bare = go.FigureWidget(first).update_layout(width=700, height=500)

def swap(_):
    frames.reverse()
    with bare.batch_update():
        for trace, new in zip(bare.data, frames[0].data):
            trace.x, trace.y = new.x, new.y

button = ipywidgets.Button(description="Swap")
button.on_click(swap)
ipywidgets.VBox([button, bare])
"""

# Times from the next event of a kind to the first drawing after it.
WATCH = """(plot, kind) => {
  window.timing = new Promise((resolve, reject) => window.addEventListener(kind, () => {
    const start = performance.now();
    setTimeout(() => reject(new Error("Nothing was drawn.")), 30000);
    plot.once("plotly_afterplot", () => resolve((performance.now() - start) / 1000));
  }, {once: true, capture: true}));
}"""


def median_time(tab, plot, kind, act):
    times = []
    for k in range(ROUNDS):
        tab.page.wait_for_timeout(400)
        plot.evaluate(WATCH, kind)
        act(k)
        times.append(tab.page.evaluate("window.timing"))
    return statistics.median(times)


def control_changes(tab):
    header("Change of estimator, to redraw", "Time", "Time / that of 10,000")
    times = []
    for n in (10**4, 10**6):
        tab.show(PANEL.format(n=n))
        tab.press("More options")
        menu = tab.page.get_by_label("Estimator")
        times.append(
            median_time(
                tab,
                tab.plot(),
                "change",
                lambda k, menu=menu: menu.select_option(("OLS", "ALS")[k % 2]),
            )
        )
        row(f"{n:,} points", duration(times[-1]), f"{times[-1] / times[0]:.2f}")


def drag(tab):
    mouse, (x, y) = (
        tab.page.mouse,
        tab.pixel(*map(float, tab.python("print(*panel.points[0])").split())),
    )
    mouse.move(x, y)
    mouse.down()
    ours = median_time(tab, tab.plot(), "pointermove", lambda k: mouse.move(x + 10 + k, y))
    mouse.up()
    plot, swap = (
        tab.page.locator(".js-plotly-plot").last,
        tab.page.get_by_role("button", name="Swap"),
    )
    return ours, median_time(tab, plot, "click", lambda k: swap.click())


def pointer_moves(lab):
    header("Drag, to redraw", "Panel, with its refit", "Bare FigureWidget", "Panel / bare")
    for n in (30, 5000):
        with lab.open(PANEL.format(n=n), BARE, height=1900) as tab:
            tab.page.wait_for_timeout(5000)
            ours, bare = drag(tab)
        row(f"{n:,} points", duration(ours), duration(bare), f"{ours / bare:.2f}")


def slow_work(tab):
    header("On a million points in 3-D", "Time")
    tab.show(SCAN)
    box = tab.plot().bounding_box()
    corners = [(box["x"] + u * box["width"], box["y"] + v * box["height"]) for u, v in OUTLINE]
    tab.press("Exclude")
    tab.shows("Draw round")
    tab.shows("ALS fit")
    row("lasso, to the new report", timed(tab, lambda: tab.drag(*corners, steps=1), CUT))
    row("slice, to the new report", timed(tab, lambda: tab.press("Slice"), "points in x, y\n"))
    tab.press("Slice")
    tab.choose("Model", "Degree 4")
    tab.shows("Degree 4: ALS")
    tab.press("More options")
    tab.choose("Estimator", "Geometric")
    tab.shows("Fitting…")
    row("Cancel, to the old report", timed(tab, lambda: tab.press("Cancel"), "ALS fit"))


def timed(tab, act, words):
    start = time.perf_counter()
    act()
    tab.until(lambda: re.search(words, tab.page.inner_text(".alsnb-side")))
    return duration(time.perf_counter() - start)


if __name__ == "__main__":
    describe_machine()
    with chromium() as browser, jupyterlab(browser) as lab:
        with lab.open("") as tab:
            control_changes(tab)
            slow_work(tab)
        pointer_moves(lab)
