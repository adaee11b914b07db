"""Do the points trace a shape at all, or do they fill a region?"""

import numpy as np
import scipy

from alsnb.core.sums import sample_rows
from alsnb.fitting.problem import Solution
from alsnb.geometry.residuals import linearise
from alsnb.inference.chance import CLEAR
from alsnb.inference.checks.finding import Finding, figure
from alsnb.inference.residuals.scatter import Scatter, scatter_of
from alsnb.inference.residuals.trends import clearest_pattern
from alsnb.notes import LIBRARY, Aside, Note
from alsnb.numeric import Array

# Sigma over the radius. A filled ball looks like a sphere with noise of a quarter of its radius.
FILLED = 0.235
_SURELY_FILLED = 0.45
_CLOUD = 0.55  # Sigma over the points' widest deviation.
_NARROW = 0.22  # The same, for a band of points.
_EVEN_KURTOSIS = 2.5  # Across a solid it is 1.8 to 2.2, and across a band of noise it is 3.
_CLUMP_REACH = 4  # In sigmas. Nearly all pairs of a clump as wide as the noise are this near.
_CLUMP_SAMPLE = 300
_MANY_LEFT = 0.1  # Outliers for each inlier. Fewer do not amount to a clump.
_DENSER = 3  # Inliers with this many times the neighbours of the outliers stand out from them.
_PLACES_A_PARAMETER = 2  # Chance lines up as many clumps as there are parameters, and a few more.
_COLUMNS = "Check that these are the right columns, and that the points were taken along a shape."
_AS_STATED = 0.25  # A sigma within this share of the stated one is the noise that the user expects.
# From so many points, Jarque and Bera's measure of the residuals tells a solid from wide noise.
_MANY = 200
_NOT_GAUSSIAN = 0.035
_MOSTLY_PATTERN = 0.6  # Of the variance. Such scatter comes of a wrong shape, and not of a solid.
# A robust fit's band in sigmas, and the reach of its flanks in bands.
_BAND = 2.5
_FLANK = 3


def no_shape(solution: Solution) -> Finding | None:
    """Return the evidence that the points are a solid or a cloud, or None if they trace a shape."""
    scatter = scatter_of(solution)
    if scatter is None or scatter.exact:
        return None
    if _is_thick(solution, scatter) and not doubles_back(solution):
        seen = (
            f"The points fill a region and trace no {solution.noun}: they scatter about it by "
            f"{figure(scatter.sigma * scatter.unit)}, which is much of its own thickness."
        )
        return Finding(False, seen, _for_a_solid(solution) if _is_even(solution) else _COLUMNS)
    if _is_a_slice(solution, scatter):
        seen = (
            f"The points trace no {solution.noun}: those that were kept are hardly denser than "
            "those beside them that were left out."
        )
        return Finding(False, seen, _COLUMNS)
    if joins_clumps(solution):
        seen = (
            f"The points trace no {solution.noun}: they lie in clumps, and among so many clumps "
            "a few line up by chance."
        )
        return Finding(False, seen, _COLUMNS)
    return None


def doubles_back(solution: Solution) -> bool:
    """Whether the points form one narrow band, along which the fit runs there and back."""
    scatter = scatter_of(solution)
    if scatter is None or scatter.exact or scatter.sigma > _NARROW * scatter.extent:
        return False
    return _is_thick(solution, scatter) and not _is_even(solution)


def _for_a_solid(solution: Solution) -> Note:
    if solution.basis.q == 2:
        boundary, way = "outline", "alsnb.edge_points of its picture"
    else:
        boundary, way = "surface", "skimage.measure.marching_cubes of its volume"
    how = Aside(LIBRARY, f": take {way}, or points[scipy.spatial.ConvexHull(points).vertices]")
    return Note(f"If they are the inside of an object, fit only its {boundary}", how, ".")


def _is_even(solution: Solution) -> bool:
    """Whether the points end abruptly in their thinnest direction, as a solid does."""
    assert solution.sample is not None
    points = solution.polynomial.frame.enter(solution.sample.points)
    across = np.linalg.svd(points - points.mean(0), full_matrices=False).U[:, -1]
    kurtosis = len(across) * np.sum(across**4)
    return bool(kurtosis < min(_EVEN_KURTOSIS, 3 - 2 * (24 / len(across)) ** 0.5))


def _is_thick(solution: Solution, scatter: Scatter) -> bool:
    """Whether the scatter is about as wide as the shape, and is no pattern along it."""
    thickness = scatter.sigma * np.median(scatter.curvatures.across)
    if not FILLED <= thickness <= _SURELY_FILLED:
        thick = thickness > _SURELY_FILLED or scatter.sigma > _CLOUD * scatter.extent
    elif (stated := solution.problem.sigma) and abs(scatter.sigma / stated - 1) < _AS_STATED:
        thick = False  # In between, it takes the user's word, or many points that look Gaussian.
    else:
        skewness, kurtosis = scatter.skewness_and_kurtosis
        thick = scatter.count < _MANY or skewness**2 + (kurtosis - 3) ** 2 / 4 > _NOT_GAUSSIAN
    if not thick:
        return False
    pattern = clearest_pattern(solution)
    return not (pattern.score > CLEAR and pattern.size**2 > _MOSTLY_PATTERN * scatter.sigma**2)


def _is_a_slice(solution: Solution, scatter: Scatter) -> bool:
    """Whether a robust fit kept a band of a cloud that goes on to both sides of it."""
    return solution.n_points - solution.family.size < 2 * left_beside(solution, scatter)


def joins_clumps(solution: Solution) -> bool:
    """Whether a robust fit kept a few clumps as wide as its noise, and dropped others."""
    scatter = scatter_of(solution)
    if scatter is None or solution.sample is None or solution.outliers is None:
        return False
    if solution.outliers.total < _MANY_LEFT * solution.n_points:
        return False
    reach = _CLUMP_REACH * scatter.sigma * scatter.unit
    kept, left = (
        _share_nearby(each.points, reach) for each in (solution.sample, solution.outliers)
    )
    are_alike = left * solution.outliers.total > kept * solution.n_points / _DENSER
    return are_alike and 1 / kept < _PLACES_A_PARAMETER * (solution.family.size + 1)


def _share_nearby(points: Array, reach: float) -> float:
    """Return the mean share of the points that is within reach of one of them."""
    tree = scipy.spatial.KDTree(points[sample_rows(len(points), _CLUMP_SAMPLE)])
    return float(tree.count_neighbors(tree, reach) - tree.n + 1) / tree.n**2


def left_beside(solution: Solution, scatter: Scatter) -> float:
    """Return how many points a robust fit left out of a band like its own, right beside it."""
    outliers = solution.outliers
    if outliers is None or not outliers.total:
        return 0
    metric = outliers.metric(solution.problem.noise)
    distances = linearise(solution.polynomial, outliers.points, metric).values
    near = np.linalg.norm(distances, axis=1) < _FLANK * _BAND * scatter.sigma
    return float(outliers.total * near.mean() / (_FLANK ** distances.shape[1] - 1))
