"""The paper's two small data sets, and seeded generators that know the truth.

Every generator takes ``n`` points, the noise's ``sigma``, a ``seed``, and ``noise`` and
``noise_cov`` as `alsnb.fit` does. It returns a `Simulation`, which ``fit`` accepts as points.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from alsnb.basis import Basis, space_of
from alsnb.core.noise import LAWS, as_noise
from alsnb.core.polynomial import Frame, Polynomial, oriented
from alsnb.errors import one_of, real_number, whole_number
from alsnb.numeric import Array
from alsnb.shapes.ellipsoid import Ellipse, Ellipsoid

__all__ = [
    "Simulation",
    "eight_curve",
    "ellipse",
    "ellipsoid",
    "folium",
    "parabola",
    "rose",
    "rotation_data",
    "special_data",
    "three_planes",
    "torus",
]


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Noisy ``points``, and the ``true_points`` on ``theta . basis = 0`` that they came from.

    ``theta`` has unit Bombieri norm and the sign that a fit would give it.
    """

    points: Array
    true_points: Array
    basis: Basis
    theta: xr.DataArray
    sigma: float

    def __repr__(self) -> str:
        return f"Simulation({len(self.points):,} points in {self.basis.q}-D, sigma {self.sigma:g})"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.points, dtype=dtype, copy=copy)


def true_polynomial(data: Simulation) -> Polynomial:
    space = space_of(data.basis)
    return Polynomial(
        space.monomials, Frame.identity(data.basis.q), data.theta.values @ space.terms
    )


def special_data() -> Array:
    """Return the 8 points of Gander, Golub and Strebel that the paper moves about (section 5.1)."""
    return np.array([[1, 2, 5, 7, 9, 3, 6, 8], [7, 6, 8, 7, 5, 7, 2, 4]], dtype=float).T


def rotation_data() -> Array:
    """Return the 13 points of the paper's rotation experiment (section 5.1)."""
    x = [0.4, 1, 1, 1.2, 1.7, 1.8, 1.7, 2.2, 1.2, 1.5, 0.3, 0.3, 0.3]
    y = [0.4, 0.2, 0.6, 1, 1.2, 1.2, 1.5, 1.4, 1.6, 2, 1.3, 0.8, 0.3]
    return np.column_stack([x, y])


def parabola(n: int = 100, sigma: float = 0.1, seed: Any = 0, **noise: Any) -> Simulation:
    """Return points of ``y = x^2`` for x from -1 to 1."""
    x = 2 * _steps(n) + 1 / n - 1
    return _simulate([x, x**2], _written("x^2 - y"), sigma, seed, **noise)


def ellipse(
    n: int = 200,
    sigma: float = 0.05,
    seed: Any = 0,
    *,
    arc: float = 1.0,
    center: Any = (0, 0),
    semi_axes: Any = (1, 0.5),
    angle: float = 0.0,
    **noise: Any,
) -> Simulation:
    """Return points over the share ``arc`` of an ellipse, from the end of its long axis."""
    turn = 2 * np.pi * real_number("arc", arc) * _steps(n)
    shape = Ellipse.from_angle(center, semi_axes, angle)
    return _on_ellipsoid(shape, np.c_[np.cos(turn), np.sin(turn)], sigma, seed, **noise)


def eight_curve(n: int = 500, sigma: float = 0.01, seed: Any = 0, **noise: Any) -> Simulation:
    """Return points of ``x^4 = x^2 - y^2``, as in section 5.2."""
    turn = 2 * np.pi * _steps(n)
    columns = [np.sin(turn), np.sin(turn) * np.cos(turn)]
    return _simulate(columns, _written("x^4 - x^2 + y^2"), sigma, seed, **noise)


def folium(n: int = 500, sigma: float = 0.02, seed: Any = 0, **noise: Any) -> Simulation:
    """Return points of the folium of Descartes, ``x^3 + y^3 = 3 x y``: the loop and both tails."""
    turn = (np.pi / 2 + 0.8) * (_steps(n) + 0.5 / n) - 0.4
    cos, sin = np.cos(turn), np.sin(turn)
    radius = 3 * sin * cos / (sin**3 + cos**3)
    return _simulate(
        [radius * cos, radius * sin], _written("x^3 + y^3 - 3 x y"), sigma, seed, **noise
    )


def rose(n: int = 500, sigma: float = 0.01, seed: Any = 0, **noise: Any) -> Simulation:
    """Return points of the rose with three petals, ``(x^2 + y^2)^2 = x^3 - 3 x y^2``."""
    turn = np.pi * _steps(n)
    columns = np.cos(3 * turn) * [np.cos(turn), np.sin(turn)]
    return _simulate(columns, _written("(x^2 + y^2)^2 - x^3 + 3 x y^2"), sigma, seed, **noise)


def ellipsoid(
    n: int = 1000,
    sigma: float = 0.05,
    seed: Any = 0,
    *,
    center: Any = (0, 0, 0),
    semi_axes: Any = (1, 0.7, 0.5),
    axes: Any = None,
    **noise: Any,
) -> Simulation:
    """Return points all over an ellipsoid, whose ``axes`` are columns."""
    height, turn = 2 * _steps(n) + 1 / n - 1, _golden_turns(n)
    ring = np.sqrt(1 - height**2)
    shape = Ellipsoid(center, semi_axes, np.eye(3) if axes is None else axes)
    sphere = np.c_[ring * np.cos(turn), ring * np.sin(turn), height]
    return _on_ellipsoid(shape, sphere, sigma, seed, **noise)


def torus(n: int = 2000, sigma: float = 0.02, seed: Any = 0, **noise: Any) -> Simulation:
    """Return points of a torus about the z axis, with radii 1 and 0.4."""
    around, across = 2 * np.pi * _steps(n), _golden_turns(n)
    ring = 1 + 0.4 * np.cos(across)
    columns = [ring * np.cos(around), ring * np.sin(around), 0.4 * np.sin(across)]
    equation = _written("(x^2 + y^2 + z^2 + 0.84)^2 - 4 (x^2 + y^2)")
    return _simulate(columns, equation, sigma, seed, **noise)


def three_planes(n: int = 2000, sigma: float = 0.05, seed: Any = 0, **noise: Any) -> Simulation:
    """Return points in unit squares about the origin, as in section 5.2.1.

    The planes have the normals (0, 1, 0), (1, 1, 0) and (1, 1, 1). Point k is on plane k mod 3.
    """
    rng = np.random.default_rng(seed)
    normals = np.array([[0.0, 1, 0], [1, 1, 0], [1, 1, 1]])
    first = np.cross(normals, [0, 0, 1])
    sides = np.stack([first, np.cross(normals, first)], axis=1)
    sides /= np.linalg.norm(sides, axis=2, keepdims=True)
    places = rng.uniform(-0.5, 0.5, (whole_number("n", n, 1), 1, 2))
    true_points = (places @ sides[np.arange(n) % 3])[:, 0]
    equation = _written("y (x + y) (x + y + z)", Basis.homogeneous(3, 3))
    return _simulate(true_points.T, equation, sigma, rng, **noise)


def _steps(n: int) -> Array:
    return np.arange(whole_number("n", n, 1)) / n


def _golden_turns(n: int) -> Array:
    return np.arange(n) * np.pi * (3 - math.sqrt(5))


def _written(text: str, basis: Basis | None = None) -> tuple[Basis, Array]:
    """Return a basis, by default the triangular one, and a polynomial's coefficients in it."""
    polynomial = Basis.parse(text)
    basis = basis or Basis.triangular(polynomial.q, polynomial.degree)
    matches = (basis.multidegrees[:, None] == polynomial.multidegrees).all(-1)
    return basis, matches @ polynomial.coefficients[0]


def _on_ellipsoid(
    shape: Ellipsoid, sphere: Array, sigma: float, seed: Any, **noise: Any
) -> Simulation:
    basis, center = Basis.triangular(len(shape.center), 2), shape.center
    matrix = (shape.axes / shape.semi_axes**2) @ shape.axes.T
    squares = (matrix * (2 - np.eye(basis.q)))[np.triu_indices(basis.q)]
    theta = np.r_[center @ matrix @ center - 1, -2 * matrix @ center, squares]
    true_points = center + (sphere * shape.semi_axes) @ shape.axes.T
    return _simulate(true_points.T, (basis, theta), sigma, seed, **noise)


def _simulate(
    columns: Any,
    equation: tuple[Basis, Array],
    sigma: float,
    seed: Any,
    noise: str = "gaussian",
    noise_cov: Any = None,
) -> Simulation:
    true_points, (basis, theta) = np.column_stack(list(columns)), equation
    factor = as_noise(basis.q, noise_cov, one_of("noise", noise, LAWS)).factor
    rng, size = np.random.default_rng(seed), (len(true_points), factor.shape[1])
    if noise == "gaussian":
        errors = rng.normal(size=size)
    elif noise == "uniform":
        errors = rng.uniform(-math.sqrt(3), math.sqrt(3), size)
    else:
        errors = rng.laplace(0, math.sqrt(0.5), size)
    points = true_points + real_number("sigma", sigma, zero=True) * errors @ factor.T
    space = space_of(basis)
    theta = space.to_theta @ oriented(space.monomials, theta @ space.terms)
    theta /= np.linalg.norm(space.bombieri @ theta)
    labelled = xr.DataArray(theta + 0.0, {"term": list(basis.terms)}, "term", "theta")
    return Simulation(points, true_points, basis, labelled, sigma)
