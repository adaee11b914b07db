"""Writing a file so that a failure leaves the old one whole, and no input is ever replaced."""

import os
import secrets
import shutil
from pathlib import Path

from alsnb.errors import InputError

# Files are known by device and inode, which no link or spelling of the path changes.
_inputs: dict[tuple[int, int], Path] = {}


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def protect(path: str | os.PathLike[str]) -> None:
    """Mark a file as an input, which this process will refuse to write over."""
    resolved = Path(os.path.realpath(os.path.expanduser(path)))
    if identity := _identity(resolved):
        _inputs[identity] = resolved


def check_output(path: str | os.PathLike[str]) -> Path:
    """Return the file that ``path`` leads to, if it may be written."""
    given = Path(os.path.expanduser(path))
    if given.exists() and not given.is_file():
        raise InputError(f'"{path}" is not a plain file, so it is left alone. Give another name.')
    identity = _identity(given)
    # A deleted file's inode is soon given to another, so look that the input is still there.
    if identity in _inputs and _identity(_inputs[identity]) == identity:
        raise InputError(f'Writing "{path}" would replace the file of points. Give another name.')
    return Path(os.path.realpath(given))


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    target = check_output(path)
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
