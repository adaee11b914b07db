"""Lasting copies of data that only the panel holds, for the code that it hands out to read."""

import hashlib
import io
import os
from pathlib import Path

import numpy as np

from alsnb.errors import InputError
from alsnb.io.atomic import write_atomically
from alsnb.numeric import Array


def keep_file(name: str, content: bytes) -> Path:
    """Return the path of a copy in the user's cache. The same content is stored once."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    folder = Path(cache, "alsnb", "data").expanduser()
    path = folder / hashlib.sha256(content).hexdigest()[:12] / name
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        path.parent.mkdir(exist_ok=True)
        if not path.exists():
            write_atomically(path, content)
    except OSError as error:
        raise InputError(
            f'The code needs a copy of the data, which cannot be written to "{folder}" '
            f"({error.strerror}). Set XDG_CACHE_HOME to a folder that can."
        ) from None
    return path


def keep_array(name: str, values: Array) -> Path:
    np.save(packed := io.BytesIO(), values)
    return keep_file(f"{name}.npy", packed.getvalue())
