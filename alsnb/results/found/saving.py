"""A search out and back in: each fit as it is saved alone, and the points with their labels."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from alsnb.errors import InputError, real_number, whole_number
from alsnb.fitting.problem import Solution
from alsnb.numeric import Array
from alsnb.results import storage
from alsnb.results.found.search import Search
from alsnb.results.restore import Document, restore

FORMAT = "alsnb.found"
_MOST_BYTES = 2**32


def search_document(search: Search) -> Document:
    return {
        "format": FORMAT,
        "version": storage.VERSION,
        "variables": search.names,
        "models": search.models,
        "columns": search.columns,
        "pixel_size": search.pixel_size,
        "fits": [_fit_document(solution) for solution in search.solutions],
        "labels": _packed(search.labels.astype(np.int32)),
        "points": _packed(search.points),
        "picture": None if search.picture is None else _packed(search.picture),
    }


def restore_search(document: Document) -> Search:
    names, models, columns = (
        tuple(map(str, document[key])) for key in ("variables", "models", "columns")
    )
    solutions = [_solution(fit) for fit in document["fits"]]
    points, labels = _unpacked(**document["points"]), _unpacked(**document["labels"])
    picture = None if document["picture"] is None else _unpacked(**document["picture"])
    if labels.ndim != 1 or points.shape != (len(labels), len(names)):
        raise InputError("the points and their labels do not match")
    if labels.dtype.kind != "i" or not ((labels >= -1) & (labels < len(solutions))).all():
        raise InputError("a label is that of no shape")
    if any(solution.basis.q != len(names) for solution in solutions):
        raise InputError("a fit has other coordinates than the points")
    if picture is not None and (picture.ndim != 3 or not picture.size):
        raise InputError("the picture has no rows, columns and channels")
    pixel_size = real_number("pixel_size", document["pixel_size"])
    return Search(solutions, names, points, labels, models, columns, picture, pixel_size)


def _fit_document(solution: Solution) -> Document:
    """Pack the fit's sample too, since hundreds of them would be slow to write out as text."""
    document = storage.fit_document(solution)
    sample = document["sample"]
    return document | {"sample": sample and sample | {"points": _packed(sample["points"])}}


def _solution(document: Document) -> Solution:
    sample = document["sample"]
    sample = sample and sample | {"points": _unpacked(**sample["points"])}
    return restore(document | {"sample": sample})


def _packed(array: Array) -> dict[str, Any]:
    array = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    data = base64.b64encode(zlib.compress(array.tobytes(), 1)).decode()
    return {"type": array.dtype.str, "shape": array.shape, "data": data}


def _unpacked(type: str, shape: list[int], data: str) -> Array:
    kind = np.dtype(type)
    size = kind.itemsize * math.prod(whole_number("shape", each) for each in shape)
    if kind.kind not in "biuf" or size > _MOST_BYTES:
        raise InputError("an array is not one of numbers, or is too large")
    try:
        raw = zlib.decompressobj().decompress(base64.b64decode(data), size + 1)
    except zlib.error:
        raise InputError("an array cannot be unpacked") from None
    return np.frombuffer(raw, kind).reshape(shape)
