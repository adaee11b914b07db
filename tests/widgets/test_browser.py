"""The panel in real JupyterLab."""

import json

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

from alsnb import course, datasets
from tests.helpers import HOSTILE

pytestmark = pytest.mark.browser
expect.set_options(timeout=30_000)

RING = """import alsnb
ring = alsnb.datasets.ellipse(12, 0).points
panel = alsnb.fit_widget(ring)
panel"""


def press(tab, name, index=0):
    tab.page.get_by_role("button", name=name, exact=True).nth(index).click()


def shows(tab, words):
    expect(tab.page.locator(".alsnb").first).to_contain_text(words)


def test_the_first_notebook_and_a_control_that_changes_the_curve(lab):
    with lab.open(notebook=nbformat.read(course.notebooks()[0], as_version=4)) as tab:
        before = tab.trace("ALS")
        tab.page.get_by_label("Model").first.select_option("Line")
        tab.until(lambda: tab.trace("ALS") != before)
        shows(tab, "Line: ALS fit")
        assert not tab.errors


def test_add_drag_remove_lasso_undo_and_reset(lab):
    with lab.open(RING) as tab:
        mouse = tab.page.mouse
        mouse.click(*tab.pixel(0.25, 0.6))
        shows(tab, "13 points")
        np.testing.assert_allclose(
            json.loads(tab.python("print(panel.points[-1].tolist())")), [0.25, 0.6], atol=0.01
        )
        mouse.dblclick(*tab.pixel(0, 0))
        tab.page.wait_for_timeout(700)
        shows(tab, "13 points")
        press(tab, "Undo")
        tab.until(lambda: len(tab.trace("points")) == 12)

        report = tab.page.inner_text(".alsnb-view")
        mouse.move(*tab.pixel(1, 0))
        mouse.down()
        mouse.move(*tab.pixel(1.15, 0.05), steps=20)
        tab.until(lambda: max(tab.trace("ALS")) > 1.05)  # Before the release.
        tab.until(lambda: tab.page.inner_text(".alsnb-view") != report)
        mouse.up()
        tab.until(lambda: abs(tab.trace("points")[0] - 1.15) < 0.01)
        press(tab, "Undo")
        tab.until(lambda: tab.trace("points")[0] == 1)

        press(tab, "Remove")
        shows(tab, "Click a point to remove it")
        mouse.click(*tab.pixel(-1, 0))
        shows(tab, "11 points")

        press(tab, "Exclude")
        tab.until(lambda: tab.plot().evaluate("(p) => p.layout.dragmode") == "lasso")
        mouse.move(*tab.pixel(0.7, -0.4))
        mouse.down()
        for corner in [(1.1, -0.4), (1.1, 0.4), (0.7, 0.4), (0.7, -0.38)]:
            mouse.move(*tab.pixel(*corner), steps=4)
        mouse.up()
        shows(tab, "to 8 points")
        tab.until(lambda: len(tab.trace("excluded") or []) == 3)
        press(tab, "Reset")
        shows(tab, "12 points")
        assert tab.python("print(ring.shape, ring[0])") == "(12, 2) [1. 0.]"
        assert not tab.errors
        assert all(url.startswith((lab.url, "blob:", "data:")) for url in tab.requests)


def test_moves_never_queue_up_behind_a_slow_fit(lab):
    slow = "import time\nfits = []\npanel.observe(lambda _: fits.append(time.sleep(0.5)), 'fit')"
    with lab.open(RING, slow) as tab:
        tab.page.mouse.move(*tab.pixel(1, 0))
        tab.page.mouse.down()
        tab.page.mouse.move(*tab.pixel(0.6, 0), steps=60)
        tab.page.mouse.up()
        tab.until(lambda: abs(tab.trace("points")[0] - 0.6) < 0.005)
        assert int(tab.python("print(len(fits))")) < 30


def test_zoom_survives_a_change_and_the_curve_follows_the_view(lab):
    with lab.open(
        "import alsnb\npanel = alsnb.fit_widget(alsnb.datasets.parabola(), 1)\npanel"
    ) as tab:
        tab.page.mouse.move(*tab.pixel(0, 0.9))
        tab.page.mouse.down()
        tab.page.mouse.move(*tab.pixel(-1, 0.9), steps=5)
        tab.page.mouse.up()
        tab.until(lambda: max(filter(None, tab.trace("ALS"))) > 2)
        view = tab.pixel(1, 1)
        tab.python("panel.model = 2")
        shows(tab, "y2")
        assert tab.pixel(1, 1) == pytest.approx(view, abs=1) and len(tab.trace("points")) == 100


def test_sigma_from_the_controls_and_from_code(lab):
    with lab.open("import alsnb\npanel = alsnb.fit_widget(alsnb.datasets.ellipse())\npanel") as tab:
        tab.page.get_by_label("Set sigma").check()
        shows(tab, "0.0514 (given)")
        tab.page.get_by_role("slider").focus()
        tab.page.keyboard.press("ArrowRight")
        shows(tab, "0.0538 (given)")
        for sigma in (0.0321, 0.001234):
            tab.python(f"panel.sigma = {sigma}")
            tab.page.wait_for_timeout(1000)
            shows(tab, f"{sigma} (given)")
        tab.page.get_by_label("Set sigma").uncheck()
        tab.page.wait_for_timeout(1000)
        shows(tab, "(estimated)")


def test_upload(lab, tmp_path):
    rows = "".join(f"{x},{y},1,2\n" for x, y in datasets.ellipse(30).points)
    (tmp_path / "wide.csv").write_text(f"{HOSTILE},b,c,d\n{rows}")
    (tmp_path / "large.csv").write_bytes(b"1,2\n" * 3_000_000)
    with lab.open("import alsnb\nalsnb.fit_widget()") as tab:
        shows(tab, "up to 10 MB")
        chooser = tab.page.locator(".alsnb input[type=file]")
        chooser.set_input_files(tmp_path / "large.csv")
        shows(tab, "is 12.0 MB")
        chooser.set_input_files(tmp_path / "wide.csv")
        shows(tab, "not plain which columns")
        tab.page.get_by_label("Columns").fill("0, b")
        tab.page.keyboard.press("Enter")
        shows(tab, f"30 points in {HOSTILE}, b")
        expect(tab.plot().locator(".xtitle")).to_have_text(HOSTILE)
        assert tab.page.locator(".alsnb img").count() == 0


def test_a_surface_keeps_the_camera_until_it_gets_other_points(lab):
    with lab.open(
        "import alsnb\npanel = alsnb.fit_widget(alsnb.datasets.ellipsoid(300))\npanel"
    ) as tab:

        def eye():
            read = "(p) => Object.values(p._fullLayout.scene._scene.getCamera().eye)"
            return np.array(tab.plot().evaluate(read))

        def eye_at_rest():
            before = eye()
            tab.page.wait_for_timeout(1000)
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


def test_an_error_its_recovery_two_panels_and_a_reload(lab):
    with lab.open(RING, "alsnb.fit_widget(ring + 5)", height=1500) as tab:
        other, model = tab.trace("ALS", 1), tab.page.get_by_label("Model").first
        model.select_option("Degree 5")
        expect(tab.page.locator(".alsnb-error")).to_contain_text("at least 20 points")
        tab.until(lambda: tab.trace("ALS") is None)
        assert tab.python("print(panel.fit)") == "None"
        model.select_option("Circle")
        shows(tab, "Circle: ALS")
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


@pytest.mark.parametrize("width", [700, 1400])
def test_it_fits_the_page_and_works_from_the_keyboard(lab, width):
    with lab.open(RING, width=width) as tab:
        figure, panel = tab.plot().bounding_box(), tab.page.locator(".alsnb")
        assert figure["width"] > panel.bounding_box()["width"] / 2
        tab.page.get_by_label("Model").focus()
        for key in ("Tab", "ArrowDown"):
            tab.page.keyboard.press(key)
        shows(tab, "OLS fit")
        tab.page.get_by_role("button", name="More options").focus()
        tab.page.keyboard.press("Enter")
        tab.page.get_by_label("Add a point").fill("0.3, 0.4")
        tab.page.keyboard.press("Enter")
        shows(tab, "13 points")
        assert panel.evaluate("(p) => p.scrollWidth <= p.clientWidth + 1")
        fields = panel.locator("select, input:not([hidden])")
        assert fields.evaluate_all("(all) => all.every((e) => e.labels[0].textContent.trim())")
