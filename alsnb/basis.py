"""The polynomials whose combination is fitted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from alsnb.core import multidegrees as sets
from alsnb.core import notation, symmetry
from alsnb.core.multidegrees import default_names
from alsnb.core.noise import as_covariance, covariance_factor
from alsnb.core.space import Space
from alsnb.errors import InputError, whole_number
from alsnb.io.arrays import coordinates
from alsnb.notes import Option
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
        space = basis._space
        if not space.terms.any(1).all() or np.linalg.matrix_rank(space.unit_terms) < len(basis):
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
        return self._space.monomials.degree

    @cached_property
    def terms(self) -> tuple[str, ...]:
        """The polynomials as text."""
        names = [notation.write_monomial(row, self.variables) for row in self.multidegrees]
        return tuple(notation.write_sum(row, names, digits=15) for row in self.coefficients)

    @property
    def closed_under_derivatives(self) -> bool:
        """The paper's Assumption 1. For monomials it says that they form a lower set."""
        return self._space.is_closed

    def lower_set(self) -> Basis:
        """Return the monomials of this basis with all that divide them."""
        return renamed(Basis.from_multidegrees(self._space.monomials.rows), self.variables)

    def minkowski_sum(self, other: Basis) -> Basis:
        """Return every product of a monomial of this basis and one of ``other``."""
        if other.q != self.q:
            raise InputError(f"The bases have {self.q} and {other.q} variables; they must agree.")
        rows = sets.minkowski_sum(self.multidegrees, other.multidegrees)
        return renamed(Basis.from_multidegrees(rows), self.variables)

    def vandermonde(self, points: Any) -> xr.DataArray:
        """Return each term's value at each point, over ``(term, point)`` (section 2.2)."""
        table = self._space.monomials.monomials(coordinates(points, self.variables).T)
        values = self._space.terms @ table
        return xr.DataArray(values, {"term": list(self.terms)}, ("term", "point"), "vandermonde")

    def invariances(self, norm: str | ArrayLike = "bombieri") -> xr.DataArray:
        """Return the paper's Table 2 for this basis, over ``(transformation, estimator)``.

        True means that for any points, under the same noise in all directions, transforming
        the points transforms the fit with them.
        """
        monomials, terms = self._space.monomials, self._space.terms
        space = monomials, self._space.unit_terms
        rotation = symmetry.survives_rotation(monomials, terms, self._space.norm(norm))
        one_degree = len(set(monomials.degrees[terms.any(0)])) == 1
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
        directions = covariance_factor(as_covariance(noise_cov, self.q))
        degrees = symmetry.degrees_along(self._space.monomials, self._space.unit_terms, directions)
        return bool((degrees % 2).any() or (self.closed_under_derivatives and degrees.any()))

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return self.variables, self._space.monomials.rows.tobytes(), self._space.terms.tobytes()

    @cached_property
    def _space(self) -> Space:
        monomials = sets.lower_set(sets.lower_closure(self.multidegrees))
        places = monomials.index(self.multidegrees)
        return Space(monomials, self.coefficients @ np.eye(len(monomials))[places] + 0.0)


def space_of(basis: Basis) -> Space:
    return basis._space


def is_written(basis: Basis) -> bool:
    return basis._written


def renamed(basis: Basis, names: tuple[str, ...]) -> Basis:
    """Return the basis over data whose columns have these names."""
    if len(names) != basis.q:
        raise InputError(
            f"The basis has {basis.q} variables and the points have {len(names)}. "
            "Build a basis to match, or pick coordinates ",
            Option("columns", verb="with"),
            ".",
        )
    if names == basis.variables:
        return basis
    if basis._written and set(names) == set(basis.variables):
        rows = basis.multidegrees[:, [basis.variables.index(name) for name in names]]
        return replace(basis, multidegrees=frozen(rows, int), variables=names)
    return replace(basis, variables=names)


def _as_multidegrees(rows: ArrayLike) -> Array:
    array = finite_array("The multidegrees", rows)
    if array.ndim != 2 or not array.size or (array < 0).any() or (array % 1).any():
        raise InputError(
            "Multidegrees are rows of whole powers from 0 up, one row a monomial, such as "
            "[[2, 0], [0, 1]] for x^2 and y."
        )
    sets.check_size(array.shape[1], int(array.sum(1).max()), len(array))
    return frozen(array, int)
