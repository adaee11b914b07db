"""Which motions map a space of polynomials to itself (section 4).

A motion that can be made by degrees keeps a space just when its generator, a differential
operator, does. That covers general bases as well as the paper's sets of monomials.
"""

from collections.abc import Iterator

import numpy as np

from alsnb.core.multidegrees import LowerSet
from alsnb.numeric import Array

_TOLERANCE = 1e-10


def _action(span: Array, image: Array) -> Array | None:
    """Return the matrix X with ``image = X @ span``, or None if the image leaves the span."""
    action = np.linalg.lstsq(span.T, image.T)[0].T
    sizes = np.abs(image).max(1, keepdims=True)
    return action if (np.abs(action @ span - image) <= _TOLERANCE * sizes).all() else None


def survives_translation(monomials: LowerSet, span: Array) -> bool:
    """Say whether the rows of ``span`` are closed under derivatives (Assumption 1)."""
    return all(_action(span, image) is not None for image in monomials.differentiate(span))


def survives_scaling(monomials: LowerSet, span: Array) -> bool:
    return _action(span, span * monomials.degrees) is not None


def survives_rotation(monomials: LowerSet, span: Array, norm: Array | None = None) -> bool:
    """Say whether orthogonal maps keep the span and, if given, ``|norm @ theta|`` too."""
    mirror = _action(span, span * (-1) ** monomials.rows[:, 0])
    turns = list(_turns(monomials, span))
    if mirror is None or any(turn is None for turn in turns):
        return False
    if norm is None:
        return True
    gram = norm.T @ norm
    changes = [mirror @ gram @ mirror.T - gram]
    changes += [turn @ gram + gram @ turn.T for turn in turns if turn is not None]
    return bool(np.abs(changes).max() <= _TOLERANCE * np.abs(gram).max())


def _turns(monomials: LowerSet, span: Array) -> Iterator[Array | None]:
    """Yield the action of ``x_i d_0 - x_0 d_i`` for each i; these generate all rotations."""
    wider = monomials.doubled
    units = np.eye(monomials.q, dtype=int)
    gradient = monomials.differentiate(span)

    def times(polynomials: Array, multidegree: Array) -> Array:
        product = np.zeros((len(span), len(wider) + 1))  # The last column takes what falls out.
        product[:, wider.index(monomials.rows + multidegree)] = polynomials
        return product

    for i in range(1, monomials.q):
        image = times(gradient[0], units[i]) - times(gradient[i], units[0])
        yield _action(times(span, 0 * units[0]), image)


def degrees_along(monomials: LowerSet, span: Array, directions: Array) -> Array:
    """Return each polynomial's degree along the space that the columns of ``directions`` span."""
    generic = directions @ np.random.default_rng(0).uniform(1, 2, directions.shape[1])
    degrees = np.zeros(len(span), dtype=int)
    for _ in range(monomials.degree):
        parts = monomials.differentiate(span) * generic[:, None, None]
        span = parts.sum(0)
        span[np.abs(span) <= _TOLERANCE * np.abs(parts).sum(0)] = 0
        degrees += span.any(1)
    return degrees
