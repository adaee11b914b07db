"""The panel outside JupyterLab: in marimo, and under nbconvert."""

import subprocess
import sys

import nbformat
import numpy as np
import pytest

from alsnb import datasets
from tests.jupyterlab import free_port, new_tab, serving

pytestmark = pytest.mark.browser

PANEL = 'alsnb.fit_widget(alsnb.datasets.ellipse(40, 0.02), "ellipse")'
MARIMO = f"""import marimo

app = marimo.App(width="medium")


@app.cell
def _():
    import alsnb

    {PANEL}
"""


@pytest.fixture
def tab(browser):
    tab = new_tab(browser)
    yield tab
    tab.page.close()


def test_marimo(tab, tmp_path):
    (tmp_path / "book.py").write_text(MARIMO)
    np.savetxt(tmp_path / "ball.txt", datasets.ellipsoid(99).points)
    port = free_port()
    command = ["marimo", "run", tmp_path / "book.py", "--headless", "--host=127.0.0.1", "-p", port]
    with serving(command, port):
        tab.page.goto(f"http://127.0.0.1:{port}")
        tab.page.mouse.click(*tab.pixel(0, 0))
        tab.press("Leave out the outliers")
        tab.shows("1 left out")
        assert "robust=True" in tab.copy("Copy code")
        tab.page.get_by_label("Leave out outliers").uncheck()
        tab.shows("fit to 41 points")
        tab.upload(tmp_path / "ball.txt")
        tab.shows("Ellipsoid: ALS fit to 99")
        tab.press("More options")
        tab.press("yz")
        tab.press("Code")
        tab.shows("from_multidegrees")
        assert tab.download("Table").read_text().startswith("parameter,value")
        assert not tab.errors


def test_nbconvert_leaves_a_picture_and_the_report(tab, tmp_path):
    cell = nbformat.v4.new_code_cell(f"import alsnb\n{PANEL}")
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "book.ipynb")
    command = ["nbconvert", "--execute", "--to=html", tmp_path / "book.ipynb"]
    subprocess.run([sys.executable, "-m", *command], check=True, capture_output=True)
    tab.page.goto((tmp_path / "book.html").as_uri())
    output = tab.page.locator(".jp-OutputArea")
    assert "Ellipse: ALS fit to 40 points" in output.inner_text()
    assert output.locator("img").evaluate("(image) => image.naturalWidth") > 600
