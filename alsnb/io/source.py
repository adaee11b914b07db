"""The one way in: whatever the user calls points, with the options that say how to read it."""

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from alsnb.errors import InputError, one_of, quoted, warn_of
from alsnb.io.arrays import Points, as_attributes, as_points, labels_of
from alsnb.io.choices import Tag, as_tags
from alsnb.io.columns import Columns, error_names
from alsnb.io.formats.opening import InputFile
from alsnb.io.memory.tables import read_table
from alsnb.io.memory.units import mixed_units
from alsnb.io.request import ReadRequest
from alsnb.io.systems import COORDINATES, SYSTEMS, Converter, hint
from alsnb.notes import Kind, Message, Note, Option
from alsnb.numeric import Array


class Rows(NamedTuple):
    """Points, and for the same rows an array of other numbers and each label column by name."""

    points: Points
    others: Array
    labels: dict[str, Array]


class PointSource:
    """A path, text in a ``StringIO``, or data in memory. The options are those of `read_points`.

    With ``compass``, a flight log gives its magnetometer unless a tag asks for something else.
    After a read, ``skipped`` lists the lines that were skipped, and ``offered`` all the columns.
    """

    def __init__(
        self,
        data: Any,
        columns: Columns = None,
        tag: Tag = None,
        *,
        decimal: str | None = None,
        coordinates: str | None = None,
        compass: bool = False,
        progress: bool = False,
    ) -> None:
        self.data, self.tags = data, as_tags(tag)
        self.columns = [columns] if isinstance(columns, str | int) else columns
        self.decimal = decimal and one_of("decimal", decimal, (".", ","))
        if coordinates is not None:
            one_of("coordinates", coordinates, COORDINATES)
        self.coordinates, self.compass, self.progress = coordinates, compass, progress
        self.skipped: list[int] = []
        self.offered: list[str] = []
        self.file = InputFile(data) if isinstance(data, str | os.PathLike | io.StringIO) else None
        if self.file is None and tag is not None:
            raise InputError(
                "tag= picks from a file. Select the rows of a table first, as in "
                'frame[frame["sensor"] == "MAG"].'
            )
        if self.file and self.tags and not self.file.format.tag:
            with self.file.named_in_errors():
                raise InputError(
                    f"A {self.file.format.name} file has no tags. ",
                    Option("tag", verb="Leave out"),
                    ".",
                )

    @property
    def path(self) -> Path:
        assert self.file, "Only a file has a path."
        return self.file.path

    @property
    def converts(self) -> bool:
        return self.coordinates in SYSTEMS

    def read(self) -> Points:
        if self.columns is None and not self.converts and isinstance(self.data, Points):
            return self.data  # It has been read before.
        return self.read_with().points

    def read_with(self, others: Sequence[str | int] = (), labels: Sequence[str | int] = ()) -> Rows:
        """Return the points, with columns of ``others`` (as weights) and ``labels`` (as frames)."""
        request = self._request(others, labels)
        if self.file:
            values, names, notes = self.file.read(request, self.progress)
        else:
            values, names, notes = self._in_memory(self.data, request)
        q = len(names) - len(others) - len(labels)
        end = q + len(others)
        points = Points(values[:, :q] if q < len(names) else values, names[:q], notes)
        coded = zip(names[end:], values.T[end:], strict=True)
        return Rows(
            next(self._finished([points], bool(others))),
            values[:, q:end],
            {name: request.codes.decode(codes) for name, codes in coded},
        )

    def chunks(self, parts: Iterable[Any] = ()) -> Iterator[Points]:
        """Yield a file's points a chunk at a time, or else those of each of the ``parts``."""
        if self.file:
            return self._finished(self.file.chunks(self._request(), self.progress))
        return self._finished(self._in_memory(part, self._request()) for part in parts)

    def _request(
        self, others: Sequence[str | int] = (), labels: Sequence[str | int] = ()
    ) -> ReadRequest:
        request = ReadRequest(
            self.columns, self.tags, self.decimal, self.coordinates, self.compass, others, labels
        )
        self.skipped, self.offered = request.skipped, request.offered
        return request

    def _in_memory(self, data: Any, request: ReadRequest) -> Points:
        is_picked_again = isinstance(data, Points) and self.columns is not None
        if self.converts or request.others or request.labels or is_picked_again:
            return read_table(data, request)
        if self.columns is not None:
            request.offered += map(str, labels_of(data))
        return as_points(data, self.columns)

    def _finished(self, chunks: Iterable[Points], has_others: bool = False) -> Iterator[Points]:
        """Convert the coordinates, and say once what the columns' names suggest."""
        convert = Converter(self.coordinates) if self.coordinates in SYSTEMS else None
        for number, chunk in enumerate(chunks):
            if not number:
                hints = [n for n in self._hints(chunk.names, has_others) if n not in chunk.notes]
                chunk = chunk._replace(notes=(*chunk.notes, *hints))
            yield convert(chunk) if convert else chunk

    def _hints(self, names: tuple[str, ...], has_others: bool) -> Iterator[Message]:
        if self.coordinates is None and (advice := hint(names)):
            yield advice
        yield from mixed_units(names)
        if len(self.offered) >= 2 * len(names) and not (has_others or self.converts):
            errors = error_names(names, self.offered)
            if errors and not set(errors) & set(names):
                yield Note(
                    f"The columns {quoted(errors)} look like each point's errors, but are not "
                    "used. To use them, ",
                    Option("point_sigma", errors, "give"),
                    ".",
                    kind=Kind.UNUSED_ERROR_COLUMNS,
                )


def as_source(
    data: Any, columns: Columns = None, tag: Tag = None, coordinates: str | None = None
) -> PointSource:
    """Return a source for the data and options. One that was made before keeps its own."""
    if isinstance(data, PointSource):
        return data
    return PointSource(data, columns, tag, coordinates=coordinates)


def read_points(
    source: Any,
    columns: Columns = None,
    *,
    decimal: str | None = None,
    tag: Tag = None,
    coordinates: str | None = None,
) -> xr.DataArray:
    """Return the points of a file as a DataArray over ``(point, variable)``.

    docs/files.md lists the formats. ``attrs["notes"]`` says what was chosen or left out. Rows
    that are skipped also give a `FitWarning`, and ``attrs["skipped_lines"]`` lists them all.
    With ``coordinates="lonlat"``, ``attrs["map_origin"]`` is the longitude and latitude of 0, 0.

    Parameters
    ----------
    source
        A path, or text in an ``io.StringIO``. An array or table in memory is only labelled.
    columns
        Names, or positions from 0. Needed where the names do not make the coordinates plain.
    decimal
        ``"."`` or ``","``. Needed where the numbers do not show it, as in ``1,234``.
    tag
        Needed where a file holds several tables: the word that marks the rows to take, as
        ``"MAG"``, or a list of such words; or the name of a sheet, group, array or parameter.
    coordinates
        What the columns hold: ``"polar"`` (an angle in degrees, then a radius), ``"db"``
        (decibels, then a phase in degrees) or ``"lonlat"`` (degrees, which become metres east
        and north). ``"cartesian"`` takes the numbers as they are, whatever their names suggest.

    Examples
    --------
    >>> read_points(io.StringIO("angle,radius\\n0,2\\n90,3"), coordinates="polar").values.round(9)
    array([[2., 0.],
           [0., 3.]])
    """
    opened = PointSource(source, columns, tag, decimal=decimal, coordinates=coordinates)
    values, names, notes = opened.read()
    warn_of(notes)
    attrs = as_attributes(notes)
    attrs |= {"skipped_lines": opened.skipped} if opened.skipped else {}
    is_ours = opened.file is not None and values.flags.writeable
    return xr.DataArray(
        np.array(values, dtype=float, copy=None if is_ours else True),
        {"variable": list(names)},
        ("point", "variable"),
        "points",
        attrs,
    )
