"""A message in a file: its text, with its parts and its kind where it has any."""

from typing import Any

from alsnb.errors import InputError
from alsnb.io.geodesy import TangentPlane
from alsnb.notes import Aside, Call, Kind, Message, Note, Option, Part, Remedy

_PARTS: dict[str, Any] = {"option": Option, "remedy": Remedy, "function": Call, "aside": Aside}
_NAMES = {kind: name for name, kind in _PARTS.items()}


def saved_message(message: Message) -> str | dict[str, Any]:
    if isinstance(message, str):
        return message
    if message.kind is None and all(isinstance(part, str) for part in message.parts):
        return str(message)
    return {
        "text": str(message),
        "parts": [_saved_part(part) for part in message.parts],
        "kind": message.kind and message.kind.value,
        "data": message.data,
    }


def restore_message(saved: Any) -> Message:
    if isinstance(saved, str):
        return saved
    if not isinstance(saved, dict):
        raise InputError("a message is not text")
    kind = None if saved["kind"] is None else Kind(saved["kind"])
    note = Note(*map(_restore_part, saved["parts"]), kind=kind, data=dict(saved["data"]))
    str(note), TangentPlane.among([note])  # Each raises now if an entry is of the wrong type.
    return note


def _saved_part(part: Part) -> str | dict[str, Any]:
    if isinstance(part, str):
        return part
    entries = part._asdict()
    if isinstance(part, Aside):
        entries["words"] = saved_message(part.words)
    return {"part": _NAMES[type(part)], **entries}


def _restore_part(saved: Any) -> Any:
    if isinstance(saved, str):
        return saved
    entries = dict(saved)
    kind = _PARTS[entries.pop("part")]
    if not all(isinstance(entries.get(key, ""), str) for key in ("name", "verb", "entry", "about")):
        raise InputError("a message is not text")
    if kind is Aside:
        entries["words"] = restore_message(entries["words"])
    return kind(**entries)
