"""Where the fitting panel gets points: examples, an empty canvas, or an upload."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from alsnb import datasets
from alsnb.algebra.basis import Basis
from alsnb.errors import InputError
from alsnb.io.columns import parse_columns
from alsnb.io.files import PointFile
from alsnb.widgets.parts import asset, button, error_html, hint, row, set_visible
from alsnb.widgets.state import FitState

# Jupyter drops the connection on a message over 10 MiB, so the browser checks before sending.
MAX_UPLOAD_MB = 10

# The generator, its arguments and the model.
EXAMPLES: dict[str, tuple[str, dict[str, Any], Any]] = {
    "Ellipse arc": ("ellipse", {"n": 300, "sigma": 0.06, "arc": 0.65}, "ellipse"),
    "Parabola": ("parabola", {}, "conic"),
    "Eight curve": ("eight_curve", {"sigma": 0.02}, 4),
    "Folium": ("folium", {}, 3),
    "Ellipsoid": ("ellipsoid", {}, "ellipsoid"),
    "Torus": ("torus", {}, 4),
    "Three planes": ("three_planes", {"sigma": 0.02}, Basis.homogeneous(3, 3)),
}


class Upload(anywidget.AnyWidget):
    """A button that sends a file, or only its name and size if it is too large."""

    _esm = asset("upload.js")
    limit = traitlets.Int(MAX_UPLOAD_MB * 10**6).tag(sync=True)

    def __init__(self, on_file: Callable[[str, int, bytes | None], None]) -> None:
        super().__init__()
        self.on_msg(
            lambda _, file, buffers: on_file(
                file["name"], file["size"], bytes(buffers[0]) if buffers else None
            )
        )


class Sources:
    def __init__(self, state: FitState) -> None:
        self.state = state
        self.message = widgets.HTML()
        self.columns = widgets.Text(
            description="Columns",
            placeholder="names or positions, between commas",
            continuous_update=False,
        )
        self.columns.observe(lambda _: self._read(), "value")
        set_visible(self.columns, False)
        self._file: tuple[str, bytes] | None = None
        examples = [button(name, partial(self.load_example, name)) for name in EXAMPLES]
        self.box = widgets.VBox(
            [
                hint("Start from an example"),
                row(*examples),
                hint(f"Or from your own points, in a file of up to {MAX_UPLOAD_MB} MB"),
                row(button("Empty canvas", lambda: self._load([])), Upload(self.receive)),
                self.message,
                self.columns,
            ]
        )

    def load_example(self, name: str) -> None:
        function, arguments, model = EXAMPLES[name]
        listed = ", ".join(f"{key}={value}" for key, value in arguments.items())
        code = f"alsnb.datasets.{function}({listed}).points"
        self._load(getattr(datasets, function)(**arguments), code=code, model=model, sigma=None)

    def receive(self, name: str, size: int, content: bytes | None) -> None:
        self._file = None
        self.columns.value = ""
        if content is None:
            self.message.value = error_html(
                f'"{name}" is {size / 1e6:.1f} MB, and uploads stop at {MAX_UPLOAD_MB} MB. '
                f"Put it beside the notebook and run alsnb.fit_widget({name!r})."
            )
        else:
            self._file = Path(name).name, content
            self._read()

    def _read(self) -> None:
        if self._file is None:
            return
        name, content = self._file
        columns = parse_columns([self.columns.value]) if self.columns.value.strip() else None
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            try:
                path = Path(folder, name)
                path.write_bytes(content)
                points = PointFile(path, columns).read()
            except (InputError, OSError) as error:
                self.message.value = error_html(str(error))
                set_visible(self.columns, columns or "columns=" in str(error))
                return
            picked = "" if columns is None else f", columns={columns!r}"
            self._load(points, code=f"alsnb.read_points({name!r}{picked})")

    def _load(self, source: Any, **options: Any) -> None:
        self.message.value = ""
        set_visible(self.columns, False)
        self.state.load(source, **options)
