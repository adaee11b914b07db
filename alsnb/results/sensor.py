"""A fit of a sphere or an ellipsoid, read as a sensor's calibration."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from alsnb.estimators.equations import Errors
from alsnb.geometry import directions
from alsnb.geometry.shapes import Sphere
from alsnb.geometry.space_curves import Circle3D
from alsnb.inference.remedies import examine
from alsnb.numeric import Array, frozen
from alsnb.results.record import Record

# Real sensors have faults that no number of readings averages out.
_WORTH_AT_MOST = 50
_WORTH_IF_MISFIT = 10
# A ring's centre may lie this many of its radii from the sphere's: a dip of 63 degrees.
_RING_DOUBT = 2


@dataclass(frozen=True, eq=False)
class Sensor:
    """``model`` is "sphere", "aligned" or "full". The shape is a ring, if the turns were flat."""

    model: str
    record: Record
    field: float | None = None

    @property
    def shape(self) -> Any:
        return self.record.shape

    @property
    def is_flat(self) -> bool:
        return isinstance(self.shape, Circle3D)

    @property
    def readings(self) -> Array:
        """A bounded sample of the readings that were used."""
        assert self.record.outcome.sample is not None
        return self.record.outcome.sample.points

    @property
    def offset(self) -> Array:
        return frozen(self.shape.center)

    @cached_property
    def matrix(self) -> Array:
        return frozen(self._matrix_of(self.shape))

    @property
    def radius(self) -> float:
        """The strength of the field in the readings' unit."""
        return _mean_radius(self.shape)

    @property
    def strength(self) -> float:
        return self.field or self.radius

    def _matrix_of(self, shape: Any) -> Array:
        round_or_not = Sphere(shape.center, shape.radius) if self.is_flat else shape
        matrix = round_or_not.calibration(self.field or _mean_radius(shape)).matrix
        return matrix if self.model == "full" else np.diag(matrix.diagonal())

    def calibrated(self, readings: Array) -> Array:
        return (readings - self.offset) @ self.matrix

    @cached_property
    def directions(self) -> Array:
        return directions.unit(self.calibrated(self.readings))

    @cached_property
    def coverage(self) -> float:
        return directions.coverage(self.directions)

    @cached_property
    def gaps(self) -> list[Array]:
        return directions.gaps(self.directions)

    @property
    def spreads(self) -> tuple[float, float]:
        """The standard deviation of the field's length as a share of its mean: before and after."""
        return _spread(self.readings), _spread(self.calibrated(self.readings))

    @cached_property
    def amplification(self) -> float:
        seen = self.directions
        if self.is_flat:
            seen = directions.unit(seen @ np.linalg.svd(self.shape.normal[None])[2][1:].T)
        return directions.amplification(seen, self.model)

    @property
    def doubt(self) -> float:
        """How far the scatter that is left could move the calibration, as a share of the field."""
        count, size = len(np.unique(self.readings, axis=0)), self.record.family.size
        scatter = self.spreads[1] * math.sqrt(count / max(count - size, 1))
        worth = _WORTH_IF_MISFIT if "model" in self.failed else _WORTH_AT_MOST
        return self.amplification * scatter / math.sqrt(min(count, worth))

    @cached_property
    def failed(self) -> set[str]:
        return {name for name, finding in examine(self.record.evidence).items() if finding.failed}

    @cached_property
    def offset_stderr(self) -> Array | None:
        errors = self.record.shape_errors
        if errors is None:
            return None
        unknown = _RING_DOUBT * self.radius * self.shape.normal if self.is_flat else 0
        return frozen(np.hypot(errors["center"], unknown))

    @cached_property
    def matrix_stderr(self) -> Array | None:
        """By central differences. The axes of a near sphere are uncertain; its matrix is not."""
        record = self.record
        if not isinstance(record.errors, Errors) or record.shape_errors is None:
            return None
        variance = np.zeros_like(self.matrix)
        for change in record.errors.root.T:
            step = 1e-6 / (np.linalg.norm(change) + 1e-100)
            after, before = (
                self._matrix_of(record.family.shape(record.polynomial.changed(s * change)))
                for s in (step, -step)
            )
            variance += ((after - before) / (2 * step)) ** 2
        unknown = _RING_DOUBT * self.matrix if self.is_flat and self.field else 0
        return frozen(np.hypot(np.sqrt(variance), unknown))


def _mean_radius(shape: Any) -> float:
    lengths = shape.semi_axes if hasattr(shape, "semi_axes") else shape.radius
    return float(np.exp(np.mean(np.log(lengths))))


def _spread(vectors: Array) -> float:
    lengths = np.linalg.norm(vectors, axis=1)
    return float(lengths.std() / lengths.mean())
