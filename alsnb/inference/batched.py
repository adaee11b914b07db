"""Standard errors of many algebraic fits at once: the sandwich, with a leading batch axis."""

from typing import NamedTuple

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet, products
from alsnb.core.hermite import shift_weights
from alsnb.core.noise import Noise
from alsnb.geometry import shapes
from alsnb.numeric import Array, gram_root


class Scores(NamedTuple):
    """Set s has the scores ``polynomials[s] @ monomials(u)`` at a point u of its frame."""

    polynomials: Array
    support: LowerSet

    @classmethod
    def of(
        cls, monomials: LowerSet, span: Array, coefficients: Array, noise: Noise, deviations: Array
    ) -> "Scores":
        """Return each column of the span times the fit, with noise of these sizes taken out."""
        support, places = products(monomials, monomials)
        times = np.zeros((len(coefficients), len(monomials), len(support)))
        times[:, np.arange(len(monomials))[:, None], places] = coefficients[:, None]
        adjustment = support.convolution_matrix(shift_weights(support, noise, deviations))
        return cls(span.mT @ times @ adjustment, support)

    def scatter(self, sets: slice, local: Array, shares: Array) -> Array:
        """Return roots of the covariance of the mean scores, or NaN where points are too few."""
        polynomials = self.polynomials[sets]
        size = polynomials.shape[1]
        if local.shape[1] < size:
            return np.full((len(local), size, size), np.nan)
        scores = polynomials @ self.support.monomials(np.moveaxis(local, -1, 0)).swapaxes(0, 1)
        scores -= scores @ shares[..., None]
        scores *= shares[:, None]
        count = 1 / np.vecdot(shares, shares)  # Unequal weights make fewer points count.
        scale = np.sqrt(np.where(np.rint(count) >= size + 2, count / (count - size + 1), np.nan))
        return gram_root(scores.mT).mT * scale[:, None, None]


def coefficient_root(psi: Array, last: Array, y: Array, scatter: Array) -> Array:
    """Return roots of y's covariance, where ``psi y = 0`` and ``last`` is the slope of that along
    the one other unknown."""
    size = y.shape[-1]
    bordered = np.zeros((len(y), size + 1, size + 1))
    bordered[:, :size, :size], bordered[:, size, :size] = psi, y
    bordered[:, :size, size] = last / np.abs(last).max(-1, keepdims=True)
    singular = ~np.isfinite(np.linalg.slogdet(bordered)[1])
    bordered[singular] = np.eye(size + 1)
    inverse = np.where(singular[:, None, None], np.nan, np.linalg.inv(bordered))
    return inverse[:, :size, :size] @ scatter


def parameter_errors(
    kind: type[shapes.Shape], found: dict[str, Array], form: Array, changes: Array, frame: Frame
) -> dict[str, Array]:
    """Return the errors of the parameters ``found`` from ``form``, a batch of quadratic forms.

    ``changes[:, k]`` are independent changes of the forms, of one standard deviation each.
    """
    if kind is shapes.Hyperplane:
        moves = _hyperplane_moves(found["normal"], form, changes, frame)
    elif issubclass(kind, shapes.Sphere):
        axes = np.eye(frame.center.shape[-1])
        moves = _ellipsoid_moves(
            found["center"], found["radius"][:, None], axes, form, changes, frame
        )
        moves["radius"] = moves["semi_axes"][..., 0]
    else:
        lengths, axes = found["semi_axes"], found["axes"]
        moves = _ellipsoid_moves(found["center"], lengths, axes, form, changes, frame)
    return {name: np.hypot.reduce(moves[name], axis=1) for name in found}


def _hyperplane_moves(normal: Array, form: Array, changes: Array, frame: Frame) -> dict[str, Array]:
    length = np.vecdot(2 * form[:, -1, :-1] / frame.scale, normal)[:, None]
    tilt = 2 * changes[..., -1, :-1] / (frame.scale * length)[:, None]
    growth = np.vecdot(tilt, normal[:, None])
    turn = tilt - growth[..., None] * normal[:, None]
    lift = (form[:, None, -1, -1] * growth - changes[..., -1, -1]) / length
    return {"normal": turn, "offset": np.vecdot(turn, frame.center[:, None]) + lift}


def _ellipsoid_moves(
    center: Array, lengths: Array, axes: Array, form: Array, changes: Array, frame: Frame
) -> dict[str, Array]:
    """Perturb to first order, in the coordinates z in which the shape is ``|z|^2 = 1``."""
    q, spans = center.shape[-1], axes * lengths[:, None]
    to_frame = np.zeros_like(form)
    to_frame[:, :q, :q], to_frame[:, q, q] = spans / frame.scale[..., None], 1
    to_frame[:, :q, q] = frame.enter(center)
    level = -(to_frame.mT @ form @ to_frame)[:, q, q]
    change = (to_frame.mT / level[:, None, None])[:, None] @ changes @ to_frame[:, None]

    stretch = -(change.diagonal(0, -2, -1)[..., :q] + change[..., q:, q]) / 2
    moves = {"center": -change[..., q, :q] @ spans.mT, "semi_axes": stretch * lengths[:, None]}
    if lengths.shape[-1] > 1:
        ratios = lengths[:, :, None] / lengths[:, None]
        gaps = np.maximum(np.abs(ratios - ratios.mT), 1e-16) * np.sign(np.tri(q).T - np.tri(q))
        turns = change[..., :q, :q] / np.where(np.eye(q), np.inf, gaps)[:, None]
        moves |= {"axes": axes[:, None] @ turns, "angle": turns[..., 1, 0]}
    return moves
