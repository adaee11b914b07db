"""Wider errors where a curved family bends within them.

The points of a very short cylinder lie near a ring. A tilt then acts through its square, and noise
always finds some tilt that fits. At that tilt the slopes look steep and the errors small, although
the untilted cylinder, and one tilted the other way, fit about as well.
"""

import numpy as np

from alsnb.core.noise import Noise
from alsnb.core.polynomial import Polynomial
from alsnb.core.sums import Sample
from alsnb.core.taubin import for_each_equation, gradient_gram
from alsnb.fitting.problem import Problem
from alsnb.geometry.residuals import linearise
from alsnb.numeric import Array, gram_root, nonzero

# In standard errors: the radius that holds 95 % in a plane, and the one that must hold the shapes
# that fit as well as that. They are sought from a little further out, so most fits find none.
_ALLOWED = 2.45
_COVERED = 2.0
_RADII = 2.8 * 1.15 ** np.arange(12)
_TURNS = 24
_POINTS = 300
_LINEAR = 1e-6  # Under this change of the coefficients, its square is lost in their rounding.


@np.errstate(all="ignore")
def allowing_for_bends(root: Array, problem: Problem, member: Polynomial, sample: Sample) -> Array:
    """Return a root of the covariance, stretched to hold the shapes that the points allow.

    Those are sought in the plane of the two least certain changes.
    """
    family, frame, y = problem.family.released, member.frame, member.coefficients
    if not family.curved or family.equations > 1 or root.shape[1] < 2:
        return root
    # Changes are compared with one unit on all axes, so that a thin cloud does not hide a tilt.
    units = member.monomials.powers(frame.scale / frame.scale.max())
    own, changes = y / units, root / units[:, None]
    changes = (changes - np.outer(own, own @ changes) / (own @ own)) / np.linalg.norm(own)
    _, sizes, turn = np.linalg.svd(changes, full_matrices=False)
    if sizes[0] < _LINEAR:
        return root
    plane, rest = np.split(root @ turn.T, [2], axis=1)

    angles = 2 * np.pi * np.arange(_TURNS) / _TURNS
    tried = (_RADII[:, None, None] * np.c_[np.cos(angles), np.sin(angles)]).reshape(-1, 2)
    others = family.members(frame, y + tried @ plane.T)
    few = Sample.of(sample.points, sample.weights, _POINTS, sample.factors)
    _, feet, slopes, _ = linearise(member, few.points, few.metric(problem.noise))
    slopes = gram_root(slopes[:, 0] * np.sqrt(few.shares)[:, None])
    gram = steepness(member, member.table(feet), few.shares, problem.noise)
    others *= np.sqrt(y @ gram @ y / np.vecdot(others @ gram, others))[:, None]
    # The other parameters are free to make up for the change.
    free = np.linalg.qr(slopes @ rest)[0]
    slopes = slopes - free @ (free.T @ slopes)
    actual, linear = (np.linalg.norm(c @ slopes.T, axis=1) for c in (others, tried @ plane.T))
    allowed = tried[np.linalg.norm(tried, axis=1) * actual < _ALLOWED * linear]

    for _ in range(2 * bool(len(allowed))):  # Stretch towards the farthest, in each dimension.
        far = allowed[np.linalg.norm(allowed, axis=1).argmax()]
        gain = max(np.linalg.norm(far) / _COVERED, 1)
        stretch = np.eye(2) + (gain - 1) * np.outer(far, far) / (far @ far)
        plane, allowed = plane @ stretch, allowed @ np.linalg.inv(stretch)
    return np.hstack([plane, rest])


def steepness(member: Polynomial, table: Array, shares: Array, noise: Noise) -> Array:
    """Return B, where ``c' B c`` is a polynomial's mean squared gradient at a table's points."""
    psi0 = table * shares[..., None, :] @ table.mT
    metric = noise.factor / member.frame.scale[..., None]
    metric = metric / np.abs(metric).max((-2, -1), keepdims=True)
    return for_each_equation(gradient_gram(member.monomials, psi0, metric), len(member.parts))


def at_equal_steepness(changes: Array, member: Polynomial, gram: Array) -> Array:
    """Return columns of changes, each rescaling the member so that its `steepness` stays.

    Distances are then nearly linear in the changes, however thin the points' frame is.
    """
    y = member.coefficients[..., None]
    steepening = y.mT @ gram
    return changes - y * (steepening @ changes / nonzero(steepening @ y))
