"""Longitude and latitude on WGS 84, as metres on a plane that touches the Earth."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from alsnb.notes import Kind, Message, Note
from alsnb.numeric import Array

EQUATORIAL_RADIUS = 6378137.0
_FLATTENING = 1 / 298.257223563
_SEMI_AXES = EQUATORIAL_RADIUS * np.array([1, 1, 1 - _FLATTENING])
_DECIMALS = 6


class TangentPlane(NamedTuple):
    """The east-north plane at an origin, which is in degrees.

    The origin travels in its `note`, since notes stay with the points through `read_points`, the
    panel and a saved fit.

    >>> plane = TangentPlane.among([TangentPlane(12.0, 40.0).note])
    >>> plane.to_degrees(plane.to_metres([12.01, 40.02])).round(9)
    array([12.01, 40.02])
    """

    longitude: float
    latitude: float

    @classmethod
    def around(cls, degrees: Array) -> Self:
        """Return the plane at the points' mean direction, which is right at 180 degrees too."""
        longitude, latitude = _degrees(_normals(degrees).sum(0))
        return cls(round(float(longitude), _DECIMALS), round(float(latitude), _DECIMALS))

    @classmethod
    def among(cls, notes: Iterable[Message]) -> Self | None:
        """Return the plane that one of the notes states, if any does."""
        for note in notes:
            if isinstance(note, Note) and note.kind is Kind.MAP_ORIGIN:
                return cls(*(float(note.data[name]) for name in cls._fields))
        return None

    @property
    def note(self) -> Note:
        place = f"longitude {self.longitude:.{_DECIMALS}f}, latitude {self.latitude:.{_DECIMALS}f}"
        words = f"The coordinates are metres east and north of {place} (WGS 84)."
        return Note(words, kind=Kind.MAP_ORIGIN, data=self._asdict())

    def to_metres(self, degrees: Any) -> Array:
        """Return east and north, for longitude and latitude along the last axis."""
        return (_on_ellipsoid(degrees) - _on_ellipsoid(self)) @ self._axes()[:2].T

    def to_degrees(self, metres: Any) -> Array:
        """Return longitude and latitude, or NaN for a place that lies beyond the Earth's rim."""
        axes = self._axes()
        # Drop from the plane along its normal, in units that make the ellipsoid a unit sphere.
        start = (_on_ellipsoid(self) + np.asarray(metres, float)[..., :2] @ axes[:2]) / _SEMI_AXES
        up = axes[2] / _SEMI_AXES
        slope, excess = start @ up, (start**2).sum(-1) - 1
        with np.errstate(invalid="ignore"):
            drop = excess / (slope + np.sqrt(slope**2 - up @ up * excess))
        return _degrees((start - drop[..., None] * up) / _SEMI_AXES)

    def distances(self, degrees: Array) -> Array:
        """Return each point's straight distance from the origin, in metres."""
        return np.linalg.norm(_on_ellipsoid(degrees) - _on_ellipsoid(self), axis=-1)

    def _axes(self) -> Array:
        up, east = _normals(self), _normals([self.longitude + 90, 0])
        return np.array([east, np.cross(up, east), up])


def _normals(degrees: Any) -> Array:
    lon, lat = np.moveaxis(np.radians(np.asarray(degrees, float)), -1, 0)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def _degrees(normals: Array) -> Array:
    x, y, z = np.moveaxis(normals, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], -1))


def _on_ellipsoid(degrees: Any) -> Array:
    stretched = _normals(degrees) * _SEMI_AXES
    return stretched * _SEMI_AXES / np.linalg.norm(stretched, axis=-1, keepdims=True)
