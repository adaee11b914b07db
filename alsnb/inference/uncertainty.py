"""Standard errors: the sandwich formula, and how they carry over to shapes."""

from dataclasses import replace
from typing import Any

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet
from alsnb.algebra.polynomial import Polynomial
from alsnb.core.hermite import shift_weights
from alsnb.core.noise import Noise
from alsnb.core.sample import Sample
from alsnb.geometry.classify import classify
from alsnb.geometry.shapes import Shape
from alsnb.numeric import Array, gram_root, in_blocks

_LENGTHS = ("radius", "semi_axes", "focal_lengths")


def tangent_space(y: Array) -> Array:
    """Return orthonormal columns across ``y``: the changes that are not just a change of scale."""
    return np.linalg.qr(y[..., None], mode="complete")[0][..., 1:]


def adjusted_scores(
    equations: Array, support: LowerSet, frame: Frame, noise: Noise, sigma: float, sample: Sample
) -> Array:
    """Return the values of polynomials with the noise taken out, one row a point."""
    weights = shift_weights(support, noise, sigma * noise.deviations / frame.scale)
    adjusted = support.convolve_polynomials(weights, equations)
    size = max(2**21 // len(support), 1)
    return in_blocks(
        lambda u: (adjusted @ support.monomials(u.T)).T, frame.enter(sample.points), size
    )


def sandwich(scores: Array, jacobian: Array, sample: Sample, fitted: int) -> Array | str:
    """Return a root of the covariance of parameters that make the mean of ``scores`` zero.

    Each row counts as one measurement, so a common factor in the weights changes nothing.
    """
    shares = sample.shares
    count = sample.total / len(shares) / (shares @ shares)
    if round(count) < fitted + 3:
        return f"they take at least {fitted + 3} points, as {fitted} are used up by the fit"
    scale = np.sqrt(len(shares) / sample.total * count / (count - fitted))
    meat = gram_root(shares[:, None] * (scores - shares @ scores)).T * scale
    rows = np.abs(jacobian).max(1, keepdims=True) + 1e-300
    columns = np.abs(jacobian / rows).max(0) + 1e-300
    if not np.isfinite(jacobian).all() or np.linalg.cond(jacobian / rows / columns) > 1e14:
        return "the points do not determine the fit well enough"
    return np.linalg.solve(jacobian / rows / columns, meat / rows) / columns[:, None]


def _principal(root: Array) -> Array:
    """Return independent displacements of one standard deviation each, largest first, in rows."""
    directions, sizes, _ = np.linalg.svd(root, full_matrices=False)
    return (directions * sizes).T[sizes > 1e-9 * sizes[0]]


def _moved(polynomial: Polynomial, change: Array, is_round: bool) -> Any:
    return classify(replace(polynomial, coefficients=polynomial.coefficients + change), is_round)


def shape_errors(
    polynomial: Polynomial, shape: Shape, root: Array, is_round: bool
) -> dict[str, Any] | None:
    """Return errors by central differences, or None where the least change alters the kind."""
    center = shape.parameters()
    errors = {name: np.zeros(np.shape(value)) for name, value in center.items()}
    for displacement in _principal(root):
        size = np.linalg.norm(displacement)
        step = np.clip(1e-3 * size, 1e-12, 1e-6) / size
        ends = [_moved(polynomial, sign * step * displacement, is_round) for sign in (1, -1)]
        if any(end.kind != shape.kind for end in ends):
            return None
        for name, value in center.items():
            after, before = (_change(name, value, end.parameters()[name]) for end in ends)
            errors[name] = np.hypot(errors[name], (after - before) / (2 * step))
    return {name: error if error.ndim else float(error) for name, error in errors.items()}


def _change(name: str, start: Any, end: Any) -> Any:
    if name == "angle":
        return (end - start + np.pi / 2) % np.pi - np.pi / 2
    return end * np.sign((start * end).sum(0)) - start if name == "axes" else end - start


def doubts(
    polynomial: Polynomial,
    shape: Shape | None,
    root: Array,
    errors: dict[str, Any] | None,
    is_round: bool,
) -> tuple[str, ...]:
    """Say so if the points hardly determine the result."""
    remedy = "Take the errors as rough. Cover more of the shape, or fit a simpler model."
    if shape is not None and errors is not None:
        for name in set(_LENGTHS) & set(errors):
            share = np.max(errors[name] / shape.parameters()[name])
            if share > 0.15:
                return (
                    f"The points hardly determine this {shape.kind}: its size is uncertain by "
                    f"{share:.0%} or more. {remedy}",
                )
    if shape is not None:
        changes = [sign * 3 * step for step in _principal(root)[:2] for sign in (1, -1)]
        others = {_moved(polynomial, change, is_round).kind for change in changes} - {shape.kind}
        if others:
            return (
                f"The points hardly determine the kind of shape: within their noise it could "
                f"also be: {', '.join(sorted(others))}. {remedy}",
            )
    if np.linalg.norm(root) > 0.2:
        return (
            f"The points hardly determine the polynomial: quite different ones fit too. {remedy}",
        )
    return ()
