"""Run the manual's examples and photograph their figures: ``python -m tools.gallery [FOLDER]``."""

import contextlib
import sys
import tempfile
from pathlib import Path

from tests.jupyterlab import chromium, find_chromium
from tools.examples import PAGES, ROOT, examples_in, write_files
from tools.refresh import compact_png

WIDTH, HEIGHT = 760, 440


def figures():
    """Yield the name and the figure of each picture."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_files(Path(folder))
        for examples in map(examples_in, PAGES):
            scope = {}
            while any(example.picture for example in examples):
                figure = examples[0].run(scope)[1]
                if name := examples.pop(0).picture:
                    yield name, figure


def main(target):
    if find_chromium() is None:
        return print("There is no Chromium on the PATH, so the stored pictures stay.")
    target.mkdir(exist_ok=True)
    with chromium() as browser:
        page = browser.new_page(device_scale_factor=1.5)
        for name, figure in figures():
            figure.update_layout(width=WIDTH, height=figure.layout.height or HEIGHT)
            page.set_content(figure.to_html({"displayModeBar": False}))
            page.wait_for_timeout(2500 if "scene" in figure.to_dict()["layout"] else 300)  # WebGL.
            (target / name).write_bytes(compact_png(page.locator(".svg-container").screenshot()))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT / "docs" / "pictures")
