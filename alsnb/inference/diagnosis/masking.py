"""Signs that a fit has bent to its outliers so far that no residual stands out.

They only say whether a robust trial, which is slow, is worth its time.
"""

import numpy as np

from alsnb.core.sums import sample_rows
from alsnb.fitting.problem import Solution
from alsnb.inference.checks import outliers
from alsnb.inference.residuals.dependence import widening_of
from alsnb.inference.residuals.scatter import Scatter, scatter_of
from alsnb.inference.residuals.trends import clearest_pattern

_WIDE = 0.01  # Scatter under this share of the shape's size is too little to bend a fit.
_MUCH_CLOSER = 0.2  # The median distance, in sigmas, that is a sign. For noise it is 0.67.
_ROWS = 256
_STEPS = 6
_SLICES = (1, 2, 4, 8)  # The smallest part still needs a point for each parameter.
# Among so few points, one or two strays can bend the fit until they look like the rest. That shows
# as scatter of this share of the points' extent, with a hint of a pattern or of a stray, in sigmas.
_FEW = 80
_FEW_A_PARAMETER = 12
_WIDE_IF_FEW = 0.04
_HINT = 1
_STRAY = 3


def may_hide_outliers(solution: Solution) -> bool:
    scatter, size = scatter_of(solution), solution.family.size
    if scatter is None or scatter.exact or solution.options.robust:
        return False
    are_few = 2 * size < scatter.count <= min(_FEW_A_PARAMETER * size, _FEW)
    if are_few and scatter.sigma > _WIDE_IF_FEW * scatter.extent:
        farthest = max(
            outliers.standardised(scatter).max(), outliers.from_the_others(scatter).max()
        )
        if clearest_pattern(solution).score > _HINT or farthest > _STRAY:
            return True
    # Among many points it takes a clump, such as a target's mount, and that leaves a pattern.
    if scatter.count < _SLICES[-1] * size or scatter.sigma < _WIDE * scatter.size:
        return False
    if widening_of(solution) == 1:
        return False
    return solution.family.equations == 1 and _closest_half(solution, scatter) < _MUCH_CLOSER


def _closest_half(solution: Solution, scatter: Scatter) -> float:
    """Return the least median distance that a nearby shape reaches, over the fit's own RMS.

    This is least trimmed squares on the polynomial's values, which are linear in its coefficients.
    It starts from the whole shape, and from each half, quarter and eighth of it.
    """
    polynomial, sample = solution.polynomial, solution.sample
    assert sample is not None
    rows = scatter.by_place[sample_rows(scatter.count, _ROWS)]
    points = sample.points[scatter.repeats.rows[rows]]
    ways = np.column_stack([polynomial.coefficients, solution.family.tangent(polynomial)])
    columns = polynomial.table(points).T @ ways
    places = np.arange(len(rows)) / len(rows)
    chosen = np.array([places * n // 1 == k for n in _SLICES for k in range(n)])
    for _ in range(_STEPS):
        grams = columns.T * chosen[:, None] @ columns
        steps = np.linalg.pinv(grams[:, 1:, 1:], hermitian=True) @ grams[:, 1:, :1]
        nearby = polynomial.changed(-steps[..., 0] @ ways[:, 1:].T)
        found = np.abs(nearby.sampson_distances(points))
        medians = np.median(found, axis=1)
        chosen = found <= medians[:, None]
    return float(medians.min()) / (scatter.sigma * scatter.unit)
