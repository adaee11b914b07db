"""The polynomials whose combination is fitted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
import xarray as xr
from numpy.typing import ArrayLike

from alsnb.algebra import covariance, notation, symmetry
from alsnb.algebra import multidegrees as sets
from alsnb.errors import InputError, one_of, whole_number
from alsnb.io.arrays import coordinates, default_names
from alsnb.numeric import Array, finite_array, frozen


@dataclass(frozen=True, eq=False, repr=False)
class Basis:
    """Independent polynomials ``phi = coefficients @ monomials``, in the order given.

    Build one with a class method.

    Examples
    --------
    >>> Basis.triangular(2, 2)
    Basis(1, x, y, x^2, x y, y^2)
    >>> Basis.parse("x^2 + y^2, x, y, 1").closed_under_derivatives
    True
    """

    coefficients: Array
    multidegrees: Array
    variables: tuple[str, ...]
    _written: bool = False  # The variables were spelled out, so data is matched to them by name.

    @classmethod
    def triangular(cls, q: int, degree: int) -> Basis:
        """Return all monomials in ``q`` variables up to a total degree."""
        sets.check_size(whole_number("q", q, 1), whole_number("degree", degree), 0)
        return cls.homogeneous(q, *range(degree + 1))

    @classmethod
    def homogeneous(cls, q: int, *degrees: int) -> Basis:
        """Return all monomials in ``q`` variables that have one of these total degrees."""
        totals = sorted({whole_number("degree", degree) for degree in degrees})
        if not totals:
            raise InputError("Give at least one degree, as in Basis.homogeneous(3, 2).")
        sets.check_size(whole_number("q", q, 1), totals[-1], 0)
        sets.check_size(q, totals[-1], math.comb(q + totals[-1], q))
        return cls.from_multidegrees(np.concatenate([sets.homogeneous(q, k) for k in totals]))

    @classmethod
    def box(cls, limits: Sequence[int]) -> Basis:
        """Return all monomials whose power of each variable is at most its limit."""
        limits = [whole_number("Each limit", limit) for limit in np.ravel(limits).tolist()]
        sets.check_size(len(limits), sum(limits), math.prod(limit + 1 for limit in limits))
        return cls.from_multidegrees(sets.box(limits) if limits else [])

    @classmethod
    def from_multidegrees(cls, rows: ArrayLike) -> Basis:
        """Return the monomials with these powers, one row each."""
        multidegrees = _as_multidegrees(rows)
        return cls.from_coefficients(np.eye(len(multidegrees)), multidegrees)

    @classmethod
    def from_coefficients(cls, F: ArrayLike, rows: ArrayLike) -> Basis:
        """Return the polynomials ``F @ monomials(rows)``, one for each row of F (section 3.1)."""
        multidegrees, matrix = _as_multidegrees(rows), finite_array("F", F)
        if matrix.ndim != 2 or not len(matrix) or matrix.shape[1] != len(multidegrees):
            raise InputError(
                f"F needs a row for each polynomial and a column for each of the "
                f"{len(multidegrees)} multidegrees; got shape {matrix.shape}."
            )
        basis = cls(matrix, multidegrees, default_names(multidegrees.shape[1]))
        if not basis._span.any(1).all() or np.linalg.matrix_rank(basis._unit_span) < len(basis):
            raise InputError(
                "The basis is linearly dependent: a term is repeated, is zero, or is a "
                "combination of the others. Remove it."
            )
        return basis

    @classmethod
    def parse(cls, text: str, variables: Sequence[str] | None = None) -> Basis:
        """Return the polynomials written between commas, such as ``"x^2 + y^2, x, y, 1"``.

        Without ``variables`` they are x, y, z or x1, x2, ... up to the last one used, or
        else the names found, in alphabetical order.
        """
        polynomials, variables = notation.parse(text, variables)
        rows = list(dict.fromkeys(row for terms in polynomials for row in terms))
        matrix = [[terms.get(row, 0) for row in rows] for terms in polynomials]
        basis = cls.from_coefficients(matrix, rows)
        return replace(basis, variables=tuple(variables), _written=True)

    def __len__(self) -> int:
        return len(self.coefficients)

    def __repr__(self) -> str:
        return f"Basis({', '.join(self.terms)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Basis) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def q(self) -> int:
        """The number of variables."""
        return len(self.variables)

    @property
    def degree(self) -> int:
        """The highest total degree."""
        return self._monomials.degree

    @cached_property
    def terms(self) -> tuple[str, ...]:
        """The polynomials as text."""
        names = [notation.write_monomial(row, self.variables) for row in self.multidegrees]
        return tuple(notation.write_sum(row, names, digits=15) for row in self.coefficients)

    @cached_property
    def closed_under_derivatives(self) -> bool:
        """The paper's Assumption 1. For monomials it says that they form a lower set."""
        return self._is_complete or symmetry.survives_translation(self._monomials, self._unit_span)

    def lower_set(self) -> Basis:
        """Return the monomials of this basis with all that divide them."""
        return Basis.from_multidegrees(self._monomials.rows)._named(self.variables)

    def minkowski_sum(self, other: Basis) -> Basis:
        """Return every product of a monomial of this basis and one of ``other``."""
        if other.q != self.q:
            raise InputError(f"The bases have {self.q} and {other.q} variables; they must agree.")
        rows = sets.minkowski_sum(self.multidegrees, other.multidegrees)
        return Basis.from_multidegrees(rows)._named(self.variables)

    def vandermonde(self, points: Any) -> xr.DataArray:
        """Return each term's value at each point, over ``(term, point)`` (section 2.2)."""
        values = self._span @ self._monomials.monomials(coordinates(points, self.variables).T)
        return xr.DataArray(values, {"term": list(self.terms)}, ("term", "point"), "vandermonde")

    def invariances(self, norm: str | ArrayLike = "bombieri") -> xr.DataArray:
        """Return the paper's Table 2 for this basis, over ``(transformation, estimator)``.

        True means that for any points, under the same noise in all directions, transforming
        the points transforms the fit with them.
        """
        space = self._monomials, self._unit_span
        rotation = symmetry.survives_rotation(self._monomials, self._span, self._norm(norm))
        one_degree = len(set(self._monomials.degrees[self._span.any(0)])) == 1
        table = {
            "rotation": [rotation, rotation, symmetry.survives_rotation(*space)],
            "scaling": [one_degree, False, symmetry.survives_scaling(*space)],
            "translation": [False, False, self.closed_under_derivatives],
        }
        coords = {"transformation": list(table), "estimator": ["ols", "als_known_sigma", "als"]}
        return xr.DataArray(list(table.values()), coords, tuple(coords), "invariant")

    def solution_exists(self, noise_cov: ArrayLike | None = None) -> bool:
        """Say whether ALS is sure to find a sigma, for any points under Gaussian noise.

        It is if some polynomial has an odd degree along the noisy directions (Theorems 1 and 4).
        """
        directions = covariance.factor(covariance.as_covariance(noise_cov, self.q))
        degrees = symmetry.degrees_along(self._monomials, self._unit_span, directions)
        return bool((degrees % 2).any() or (self.closed_under_derivatives and degrees.any()))

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return self.variables, self._monomials.rows.tobytes(), self._span.tobytes()

    @cached_property
    def _monomials(self) -> sets.LowerSet:
        return sets.lower_set(sets.lower_closure(self.multidegrees))

    @cached_property
    def _span(self) -> Array:
        """The coefficients over all of ``_monomials``."""
        places = self._monomials.index(self.multidegrees)
        return self.coefficients @ np.eye(len(self._monomials))[places] + 0.0

    @cached_property
    def _unit_span(self) -> Array:
        return self._span / np.abs(self._span).max(1, keepdims=True)

    @cached_property
    def _term_degrees(self) -> Array:
        return ((self._span != 0) * self._monomials.degrees).max(1)

    @cached_property
    def _is_complete(self) -> bool:
        """Whether it spans all of ``_monomials``, and so looks the same in every frame."""
        return len(self) == len(self._monomials)

    @cached_property
    def _is_round(self) -> bool:
        """Whether its squares come only as x^2 + y^2 + ..., so that it makes spheres."""
        top = self._monomials.degrees == 2
        squares, parts = self._monomials.rows[top].max(1) == 2, self._span[:, top]
        if self.degree != 2 or self.q < 2 or squares.sum() != self.q:
            return False
        return bool((parts == parts[:, :1] * squares).all())

    @cached_property
    def _theta_map(self) -> Array:
        """The matrix that reads theta off a polynomial's coefficients over ``_monomials``."""
        pivots = scipy.linalg.qr(self._unit_span, mode="r", pivoting=True)[1][: len(self)]
        matrix = np.zeros_like(self._span)
        matrix[:, pivots] = np.linalg.inv(self._span[:, pivots].T)
        return matrix

    @cached_property
    def _bombieri(self) -> Array:
        """The Bombieri norm of the polynomial as a whole, so that it suits any basis."""
        rows = self._monomials.rows.tolist()
        weights = [math.prod(map(math.factorial, row)) / math.factorial(sum(row)) for row in rows]
        return (self._span * np.sqrt(weights)).T[self._span.any(0)]

    def _norm(self, norm: str | ArrayLike) -> Array:
        """Return the matrix N for which theta's norm is ``|N @ theta|``."""
        if isinstance(norm, str):
            bombieri = one_of("norm", norm, ("bombieri", "euclidean")) == "bombieri"
            return self._bombieri if bombieri else np.eye(len(self))
        weights = finite_array("norm", norm)
        if weights.shape != (len(self),) or (weights <= 0).any():
            raise InputError(f"norm needs {len(self)} weights above 0, one for each term.")
        return np.diag(np.sqrt(weights))

    def _named(self, names: tuple[str, ...]) -> Basis:
        """Return this basis over data whose columns have these names."""
        if len(names) != self.q:
            raise InputError(
                f"The basis has {self.q} variables and the points have {len(names)}. "
                "Build a basis to match, or pick coordinates with columns=."
            )
        if names == self.variables:
            return self
        if self._written and set(names) == set(self.variables):
            rows = self.multidegrees[:, [self.variables.index(name) for name in names]]
            return replace(self, multidegrees=frozen(rows, int), variables=names)
        return replace(self, variables=names)


def _as_multidegrees(rows: ArrayLike) -> Array:
    array = finite_array("The multidegrees", rows)
    if array.ndim != 2 or not array.size or (array < 0).any() or (array % 1).any():
        raise InputError(
            "Multidegrees are rows of whole powers from 0 up, one row a monomial, such as "
            "[[2, 0], [0, 1]] for x^2 and y."
        )
    sets.check_size(array.shape[1], int(array.sum(1).max()), len(array))
    return frozen(array, int)
