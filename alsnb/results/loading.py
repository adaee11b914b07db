"""``load``: whatever alsnb saved, by the format that the file names."""

import os
from collections.abc import Callable
from typing import Any

from alsnb.results import calibration_storage, found_storage, storage
from alsnb.results.calibration import FittedCalibration
from alsnb.results.fit import Fit
from alsnb.results.found import Found
from alsnb.results.restore import Document, restore

READERS: dict[str, Callable[[Document], Any]] = {
    storage.FORMAT: lambda document: Fit(restore(document)),
    found_storage.FORMAT: lambda document: Found(found_storage.restore_search(document)),
    calibration_storage.FORMAT: lambda document: FittedCalibration(
        *calibration_storage.restore_sensor(document)
    ),
    "alsnb.correction": calibration_storage.restore_correction,
}


def load(path: str | os.PathLike[str]) -> Any:
    """Return the `Fit`, the result of `find_shapes` or the calibration that ``save`` wrote."""
    return storage.read(path, READERS)
