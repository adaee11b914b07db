"""``example``: the lifelike example files, on disk."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from alsnb.errors import one_of
from alsnb.tasks.examples import CONTENTS


def example(name: str) -> Path:
    """Return the path of an example file, which lasts until Python exits.

    The names are ``"coins.png"`` (a photograph), ``"pipework.xyz"`` (a scan), ``"compass.txt"``
    (a sensor's log), ``"bore.csv"`` (probed points), ``"shaft.csv"`` (a roundness trace) and
    ``"pupil.csv"`` (the frames of a video). The photograph comes with scikit-image, and the
    others are simulated.

    Examples
    --------
    >>> example("bore.csv").read_text().splitlines()[0]
    'x,y'
    """
    return _written(one_of("name", name, CONTENTS), _folder())


def write_examples(folder: Path) -> list[Path]:
    """Return the paths of all the examples in a folder. A file that is there is left as it is."""
    folder.mkdir(parents=True, exist_ok=True)
    return [_written(name, folder) for name in CONTENTS]


def _written(name: str, folder: Path) -> Path:
    path = folder / name
    if not (path.exists() or path.is_symlink()):
        path.write_bytes(CONTENTS[name]())
    return path


@cache
def _folder() -> Path:
    folder = tempfile.mkdtemp(prefix="alsnb-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
