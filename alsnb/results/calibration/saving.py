"""A calibration out and back in: its fit, with the model, the field and the notes."""

from collections.abc import Sequence

from alsnb.errors import InputError, real_number
from alsnb.notes import Caveat, Message
from alsnb.numeric import finite_array
from alsnb.results import storage
from alsnb.results.calibration.sensor import Sensor
from alsnb.results.restore import Document, restore
from alsnb.results.saved_notes import restore_message, saved_message
from alsnb.shapes.calibration import Calibration

FORMAT = "alsnb.calibration"


def sensor_document(sensor: Sensor, notes: Sequence[Message]) -> Document:
    return {
        "format": FORMAT,
        "version": storage.VERSION,
        "model": sensor.model,
        "field": sensor.field,
        "notes": [
            {"text": saved_message(note), "warning": isinstance(note, Caveat)} for note in notes
        ],
        "fit": storage.fit_document(sensor.solution),
    }


def restore_sensor(document: Document) -> tuple[Sensor, list[Message]]:
    field = document["field"] and real_number("field", document["field"])
    notes: list[Message] = []
    for saved in document["notes"]:
        note = restore_message(saved["text"])
        notes.append(Caveat(note) if saved["warning"] else note)
    return Sensor(document["model"], restore(document["fit"]), field), notes


def restore_correction(document: Document) -> Calibration:
    """Return the bare map that ``to_code("json")`` holds. The readings are not in that text."""
    offset, matrix = (finite_array(name, document[name]) for name in ("offset", "matrix"))
    if offset.ndim != 1 or matrix.shape != 2 * offset.shape:
        raise InputError("its matrix does not suit its offset")
    return Calibration(offset, matrix, tuple(map(str, document["variables"])))
