"""``coordinates=``: angles and radii, decibels, or degrees on the Earth, as Cartesian points."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from alsnb.errors import InputError, quoted
from alsnb.io.arrays import Points
from alsnb.io.columns import ERROR_WORDS, distinct, words_of
from alsnb.io.geodesy import EQUATORIAL_RADIUS, TangentPlane
from alsnb.notes import Caveat, Kind, Message, Note, Option, kind_of
from alsnb.numeric import Array


class System(NamedTuple):
    """``words`` match a word in each column's name, and ``angles`` are the columns in degrees."""

    meaning: str
    words: tuple[str, str]
    angles: list[int]


_ANGLE = r"angles?|ang|theta|phi|θ|φ|deg|degrees?|azimuth"
SYSTEMS = {
    "db": System("decibels and a phase", (r"db[mv]?", rf"phase|{_ANGLE}"), [1]),
    "lonlat": System(
        "longitude and latitude", (r"lon|long|lng|longitude", r"lat|latitude"), [0, 1]
    ),
    "polar": System(
        "an angle and a radius", (_ANGLE, r"r|rho|\u03c1|radius|distance|dist|range"), [0]
    ),
}
COORDINATES = ("polar", "db", "lonlat", "cartesian")


_HEIGHT = "z|height"
_RADIANS = "rad|radians?"
# At these distances from its origin, a tangent plane shortens lengths by 0.01 % and by 1 %.
_NOTED_METRES = 150e3
_MAX_METRES = 1500e3


def _matching(names: Sequence[str], pattern: str) -> list[int]:
    return [
        k for k, name in enumerate(names) if any(re.fullmatch(pattern, w) for w in words_of(name))
    ]


def system_columns(system: str, names: Sequence[str]) -> list[int]:
    """Return the positions of the system's columns, in its order, if their names are plain."""
    errors = _matching(names, ERROR_WORDS)
    found = [[k for k in _matching(names, w) if k not in errors] for w in SYSTEMS[system].words]
    if any(len(each) != 1 for each in found) or found[0] == found[1]:
        return []
    pair = [found[0][0], found[1][0]]
    heights = [k for k in _matching(names, _HEIGHT) if k not in errors + pair]
    return pair + heights if system == "polar" and len(heights) == 1 else pair


@lru_cache(maxsize=64)
def hint(names: tuple[str, ...]) -> Message:
    """Return a sentence on the system that the columns' names suggest, if they suggest one."""
    for name, system in SYSTEMS.items():
        if found := system_columns(name, names):
            return Caveat(
                f"The columns {quoted(names[k] for k in found[:2])} look like {system.meaning}, "
                "but are not converted.",
                conversion_advice("To convert them", name),
                kind=Kind.UNCONVERTED_COLUMNS,
            )
    return ""


def conversion_advice(purpose: str, system: str) -> Note:
    convert, keep = (Option("coordinates", name, "give") for name in (system, "cartesian"))
    return Note(f" {purpose}, ", convert, ". To use the numbers as they are, ", keep, ".")


class Converter:
    """Converts the chunks of one source, which share the tangent plane of the first."""

    def __init__(self, name: str) -> None:
        self._name, self._system = name, SYSTEMS[name]
        self._plane: TangentPlane | None = None
        self._is_first, self._is_wide = True, False

    def __call__(self, points: Points) -> Points:
        self._check_columns(points.names)
        values, angles = np.array(points.values, float), self._system.angles
        values[np.isinf(values)] = np.nan
        in_radians = [k for k in _matching(points.names, _RADIANS) if k in angles]
        values[:, in_radians] = np.degrees(values[:, in_radians])
        notes: list[Message] = []
        if self._is_first and np.isfinite(values[:, :2]).all(1).any():
            self._is_first, notes = False, self._notes(values, points.names, bool(in_radians))
        if self._name == "lonlat":
            notes += self._project(values[:, :2], points.names)
        else:
            radii = values[:, 1] if self._name == "polar" else _amplitudes(values[:, 0])
            turned = radii * np.exp(1j * np.radians(values[:, angles[0]]))
            values[:, 0], values[:, 1] = turned.real, turned.imag
        names = distinct(["x", "y", *points.names[2:]])
        # The advice to convert no longer holds. A DataArray has kept only its text.
        kept = [
            note
            for note in points.notes
            if kind_of(note) is not Kind.UNCONVERTED_COLUMNS and note != hint(points.names)
        ]
        return Points(values, names, (*kept, *notes))

    def _check_columns(self, names: tuple[str, ...]) -> None:
        takes = Note(Option("coordinates", self._name), f" takes {self._system.meaning}")
        if not 2 <= len(names) <= (2 if self._name == "db" else 3):
            raise InputError(
                takes,
                f"; got {quoted(names)}. Pick those two ",
                Option("columns", verb="with"),
                ".",
            )
        if system_columns(self._name, names[:2]) == [1, 0]:
            raise InputError(
                takes,
                f", in that order; got {quoted(names[:2])}. Swap them ",
                Option("columns", verb="in"),
                ".",
            )

    def _notes(self, values: Array, names: tuple[str, ...], in_radians: bool) -> list[Message]:
        unit = "radians" if in_radians else "degrees"
        taken = f"The columns {quoted(names[:2])} were taken as {self._system.meaning}"
        notes: list[Message] = [f"{taken}, with angles in {unit}, and converted to x and y."]
        angles = values[:, self._system.angles]
        # A full turn in radians would pass for a sliver of six degrees.
        is_narrow = self._name != "lonlat" and 1 < np.nanmax(np.abs(angles)) <= 2.01 * np.pi
        if is_narrow and not (in_radians or _matching(names[:2], r"deg|degrees?")):
            doubt = "The angles are taken as degrees, but they all lie within 2π of 0."
            notes.append(Caveat(f"{doubt} If they are radians, convert them first."))
        return notes

    def _project(self, pairs: Array, names: tuple[str, ...]) -> list[Message]:
        """Replace degrees by metres, in place, and return the notes on that."""
        known = pairs[np.isfinite(pairs).all(1)]
        if not len(known):
            return []
        for name, values, limit in zip(names, known.T, (360, 90), strict=False):
            if (worst := values[np.abs(values).argmax()]) > limit or worst < -limit:
                raise InputError(
                    f'"{name}" holds {worst:.10g}, which is beyond {limit} degrees. ',
                    Option("coordinates", "lonlat"),
                    " takes longitude and then latitude, both in degrees.",
                )
        notes: list[Message] = []
        if self._plane is None:
            self._plane = TangentPlane.around(known)
            notes.append(self._plane.note)
        reach = self._plane.distances(known).max()
        wide = f"The points reach {reach / 1e3:,.0f} km from their middle"
        if reach > _MAX_METRES:
            raise InputError(f"{wide}, too far for a flat map. Project them yourself first.")
        if reach > _NOTED_METRES and not self._is_wide:
            self._is_wide, loss = True, 100 * (reach / EQUATORIAL_RADIUS) ** 2 / 6
            notes.append(Caveat(f"{wide}, and a flat map shortens that by {loss:.2f} %."))
        pairs[:] = self._plane.to_metres(pairs)
        return notes


def _amplitudes(decibels: Array) -> Array:
    if (decibels > 1000).any():
        raise InputError(
            f"{np.nanmax(decibels):.6g} is too large for decibels. "
            "Pick the decibels and then the phase with columns=."
        )
    return 10 ** (decibels / 20)
