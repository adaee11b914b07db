"""Six jobs from start to finish, by mouse and keyboard alone, in JupyterLab and in the app.

The two long ones take a host each, since the other four show that the hosts work alike.
"""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import skimage
from playwright.sync_api import expect
from scipy import ndimage

import alsnb
from alsnb import datasets
from tests.jupyterlab import app, new_tab

pytestmark = pytest.mark.browser
GREEN = ".alsnb-verdict.alsnb-passed"


@pytest.fixture(params=["JupyterLab", "app"])
def tab(request, browser):
    """An empty panel."""
    if request.param == "JupyterLab":
        tab = request.getfixturevalue("tab_in_lab")
        tab.show("alsnb.fit_widget()")
        yield tab
    else:
        with app() as address:
            tab = new_tab(browser, width=1280, height=800)
            tab.page.goto(address)
            yield tab
            tab.page.close()
            assert not tab.errors


def coin_diameters():
    """Return each coin's centre and diameter in pixels, by scikit-image's own segmentation."""
    photo = skimage.data.coins()
    seeds = np.select([photo < 30, photo > 150], [1, 2])
    coins = skimage.segmentation.watershed(skimage.filters.sobel(photo), seeds) == 2
    regions = skimage.measure.regionprops(ndimage.label(ndimage.binary_fill_holes(coins))[0])
    regions = [each for each in regions if each.area > 500]
    return np.array([[*each.centroid[::-1], each.equivalent_diameter_area] for each in regions])


@pytest.mark.parametrize("tab", ["JupyterLab"], indirect=True)
def test_from_a_photograph_of_coins_to_their_diameters_in_millimetres(tab):
    expected = coin_diameters()
    assert len(expected) == 24
    tab.upload(str(files("skimage.data") / "coins.png"), "Open a file: Measure a photograph")
    tab.shows("Found 24 shapes")
    tab.until(lambda: tab.plot().locator(".annotation-text").count() == 24)
    x, y, size = expected[0]
    tab.page.mouse.click(*tab.pixel(x, y))
    tab.shows("sets the scale")
    tab.page.keyboard.press("Delete")
    tab.shows("Found 23 shapes")
    tab.press("Add")
    tab.shows("that was missed")
    tab.page.mouse.click(*tab.pixel(x + size / 2, y))
    tab.shows("Found 24 shapes")
    tab.press("Pick")
    tab.shows("to select it")
    largest = expected[expected[:, 2].argmax()]
    tab.page.mouse.click(*tab.pixel(largest[0] + 12, largest[1] + 12))
    tab.shows("between their centres")
    tab.type("True diameter", "30,5 mm")
    tab.shows("diameter (mm)")

    table = pd.read_csv(tab.download("Table"))
    assert len(table) == 24 and table["diameter (mm)"].max() == pytest.approx(30.5)
    expected *= 30.5 / largest[2]
    centres = table[["center_x (mm)", "center_y (mm)"]].to_numpy()
    nearest = np.linalg.norm(expected[:, None, :2] - centres, axis=2).argmin(1)
    assert len(set(nearest)) == 24
    np.testing.assert_allclose(table["diameter (mm)"][nearest], expected[:, 2], rtol=0.06)

    exec(tab.copy("Copy code"), scope := {})
    again = [fit.measures.value["diameter"] for fit in scope["found"]]
    np.testing.assert_allclose(again, table["diameter (mm)"], rtol=1e-9)

    tab.press("Scale")
    tab.shows("whose length you know")
    tab.drag(tab.pixel(20, 20), tab.pixel(120, 20))
    expect(tab.page.get_by_label("True length")).to_be_focused(timeout=120_000)
    tab.type("True length", "10 cm")
    tab.shows("diameter (cm)")
    assert pd.read_csv(tab.download("Table"))["diameter (cm)"].max() == pytest.approx(
        3.05, rel=0.02
    )


def test_from_a_scan_with_its_mount_to_a_green_radius(shared, tab):
    tab.upload(shared / "sphere_scan" / "SPH101.xyz")
    tab.choose("Model", "Sphere")
    tab.shows("Sphere: ALS fit to 6,474")
    expect(tab.page.locator(".alsnb-verdict.alsnb-failed")).not_to_contain_text("=")
    tab.until(lambda: tab.trace("suspect"))
    tab.press("Leave out the outliers")
    tab.page.locator(GREEN).wait_for()
    assert tab.reads("radius")[0] == pytest.approx(0.050, abs=0.0005)


def test_from_a_spreadsheet_with_decimal_commas_to_a_slope(tab):
    load = np.arange(20) / 2
    length = 3 + 0.25 * load + np.random.default_rng(0).normal(0, 0.02, 20)
    table = pd.DataFrame({"load": load, "length": length.round(3)})
    rows = table.to_csv(sep="\t", decimal=",", index=False, lineterminator="\r\n")
    tab.press("Paste: Fit points")
    tab.page.evaluate("(text) => navigator.clipboard.writeText(text)", rows)
    tab.page.keyboard.press("ControlOrMeta+v")
    tab.press("Use these rows")
    tab.shows("Line: ALS fit to 20 points in load, length")
    (slope, _), cov = np.polyfit(table.load, table.length, 1, cov=True)
    value, error = tab.reads("slope")
    assert value == pytest.approx(slope, abs=2e-4)
    assert error == pytest.approx(alsnb.fit(table, "line").measures.stderr["slope"], rel=0.05)
    assert error > 0.9 * cov[0, 0] ** 0.5  # Allowing for drift can only widen the classical one.


@pytest.mark.parametrize("tab", ["app"], indirect=True)
def test_from_a_scan_of_a_pump_to_the_distance_between_two_pipes(shared, tab):
    tab.upload(next((shared / "pump_scan").glob("*.e57")), "Open a file: Measure a scan")
    tab.shows("Click one to measure it", patience=5)
    table = pd.read_csv(tab.download("Table"))
    pipes = table[(abs(table.radius - 0.088) < 0.006) & (table["tilt (degrees)"] < 5)]
    centres = pipes[["center_x", "center_y"]].to_numpy()
    other = np.flatnonzero(np.linalg.norm(centres - centres[0], axis=1) > 0.2)[0]
    for place in pipes.index[[0, other]]:
        tab.page.mouse.click(*tab.number(place))
        tab.shows(f"Shape {place}: cylinder")
    tab.shows("between their axes")
    value, error = tab.reads("distance")
    assert value == pytest.approx(np.linalg.norm(centres[other] - centres[0]), abs=0.01)
    assert 0 < error < 0.01 and tab.reads("angle")[0] < 10


def test_from_the_profile_of_an_axle_to_its_roundness(shared, tab):
    tab.upload(shared / "axles" / "Dataset2.xlsx")
    tab.press("Form")
    assert tab.reads("roundness")[0] == pytest.approx(0.00853746, abs=5e-7)
    tab.until(lambda: "zone" in tab.plot().locator(".legend").text_content())


def test_a_locked_radius_is_as_it_was_after_a_reload(tab, tmp_path):
    np.savetxt(tmp_path / "ring.txt", datasets.ellipse(60, 0.01, semi_axes=(2, 2), arc=0.4).points)
    tab.upload(tmp_path / "ring.txt")
    tab.choose("Model", "Circle")
    tab.shows("Circle: ALS")
    tab.page.mouse.click(*tab.pixel(0, 1))  # It must not add a point to measured data.
    tab.press("Lock the radius")
    tab.type("The locked radius", "2,005")
    tab.until(lambda: tab.reads("diameter")[0] == 4.01)
    tab.page.locator(GREEN).wait_for()
    side, curve = tab.page.inner_text(".alsnb-side"), tab.trace("ALS")
    assert "fit to 60 points" in side

    if tab.path:
        tab.saved()
    tab.page.reload()
    expect(tab.page.get_by_label("The locked radius")).to_have_value("2.005", timeout=120_000)
    assert tab.page.inner_text(".alsnb-side") == side and tab.trace("ALS") == curve
    tab.press("Undo")
    tab.until(lambda: tab.reads("diameter")[0] != 4.01)
