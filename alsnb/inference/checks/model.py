"""Are the points of the kind of shape that was fitted, up to a small error of form?"""

import numpy as np

from alsnb.inference.chance import CLEAR, surprise
from alsnb.inference.checks import region
from alsnb.inference.checks.finding import (
    ALLOWED_FOR,
    Finding,
    figure,
    with_article,
    without_residuals,
)
from alsnb.inference.evidence import Evidence
from alsnb.inference.scatter import Scatter

SEVERAL = "If they hold several shapes, separate those first, as find_shapes does."
# A departure is an error of form while its RMS is under this share of the shape's size. A pentagon
# is just beyond it as a circle, and so is an ellipse of 1.2 to 1.
FORM = 0.06
# Half as much is too much, if a conic or quadric leaves no more than this share of the scatter.
_LEFT_BY_ANOTHER = 0.6
_TWO_LAYERS = 1.35  # See `_flatness`.


def examine(evidence: Evidence) -> Finding:
    scatter, noun = evidence.scatter, evidence.noun
    if scatter is None or scatter.exact:
        return without_residuals(evidence)
    if (cloud := region.no_shape(evidence)) is not None:
        return cloud
    if evidence.has_pattern:
        pattern, size = evidence.pattern, _shared(evidence, scatter)
        rows = scatter.repeats.rows[np.linalg.norm(pattern.values, axis=1) > pattern.size]
        return _departure(evidence, scatter, size)._replace(rows=rows)
    if _is_all_form(scatter):
        return _departure(evidence, scatter, scatter.sigma)
    if _flatness(scatter) < min(1.8 - 3 / scatter.count**0.5, 1.6) and not scatter.is_coarse:
        if _flatness(scatter) > _TWO_LAYERS and scatter.sigma < FORM * scatter.size:
            return _departure(evidence, scatter, scatter.sigma)
        seen = f"The points lie in layers on both sides of the {noun}, and few lie on it."
        return Finding(False, seen, SEVERAL)
    if _could_be_a_cloud(scatter):
        return Finding(None, f"So few points could lie this near {with_article(noun)} by chance.")
    return Finding(True, f"The points follow the {noun}, with no pattern that matters.")


def _departure(evidence: Evidence, scatter: Scatter, size: float) -> Finding:
    """Return the finding for points that leave the shape by ``size`` (RMS), beyond their noise."""
    noun, amount = evidence.noun, figure(size * scatter.unit)
    noise = max(scatter.sigma**2 - size**2, 0) ** 0.5  # Wide noise leaves a pattern of its own.
    if size > np.hypot(FORM * scatter.size, noise / 4) or _is_another_quadric(evidence, scatter):
        seen = (
            f"The points do not follow the {noun}: they leave it in a smooth pattern, by {amount} "
            f"(RMS), which is {min(size / scatter.sigma, 1) ** 2:.0%} of their scatter."
        )
        return Finding(False, seen, f"No richer model removes the pattern. {SEVERAL}")
    what = "outline" if evidence.family.basis.q == 2 else "surface"
    what = "curve" if evidence.family.equations > 1 or noun == "line" else what
    ideal = with_article(noun) if evidence.shape else "the fit"
    seen = f"The {what} departs from {ideal} by {amount} (RMS)"
    if evidence.error_kind == "blocks":
        return Finding(False, f"{seen}; {ALLOWED_FOR}.", harmless=True)
    if evidence.errors_suffice:
        return Finding(False, f"{seen}, which hardly affects the errors.", harmless=True)
    advice = f'They are about {figure(evidence.widening)} times too small: use errors="blocks".'
    return Finding(False, f"{seen}, and the errors ignore that.", advice, {"errors": "blocks"})


def _shared(evidence: Evidence, scatter: Scatter) -> float:
    """Return the RMS of what is no noise: the smooth pattern, or all that patches show."""
    return scatter.sigma if _is_all_form(scatter) else evidence.pattern.size


def _is_another_quadric(evidence: Evidence, scatter: Scatter) -> bool:
    """On a short arc the fit absorbs most of the difference, so go by the arc's own depth."""
    trend, family = evidence.patterns.get(2), evidence.family
    if trend is None or trend.score < CLEAR or family.genus in ("", "ellipsoid", "quadric"):
        return False
    left = np.linalg.norm(scatter.values - trend.values) / (scatter.spare - trend.terms) ** 0.5
    return bool(left < _LEFT_BY_ANOTHER * scatter.sigma and trend.size > FORM / 2 * scatter.depth)


def _is_all_form(scatter: Scatter) -> bool:
    """Whether the means of a few patches hold nearly all of the scatter."""
    patches = min(32, scatter.count // 6)
    if patches < 8:
        return False
    sums = np.add.reduceat(
        scatter.values[scatter.by_place], np.arange(patches) * scatter.count // patches
    )
    return bool(np.sum(sums**2) * patches / scatter.count > 0.8 * np.sum(scatter.values**2))


def _flatness(scatter: Scatter) -> float:
    """Kurtosis less squared skewness: 1 for two layers, 1.5 for a wave, 1.8 for uniform noise."""
    skewness, kurtosis = scatter.skewness_and_kurtosis
    return kurtosis - skewness**2


def _could_be_a_cloud(scatter: Scatter) -> bool:
    """Whether, among few points, the noise could well be as wide as that of a filled region."""
    ratio = (scatter.sigma / (region.FILLED * scatter.size)) ** 2
    return scatter.spare < 10 and surprise(ratio, scatter.spare) > -1.64  # One-sided, at 95 %.
