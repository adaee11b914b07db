"""Are the points of the kind of shape that was fitted, up to a small error of form?"""

import numpy as np

from alsnb.errors import with_article
from alsnb.fitting.problem import Solution
from alsnb.inference.chance import CLEAR, z_score
from alsnb.inference.checks import region
from alsnb.inference.checks.finding import (
    ALLOWED_FOR,
    USE_BLOCKS,
    Finding,
    figure,
    without_residuals,
)
from alsnb.inference.residuals.dependence import is_dependent, widening_of
from alsnb.inference.residuals.scatter import Scatter, scatter_of
from alsnb.inference.residuals.trends import clearest_pattern, has_pattern, patterns_of
from alsnb.inference.uncertainty.errors import error_kind_of, errors_suffice
from alsnb.notes import Call, Note, Option, sentences
from alsnb.shapes.ellipsoid import ELLIPSOID

SEVERAL = Note(
    "If they hold several shapes, separate those first, as ", Call("find_shapes"), " does."
)
# A departure is an error of form while its RMS is under this share of the shape's size. As a
# circle, that allows an ellipse of 1.2 to 1, as oval as stems and old coins are, but no square.
FORM = 0.07
_LEFT_BY_A_QUADRIC = 0.6  # The share of the scatter that may be left, if a quadric explains it.
_ENOUGH_TO_TELL = 100  # With fewer points, any smooth outline could pass for an exact ellipse.
# See `_flatness`.
_TWO_LAYERS = 1.35
_FLATTEST_NOISE = 1.6
_UNIFORM = 1.8
_NEARLY_ALL = 0.8  # Of the scatter. The means of six points of plain noise hold a sixth of it.
_PATCH = 6
_FEWEST_PATCHES = 8
_MOST_PATCHES = 32
_WHOLE = 0.8  # Points that are this deep, against the radius, go most of the way round.
_FEW_SPARE = 10  # With more spare points, sigma is known well enough for `region` to judge.
_ONE_SIDED = 1.64  # The score of a one-sided test at 95 %.


def examine(solution: Solution) -> Finding:
    scatter, noun = scatter_of(solution), solution.noun
    if scatter is None or scatter.exact:
        return without_residuals(solution)
    if (cloud := region.no_shape(solution)) is not None:
        return cloud
    if has_pattern(solution):
        pattern = clearest_pattern(solution)
        size = scatter.sigma if _is_all_form(scatter) else pattern.size
        rows = scatter.repeats.rows[np.linalg.norm(pattern.values, axis=1) > pattern.size]
        return _departure(solution, scatter, size)._replace(rows=rows)
    if _is_all_form(scatter):
        return _departure(solution, scatter, scatter.sigma)
    flatter_than_noise = min(_UNIFORM - 3 / scatter.count**0.5, _FLATTEST_NOISE)
    if _flatness(scatter) < flatter_than_noise and not scatter.is_coarse:
        if _flatness(scatter) > _TWO_LAYERS and scatter.sigma < FORM * scatter.size:
            return _departure(solution, scatter, scatter.sigma)
        seen = f"The points lie in layers on both sides of the {noun}, and few lie on it."
        return Finding(False, seen, SEVERAL)
    if _could_be_a_cloud(scatter):
        return Finding(None, f"So few points could lie this near {with_article(noun)} by chance.")
    return Finding(True, f"The points follow the {noun}, with no pattern that matters.")


def _departure(solution: Solution, scatter: Scatter, size: float) -> Finding:
    """Return the finding for points that leave the shape by ``size`` (RMS), beyond their noise."""
    noun, amount = solution.noun, figure(size * scatter.unit)
    noise = max(scatter.sigma**2 - size**2, 0) ** 0.5  # Wide noise leaves a pattern of its own.
    quadric = _quadric_pattern(solution, scatter)
    # A fit absorbs most of another quadric on a shallow arc, so there go by the arc's own depth.
    is_whole = scatter.bend > 0 and scatter.depth > _WHOLE * scatter.size
    another = quadric > FORM / 2 * scatter.depth and not is_whole
    if another or size > np.hypot(FORM * scatter.size, noise / 4):
        seen = (
            f"The points do not follow the {noun}: they leave it in a smooth pattern, by {amount} "
            f"(RMS), which is {min(size / scatter.sigma, 1) ** 2:.0%} of their scatter."
        )
        return Finding(False, seen, sentences("No richer model removes the pattern.", SEVERAL))
    what = "outline" if solution.basis.q == 2 else "surface"
    what = "curve" if solution.family.equations > 1 or noun == "line" else what
    ideal = with_article(noun) if solution.shape else "the fit"
    seen = f"The {what} departs from {ideal} by {amount} (RMS)"
    if error_kind_of(solution) == "blocks":
        if quadric > FORM / 3 * scatter.size and _is_exactly_oval(solution, scatter):
            oval = ELLIPSOID.name_in(solution.basis.q)
            advice = Note("To measure how oval it is, ", Option("model", oval, "use"), ".")
            return Finding(False, f"{seen}; {ALLOWED_FOR}.", advice, {"model": oval}, harmless=True)
        return Finding(False, f"{seen}; {ALLOWED_FOR}.", harmless=True)
    if errors_suffice(solution):
        return Finding(False, f"{seen}, which hardly affects the errors.", harmless=True)
    advice = Note(
        f"They are about {figure(widening_of(solution))} times too small: ", USE_BLOCKS, "."
    )
    return Finding(False, f"{seen}, and the errors ignore that.", advice, {"errors": "blocks"})


def _quadric_pattern(solution: Solution, scatter: Scatter) -> float:
    """Return the RMS of the pattern if a freer conic or quadric would remove it, or else 0."""
    trend, family = patterns_of(solution).get(2), solution.family
    if trend is None or trend.score < CLEAR or family.model.spans_quadrics or not family.is_named:
        return 0
    left = np.linalg.norm(scatter.values - trend.values) / (scatter.dof - trend.terms) ** 0.5
    return trend.size if left < _LEFT_BY_A_QUADRIC * scatter.sigma else 0


def _is_exactly_oval(solution: Solution, scatter: Scatter) -> bool:
    """Whether a round shape was fitted, and an oval one would leave nothing but noise."""
    family, is_noise = (
        solution.family,
        not is_dependent(solution) and scatter.count >= _ENOUGH_TO_TELL,
    )
    is_sphere = family.model.is_round and family.equations == 1
    return is_sphere and not (family.fixed or family.bounds) and is_noise


def _is_all_form(scatter: Scatter) -> bool:
    """Whether the means of a few patches hold nearly all of the scatter."""
    patches = min(_MOST_PATCHES, scatter.count // _PATCH)
    if patches < _FEWEST_PATCHES:
        return False
    sums = np.add.reduceat(
        scatter.values[scatter.by_place], np.arange(patches) * scatter.count // patches
    )
    return bool(np.sum(sums**2) * patches / scatter.count > _NEARLY_ALL * np.sum(scatter.values**2))


def _flatness(scatter: Scatter) -> float:
    """Kurtosis less squared skewness: 1 for two layers, 1.5 for a wave, 1.8 for uniform noise."""
    skewness, kurtosis = scatter.skewness_and_kurtosis
    return kurtosis - skewness**2


def _could_be_a_cloud(scatter: Scatter) -> bool:
    """Whether, among few points, the noise could well be as wide as that of a filled region."""
    ratio = (scatter.sigma / (region.FILLED * scatter.size)) ** 2
    return scatter.dof < _FEW_SPARE and z_score(ratio, scatter.dof) > -_ONE_SIDED
