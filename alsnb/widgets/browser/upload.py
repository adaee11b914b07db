"""A file from the browser, kept in a temporary folder until the next one comes."""

import tempfile
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

import traitlets

from alsnb.widgets.browser.parts import Part, asset
from alsnb.widgets.state.runner import by_hand

MAX_UPLOAD_MB = 200


class Upload(Part):
    """Calls ``on_file`` with the path of the whole file, or ``on_refusal`` with the reason."""

    _esm = asset("upload.js")
    limit = traitlets.Int(MAX_UPLOAD_MB * 10**6).tag(sync=True)
    # Jupyter drops the connection on a message over 10 MiB.
    piece = traitlets.Int(4 * 10**6).tag(sync=True)

    def __init__(self, on_file: Callable[[Path], None], on_refusal: Callable[[str], None]) -> None:
        super().__init__()
        self._on_file, self._on_refusal = on_file, on_refusal
        self._folder: tempfile.TemporaryDirectory | None = None

    @by_hand()
    def hear(self, message: dict[str, Any], buffers: list[Any]) -> None:
        name, size = PureWindowsPath(message["name"]).name, message["size"]
        reply = {"id": message["id"]}
        try:
            if size > self.limit:
                return self._on_refusal(
                    f'"{name}" is {size / 1e6:.1f} MB, and uploads stop at {self.limit // 10**6} '
                    f"MB. Open it from the disk: alsnb.fit_widget({name!r}), or alsnb app FILE."
                )
            path = self._store(name, message["offset"], b"".join(buffers))
            if (stored := path.stat().st_size) < size:
                reply["next"] = stored
            else:
                self._on_file(path)
        except OSError as error:
            self._on_refusal(f'"{name}" cannot be stored ({error.strerror}).')
        finally:
            self.tell(reply)

    def close(self) -> None:
        self._discard()
        super().close()

    def _store(self, name: str, offset: int, content: bytes) -> Path:
        if offset == 0 or self._folder is None:
            self._discard()
            self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        path = Path(self._folder.name, name)
        with path.open("ab") as file:
            file.write(content)
        return path

    def _discard(self) -> None:
        if self._folder is not None:
            self._folder.cleanup()
            self._folder = None
