"""The entries of a fit that an earlier release saved, brought up to today's format.

Versions 1 to 3 kept only the text of their notes. This is the one place that reads a sentence, and
the sentences are those of these versions, so they never change.
"""

import re
from typing import Any

from alsnb.errors import InputError
from alsnb.io.geodesy import TangentPlane
from alsnb.notes import Kind, Note
from alsnb.results.saved_notes import saved_message

_MAP_ORIGIN = re.compile(
    r"The coordinates are metres east and north of longitude (-?\d+\.\d+), "
    r"latitude (-?\d+\.\d+) \(WGS 84\)\."
)
_KINDS_OF_NO_ERRORS = {
    "the constraint was active": Kind.CONSTRAINT_ACTIVE,
    "the points do not determine": Kind.UNDETERMINED,
}


def upgraded(document: dict[str, Any]) -> dict[str, Any]:
    """Return the entries of the latest version. Versions 1 and 2 still lack a verdict."""
    if document["version"] < 2:
        document = _with_kind_of_errors(document)
    if document["version"] < 4:
        document = _with_notes_as_data(document)
    return document


def _with_kind_of_errors(document: dict[str, Any]) -> dict[str, Any]:
    options = {**document["options"], "errors": "independent"}
    return document | {"options": options, "error_kind": "independent", "checks": None}


def _with_notes_as_data(document: dict[str, Any]) -> dict[str, Any]:
    notes, errors = document["notes"], document["errors"]
    if not isinstance(notes, list) or not all(isinstance(note, str) for note in notes):
        raise InputError("notes is not text")
    checks = (document["checks"] or {}).values()
    failures = [f"{each['seen']} {each['advice']}" for each in checks if each["passed"] is False]
    notes = [_note(note) for note in notes if not any(note in failure for failure in failures)]
    if isinstance(errors, str):
        kinds = (kind for start, kind in _KINDS_OF_NO_ERRORS.items() if errors.startswith(start))
        errors = saved_message(Note(errors, kind=next(kinds, None)))
    why = str(document.get("verdict", "")).partition(". ")[2]
    return document | {"notes": notes, "errors": errors, "grounds": why}


def _note(text: str) -> Any:
    found = _MAP_ORIGIN.fullmatch(text)
    return saved_message(TangentPlane(*map(float, found.groups())).note) if found else text
