"""Whether further columns explain more of a target than chance would, if neighbours may agree."""

import math
from typing import NamedTuple

import numpy as np

from alsnb.core.multidegrees import up_to
from alsnb.fitting.problem import Solution, derived
from alsnb.inference.chance import CLEAR, SUGGESTIVE, z_score
from alsnb.inference.residuals.scatter import Scatter, scatter_of
from alsnb.numeric import Array, nonzero
from alsnb.shapes.ellipsoid import ELLIPSOID

_MAX_TERMS = 70  # A quartic in four variables. Larger tests are slow, and weak.
FAINTEST = 0.02  # In sigmas. A weaker pattern is ignored, however many points show it.
# In sigmas: the least pattern that counts on a flat shape, and on the most sharply bent one.
_LEAST_PATTERN = 0.06
_LEAST_IF_BENT = 0.7


class Trend(NamedTuple):
    """The explained part of a target, its RMS beyond chance, and the `z_score` of that."""

    values: Array
    size: float
    score: float
    terms: int = 0


def trend_of(target: Array, known: Array, further: Array, by_place: Array) -> Trend:
    """An F test. ``target`` is over (point, equation), across the orthonormal columns ``known``."""
    flat, (used, new) = target.ravel(), (a.reshape(target.size, -1) for a in (known, further))
    new = new / nonzero(np.linalg.norm(new, axis=0))
    new = new - used @ (used.T @ new)
    squares, vectors = np.linalg.eigh(new.T @ new)
    new = new @ (vectors / np.sqrt(nonzero(np.abs(squares))))[:, squares > 1e-12]
    added = new.shape[1]
    spare: float = target.size - used.shape[1] - added
    if not added or spare < 2:
        return Trend(0 * target, 0.0, 0.0)
    explained = new @ (new.T @ flat)
    rest = flat - explained
    variance = nonzero(float(rest @ rest) / spare)
    # The noise may vary by place.
    level = max(variance, float(np.vecdot(new, new) @ rest**2) / added)
    columns = np.hstack([used, new]).reshape(*target.shape, -1)
    coarse, patches = _coarse_variance(rest.reshape(target.shape), columns, by_place)
    if patches and z_score(coarse / variance, patches) > SUGGESTIVE:
        spare = patches
    level, gain = max(level, coarse), float(explained @ explained)
    size = math.sqrt(max(gain - added * level, 0) / target.size)
    return Trend(
        explained.reshape(target.shape), size, z_score(gain / added / level, added, spare), added
    )


def _coarse_variance(rest: Array, columns: Array, by_place: Array) -> tuple[float, float]:
    """Return the variance as the means of patches show it, and its degrees of freedom."""
    count = len(rest)
    patches = 2 ** math.ceil(math.log2(2 * columns.shape[-1] + 6))
    if 2 * patches > count:
        return 0.0, 0.0
    starts = np.arange(patches) * count // patches
    sums, absorbed = (np.add.reduceat(a[by_place], starts) for a in (rest, columns))
    spare = sums.size - np.sum(absorbed**2) * patches / count
    return float(np.sum(sums**2) * patches / count / spare), float(spare)


def _patterns(scatter: Scatter, degree: int, regular: bool) -> dict[int, Trend]:
    """Return the smooth patterns that a model of this degree left, by their own degree.

    On a ``regular`` shape, whose gradient never vanishes, the terms are scaled as the model's own
    are. Else those would count again as further terms that are nearly 0, and weaken the test.
    """
    (count, equations), q = scatter.values.shape, scatter.feet.shape[1]
    found, scales = {}, scatter.slopes[:, :1, 0] if regular and equations == 1 else 1
    for richer in range(max(degree, 2), max(degree + 1, 4) + 1):
        if math.comb(q + richer, q) > (min(_MAX_TERMS, count) if richer > 2 else _MAX_TERMS):
            break
        table = up_to(q, richer).monomials(scatter.feet.T).T * scales
        further = np.eye(equations)[:, :, None] * table[:, None, None]
        found[richer] = trend_of(scatter.values, scatter.design, further, scatter.by_place)
    return found


@derived
def patterns_of(solution: Solution) -> dict[int, Trend]:
    scatter = scatter_of(solution)
    assert scatter is not None
    # A named shape of high degree, as the torus, is no freer than a quadric.
    family, degree = solution.family, solution.basis.degree
    regular = family.model.is_regular or solution.noun in ELLIPSOID.names
    return _patterns(scatter, min(degree, 2) if family.is_named else degree, regular)


@derived
def clearest_pattern(solution: Solution) -> Trend:
    """The clearest smooth pattern along the shape."""
    scatter = scatter_of(solution)
    assert scatter is not None
    none = Trend(0 * scatter.values, 0.0, 0.0)
    return max([none, *patterns_of(solution).values()], key=lambda trend: trend.score)


def has_pattern(solution: Solution) -> bool:
    return pattern_score(solution) > CLEAR


@derived
def pattern_score(solution: Solution) -> float:
    """It is 0 for no more than the faint pattern that distances from a curve always have."""
    if (scatter := scatter_of(solution)) is None or scatter.exact:
        return 0
    least = min(_LEAST_PATTERN + scatter.bend / 4 + 1.5 * scatter.bend**2, _LEAST_IF_BENT)
    return (
        clearest_pattern(solution).score
        if clearest_pattern(solution).size > least * scatter.sigma
        else 0
    )
