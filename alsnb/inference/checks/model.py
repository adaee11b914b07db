"""Is there a shape at all, and is it of the kind that was fitted?"""

import numpy as np

from alsnb.geometry.residuals import linearise
from alsnb.inference.chance import CLEAR
from alsnb.inference.checks.finding import Finding, without_residuals
from alsnb.inference.evidence import Evidence
from alsnb.inference.scatter import Scatter

SEVERAL = "If they hold several shapes, separate those first, as find_shapes does."
NO_SHAPE = "Check that these are the right columns, and that the points were taken along a shape."
FORM = 0.03  # A pattern under this share of the points' spread is an error of form.
_LEAST_PATTERN = 0.06  # In units of sigma.


def examine(evidence: Evidence) -> Finding:
    scatter, noun = evidence.scatter, evidence.noun
    if scatter is None or scatter.exact:
        return without_residuals(evidence)
    if (seen := no_shape(evidence)) is not None and not doubles_back(evidence):
        return Finding(False, seen, NO_SHAPE)
    if _has_pattern(evidence, scatter):
        pattern = np.linalg.norm(evidence.pattern.values, axis=1)
        seen = (
            f"The points do not follow the {noun}: they leave it in a smooth pattern, by "
            f"{evidence.pattern.size:.2g} (RMS), which is "
            f"{min(evidence.pattern.size / scatter.sigma, 1) ** 2:.0%} of their scatter."
        )
        rows = scatter.repeats.rows[pattern > evidence.pattern.size]
        return Finding(False, seen, _advice(scatter), rows=rows)
    if _is_all_form(scatter):
        seen = f"The points do not follow the {noun}: they wind about it, far beyond their noise."
        return Finding(False, seen, _advice(scatter))
    if _has_layers(scatter):
        seen = f"The points lie in layers on both sides of the {noun}, and few lie on it."
        return Finding(False, seen, SEVERAL)
    return Finding(True, f"The points follow the {noun}, with no pattern that matters.")


def _advice(scatter: Scatter) -> str:
    if scatter.sigma < FORM * scatter.extent:
        return (
            "It may be an error of form or of the instrument: take the fit as an average over it."
        )
    return f"No richer model removes the pattern. {SEVERAL}"


def _has_pattern(evidence: Evidence, scatter: Scatter) -> bool:
    least = min(_LEAST_PATTERN + scatter.bend / 4 + 1.5 * scatter.bend**2, 0.7) * scatter.sigma
    return evidence.pattern.score > CLEAR and evidence.pattern.size > least


def no_shape(evidence: Evidence) -> str | None:
    """Return the evidence that the points are a cloud, or None if they trace a shape."""
    scatter = evidence.scatter
    if scatter is None or scatter.exact:
        return None
    if _is_filled(evidence, scatter) and not _is_mostly_pattern(evidence, scatter):
        return (
            f"The points fill a region and trace no {evidence.noun}: they scatter about it by "
            f"{scatter.sigma:.2g}, while their whole spread is {scatter.extent:.2g}."
        )
    if _is_a_slice(evidence, scatter):
        return (
            f"The points trace no {evidence.noun}: those that were kept are hardly denser than "
            "those beside them that were left out."
        )
    return None


def doubles_back(evidence: Evidence) -> bool:
    """Whether the points form one narrow band, along which the fit runs there and back."""
    scatter = evidence.scatter
    if scatter is None or scatter.exact or scatter.sigma > 0.22 * scatter.extent:
        return False
    return _is_filled(evidence, scatter) and not _is_mostly_pattern(evidence, scatter)


def _is_mostly_pattern(evidence: Evidence, scatter: Scatter) -> bool:
    return evidence.pattern.score > CLEAR and evidence.pattern.size**2 > 0.6 * scatter.sigma**2


def _is_filled(evidence: Evidence, scatter: Scatter) -> bool:
    """A filled ball is as thick as a sphere with noise of a quarter of its radius."""
    thickness = scatter.sigma * np.median(scatter.curvatures.across)
    if thickness < 0.235 or thickness > 0.45:
        return bool(thickness > 0.45 or scatter.sigma > 0.55 * scatter.extent)
    # In between, it takes the user's word for the noise, or many points that look Gaussian.
    stated = evidence.outcome.problem.sigma
    if stated and abs(scatter.sigma / stated - 1) < 0.25:
        return False
    skewness, kurtosis = scatter.skewness_and_kurtosis
    return scatter.count < 200 or skewness**2 + (kurtosis - 3) ** 2 / 4 > 0.035


def _is_a_slice(evidence: Evidence, scatter: Scatter) -> bool:
    """Whether a robust fit kept a band of a cloud that goes on to both sides of it."""
    outcome = evidence.outcome
    if outcome.outliers is None or not outcome.outliers.total:
        return False
    metric = outcome.outliers.metric(outcome.problem.noise)
    left_out = linearise(evidence.polynomial, outcome.outliers.points, metric).values
    width, each = 2.5 * scatter.sigma, outcome.outliers.total / len(left_out)
    beside = each * np.sum(np.linalg.norm(left_out, axis=1) < 3 * width)
    expected = beside / (3 ** left_out.shape[1] - 1)
    return bool(outcome.n_points - evidence.family.size < 2 * expected)


def _is_all_form(scatter: Scatter) -> bool:
    """Whether the means of a few patches hold nearly all of the scatter."""
    patches = min(32, scatter.count // 6)
    if patches < 8:
        return False
    sums = np.add.reduceat(
        scatter.values[scatter.by_place], np.arange(patches) * scatter.count // patches
    )
    return bool(np.sum(sums**2) * patches / scatter.count > 0.8 * np.sum(scatter.values**2))


def _has_layers(scatter: Scatter) -> bool:
    """Kurtosis less squared skewness is 1 for two values, and 1.8 for uniform noise."""
    skewness, kurtosis = scatter.skewness_and_kurtosis
    rounded = scatter.sigma < scatter.repeats.grid.min()
    return not rounded and kurtosis - skewness**2 < min(1.8 - 3 / scatter.count**0.5, 1.6)
