"""Shapes through minimal samples, and weighted fits, for any family and many shapes at once."""

import numpy as np

from alsnb.consensus.design import Design, typical_slope
from alsnb.core.polynomial import Frame, Sampson
from alsnb.core.taubin import Taubin, ratio_and_slope
from alsnb.numeric import EPS, SMALL, Array, nonzero, tangent_space, unit

_NUDGE = 1e-7  # The step of the differences that find a curved family's tangents.
_NEGLIGIBLE = 1e-9  # A direction in which no member reaches this far is not in the family's span.
_FIRST_STEPS = 4  # A curved family's starts are rough, and take these steps before they are judged.


def span_of(design: Design) -> Array:
    """Return orthonormal columns whose combinations include each equation of every member.

    Fixed values can leave fewer than the basis has, and so make for smaller minimal samples.
    """
    family = design.family
    span = family.span(design.frame)
    span = np.broadcast_to(span, (len(design.table), *span.shape[-2:]))
    if not family.fixed or len(span) > 1:
        return span
    size = span.shape[-1]
    mixtures = np.random.default_rng(0).normal(size=(1, 4 * size, family.equations, size))
    members = into_family(design, mixtures @ span[0].T).reshape(-1, span.shape[1])
    axes, sizes, _ = np.linalg.svd(np.nan_to_num(members).T, full_matrices=False)
    return axes[None, :, sizes > _NEGLIGIBLE * sizes[0]]


def through(design: Design, span: Array, samples: Array) -> Array:
    """Return the shapes of the span through minimal samples, which are rows of point numbers."""
    terms = (span.mT @ design.table).mT[:, samples]
    free = np.linalg.qr(terms.mT, mode="complete")[0][..., samples.shape[1] :]
    shapes = free.mT @ span.mT[:, None]
    return shapes if design.family.equations == 1 else into_family(design, _plane_first(shapes))


def into_family(design: Design, shapes: Array) -> Array:
    """Return the members of a curved family that are near some shapes of its span."""
    flat = shapes.reshape(len(shapes), -1, shapes.shape[-2] * shapes.shape[-1])
    members = np.array([design.family.members(design.frame.take(k), s) for k, s in enumerate(flat)])
    return np.where(np.isfinite(members), members, flat).reshape(shapes.shape)


def fitted(design: Design, weights: Array) -> Array:
    """Return Taubin's fit under each row of weights, with no need of a start."""
    taubin = design.taubin(weights + EPS * ~design.wild[:, None] * ~weights.any(2, keepdims=True))
    if not design.family.curved:
        return taubin.least_in(span_of(design)[:, None])[:, :, None]
    starts = [
        [_best_start(design, k, Taubin(*each)) for each in zip(psi, gram, strict=True)]
        for k, (psi, gram) in enumerate(zip(*taubin, strict=True))
    ]
    shapes = into_family(design, np.array(starts))
    for _ in range(_FIRST_STEPS):
        residuals = design.residuals(shapes)
        typical = typical_slope(residuals, weights)
        shapes = stepped(design, shapes, residuals._replace(squared_gradients=typical), weights)[0]
    return shapes


def stepped(
    design: Design, shapes: Array, residuals: Sampson, weights: Array
) -> tuple[Array, Array]:
    """Return the shapes after a Gauss-Newton step on Taubin's ratio, and their covariance roots."""
    sets, count, equations, terms = shapes.shape
    weights = (weights[:, :, None] / residuals.squared_gradients).reshape(
        sets, count * equations, -1
    )
    values, flat = residuals.values.reshape(weights.shape), shapes.reshape(sets, -1, terms)
    (psi, gram), weighted = design.taubin(weights), weights * values
    square, psi_c = np.vecdot(weighted, values), weighted @ design.table.mT
    _, slope = ratio_and_slope(flat, square, psi_c, (gram @ flat[..., None])[..., 0])
    slope = slope.reshape(*shapes.shape, 1)

    tangents = _tangents(design, shapes)
    curvature = (tangents @ psi.reshape(*shapes.shape, terms) @ tangents.mT).sum(2)
    sizes, axes = np.linalg.eigh(curvature)
    sizes = np.maximum(sizes, nonzero(EPS * sizes[..., -1:], SMALL))
    roots = (axes.mT / np.sqrt(sizes)[..., None])[:, :, None] @ tangents
    moved = shapes - ((roots @ slope).sum(2, keepdims=True).mT @ roots)[..., 0, :]
    if design.family.curved:
        return into_family(design, moved), roots
    return unit(moved), roots


def _tangents(design: Design, shapes: Array) -> Array:
    """Return the ways to move each shape, as (sets, shapes, equations, parameters, monomials)."""
    family, span = design.family, design.family.span(design.frame)
    span = span.reshape(-1, 1, 1, *span.shape[-2:])
    if not family.curved:
        return np.asarray(tangent_space((shapes[..., None, :] @ span)[..., 0, :]).mT @ span.mT)
    # Unlike `Family.tangent`, differences of `members` take all the shapes in one call.
    sets, count, equations, terms = shapes.shape
    nudges = np.array([np.kron(np.eye(equations), each.T) for each in span[:, 0, 0]])
    nudges = np.concatenate([0 * nudges[:, :1], _NUDGE * nudges], axis=1)
    nearby = shapes.reshape(sets, count, 1, -1) + nudges[:, None]
    members = into_family(design, nearby.reshape(sets, -1, equations, terms)).reshape(nearby.shape)
    first, others = members[:, :, :1], members[:, :, 1:]
    changes = others * np.sign(others @ first.mT) - first
    ways = np.linalg.svd(changes, full_matrices=False)[2][:, :, : family.size]
    return ways.reshape(sets, count, -1, equations, terms).swapaxes(2, 3)


def _best_start(design: Design, index: int, taubin: Taubin) -> Array:
    """A family finds its starts about the points' mean, so the frame is moved there and back."""
    family, frame, psi = design.family, design.frame.take(index), taubin.psi
    mean = psi[0, family.monomials.pure_powers[0]] / psi[0, 0]
    back = Frame(-mean, np.ones_like(mean)).substitution(family.monomials)
    starts = family.starts(Frame(frame.leave(mean), frame.scale), back @ psi @ back.T / psi[0, 0])
    starts = np.nan_to_num(starts).reshape(len(starts), family.equations, -1) @ back
    ratios = np.where(starts.any(-1), taubin(starts), np.inf)
    return np.asarray(starts[np.nan_to_num(ratios.sum(1), nan=np.inf).argmin()])


def _plane_first(shapes: Array) -> Array:
    """Mix two equations of a curve so that the first lacks the last monomial, as a plane does."""
    last = unit(nonzero(shapes[..., -1], SMALL))
    return np.stack([last[..., ::-1] * [1, -1], last], axis=-2) @ shapes
