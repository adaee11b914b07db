"""Files from the browser, kept in a temporary folder while the panel is open."""

import tempfile
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

import traitlets

from alsnb.widgets.browser.parts import Part, asset
from alsnb.widgets.state.runner import by_hand

MAX_UPLOAD_MB = 200


class Upload(Part):
    """Calls ``on_refusal`` with a reason, or ``on_file`` with the whole file's path, the job that
    it was opened for, and whether it is pasted text."""

    _esm = asset("upload.js")
    limit = traitlets.Int(MAX_UPLOAD_MB * 10**6).tag(sync=True)
    # Jupyter drops the connection on a message over 10 MiB.
    piece = traitlets.Int(4 * 10**6).tag(sync=True)

    def __init__(
        self, on_file: Callable[[Path, str, bool], None], on_refusal: Callable[[str], None]
    ) -> None:
        super().__init__()
        self._on_file, self._on_refusal = on_file, on_refusal
        self._folder: tempfile.TemporaryDirectory | None = None
        self._count = 0
        self.add_class("alsnb-upload")

    @by_hand()
    def hear(self, message: dict[str, Any], buffers: list[Any]) -> None:
        name, size = PureWindowsPath(message["name"]).name, message["size"]
        reply = {"id": message["id"]}
        try:
            piece = b"".join(buffers)
            if max(size, message["offset"] + len(piece)) > self.limit:
                return self._on_refusal(
                    f'"{name}" is {size / 1e6:.1f} MB, and uploads stop at {self.limit // 10**6} '
                    f"MB. Open it from the disk: alsnb.fit_widget({name!r}), or alsnb app FILE."
                )
            path = self._store(name, message["offset"], piece)
            if (stored := path.stat().st_size) < size:
                reply["next"] = stored
            else:
                self._on_file(path, message.get("job") or "", bool(message.get("pasted")))
        except OSError as error:
            self._on_refusal(f'"{name}" cannot be stored ({error.strerror}).')
        finally:
            self.tell(reply)

    def close(self) -> None:
        if self._folder is not None:
            self._folder.cleanup()
        super().close()

    def store(self, name: str, content: bytes) -> Path:
        """Keep a file that comes from the panel itself as if it were uploaded."""
        return self._store(name, 0, content)

    def _store(self, name: str, offset: int, content: bytes) -> Path:
        """Each file has a folder of its own, since Undo can go back to one of the same name."""
        self._folder = self._folder or tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._count += offset == 0
        path = Path(self._folder.name, str(self._count), name)
        path.parent.mkdir(exist_ok=True)
        with path.open("ab") as file:
            file.write(content)
        return path
