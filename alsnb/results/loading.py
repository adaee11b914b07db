"""``load``: whatever alsnb saved, by the format that the file names."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from alsnb.errors import InputError
from alsnb.results import storage
from alsnb.results.calibration import saving as saved_calibration
from alsnb.results.calibration.result import FittedCalibration
from alsnb.results.fit import Fit
from alsnb.results.found import saving as saved_search
from alsnb.results.found.result import Found
from alsnb.results.restore import Document, restore

READERS: dict[str, Callable[[Document], Any]] = {
    storage.FORMAT: lambda document: Fit(restore(document)),
    saved_search.FORMAT: lambda document: Found(saved_search.restore_search(document)),
    saved_calibration.FORMAT: lambda document: FittedCalibration(
        *saved_calibration.restore_sensor(document)
    ),
    "alsnb.correction": saved_calibration.restore_correction,
}


def load(path: str | os.PathLike[str]) -> Any:
    """Return the `Fit`, the result of `find_shapes` or the calibration that ``save`` wrote."""
    name = os.fspath(path)
    try:
        text = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f'"{name}" cannot be opened: {error.strerror}. Check the path.') from None
    return storage.from_json(text, name, READERS)
