"""The panel outside JupyterLab: in marimo, under nbconvert, and served alone."""

import re
import subprocess
import sys

import nbformat
import numpy as np
import pytest

from alsnb import cli, datasets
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


def test_the_app_serves_a_file_to_whoever_has_its_address(tab, tmp_path):
    np.savetxt(
        path := tmp_path / "it's {here}.txt", datasets.ellipse(40, 0.02).points @ np.eye(2, 4)
    )
    port = free_port()
    with serving(["alsnb", "app", path, "--no-browser", f"--port={port}"], port) as home:
        address = rf"http://127.0.0.1:{port}/\?token=\w+"
        tab.until(lambda: re.search(address, (home / "log").read_text()))
        assert "/login" in tab.page.goto(f"http://127.0.0.1:{port}/").url
        tab.page.goto(re.search(address, (home / "log").read_text())[0])
        for name in ("column 0", "column 1", "Use column 0, column 1"):
            tab.press(name)
        tab.shows("Ellipse: ALS fit to 40")
        tab.choose("Model", "Line")
        tab.shows("Line: ALS fit")
        assert tab.trace("ALS") and tab.page.locator(".jp-InputArea-editor").count() == 0


def test_the_app_refuses_a_missing_file_before_it_serves(tmp_path, capsys):
    assert cli.main(["app", str(tmp_path / "absent.csv")]) != 0
    assert "cannot be opened" in capsys.readouterr().err
