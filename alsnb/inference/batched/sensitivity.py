"""The covariances of many algebraic fits at once, as `covariance` gives that of one."""

from typing import Any, NamedTuple

import numpy as np

from alsnb.algebra.multidegrees import LowerSet, products
from alsnb.core.hermite import shift_weights
from alsnb.core.jit import compiled
from alsnb.core.noise import Noise
from alsnb.estimators.equations import widening
from alsnb.inference.batched.loop import sum_products
from alsnb.inference.uncertainty.covariance import (
    HIGH_LEVERAGE,
    LEAST_GRADIENT,
    Influence,
    covariance_root,
)
from alsnb.numeric import SMALL, Array, nonzero, positive_root, tangent_space

_NUMPY_SECONDS_PER_TERM = 1e-8


class Sensitivity(NamedTuple):
    """All that a point does to its set's fit is a polynomial in that point.

    ``polynomials`` has, for each set, rows for the design and the fit's value, for the response,
    and for the gradient. They are over the start of ``support``, and ``pulls`` over all of it.
    """

    polynomials: Array
    pulls: Array
    support: LowerSet
    tangent: Array

    @classmethod
    def of(
        cls,
        monomials: LowerSet,
        span: Array,
        y: Array,
        sums: Array,
        jacobian: tuple[Array, Array],
        noise: Noise,
        per_unit: Array,
        sigma: Array,
    ) -> "Sensitivity":
        """``jacobian`` is the slope of the equations along y, and along their one other unknown.

        ``sigma`` is in a unit which is ``per_unit`` long on each axis of the frame.
        """
        coefficients = (span @ y[..., None]).mT
        normal = (coefficients @ span)[:, 0]
        across = tangent_space(normal)
        responses = across.mT @ _inverse(*jacobian, normal) @ span.mT
        free = ~np.isfinite(responses).all((1, 2), keepdims=True)
        responses[free[:, 0, 0]] = 0  # NaN would stop the SVD of the whole batch.
        support, places = products(monomials, monomials)
        metric = noise.factor * per_unit[..., None]
        gradient = metric.mT @ monomials.differentiate(coefficients[:, 0]).swapaxes(0, 1)
        # As in `at_equal_steepness`, no way to move may change the mean squared gradient.
        slopes = monomials.differentiate(np.eye(len(monomials))).mT.reshape(-1, len(monomials))
        steepening = ((metric @ gradient @ sums[:, places]).reshape(len(y), 1, -1) @ slopes).mT
        design = (span @ across).mT
        design = design - design @ steepening / nonzero(coefficients @ steepening) * coefficients
        rows = [design, coefficients, responses, gradient]

        times = np.zeros((len(y), len(monomials), len(support)))
        times[:, np.arange(len(monomials))[:, None], places] = coefficients
        weights = shift_weights(support, noise, sigma[:, None] * noise.deviations * per_unit)
        pulls = responses @ times @ support.convolution_matrix(weights)
        polynomials = np.zeros((len(y), sum(row.shape[1] for row in rows), places[0, -1] + 1))
        polynomials[..., places[0]] = np.concatenate(rows, axis=1)
        tangent = np.where(free, np.nan, span @ across)
        return cls(polynomials, pulls, support, tangent)

    def root(self, sets: slice, local: Array, weights: Array | None, stated: Array | None) -> Array:
        """Return roots of the coefficients' covariance, or NaN where no point is to spare.

        ``local`` holds the points in their frames, over (coordinate, set, point).
        """
        weights = np.ones(local.shape[1:]) if weights is None else weights
        spare = np.count_nonzero(weights, axis=1) - self.tangent.shape[-1]
        root = self._compiled_root(sets, local, weights, spare) if stated is None else None
        if root is None:
            sigma: Any = None if stated is None else stated[sets, None]
            root = covariance_root(self._influence(sets, local, weights), sigma)[0]
        enough = spare >= (stated is None)
        return self.tangent[sets] @ np.where(enough[:, None, None], root, np.nan)

    def _influence(self, sets: slice, local: Array, weights: Array) -> Influence:
        size, shares = self.tangent.shape[-1], weights / weights.sum(1, keepdims=True)
        table = self.support.monomials(local).swapaxes(0, 1)
        values = self.polynomials[sets] @ table[:, : self.polynomials.shape[-1]]
        design, value, responses, gradients = np.split(values, [size, size + 1, 2 * size + 1], 1)
        squares = np.einsum("skn,skn->sn", gradients, gradients)
        slopes = np.sqrt(
            nonzero(squares + LEAST_GRADIENT**2 * np.vecdot(shares, squares)[:, None], SMALL**2)
        )
        pulls = self.pulls[sets] @ table
        return Influence(
            (value / slopes[:, None]).mT,
            (design / slopes[:, None]).mT[:, :, None],
            (responses * (shares * slopes)[:, None]).mT[:, :, None],
            ((pulls - pulls @ shares[..., None]) * shares[:, None]).mT,
            shares,
            np.ones(shares.shape),
        )

    def _compiled_root(self, sets: slice, local: Array, used: Array, spare: Array) -> Array | None:
        """Return None where the weights are unequal, or the loop is not to be had."""
        size, limits = self.tangent.shape[-1], np.array([HIGH_LEVERAGE, LEAST_GRADIENT])
        if ((used != 0) & (used != 1)).any():
            return None
        sums = np.zeros((3, len(used), size + 1, size + 1))
        given = (
            local,
            used.astype(float),
            np.array(self.support.recipe),
            self.polynomials[sets],
            self.pulls[sets],
            limits,
            sums,
        )
        arrays = tuple(np.ascontiguousarray(each) for each in given)
        loop = compiled(
            sum_products, arrays, used.size * len(self.support) * _NUMPY_SECONDS_PER_TERM
        )
        if loop is None:
            return None
        loop(*arrays)
        freedoms, which = np.unique(spare := np.maximum(spare, 1), return_inverse=True)
        variance = positive_root(sums[0])[:, -1:, -1:] ** 2 / spare[:, None, None]
        root = positive_root((variance * sums[1] + sums[2])[:, :size, :size])
        return root * widening(freedoms)[which, None, None]


def _inverse(psi: Array, last: Array, normal: Array) -> Array:
    """Return how y moves, across ``normal``, with a change of the equations; NaN if it is free."""
    size = normal.shape[-1]
    bordered = np.zeros((len(psi), size + 1, size + 1))
    bordered[:, :size, :size], bordered[:, size, :size] = psi, normal
    bordered[:, :size, size] = last / np.abs(last).max(-1, keepdims=True)
    try:
        return np.linalg.inv(bordered)[:, :size, :size]
    except np.linalg.LinAlgError:
        bordered[~np.isfinite(np.linalg.slogdet(bordered)[1])] = np.nan
        return np.linalg.inv(bordered)[:, :size, :size]
