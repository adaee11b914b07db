"""Run the course and store its outputs: ``python -m tools.refresh [--text] [NUMBER...]``.

The lessons run in real JupyterLab, and figures and panels are stored as screenshots, so that they
show without a kernel. ``--text`` needs no browser: it renews the text and keeps the pictures.
"""

import argparse
import base64
import copy
import io

import nbclient
import nbformat
import numpy as np
from PIL import Image

from alsnb import course
from tests.jupyterlab import chromium, jupyterlab

IGNORED = "nbval-ignore-output"
_LIVE = ".alsnb, .js-plotly-plot"
_DRAWN = {"application/vnd.plotly.v1+json", "image/png"}


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def kinds(cell):
    return {kind for output in cell.outputs for kind in output.get("data", ())}


def compact_png(screenshot):
    """Return it in 256 colours, unless that would show, as it does on a colour photograph."""
    image = Image.open(io.BytesIO(screenshot)).convert("RGB")
    # The first palette keeps thin coloured lines, and the second the many greys of a photograph.
    for method in (Image.Quantize.MAXCOVERAGE, Image.Quantize.MEDIANCUT):
        few = image.quantize(256, method, dither=Image.Dither.NONE)
        change = np.abs(np.asarray(few.convert("RGB"), int) - np.asarray(image)).max(axis=2)
        if np.mean(change > 3) < 0.08:
            image = few
            break
    image.save(smaller := io.BytesIO(), "PNG", optimize=True)
    return smaller.getvalue()


def picture(tab, cell):
    """Return a cell's figure or panel as an output, or None if it has neither."""
    found = cell.locator(_LIVE).first
    if not found.count():
        return None
    found.scroll_into_view_if_needed()
    for canvas in cell.locator(".alsnb-plot:visible").all():
        canvas.locator(".main-svg").first.wait_for()
    tab.until(lambda: not cell.locator(".alsnb-busy").count())
    tab.page.wait_for_timeout(1500)
    what = "panel" if cell.locator(".alsnb").count() else "figure"
    data = {
        "image/png": base64.b64encode(compact_png(found.screenshot())).decode(),
        "text/plain": f"A picture of the {what}. Run the cell to use it.",
    }
    return nbformat.v4.new_output("display_data", data)


def refresh(lab, path):
    notebook = nbformat.read(path, as_version=4)
    for cell in code_cells(notebook):
        cell.outputs, cell.execution_count = [], None
    with lab.open(notebook=notebook, width=1200) as tab:
        tab.wait_for_kernel()
        tab.page.wait_for_timeout(3000)
        ran, shown = code_cells(tab.saved()), tab.page.locator(".jp-Notebook .jp-CodeCell").all()
        for cell, new, element in zip(code_cells(notebook), ran, shown, strict=False):
            for output in new.outputs:
                if output.output_type == "error":
                    raise SystemExit(f"{path.name}: {output.ename}: {output.evalue}\n{cell.source}")
            figure = picture(tab, element)
            cell.outputs = [figure] if figure else new.outputs
            cell.execution_count = new.execution_count
            if figure:
                cell.metadata.tags = sorted({*cell.metadata.get("tags", []), IGNORED})
        if tab.errors:
            raise SystemExit(f"{path.name}: the page reported {tab.errors}")
    store(notebook, path)


def refresh_text(path):
    notebook = nbformat.read(path, as_version=4)
    ran = nbclient.NotebookClient(copy.deepcopy(notebook), coalesce_streams=True).execute()
    for cell, new in zip(code_cells(notebook), code_cells(ran), strict=True):
        cell.execution_count = new.execution_count
        if "image/png" in kinds(cell):
            continue
        if kinds(new) & _DRAWN:
            raise SystemExit(f"{path.name} has a new figure, so run without --text:\n{cell.source}")
        cell.outputs = new.outputs
    store(notebook, path)


def store(notebook, path):
    nbformat.write(notebook, path)
    print(f"{path.name}: {path.stat().st_size // 1000} kB", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", metavar="NUMBER", type=int)
    parser.add_argument("--text", action="store_true", help="keep the pictures; use no browser")
    options = parser.parse_args()
    lessons = {int(path.name[:2]): path for path in course.notebooks()}
    paths = [lessons[number] for number in options.numbers or lessons]
    if options.text:
        for path in paths:
            refresh_text(path)
        return
    with chromium() as browser, jupyterlab(browser) as lab:
        for path in paths:
            refresh(lab, path)


if __name__ == "__main__":
    main()
