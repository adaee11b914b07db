"""The panel in real JupyterLab."""

import json
import re

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

import alsnb
from alsnb import course, datasets
from tests.helpers import HOSTILE

pytestmark = pytest.mark.browser
expect.set_options(timeout=30_000)

RING = """ring = alsnb.datasets.ellipse(12, 0).points
panel = alsnb.fit_widget(ring, theory=True)
panel"""


@pytest.fixture
def tab(tab_in_lab):
    return tab_in_lab


def open_panel(tab, arguments=""):
    tab.show(f"panel = alsnb.fit_widget({arguments})\npanel")


def use(tab, tool, hint):
    tab.press(tool)
    tab.shows(hint)


def go_home(tab, *place):
    before = tab.plot().evaluate(framings := "(p) => p.layout.uirevision")
    tab.page.mouse.dblclick(*tab.pixel(*place))
    tab.until(lambda: tab.plot().evaluate(framings) > before)


def test_the_first_notebook_and_a_control_that_changes_the_curve(lab):
    with lab.open(notebook=nbformat.read(course.notebooks()[0], as_version=4)) as tab:
        before = tab.trace("ALS")
        tab.page.get_by_label("Model").first.select_option("Line")
        tab.until(lambda: tab.trace("ALS") != before)
        tab.shows("Line: ALS fit")
        assert not tab.errors


def test_add_drag_remove_lasso_undo_and_reset(tab):
    tab.show(RING)
    mouse = tab.page.mouse
    mouse.click(*tab.pixel(0.25, 0.6))
    tab.shows("13 points")
    np.testing.assert_allclose(
        json.loads(tab.python("print(panel.points[-1].tolist())")), [0.25, 0.6], atol=0.01
    )
    go_home(tab, 0, 0)
    tab.press("Undo")
    tab.until(lambda: len(tab.trace("points")) == 12)

    report = tab.page.inner_text(".alsnb-fields")
    mouse.move(*tab.pixel(1, 0))
    mouse.down()
    mouse.move(*tab.pixel(1.15, 0.05), steps=20)
    tab.until(lambda: max(tab.trace("ALS")) > 1.05)  # Before the release.
    tab.until(lambda: tab.page.inner_text(".alsnb-side").count(report) == 0)
    mouse.up()
    tab.until(lambda: abs(tab.trace("points")[0] - 1.15) < 0.01)
    tab.page.keyboard.press("Control+z")
    tab.until(lambda: tab.trace("points")[0] == 1)

    tab.drag(tab.pixel(1, 0), tab.pixel(1.6, 0))  # Out of the figure.
    edge = tab.plot().evaluate("(p) => p.layout.xaxis.range[1]")
    tab.until(lambda: tab.trace("points")[0] == pytest.approx(edge))
    tab.press("Undo")
    tab.until(lambda: tab.trace("points")[0] == 1)

    tab.press("Remove")
    tab.shows("Click a point to remove it")
    mouse.click(*tab.pixel(-1, 0))
    tab.shows("11 points")

    tab.press("Exclude")
    tab.until(lambda: tab.plot().evaluate("(p) => p.layout.dragmode") == "lasso")
    mouse.move(*tab.pixel(0.7, -0.4))
    mouse.down()
    for corner in [(1.1, -0.4), (1.1, 0.4), (0.7, 0.4), (0.7, -0.38)]:
        mouse.move(*tab.pixel(*corner), steps=4)
    mouse.up()
    tab.shows("to 8 points")
    tab.until(lambda: len(tab.trace("excluded") or []) == 3)
    go_home(tab, 0.9, 0.1)
    tab.shows("to 8 points")

    home = tab.pixel(1, 0)
    tab.plot().locator("[data-title='Zoom in']").click()
    tab.until(lambda: tab.pixel(1, 0) != home)
    tab.press("Reset")
    tab.shows("to 12 points")
    tab.until(lambda: tab.pixel(1, 0) == pytest.approx(home, abs=1))
    assert tab.python("print(ring.shape, ring[0])") == "(12, 2) [1. 0.]"


def test_moves_never_queue_up_behind_a_slow_fit(tab):
    slow = "import time\nfits = []\npanel.observe(lambda _: fits.append(time.sleep(0.5)), 'fit')"
    tab.show(RING)
    tab.python(slow)
    tab.page.mouse.move(*tab.pixel(1, 0))
    tab.page.mouse.down()
    tab.page.mouse.move(*tab.pixel(0.6, 0), steps=60)
    tab.page.mouse.up()
    tab.until(lambda: abs(tab.trace("points")[0] - 0.6) < 0.005)
    assert int(tab.python("print(len(fits))")) < 30


def test_zoom_survives_a_change_and_the_curve_follows_the_view(tab):
    open_panel(tab, "alsnb.datasets.parabola().points, 1")
    tab.page.mouse.move(*tab.pixel(0, 0.9))
    tab.page.mouse.down()
    tab.page.mouse.move(*tab.pixel(-1, 0.9), steps=5)
    tab.page.mouse.up()
    tab.until(lambda: max(filter(None, tab.trace("ALS"))) > 2)
    view = tab.pixel(1, 1)
    tab.python("panel.model = 2")
    tab.shows("semi-axes")
    assert tab.pixel(1, 1) == pytest.approx(view, abs=1) and len(tab.trace("points")) == 100


def test_sigma_from_the_controls_and_from_code(tab):
    open_panel(tab, "alsnb.datasets.ellipse(), theory=True")
    tab.page.get_by_label("Set sigma").check()
    tab.shows("0.0514 (given)")
    tab.page.get_by_role("slider").focus()
    tab.page.keyboard.press("ArrowRight")
    tab.shows("0.0538 (given)")
    for sigma in (0.0321, 0.001234):
        tab.python(f"panel.sigma = {sigma}")
        tab.shows(f"{sigma} (given)")
        expect(tab.page.get_by_label("Sigma", exact=True)).to_have_value(str(sigma))
        assert tab.python("print(panel.sigma)") == str(sigma)
    tab.page.get_by_label("Set sigma").uncheck()
    tab.shows("(estimated)")
    assert tab.python("print(panel.sigma)") == "None"


def test_a_dropped_file_asks_for_its_columns_and_a_large_one_comes_in_pieces(tab, tmp_path):
    rows = "".join(f"{x},{y},1,2\n" for x, y in datasets.ellipse(30).points)
    open_panel(tab)
    carried = tab.page.evaluate_handle(
        "(t) => { const d = new DataTransfer(); d.items.add(new File([t], 'w.csv')); return d }",
        f"{HOSTILE},b,c,d\n{rows}",
    )
    tab.page.get_by_text("drop a file here").dispatch_event("drop", {"dataTransfer": carried})
    for name in (HOSTILE, "b", f"Use {HOSTILE}, b"):
        tab.press(name)
    tab.shows(f"30 points in {HOSTILE}, b")
    expect(tab.plot().locator(".xtitle")).to_have_text(HOSTILE)
    assert tab.page.locator(".alsnb img").count() == 0

    np.save(tmp_path / "large.npy", datasets.ellipse(800_000).points)
    tab.upload(tmp_path / "large.npy")
    tab.shows("fit to 800,000 points")


def test_lasso_and_crop_a_million_points_in_space(tab):
    # Clumps far apart, which lie above and below the middle of the view from any side.
    tab.python(
        "clump = np.arange(10**6) % 4\n"
        "places = np.array([[0, 0, -9], [0, 0, 0], [0, 0, 9], [6, -6, 0]]) + [5e5, 4e6, 0]\n"
        "cloud = places[clump] + np.random.default_rng(0).uniform(-1, 1, (10**6, 3))"
    )
    open_panel(tab, "cloud, 'plane'")
    tab.shows("fit to 1,000,000 points")
    box = tab.plot().locator(".gl-container canvas").bounding_box()

    def at(*places):
        return [(box["x"] + u * box["width"], box["y"] + v * box["height"]) for u, v in places]

    def clumps_left():
        return tab.python("print(*np.bincount(clump[~panel.excluded], minlength=4))")

    use(tab, "Exclude", "Draw round")
    tab.drag(*at((0.2, 0.01), (0.9, 0.01), (0.9, 0.28), (0.2, 0.28)))
    tab.shows("fit to 750,000 points")
    assert clumps_left() == "250000 250000 0 250000"
    use(tab, "Crop", "Drag a box")
    tab.drag(*at((0.5, 0.02), (0.95, 0.98)))
    tab.shows("fit to 500,000 points")
    assert clumps_left() == "250000 250000 0 0"


def test_the_wheel_over_a_surface_scrolls_the_page(tab):
    tab.page.set_viewport_size({"width": 1400, "height": 500})
    open_panel(tab, "alsnb.datasets.ellipsoid(100)")
    tab.plot().hover()
    top = tab.plot().bounding_box()["y"]
    tab.page.mouse.wheel(0, 100)
    tab.until(lambda: tab.plot().bounding_box()["y"] < top - 50)


def test_a_projector_has_the_answer_beside_the_figure_and_the_dark_theme_reads(tab):
    tab.page.set_viewport_size({"width": 1280, "height": 720})
    tab.command("application:toggle-presentation-mode")
    tab.page.evaluate("jupyterapp.shell.expandLeft()")
    tab.command("apputils:change-theme", theme="JupyterLab Dark")
    try:
        tab.page.locator("body[data-jp-theme-light=false]").wait_for(state="attached")
        tab.show(RING)
        figure, side = tab.plot().bounding_box(), tab.page.locator(".alsnb-side").bounding_box()
        assert side["x"] > figure["x"] + figure["width"] and abs(side["y"] - figure["y"]) < 50
        for text, paint in (
            (".alsnb-fields", "color"),
            (".alsnb-copy", "color"),
            (".xtick text", "fill"),
        ):
            colour = tab.page.locator(text).first.evaluate(f"(e) => getComputedStyle(e).{paint}")
            assert min(map(int, re.findall(r"\d+", colour)[:3])) > 200
    finally:
        tab.command("apputils:change-theme", theme="JupyterLab Light")
        tab.command("application:toggle-presentation-mode")
        tab.page.evaluate("jupyterapp.shell.collapseLeft()")


def test_a_surface_keeps_the_camera_until_it_gets_other_points(tab):
    open_panel(tab, "alsnb.datasets.ellipsoid(300)")

    def eye():
        read = "(p) => Object.values(p._fullLayout.scene._scene.getCamera().eye)"
        return np.array(tab.plot().evaluate(read))

    def eye_at_rest():
        before = eye()
        tab.page.evaluate(
            "async () => { for (const _ of Array(8)) await new Promise(requestAnimationFrame) }"
        )
        return before if np.allclose(eye(), before, rtol=0, atol=1e-4) else eye_at_rest()

    start, mesh, box = eye(), tab.trace("ALS"), tab.plot().bounding_box()
    tab.page.mouse.move(box["x"] + 400, box["y"] + 50)
    tab.page.mouse.down()
    # Up and out of the figure, where plotly misses the release.
    tab.page.mouse.move(box["x"] + 400, box["y"] - 10, steps=6)
    tab.page.mouse.up()
    turned = eye_at_rest()
    # How far it turns depends on the frame rate, but a tilt cannot come full circle.
    assert np.linalg.norm(turned - start) > 0.1
    tab.page.get_by_label("Model").select_option("Sphere")
    tab.until(lambda: tab.trace("ALS") != mesh)
    np.testing.assert_allclose(eye_at_rest(), turned, atol=0.01)

    tab.python("panel.load(alsnb.datasets.ellipsoid(200))")
    tab.until(lambda: len(tab.trace("points")) == 200)
    np.testing.assert_allclose(eye_at_rest(), start, atol=0.01)


@pytest.mark.parametrize("width", [700, 1400])
def test_it_fits_the_page_and_works_from_the_keyboard(tab, width):
    tab.page.set_viewport_size({"width": width, "height": 1100})
    tab.show(RING)
    figure, panel = tab.plot().bounding_box(), tab.page.locator(".alsnb")
    assert figure["width"] > panel.bounding_box()["width"] / 2
    tab.page.get_by_label("Model").focus()
    for key in ("Tab", "Tab", "ArrowDown"):
        tab.page.keyboard.press(key)
    tab.shows("OLS fit")
    tab.choose("Estimator", "ALS")
    tab.page.get_by_role("button", name="More options").focus()
    tab.page.keyboard.press("Enter")
    tab.page.get_by_label("Add a point").fill("0.3, 0.4")
    tab.page.keyboard.press("Enter")
    tab.shows("13 points")
    tab.choose("Model", "Circle")
    tab.page.get_by_label("Lock the radius", exact=True).press("Enter")
    expect(tab.page.get_by_label("Unlock the radius", exact=True)).to_be_focused()
    assert panel.evaluate("(p) => p.scrollWidth <= p.clientWidth + 1")
    fields = panel.locator("select, input:not([hidden])")
    assert fields.evaluate_all("(all) => all.every((e) => e.ariaLabel ?? e.labels[0].textContent)")


def test_journey_from_a_serial_log_to_c(tab, tmp_path):
    readings = datasets.ellipsoid(200, 0.4, semi_axes=(52, 48, 44), center=(20, -35, 10)).points
    lines = (
        f"10:15:{k // 10:02}.{k % 10}00 -> {x:.2f},{y:.2f},{z:.2f}\n"
        for k, (x, y, z) in enumerate(readings)
    )
    (tmp_path / "stamped.txt").write_text("".join(lines))
    open_panel(tab)
    tab.upload(tmp_path / "stamped.txt")
    tab.shows("from 200 readings")
    tab.until(lambda: tab.trace("raw") and tab.trace("calibrated"))
    expected = alsnb.calibrate(tmp_path / "stamped.txt")
    assert expected.offset == pytest.approx([20, -35, 10], abs=0.3)
    assert tab.copy("Copy C") == expected.to_code("c")


def test_journey_from_a_tree_to_its_stem(tab, shared):
    open_panel(tab)
    tab.upload(shared / "stems" / "spruce.laz", "Open a file: Fit points")
    tab.press("Slice")
    tab.drag(tab.pixel(1.0, 0, index=1), tab.pixel(1.6, 0, index=1))
    start = tab.page.get_by_label("From", exact=True)
    tab.until(lambda: float(start.input_value()) == pytest.approx(1, abs=0.05))
    tab.choose("Model", "Circle")
    tab.shows("Circle: ALS fit")
    use(tab, "Crop", "Drag a box")
    tab.drag(tab.pixel(-0.2, -0.35), tab.pixel(0.45, 0.35))
    tab.until(lambda: tab.trace("excluded"))
    tab.press("Find shapes")
    tab.press("0 circle")
    tab.press("Refine")
    tab.shows("Circle: ALS fit")
    assert 0.11 <= tab.reads("radius")[0] <= 0.13
    assert tab.reads("center")[0] == pytest.approx(0.16, abs=0.02)


def test_journey_of_a_slow_fit_cancelled(tab):
    open_panel(tab, "alsnb.datasets.three_planes(200_000, 0.02), 3, theory=True, compare=()")
    tab.shows("ALS fit")
    tab.choose("Estimator", "Geometric")
    tab.shows("Fitting…")
    expect(tab.page.locator(".alsnb-fields")).to_have_count(0)
    tab.press("Cancel")
    tab.shows("ALS fit")
    expect(tab.page.get_by_label("Estimator")).to_have_value("ALS")
    threads = "import threading; print([t.name for t in threading.enumerate()])"
    tab.until(lambda: "alsnb panel" not in tab.python(threads))
    tab.choose("Model", "Plane")
    tab.shows("Plane: ALS fit")


def test_an_error_its_recovery_two_panels_a_reload_and_a_restart(tab):
    tab.page.set_viewport_size({"width": 1400, "height": 1700})
    tab.show(f"{RING}\ndisplay(panel, alsnb.fit_widget(ring + 5, theory=True))")
    other, model = tab.trace("ALS", 1), tab.page.get_by_label("Model").first
    model.select_option("Degree 5")
    expect(tab.page.locator(".alsnb-error")).to_contain_text("at least 20 points")
    tab.until(lambda: tab.trace("ALS") is None)
    assert tab.python("print(panel.fit)") == "None"
    model.select_option("Circle")
    tab.shows("Circle: ALS")
    expect(tab.page.locator(".alsnb-error")).to_have_count(0)
    tab.page.mouse.click(*tab.pixel(5, 5, 1))
    tab.until(lambda: tab.trace("ALS", 1) != other)
    circle = tab.trace("ALS")
    assert len(tab.trace("points")) == 12

    saved = tab.saved()
    assert len(json.dumps(saved)) < 100_000
    assert "semi-axes" in saved.cells[0].outputs[0].data["text/html"]
    tab.page.reload()
    tab.wait_for_kernel()
    assert tab.trace("ALS") == circle and len(tab.trace("points", 1)) == 13

    tab.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    panel = tab.page.locator(".alsnb").first
    notice = "(panel) => getComputedStyle(panel, '::before').content"
    tab.until(lambda: "Run the cell again" in panel.evaluate(notice))
    icons = panel.locator(".jupyter-widgets-disconnected")
    assert icons.evaluate_all(f"(all) => all.map({notice}).every((text) => text === 'none')")
    assert tab.trace("ALS") == circle
    tab.wait_for_kernel()
