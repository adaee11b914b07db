"""The globally nearest point of a conic or quadric.

Along the principal axes, the step to it is ``-g / (mu + values)``, where 2 g is the gradient
and mu is a Lagrange multiplier. The nearest of all is the one for which no denominator is
negative, and there the constraint is monotonic in mu, so it has one root.
"""

import numpy as np

from alsnb.numeric import NUDGE, SMALL, Array, nonzero

_TOLERANCE = 1e-14


def quadric_steps(level: Array, gradient: Array, hessian: Array) -> Array:
    """Return the shortest steps to zero from these values and gradients; NaN if there is none.

    The Hessian is one for all points, or one for each.
    """
    values, vectors = np.linalg.eigh(hessian / 2)
    values[np.abs(values) < 1e-15 * np.abs(values).max(-1, keepdims=True)] = 0
    shared = hessian.ndim == 2
    half_gradient = (
        vectors.T @ gradient.T if shared else np.vecdot(vectors.mT, gradient[:, None]).T
    ) / 2
    steps = np.zeros_like(half_gradient)
    for sign in (1, -1):  # Either way the least value comes first.
        side = np.flatnonzero(sign * level > SMALL)
        own = sign * (values[:, None] if shared else values[side].T)[::sign]
        steps[::sign, side] = _descend(sign * level[side], sign * half_gradient[::sign, side], own)
    return steps.T @ vectors.T if shared else np.vecdot(vectors, steps.T[:, None])


def _descend(level: Array, g: Array, values: Array) -> Array:
    """Solve for ``w = mu - pole``, which keeps its digits when mu is next to the pole."""
    pole = np.maximum(-values[0], 0)
    gaps = all_gaps = values + pole
    # On an axis of symmetry, two points are nearest. A nudge far below rounding picks one.
    nudge = NUDGE * np.sqrt(level * pole)
    g[0] = np.where(np.abs(g[0]) < nudge, nudge, g[0])
    shares = g**2 / level
    total = nonzero(shares.sum(0), SMALL**2)
    high = np.maximum(4 * total, np.sqrt(2 * pole * total))
    low = np.where(pole > 0, np.sqrt(pole * shares[0]), high * NUDGE**2)
    w = np.clip(2 * total - pole, low, high)

    roots = np.full(len(level), np.nan)
    active = np.arange(len(level))
    with np.errstate(all="ignore"):
        for _ in range(100):
            inverse, mu = 1 / (w + gaps), w + pole
            first = shares * inverse
            second = first * inverse * mu
            drop = (first + second).sum(0)  # As a share of the level: 1 at the root.
            excess = np.log(drop)
            low, high = np.where(excess > 0, w, low), np.where(excess > 0, high, w)
            done = np.abs(excess) < _TOLERANCE
            roots[active[done]] = w[done]
            # Newton's method on logarithms, where the drop is close to a straight line.
            w = w * np.exp(excess * drop / (2 * w * (second * inverse).sum(0)))
            w = np.where((low < w) & (w < high), w, np.sqrt(low) * np.sqrt(high))
            if done.all():
                break
            if done.any():
                active, w, low, high, shares = (
                    a[..., ~done] for a in (active, w, low, high, shares)
                )
                if len(pole) > 1:
                    pole, gaps = pole[~done], gaps[:, ~done]
    return -g / (roots + all_gaps)
