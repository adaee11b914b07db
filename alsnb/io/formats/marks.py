"""A binary table whose rows belong to several streams, held to the same rules as text."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from alsnb.io.arrays import Points
from alsnb.io.labels import LabelCodes
from alsnb.io.request import ReadRequest
from alsnb.io.text.marks import OTHER_TAG, LabelColumn, check_strays, choose_by_columns

_HEAD_ROWS = 3000
_MOST_VALUES = 600  # With more in the head, too few of them recur to be tags.


def keep_one_stream(
    points: Points,
    names: list[str],
    marks: list[str],
    load: Callable[[str], Any],
    request: ReadRequest,
) -> Points:
    """Return the rows that the tag asks for. ``marks`` are the columns of text or whole numbers."""
    labels = [names[k] for k in request.extras(names)] if request.tags else ()
    last = max((names.index(name) for name in points.names if name in names), default=0)
    words, numbers = {}, set()
    if not len(points.values):
        return points
    for name in (name for name in marks if name not in points.names or name in labels):
        column, k = load(name), names.index(name)
        numbers |= {k} if column.dtype.kind in "iuf" else set()
        if len(set(_words(column[:_HEAD_ROWS]))) <= _MOST_VALUES or (
            request.tags and k not in numbers
        ):
            words[k] = _words(column)
    sample = np.arange(len(points.values)) < _HEAD_ROWS
    for column, tag in itertools.product(words.values(), request.tags):  # It may start late.
        sample[np.flatnonzero(column.str.casefold() == tag.casefold())[:_HEAD_ROWS]] = True
    described = {
        k: LabelColumn(names[k], list(v[sample]), k < last, k in numbers) for k, v in words.items()
    }
    chosen, notes = choose_by_columns(described, request.tags)
    for note in notes:
        request.note(note)
    if not chosen:
        return points
    is_wanted = np.all([words[k].isin(values) for k, values in chosen.items()], axis=0)
    first, wanted = next(iter(chosen.items()))
    if not request.tags and not is_wanted.all():
        strays = words[first][~is_wanted].value_counts().drop(wanted).to_dict()
        check_strays(wanted, strays, int(is_wanted.sum()))
        request.warn(f'Skipped {np.sum(~is_wanted):,} of the rows for not being of "{wanted[0]}".')
        return points._replace(values=points.values[is_wanted])
    return request.keep(points, is_wanted, OTHER_TAG)


def _words(column: Any) -> pd.Series:
    """Return a column as categories of text, in which a missing value is empty."""
    codes = LabelCodes()
    used, places = np.unique(codes.encode(column), return_inverse=True)
    spelled = ["" if pd.isna(label) else str(label).strip() for label in codes.decode(used)]
    return pd.Series(pd.Categorical(spelled)[places])
