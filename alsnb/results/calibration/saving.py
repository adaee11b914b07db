"""A calibration out and back in: its fit, with the model, the field and the notes."""

from collections.abc import Sequence

from alsnb.errors import Caveat, InputError, real_number
from alsnb.geometry.calibration import Calibration
from alsnb.numeric import finite_array
from alsnb.results import storage
from alsnb.results.calibration.sensor import Sensor
from alsnb.results.restore import Document, restore

FORMAT = "alsnb.calibration"


def document_of(sensor: Sensor, notes: Sequence[str]) -> Document:
    return {
        "format": FORMAT,
        "version": storage.VERSION,
        "model": sensor.model,
        "field": sensor.field,
        "notes": [{"text": note, "warning": isinstance(note, Caveat)} for note in notes],
        "fit": storage.document_of(sensor.record),
    }


def restore_sensor(document: Document) -> tuple[Sensor, list[str]]:
    field = document["field"] and real_number("field", document["field"])
    notes = [(Caveat if note["warning"] else str)(note["text"]) for note in document["notes"]]
    return Sensor(document["model"], restore(document["fit"]), field), notes


def restore_correction(document: Document) -> Calibration:
    """Return the bare map that ``to_code("json")`` holds. The readings are not in that text."""
    offset, matrix = (finite_array(name, document[name]) for name in ("offset", "matrix"))
    if offset.ndim != 1 or matrix.shape != 2 * offset.shape:
        raise InputError("its matrix does not suit its offset")
    return Calibration(offset, matrix, tuple(map(str, document["variables"])))
