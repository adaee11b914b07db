"""A fit of a sphere or an ellipsoid, read as a sensor's calibration."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from alsnb.fitting.problem import Solution
from alsnb.geometry import directions
from alsnb.inference.diagnosis.remedies import examine
from alsnb.inference.uncertainty.errors import as_if_independent, require_errors
from alsnb.inference.uncertainty.intervals import linearised
from alsnb.inference.uncertainty.spread import as_flat, difference_steps, from_flat, shape_errors_of
from alsnb.numeric import Array, frozen, unit
from alsnb.shapes.calibration import Calibration
from alsnb.shapes.circle3d import Circle3D
from alsnb.shapes.sphere import Sphere

# The most `Sensor.doubt` of a calibration that needs no warning.
SURE = 0.1
# Past this `Sensor.amplification`, the readings keep to a cap or a band.
MOST_AMPLIFIED = 5
# Real sensors have faults that no number of readings averages out.
_WORTH_AT_MOST = 50
_WORTH_IF_MISFIT = 10
# A ring's centre may lie this many of its radii from the sphere's: a dip of 63 degrees.
_RING_DOUBT = 2


@dataclass(frozen=True, eq=False)
class Sensor:
    """``model`` is "sphere", "aligned" or "full". The shape is a ring, if the turns were flat."""

    model: str
    solution: Solution
    field: float | None = None

    @property
    def shape(self) -> Any:
        return self.solution.shape

    @property
    def is_flat(self) -> bool:
        return isinstance(self.shape, Circle3D)

    @property
    def readings(self) -> Array:
        """A bounded sample of the readings that were used."""
        assert self.solution.sample is not None
        return self.solution.sample.points

    @property
    def offset(self) -> Array:
        return self.correction.offset

    @property
    def matrix(self) -> Array:
        return self.correction.matrix

    @property
    def radius(self) -> float:
        """The strength of the field in the readings' unit."""
        return _mean_radius(self.shape)

    @property
    def strength(self) -> float:
        return self.field or self.radius

    @cached_property
    def correction(self) -> Calibration:
        return self._correction_of(self.shape)

    def _correction_of(self, shape: Any) -> Calibration:
        round_or_not = Sphere(shape.center, shape.radius) if self.is_flat else shape
        matrix = round_or_not.calibration(self.field or _mean_radius(shape)).matrix
        matrix = matrix if self.model == "full" else np.diag(matrix.diagonal())
        return Calibration(frozen(shape.center), frozen(matrix))

    def calibrated(self, readings: Array) -> Array:
        return (readings - self.offset) @ self.matrix

    @cached_property
    def directions(self) -> Array:
        return unit(self.calibrated(self.readings))

    @cached_property
    def coverage(self) -> float:
        return directions.coverage(self.directions)

    @cached_property
    def gaps(self) -> list[Array]:
        return directions.gaps(self.directions)

    @property
    def spreads(self) -> tuple[float, float]:
        """The standard deviation of the field's length over its mean: before the matrix, and after.

        Both are about the offset. About 0, a large offset would hide any distortion.
        """
        return _spread(self.readings - self.offset), _spread(self.calibrated(self.readings))

    @property
    def distortion(self) -> float:
        """The longest semi-axis of the raw readings over their shortest."""
        return float(np.linalg.cond(self.matrix))

    @property
    def turns(self) -> tuple[float, float]:
        """The largest angles by which readings point wrong: raw, and with the offset removed."""
        raw, centred = (
            np.vecdot(unit(readings), self.directions).min()
            for readings in (self.readings, self.readings - self.offset)
        )
        return math.acos(np.clip(raw, -1, 1)), math.acos(np.clip(centred, -1, 1))

    @cached_property
    def amplification(self) -> float:
        if self.is_flat:  # Only the ring's middle and size are asked for.
            across = unit(self.directions @ np.linalg.svd(self.shape.normal[None])[2][1:].T)
            both = (directions.even_directions(2), across)
            return directions.amplification(*(np.c_[each, np.ones(len(each))] for each in both))
        polynomial, to_raw = self.solution.polynomial, self.strength * np.linalg.inv(self.matrix)
        tangent = self.solution.family.tangent(polynomial)
        both = (directions.even_directions(len(self.offset)), self.directions)
        return directions.amplification(
            *(polynomial.table(self.offset + each @ to_raw).T @ tangent for each in both)
        )

    @property
    def doubt(self) -> float:
        """How far the scatter that is left could move the calibration, as a share of the field."""
        count, size = len(np.unique(self.readings, axis=0)), self.solution.family.size
        scatter = self.spreads[1] * math.sqrt(count / max(count - size, 1))
        worth = _WORTH_IF_MISFIT if "model" in self.failed else _WORTH_AT_MOST
        return self.amplification * scatter / math.sqrt(min(count, worth))

    @cached_property
    def failed(self) -> set[str]:
        return {name for name, finding in examine(self.solution).items() if finding.failed}

    @property
    def is_undetermined(self) -> bool:
        """A value that the user fixed or bounded may fail the check of shape, and still stand."""
        options = self.solution.options
        is_restricted = options.bounds or set(options.fix or ()) - {"axes"}
        return self._lacks_coverage() or ("shape" in self.failed and not is_restricted)

    def _lacks_coverage(self) -> bool:
        """Soft iron widens a sphere's errors, as an error of form. `doubt` allows for that."""
        if "coverage" in self.failed and "model" in self.failed and self.model == "sphere":
            return examine(as_if_independent(self.solution))["coverage"].failed
        return "coverage" in self.failed

    @cached_property
    def offset_stderr(self) -> Array | None:
        errors = shape_errors_of(self.solution)
        if errors is None:
            return None
        unknown = _RING_DOUBT * self.radius * self.shape.normal if self.is_flat else 0
        return frozen(np.hypot(errors["center"], unknown))

    @cached_property
    def _stderrs(self) -> dict[str, Any]:
        """The errors of the matrix and of what follows from it.

        They come from whole nearby shapes: a near sphere's axes are uncertain, but these are not.
        """
        solution, own = self.solution, _quantities(self.correction)
        if shape_errors_of(solution) is None:
            return {}

        def quantities(changes: Array) -> Array:
            shapes = (solution.family.shape(solution.polynomial.changed(each)) for each in changes)
            return np.vstack([as_flat(_quantities(self._correction_of(s)), 1) for s in shapes])

        root = require_errors(solution).root.T
        steps = difference_steps(solution.polynomial.frame, root)
        stderr = linearised(lambda z: quantities(z @ root), [steps], [np.inf]).stderr
        return from_flat(own, stderr)

    def stderr(self, name: str) -> Array | None:
        """Return the error of the "matrix", the "gains" or the "phase_error", if there is one."""
        if name not in self._stderrs:
            return None
        unknown = _RING_DOUBT * getattr(self.correction, name) if self.is_flat and self.field else 0
        return frozen(np.hypot(self._stderrs[name], unknown))


def _mean_radius(shape: Any) -> float:
    lengths = shape.semi_axes if hasattr(shape, "semi_axes") else shape.radius
    return float(np.exp(np.mean(np.log(lengths))))


def _spread(vectors: Array) -> float:
    lengths = np.linalg.norm(vectors, axis=1)
    return float(lengths.std() / lengths.mean())


def _quantities(correction: Calibration) -> dict[str, Array]:
    found = {name: getattr(correction, name) for name in ("matrix", "gains", "phase_error")}
    return {name: np.asarray(value) for name, value in found.items() if value is not None}
