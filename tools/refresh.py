"""Run the course in real JupyterLab and store its outputs: ``python -m tools.refresh [NUMBER...]``.

Figures and panels are stored as screenshots, so that they show without a kernel.
"""

import base64
import io
import sys

import nbformat
from PIL import Image

from alsnb import course
from tests.jupyterlab import chromium, jupyterlab

IGNORED = "nbval-ignore-output"
_LIVE = ".alsnb, .js-plotly-plot"


def compact_png(screenshot):
    image = Image.open(io.BytesIO(screenshot)).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        smaller := io.BytesIO(), "PNG", optimize=True
    )
    return smaller.getvalue()


def picture(tab, cell):
    """Return a cell's figure or panel as an output, or None if it has neither."""
    found = cell.locator(_LIVE).first
    if not found.count():
        return None
    found.scroll_into_view_if_needed()
    for canvas in cell.locator(".alsnb-plot:visible").all():
        canvas.locator(".main-svg").first.wait_for()
    tab.page.wait_for_timeout(1500)
    what = "panel" if cell.locator(".alsnb").count() else "figure"
    data = {
        "image/png": base64.b64encode(compact_png(found.screenshot())).decode(),
        "text/plain": f"A picture of the {what}. Run the cell to use it.",
    }
    return nbformat.v4.new_output("display_data", data)


def refresh(lab, path):
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    with lab.open(notebook=notebook, width=1200) as tab:
        tab.wait_for_kernel()
        tab.page.wait_for_timeout(3000)
        shown = tab.page.locator(".jp-Notebook .jp-Cell").all()
        for cell, ran, element in zip(notebook.cells, tab.saved().cells, shown, strict=False):
            if cell.cell_type != "code":
                continue
            for output in ran.outputs:
                if output.output_type == "error":
                    raise SystemExit(f"{path.name}: {output.ename}: {output.evalue}\n{cell.source}")
            figure = picture(tab, element)
            cell.outputs = [figure] if figure else ran.outputs
            cell.execution_count = ran.execution_count
            cell.metadata.pop("tags", None)
            if figure:
                cell.metadata.tags = [IGNORED]
        if tab.errors:
            raise SystemExit(f"{path.name}: the page reported {tab.errors}")
    nbformat.write(notebook, path)
    print(f"{path.name}: {path.stat().st_size // 1000} kB", flush=True)


if __name__ == "__main__":
    with chromium() as browser, jupyterlab(browser) as lab:
        for path in course.notebooks():
            if path.name.startswith(tuple(sys.argv[1:]) or ""):
                refresh(lab, path)
