"""Do the points agree with the values that were fixed, and with the bounds?"""

import numpy as np

from alsnb.errors import quoted
from alsnb.fitting.problem import Solution
from alsnb.inference.chance import CLEAR, z_score
from alsnb.inference.checks import coverage
from alsnb.inference.checks.finding import Finding, figure
from alsnb.inference.checks.model import FORM
from alsnb.inference.refits import holding_more, refit
from alsnb.inference.residuals.dependence import widening_of
from alsnb.inference.residuals.scatter import Scatter, scatter_of
from alsnb.inference.residuals.trends import FAINTEST, trend_of
from alsnb.shapes.catalogue import as_family

_CHECK = "Check the value and its unit, or leave it free."
_NONE = {"fix": None, "bounds": None}


def objection(solution: Solution) -> Finding | None:
    """Return the failure, if the points ask for other values than they are held to."""
    if _is_on_the_mirror_image(solution):
        seen = "The points lie behind the apex of this cone, which opens away from them."
        return Finding(False, seen, "Reverse its direction, or leave it free.")
    if not (held := list(solution.family.held)):
        return _to_fixed_values(solution)
    seen = f"The bound on {quoted(held)} is active"
    if scatter_of(solution) is not None and (free := _hardly_different(solution)) is not None:
        seen += ", but the points agree with that value within their errors."
        harmless = Finding(False, seen, remedy=releases(solution)[0], harmless=True)
        return _to_fixed_values(free) or harmless
    advice = "Widen the bound, or check that these are the right points."
    return Finding(False, f"{seen}: the points ask for a value beyond it.", advice)


def _to_fixed_values(solution: Solution) -> Finding | None:
    scatter, fixed = scatter_of(solution), solution.family.fixed
    if not fixed or scatter is None or scatter.exact:
        return None
    if (free := holding_more(solution, _NONE | {"robust": True})) is not None:
        seen = f"Most of the points contradict the fixed {_values(solution, free)}."
        return Finding(False, seen, _CHECK, {"fix": None})
    score = _pull(solution, scatter)
    # A value that is far off leaves residuals too large for the linear test, so refit then too.
    if score < CLEAR / 2 and scatter.sigma < FORM / 2 * scatter.size:
        return None
    free = refit(solution, _NONE)
    gain = None if free is None else _gain(solution, free)
    if max(score, gain or 0) < CLEAR:
        return None
    if gain is not None and gain < CLEAR:
        seen = f"The points differ from the fixed {quoted(fixed)}, but only within their errors."
        return Finding(False, seen, harmless=True)
    return Finding(False, f"The points contradict the fixed {_values(solution, free)}.", _CHECK)


def releases(solution: Solution) -> list[dict[str, object]]:
    """Return options that drop the active bounds, or else one fixed value or all of them."""

    def without(option: str, names: list[str]) -> dict[str, object]:
        given = getattr(solution.options, option) or {}
        rest = {k: np.array(v, object).tolist() for k, v in given.items() if k not in names}
        return {option: rest or None}

    if held := list(solution.family.held):
        return [without("bounds", held)]
    fixed = list(solution.options.fix or ())
    return [without("fix", [name]) for name in fixed] + [without("fix", fixed)] * (len(fixed) > 1)


def _is_on_the_mirror_image(solution: Solution) -> bool:
    """A cone's equation also holds on its mirror image, so the residuals do not show this."""
    sample = solution.sample
    points = solution.polynomial.frame.center[None] if sample is None else sample.points
    return solution.family.is_behind(solution.polynomial, points)


def _hardly_different(solution: Solution) -> Solution | None:
    """Return the fit without its active bounds, if that is determined and much the same."""
    free = refit(solution, releases(solution)[0])
    if free is None or not coverage.examine(free).passed:
        return None
    gain = _gain(solution, free)
    return free if gain is not None and gain < CLEAR / 2 else None


def _pull(solution: Solution, scatter: Scatter) -> float:
    """Return how clearly the residuals ask for the fixed values to move."""
    free = as_family(solution.family.name, solution.basis.variables)
    further = scatter.slopes @ free.tangent(solution.polynomial)
    trend = trend_of(scatter.values, scatter.design, further, scatter.by_place)
    return trend.score if trend.size > (FAINTEST + scatter.bend**2) * scatter.sigma else 0


def _gain(solution: Solution, free: Solution) -> float | None:
    """Return the `z_score` of how much closer the free fit is, within that fit's own errors."""
    before, after = scatter_of(solution), scatter_of(free)
    freed = free.family.size - solution.family.size
    if before is None or after is None or freed < 1:
        return None
    variance = max(after.sigma, after.rounding) ** 2
    old, new = (np.sum(each.values**2) + np.sum(each.offset**2) for each in (before, after))
    gained = float(old - new)
    gained -= ((FAINTEST + after.bend**2) * after.sigma) ** 2 * after.count
    return z_score(max(gained, 0) / freed / variance / widening_of(free) ** 2, freed, after.dof)


def _values(solution: Solution, free: Solution | None) -> str:
    """Name what is fixed, with its value and the one that the points give if it is one thing."""
    names = list(solution.family.fixed)
    if len(names) > 1 or free is None or free.noun != solution.noun:
        return quoted(names)
    given, shown = (getattr(each.shape, names[0]) for each in (solution, free))
    digits = next((d for d in range(3, 9) if listed(given, d) != listed(shown, d)), 3)
    return f"{quoted(names)} of {listed(given, digits)}: they give {listed(shown, digits)}"


def listed(values: object, digits: int = 3) -> str:
    """Return a number or a vector, with each entry to the last digit of the largest."""
    entries = np.ravel(np.asarray(values, float))
    places = digits - 1 - int(np.floor(np.log10(np.abs(entries).max() or 1)))
    text = ", ".join(figure(round(entry, places) + 0.0, digits) for entry in entries.tolist())
    return f"({text})" if len(entries) > 1 else text
