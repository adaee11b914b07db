"""A long table, split into a set of points for each value of its label columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alsnb.core.noise import has_point_noise
from alsnb.errors import InputError, quoted
from alsnb.fitting.point_noise import error_columns, read_own_columns
from alsnb.io.arrays import aligned, real_array
from alsnb.io.source import PointSource
from alsnb.notes import Caveat, Message, Option
from alsnb.numeric import Array

_MOST_NAMED = 3  # A longer list of whole numbers holds values, and not the positions of columns.

By = str | int | Sequence[str | int]


class Groups(NamedTuple):
    """The sets in the order of their sorted ``labels``, and the options that go by the row."""

    labels: pd.Index
    names: tuple[str, ...]
    sets: list[Array]
    weights: Any
    point_sigma: Any
    noise_cov: Any
    notes: tuple[Message, ...]


def label_columns(by: By) -> list[str | int]:
    columns = [by] if isinstance(by, str | int) else list(by) if np.iterable(by) else []
    if not columns or not all(isinstance(each, str | int) for each in columns):
        raise InputError(f'by must name one column or several, as in by="frame"; got {by!r}.')
    return list(dict.fromkeys(columns))


def named_columns(given: Any) -> list[str | int]:
    """Return the columns that an option names, or none if it holds its values itself."""
    columns = [given] if isinstance(given, str | int) else given
    is_short = isinstance(columns, list | tuple) and len(columns) <= _MOST_NAMED
    by_position = is_short and all(isinstance(each, str | int) for each in columns)
    return list(columns if by_position else error_columns(given))


def split(source: PointSource, by: By, weights: Any, point_sigma: Any, noise_cov: Any) -> Groups:
    """Return the groups. ``weights`` and ``point_sigma`` may name columns, or have a row each."""
    columns = named_columns(weights), named_columns(point_sigma), label_columns(by)
    own = read_own_columns(source, *columns)
    (values, names, notes), labels = own.points, own.labels
    weights = weights if own.weights is None else own.weights
    point_sigma = point_sigma if own.point_sigma is None else own.point_sigma
    grouped = pd.DataFrame(labels).groupby(list(labels), sort=True)
    sizes, places = grouped.size(), grouped.ngroup().to_numpy()
    order = np.argsort(places, kind="stable")[: sizes.sum()]  # Rows with no label come last.
    if unlabelled := len(places) - len(order):
        notes += (Caveat(f"Left out {unlabelled:,} of the rows, which lack {quoted(labels)}."),)
    ends = sizes.to_numpy().cumsum().tolist()

    def by_set(name: str, given: Any) -> list[Array] | None:
        if given is None:
            return None
        rows = real_array(aligned(given, source.data, name), name)
        if rows.shape[:1] != places.shape:
            raise InputError(
                "With ",
                Option("by"),
                f", {name} needs an entry for each of the table's {len(places):,} rows; "
                f"got shape {rows.shape}.",
            )
        rows = rows[order]
        return [rows[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    return Groups(
        sizes.index,
        names,
        by_set("points", values) or [],
        by_set("weights", weights),
        by_set("point_sigma", point_sigma),
        by_set("noise_cov", noise_cov) if has_point_noise(None, noise_cov) else noise_cov,
        notes,
    )
