"""Do the points trace a shape at all, or do they fill a region?"""

import numpy as np
import scipy

from alsnb.core.sample import sample_rows
from alsnb.geometry.residuals import linearise
from alsnb.inference.chance import CLEAR
from alsnb.inference.checks.finding import Finding, figure
from alsnb.inference.evidence import Evidence
from alsnb.inference.residuals.scatter import Scatter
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


def no_shape(evidence: Evidence) -> Finding | None:
    """Return the evidence that the points are a solid or a cloud, or None if they trace a shape."""
    scatter = evidence.scatter
    if scatter is None or scatter.exact:
        return None
    if _is_thick(evidence, scatter) and not doubles_back(evidence):
        seen = (
            f"The points fill a region and trace no {evidence.noun}: they scatter about it by "
            f"{figure(scatter.sigma * scatter.unit)}, which is much of its own thickness."
        )
        return Finding(False, seen, _for_a_solid(evidence) if _is_even(evidence) else _COLUMNS)
    if _is_a_slice(evidence, scatter):
        seen = (
            f"The points trace no {evidence.noun}: those that were kept are hardly denser than "
            "those beside them that were left out."
        )
        return Finding(False, seen, _COLUMNS)
    if joins_clumps(evidence):
        seen = (
            f"The points trace no {evidence.noun}: they lie in clumps, and among so many clumps "
            "a few line up by chance."
        )
        return Finding(False, seen, _COLUMNS)
    return None


def doubles_back(evidence: Evidence) -> bool:
    """Whether the points form one narrow band, along which the fit runs there and back."""
    scatter = evidence.scatter
    if scatter is None or scatter.exact or scatter.sigma > _NARROW * scatter.extent:
        return False
    return _is_thick(evidence, scatter) and not _is_even(evidence)


def _for_a_solid(evidence: Evidence) -> str:
    if evidence.family.basis.q == 2:
        boundary = "outline", "alsnb.edge_points of its picture"
    else:
        boundary = "surface", "skimage.measure.marching_cubes of its volume"
    return (
        f"If they are the inside of an object, fit only its {boundary[0]}: take {boundary[1]}, "
        "or points[scipy.spatial.ConvexHull(points).vertices]."
    )


def _is_even(evidence: Evidence) -> bool:
    """Whether the points end abruptly in their thinnest direction, as a solid does."""
    assert evidence.outcome.sample is not None
    points = evidence.polynomial.frame.enter(evidence.outcome.sample.points)
    across = np.linalg.svd(points - points.mean(0), full_matrices=False).U[:, -1]
    kurtosis = len(across) * np.sum(across**4)
    return bool(kurtosis < min(_EVEN_KURTOSIS, 3 - 2 * (24 / len(across)) ** 0.5))


def _is_thick(evidence: Evidence, scatter: Scatter) -> bool:
    """Whether the scatter is about as wide as the shape, and is no pattern along it."""
    thickness = scatter.sigma * np.median(scatter.curvatures.across)
    if not FILLED <= thickness <= _SURELY_FILLED:
        thick = thickness > _SURELY_FILLED or scatter.sigma > _CLOUD * scatter.extent
    elif (stated := evidence.outcome.problem.sigma) and abs(
        scatter.sigma / stated - 1
    ) < _AS_STATED:
        thick = False  # In between, it takes the user's word, or many points that look Gaussian.
    else:
        skewness, kurtosis = scatter.skewness_and_kurtosis
        thick = scatter.count < _MANY or skewness**2 + (kurtosis - 3) ** 2 / 4 > _NOT_GAUSSIAN
    if not thick:
        return False
    pattern = evidence.pattern
    return not (pattern.score > CLEAR and pattern.size**2 > _MOSTLY_PATTERN * scatter.sigma**2)


def _is_a_slice(evidence: Evidence, scatter: Scatter) -> bool:
    """Whether a robust fit kept a band of a cloud that goes on to both sides of it."""
    return evidence.outcome.n_points - evidence.family.size < 2 * left_beside(evidence, scatter)


def joins_clumps(evidence: Evidence) -> bool:
    """Whether a robust fit kept a few clumps as wide as its noise, and dropped others."""
    outcome, scatter = evidence.outcome, evidence.scatter
    if scatter is None or outcome.sample is None or outcome.outliers is None:
        return False
    if outcome.outliers.total < _MANY_LEFT * outcome.n_points:
        return False
    reach = _CLUMP_REACH * scatter.sigma * scatter.unit
    kept, left = (_share_nearby(each.points, reach) for each in (outcome.sample, outcome.outliers))
    are_alike = left * outcome.outliers.total > kept * outcome.n_points / _DENSER
    return are_alike and 1 / kept < _PLACES_A_PARAMETER * (evidence.family.size + 1)


def _share_nearby(points: Array, reach: float) -> float:
    """Return the mean share of the points that is within reach of one of them."""
    tree = scipy.spatial.KDTree(points[sample_rows(len(points), _CLUMP_SAMPLE)])
    return float(tree.count_neighbors(tree, reach) - tree.n + 1) / tree.n**2


def left_beside(evidence: Evidence, scatter: Scatter) -> float:
    """Return how many points a robust fit left out of a band like its own, right beside it."""
    outliers = evidence.outcome.outliers
    if outliers is None or not outliers.total:
        return 0
    metric = outliers.metric(evidence.outcome.problem.noise)
    distances = linearise(evidence.polynomial, outliers.points, metric).values
    near = np.linalg.norm(distances, axis=1) < _FLANK * _BAND * scatter.sigma
    return float(outliers.total * near.mean() / (_FLANK ** distances.shape[1] - 1))
