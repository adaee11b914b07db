"""What a basis spans, as the arrays that the estimators work with."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from alsnb.core import symmetry
from alsnb.core.multidegrees import LowerSet
from alsnb.core.polynomial import Frame
from alsnb.errors import InputError, one_of
from alsnb.numeric import Array, finite_array, frozen, norms


@dataclass(frozen=True, eq=False)
class Space:
    """Each row of ``terms`` holds one polynomial's coefficients over ``monomials``."""

    monomials: LowerSet
    terms: Array

    @cached_property
    def unit_terms(self) -> Array:
        return self.terms / np.abs(self.terms).max(1, keepdims=True)

    @cached_property
    def term_degrees(self) -> Array:
        return ((self.terms != 0) * self.monomials.degrees).max(1)

    @cached_property
    def is_complete(self) -> bool:
        """Whether it spans all of ``monomials``, and so looks the same in every frame."""
        return len(self.terms) == len(self.monomials)

    @cached_property
    def is_closed(self) -> bool:
        """Whether it holds its own derivatives, and so survives a translation."""
        return self.is_complete or symmetry.survives_translation(self.monomials, self.unit_terms)

    @cached_property
    def is_round(self) -> bool:
        """Whether its squares come only as x^2 + y^2 + ..., so that it makes spheres."""
        monomials, top = self.monomials, self.monomials.degrees == 2
        squares, parts = monomials.rows[top].max(1) == 2, self.terms[:, top]
        if monomials.degree != 2 or monomials.q < 2 or squares.sum() != monomials.q:
            return False
        return bool((parts == parts[:, :1] * squares).all())

    @cached_property
    def to_theta(self) -> Array:
        """The matrix that reads theta off a polynomial's coefficients over ``monomials``."""
        pivots = np.abs(self.unit_terms).argmax(1)
        if np.count_nonzero(self.terms[:, pivots]) > len(pivots):  # The terms share monomials.
            pivots = scipy.linalg.qr(self.unit_terms, mode="r", pivoting=True)[1][: len(pivots)]
        matrix = np.zeros_like(self.terms)
        matrix[:, pivots] = np.linalg.inv(self.terms[:, pivots].T)
        return matrix

    @cached_property
    def bombieri(self) -> Array:
        """The Bombieri norm of the polynomial as a whole, so that it suits any basis."""
        rows = self.monomials.rows.tolist()
        weights = [math.prod(map(math.factorial, row)) / math.factorial(sum(row)) for row in rows]
        return (self.terms * np.sqrt(weights)).T[self.terms.any(0)]

    @cached_property
    def _identity(self) -> Array:
        return frozen(np.eye(len(self.terms)))

    def norm(self, norm: str | ArrayLike) -> Array:
        """Return the matrix N for which theta's norm is ``|N @ theta|``."""
        size = len(self.terms)
        if isinstance(norm, str):
            bombieri = one_of("norm", norm, ("bombieri", "euclidean")) == "bombieri"
            return self.bombieri if bombieri else self._identity
        weights = finite_array("norm", norm)
        if weights.shape != (size,) or (weights <= 0).any():
            raise InputError(f"norm needs {size} weights above 0, one for each term.")
        return np.diag(np.sqrt(weights))

    def span(self, frame: Frame) -> Array:
        """Return orthonormal columns that span it, over the frame's monomials."""
        if self.is_complete:
            return self._identity
        if self.is_closed:  # A shift keeps the span, and would only cost digits.
            frame = Frame(0 * frame.center, frame.scale)
        low_degrees_first = np.argsort(self.term_degrees, kind="stable")
        terms = self.unit_terms[low_degrees_first] @ frame.substitution(self.monomials)
        return np.linalg.qr(terms.mT)[0]

    def theta_map(self, frame: Frame) -> Array:
        """Return the matrix that takes a polynomial's coefficients in the frame to theta."""
        return self.to_theta @ frame.inverse().substitution(self.monomials).mT

    @np.errstate(all="ignore")
    def unit_theta_map(self, frame: Frame, coefficients: Array, norm: Array) -> tuple[Array, Array]:
        """Return `theta_map` over theta's norm, and that norm: NaN if floats cannot hold theta."""
        matrix = self.theta_map(frame)
        length = norms(norm @ (matrix @ coefficients[..., None]), axis=-2)
        matrix = matrix / length[..., None]
        held = np.isfinite(matrix).all((-2, -1)) & matrix.any(-1).all(-1)
        return matrix, np.where(held, length[..., 0], np.nan)
