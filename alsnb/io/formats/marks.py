"""A binary table whose rows belong to several streams, held to the same rules as text."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from alsnb.io.arrays import Points
from alsnb.io.labels import LabelCodes
from alsnb.io.request import Request
from alsnb.io.text.marks import OTHER_TAG, Mark, check_strays, choose_by_column

_HEAD_ROWS = 3000


def keep_one_stream(
    points: Points,
    names: list[str],
    marks: list[str],
    load: Callable[[str], Any],
    request: Request,
) -> Points:
    """Return the rows that the tag asks for. ``marks`` are the columns of text or whole numbers."""
    labels = [names[k] for k in request.extras(names)] if request.tags else ()
    marks = [name for name in marks if name not in points.names or name in labels]
    last = max((names.index(name) for name in points.names if name in names), default=0)
    coded, described = [], []
    for name in marks:
        codes, column = LabelCodes(), load(name)
        is_number = getattr(column.dtype, "kind", "") in ("i", "u")
        coded.append((codes, column))
        head = _words(codes, column if request.tags and not is_number else column[:_HEAD_ROWS])
        sample = head[:_HEAD_ROWS].tolist() + (sorted(set(head)) if request.tags else [])
        described.append(Mark(name, sample, names.index(name) < last, is_number))
    found, wanted, notes = choose_by_column(described, request.tags)
    for note in notes:
        request.note(note)
    if found is None:
        return points
    words = _words(*coded[found])
    is_wanted = pd.Series(words).isin(wanted).to_numpy()
    if not request.tags and not is_wanted.all():
        strays = pd.Series(words[~is_wanted]).value_counts().to_dict()
        check_strays(wanted, strays, int(is_wanted.sum()))
        request.warn(f'Skipped {np.sum(~is_wanted):,} of the rows, as not of "{wanted[0]}".')
        return points._replace(values=points.values[is_wanted])
    return request.keep(points, is_wanted, OTHER_TAG)


def _words(codes: LabelCodes, column: Any) -> Any:
    used, places = np.unique(codes.encode(column), return_inverse=True)
    spelled = ["" if pd.isna(label) else str(label).strip() for label in codes.decode(used)]
    return np.array(spelled, object)[places]
