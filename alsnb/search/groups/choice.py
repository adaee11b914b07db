"""Which family fits a group of points: the simplest whose noise is nearly the least."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from alsnb.core.multidegrees import LowerSet
from alsnb.core.polynomial import Frame, Polynomial
from alsnb.core.taubin import Taubin
from alsnb.numeric import Array
from alsnb.search.groups.fits import least_noise, span_in
from alsnb.search.scene import Scene, thinned
from alsnb.shapes.family import Family

_FITTED_POINTS = 1000  # They place a shape to a tenth of its noise, which is enough to search by.
_SHARPEST = 0.5  # The most curvature times noise. Two such sheets have 0.7.
_LEAST_GAIN = 1.03  # However penalised a simpler family is, a richer must gain this on it.
_STEPS = 8
_STEP_LENGTHS = np.array([1, 0.5, 0.2, 0.05])[:, None]
_SETTLED = 0.98  # A step that leaves more of the variance than this is the last.


class Fitted(NamedTuple):
    family: Family
    polynomial: Polynomial
    sigma: float


Start = tuple[Family, Polynomial]


def choose(
    scene: Scene, rows: Array, penalties: Mapping[Family, float], margin: float, last: Start | None
) -> Fitted:
    """Fit the families, which are listed simplest first, and return the best.

    A richer one must divide the noise by ``margin`` and by its penalty, beyond what its further
    parameters would gain by chance. The ``last`` fit to much the same points serves as a start.
    """
    points = scene.points.take(thinned(rows, _FITTED_POINTS), axis=0)
    count, least = len(points), scene.least_sigma(rows)
    center = points.mean(0)
    size = math.sqrt(((points - center) ** 2).sum() / count) or 1.0
    frame = Frame(center, np.full(len(center), size))

    @cache
    def taubin_of(monomials: LowerSet) -> Taubin:
        table = frame.table(monomials, points)
        return Taubin.of(monomials, table @ table.T / count, scene.metric)

    def cost(family: Family, sigma: float) -> float:
        """Return the noise, raised by Schwarz's price for each parameter."""
        spare = max(count * family.equations - family.size, 0.5)
        return max(sigma, least) * penalties[family] * count ** (family.size / spare)

    def fit(family: Family, to_beat: float) -> Fitted | None:
        taubin = taubin_of(family.monomials)
        if family.equations == 1:  # No member does better than the best of the family's span.
            y, variance = least_noise(taubin, span_in(family, frame))
            # A curved family has fewer parameters than its span, and so falls short of it.
            spare = max(count - family.size, 1) / max(count - len(family.basis) + 1, 1)
            if cost(family, size * math.sqrt(variance * min(spare, 2))) >= to_beat:
                return None
        if family.curved:
            warm = last is not None and last[0] is family
            starts = _moved(*last, frame) if last and warm else family.starts(frame, taubin.psi)
            y, variance = _descend(family, frame, starts, taubin.for_equations(family.equations))
        polynomial = Polynomial(family.monomials, frame, y)
        if family.curved and to_beat < math.inf and not family.is_sound(polynomial, taubin.psi):
            return None
        found = Fitted(family, polynomial, size * math.sqrt(variance))
        if to_beat == math.inf:
            return found
        better = cost(family, found.sigma) < to_beat
        return found if better and not _folds(found, thinned(points, 32), scene.metric) else None

    best, bar = None, math.inf
    # A rival that is far worse than the last choice need not be fitted at all.
    known = fit(last[0], math.inf) if last and last[0] in penalties else None
    ceiling = margin * cost(known.family, known.sigma) if known else math.inf
    found: Fitted | None
    for family in penalties:
        if known and family is known.family:
            found = known if best is None or cost(family, known.sigma) < bar else None
        else:
            found = fit(family, min(bar, ceiling))
        if found:
            gain = max(margin, _LEAST_GAIN * penalties[family])
            best, bar = found, cost(family, found.sigma) / gain
    assert best is not None
    return best._replace(sigma=max(best.sigma, least))


def _folds(fitted: Fitted, points: Array, metric: Array) -> bool:
    """Say whether a shape bends within its noise, as two sheets do that share out one layer."""
    part = fitted.polynomial.parts[-1]
    slopes, bends = part.slope(points)[1] @ metric, metric.T @ part.hessian(points) @ metric
    return bool(fitted.sigma * np.linalg.norm(bends) > _SHARPEST * np.linalg.norm(slopes))


def _moved(family: Family, before: Polynomial, frame: Frame) -> Array:
    """Return an earlier fit as a start in another frame."""
    rows = before.coefficients.reshape(family.equations, -1)
    moved = rows @ frame.within(before.frame).substitution(before.monomials)
    return family.members(frame, moved.reshape(1, -1))


@np.errstate(all="ignore")
def _descend(family: Family, frame: Frame, starts: Array, taubin: Taubin) -> tuple[Array, Any]:
    """Improve the best start, by Taubin's fit within its tangent space a few times.

    From a start as rough as a seed's, that gets further than Levenberg and Marquardt's steps do.
    """

    def best_of(members: Array) -> tuple[Array, Any]:
        variances = taubin(members)
        variances = np.where(np.isfinite(variances), np.abs(variances), np.inf)
        return members[variances.argmin()], variances.min()

    y, variance = best_of(starts)
    for _ in range(_STEPS if np.isfinite(variance) else 0):
        tangent = family.tangent(Polynomial(family.monomials, frame, y))
        if not np.isfinite(tangent).all():
            break
        aim = taubin.least_in(np.c_[y, tangent])
        along = float(aim @ y)
        step = aim / math.copysign(max(abs(along), 1e-3), along) - y
        before = variance
        y, variance = best_of(np.vstack([y, family.members(frame, y + _STEP_LENGTHS * step)]))
        if variance > _SETTLED * before or variance < 1e-13:
            break
    return y, variance
