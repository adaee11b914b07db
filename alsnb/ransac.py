"""Model classes for ``skimage.measure.ransac``.

Examples
--------
>>> from skimage.measure import ransac
>>> points = [[5, 0], [4, 3], [0, 5], [-3, 4], [-5, 0], [0, -5], [1, 1]]
>>> model, inliers = ransac(np.array(points), CircleModel, 3, 0.1, rng=0)
>>> round(model.shape.radius, 6), int(inliers.sum())
(5.0, 6)
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from alsnb.errors import FitError, InputError
from alsnb.fitting.clouds import as_cloud
from alsnb.fitting.problem import Options
from alsnb.fitting.solve import solve
from alsnb.io.arrays import as_points
from alsnb.notes import caveats_among
from alsnb.numeric import Array
from alsnb.results.fit import Fit
from alsnb.shapes.catalogue import check_count

__all__ = [
    "CircleModel",
    "EllipseModel",
    "EllipsoidModel",
    "LineModel",
    "PlaneModel",
    "PolynomialModel",
    "SphereModel",
]


@dataclass(frozen=True)
class PolynomialModel:
    """A conic or quadric by ALS. For another model, or other options, use :meth:`using`.

    An instance is falsy if the estimate failed, and ``reason`` then says why.
    """

    fit: Fit | None
    reason: str = ""
    _model: ClassVar[Any] = 2
    _options: ClassVar[dict[str, Any]] = {}

    @classmethod
    def using(cls, model: Any, **options: Any) -> type[Self]:
        """Return a class for any model of `alsnb.fit`, with its method, sigma, noise or norm."""
        return type(cls.__name__, (cls,), {"_model": model, "_options": options})

    @classmethod
    def from_estimate(cls, data: Any) -> Self:
        """A sample with no fit gives a falsy model. What no other sample could mend is raised."""
        points, options = as_points(data), Options(cls._model, **cls._options)
        if not (isinstance(cls._model, str) and cls._model == "auto"):
            check_count(options.problem(points.names).family, len(points.values))
        try:
            solution = solve(as_cloud(points), options)
        except (FitError, InputError) as error:
            return cls(None, str(error))
        caveats = caveats_among(solution.notes)
        if caveats and solution.n_points <= solution.family.size:  # A forced compromise.
            return cls(None, str(caveats[0]))
        return cls(Fit(solution))

    def __bool__(self) -> bool:
        return self.fit is not None

    @property
    def shape(self) -> Any:
        return self._fitted().shape

    def residuals(self, data: Any) -> Array:
        """Return the orthogonal distances, which are infinite if the fit has no real points."""
        fit = self._fitted()
        try:
            return fit.distance(data)
        except FitError:
            return np.full(len(data), np.inf)

    def _fitted(self) -> Fit:
        if self.fit is None:
            raise FitError(f"The estimate failed. {self.reason}")
        return self.fit


class LineModel(PolynomialModel):
    _model = "line"


class PlaneModel(PolynomialModel):
    _model = "plane"


class CircleModel(PolynomialModel):
    _model = "circle"


class SphereModel(PolynomialModel):
    _model = "sphere"


class EllipseModel(PolynomialModel):
    _model = "ellipse"


class EllipsoidModel(PolynomialModel):
    _model = "ellipsoid"
