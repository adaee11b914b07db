"""Do some points lie off the shape?"""

import numpy as np

from alsnb.fitting.problem import Solution
from alsnb.inference.chance import GAUSSIAN, student_limit
from alsnb.inference.checks.finding import LEAST_SPARE, MOVED, Finding, without_residuals
from alsnb.inference.refits import als_refit, holding_more, refit
from alsnb.inference.residuals.dependence import is_dependent
from alsnb.inference.residuals.scatter import Scatter, scatter_of
from alsnb.inference.uncertainty.errors import errors_of
from alsnb.notes import Call, Message, Note, Remedy
from alsnb.numeric import Array, nonzero

ADVICE = Note(
    "Look at those points in ",
    Call("plot_residuals()"),
    ", and remove them if they are not of the shape.",
)
_CHANCE = 0.004  # That the farthest of clean points is taken for an outlier.
_MORE_SCATTER = 1.1  # The check fails if outliers raise sigma by this factor, or move the fit.
_SWAMPED = 2  # At this factor, sigma and the errors describe the outliers more than the rest.
_GROSS = 2  # Times the limit for Gaussian noise. Leaving a point out tests for these alone.
_TAIL = 2  # In sigmas: where the points of a heavy tail begin.
_MEDIAN_EFFICIENCY = 0.45  # A sigma from the median is worth this share of the points.
_PULLS = 2  # In standard errors: how far outliers must move the fit to have an effect.
_ONE_SIDED = 3  # In standard deviations: how far their pulls must add up to be to one side.
# A skewness counts from so many of its own errors, and beyond what a bend gives Gaussian noise.
_CLEARLY_SKEWED = 3.2
_LEAST_SKEW = 0.1
_SKEW_OF_BEND = 1.5
_SKEW_OF_DRIFT = 1  # Slow wander has few swings, and so is lopsided by up to this.
_UNBALANCED = 40  # With 3 more for each parameter, a chi-square that chance all but never reaches.
_FAR_NOISIER = 3  # All the rows have this many times the sample's sigma only if some lie far off.


def examine(solution: Solution) -> Finding:
    scatter = scatter_of(solution)
    if solution.outliers is not None and were_sought(solution):
        if holding_more(solution, {"robust": False}) is not None:
            seen = f"Most of the points were left out, though one {solution.noun} holds them all."
            remedy = {"robust": False}
            return Finding(False, seen, Note(Remedy(remedy), "."), remedy)
        return Finding(True, f"Outliers were looked for, and {solution.outliers.total:,} left out.")
    if scatter is None or scatter.exact or scatter.dof < LEAST_SPARE:
        return without_residuals(solution)
    found, sizes = None, standardised(scatter)
    far = sizes > limit(scatter, solution.problem.noise.has_heavy_tails)
    gaussian = student_limit(_CHANCE / scatter.values.size, scatter.dof - 1) * (1 + scatter.bend)
    far |= from_the_others(scatter) > _GROSS * gaussian
    if far.any() and _have_an_effect(scatter, far):
        seen = (
            f"{how_many(int(far.sum()), scatter.count, solution.n_points)} off the {solution.noun}"
        )
        found = _judged(solution, scatter, seen, far)
    elif (side := _heavy_side(solution, scatter)) is not None:
        seen = f"More points stray to one side of the {solution.noun} than noise would put there"
        found = _judged(solution, scatter, seen, side & (sizes > _TAIL))
    if not (found and found.matters) and pulled_from_outside(solution, scatter):
        seen = (
            f"A few points lie far off the {solution.noun} and pull it: they are too rare to be in "
            f"the sample of {scatter.count:,}, which scatters less than all the rows do."
        )
        return Finding(False, seen, "Look for extreme values in each column, and remove them.")
    return found or Finding(True, f"No points lie far enough off the {solution.noun} to matter.")


def _judged(solution: Solution, scatter: Scatter, seen: str, far: Array) -> Finding:
    """Return the failure. It is harmless if a linear refit without those points changes little."""
    rows, errors = scatter.repeats.rows[far], errors_of(solution)
    design, values = scatter.design[~far], scatter.values[~far].ravel()
    design = design.reshape(len(values), -1)
    shift = np.linalg.lstsq(design, values)[0]
    rest = np.linalg.norm(values - design @ shift) / max(len(values) - len(shift), 1) ** 0.5
    times = np.abs(scatter.values - scatter.design @ shift).max() / max(rest, scatter.rounding)
    seen += f", by up to {times:,.0f} times the scatter of the rest"
    if isinstance(errors, Message) or scatter.sigma > _SWAMPED * rest:
        return Finding(False, f"{seen}.", ADVICE, rows=rows)
    # Where the sample is not all the rows, the shift has a sampling error of its own.
    sampling = _pulls(scatter, far).T * max(1 - scatter.count / scatter.total, 0) ** 0.5
    root = np.hstack([scatter.to_design @ errors.root, sampling])
    if np.linalg.norm(np.linalg.lstsq(root, shift + scatter.offset)[0]) > MOVED:
        return Finding(False, f"{seen}.", ADVICE, rows=rows)
    seen += "; leaving such points out would not move the fit beyond its errors."
    return Finding(False, seen, rows=rows, harmless=True)


def were_sought(solution: Solution) -> bool:
    """Whether the fit is a robust one, with a threshold of its own choice."""
    threshold = getattr(solution.options.robust, "threshold", None)
    return solution.outliers is not None and threshold is None


def how_many(count: int, among: int, total: int) -> str:
    if among < total:
        return f"About {100 * count / among:.2g} % of the points lie"
    return f"{count:,} of the {total:,} points {'lies' if count == 1 else 'lie'}"


def standardised(scatter: Scatter) -> Array:
    """Return each point's distance in units of a sigma that outliers do not raise."""
    sizes = np.abs(scatter.values) / np.sqrt(np.maximum(1 - scatter.leverage, 1e-3))
    usual = np.median(sizes, axis=0) / GAUSSIAN.inv_cdf(0.75)
    return (sizes / np.maximum(usual, _least_sigma(scatter))).max(1)


def limit(scatter: Scatter, heavy_tails: bool) -> float:
    """Return the standardised distance that the farthest of clean points rarely passes."""
    chance = _CHANCE / scatter.values.size
    gaussian = student_limit(chance, _MEDIAN_EFFICIENCY * scatter.dof)
    return float(
        gaussian * (1 + scatter.bend) * (np.sqrt(-np.log(chance) / 2) if heavy_tails else 1)
    )


def _least_sigma(scatter: Scatter) -> Array:
    """Rounding is noise: a point that is one step from the rest is no outlier."""
    return np.maximum(scatter.steps / 3, scatter.rounding)


def from_the_others(scatter: Scatter) -> Array:
    """Return each point's studentised distance from the fit of the others, which it cannot bend."""
    squares = scatter.values**2 / np.maximum(1 - scatter.leverage, 1e-6)
    others = (scatter.sigma**2 * scatter.dof - squares) / (scatter.dof - 1)
    return np.sqrt(squares / np.maximum(others, _least_sigma(scatter) ** 2)).max(1)


def _pulls(scatter: Scatter, far: Array) -> Array:
    return (scatter.values[far, None] @ scatter.design[far])[:, 0]


def _have_an_effect(scatter: Scatter, far: Array) -> bool:
    rest = nonzero(np.sqrt(np.mean(scatter.values[~far] ** 2)))
    if np.sqrt(np.mean(scatter.values**2)) > _MORE_SCATTER * rest:
        return True
    pulls = _pulls(scatter, far) / rest
    own, together = np.sum(pulls**2), np.sum(pulls.sum(0) ** 2)
    # Pulls to one side add up over the rows that are not in the sample too.
    more = scatter.total / scatter.count if together > _ONE_SIDED**2 * own else 1
    return bool(together * more > _PULLS**2)


def _heavy_side(solution: Solution, scatter: Scatter) -> Array | None:
    """Return the points on the side with the longer tail, if the residuals are clearly skewed."""
    skewness, _ = scatter.skewness_and_kurtosis
    units = (scatter.values - scatter.values.mean(0)) / scatter.sigma
    spread = max(np.std(units**3 - 3 * units), 6**0.5) / scatter.count**0.5
    if abs(skewness) < max(_CLEARLY_SKEWED * spread, _LEAST_SKEW + _SKEW_OF_BEND * scatter.bend):
        return None
    if scatter.is_coarse:
        return None
    if is_dependent(solution) and abs(skewness) < _SKEW_OF_DRIFT:
        return None
    return (units * skewness > 0).any(1)


def pulled_from_outside(solution: Solution, scatter: Scatter) -> bool:
    """Whether the equations that all the rows solve are far from holding on the sample."""
    sample = solution.sample
    if sample is None or sample.total == len(sample.points):
        return False
    if (als := als_refit(solution)) is None or isinstance(equations := als.equations(), Message):
        return False
    limit = _UNBALANCED + 3 * solution.family.size
    if getattr(getattr(solution.equations, "rows", None), "stretch", None) is not None:
        # A stream has lost rows that count for much, and good ones unbalance the equations too.
        of_sample = refit(solution, {})
        own = (of_sample and scatter_of(of_sample)) or scatter
        noisier = max(als.sigma or 0, scatter.sigma) > _FAR_NOISIER * own.sigma
        return noisier or bool(np.sum(scatter.offset**2) > limit * own.sigma**2)
    terms = equations.scores(sample) * sample.shares[:, None]
    terms /= nonzero(np.linalg.norm(terms, axis=0))
    return bool(np.linalg.lstsq(terms, np.ones(len(terms)))[0] @ terms.sum(0) > limit)
