"""What a remedy did in its trial: whether the answer got better, and how, in words."""

import math

from alsnb.fitting.problem import Solution
from alsnb.inference.checks import outliers, region
from alsnb.inference.checks.finding import Finding, figure
from alsnb.inference.checks.restrictions import listed
from alsnb.inference.diagnosis.remedies import CLOSER, Trial
from alsnb.inference.residuals.dependence import is_dependent, widening_of
from alsnb.inference.residuals.scatter import Scatter, scatter_of
from alsnb.shapes.roles import SIZES, label_of

_FAR_CLOSER = 0.5  # The share of the scatter that a model may leave, if no check asked for it.
_CLOSER_WITHOUT = 0.7  # The same for leaving out unseen outliers, if no doubt is left then.
_NO_WORSE = 1.1  # A remedy for the shape need not come closer, but may add only this much scatter.
_WORTH_SAYING = 0.9  # A scatter that falls by less is not mentioned.
_FEW = 40  # Among fewer points, some part is always closer by chance.
_SET_APART = 0.15  # Points beside a robust fit's band may be at most this dense, against its own.


def helps(solution: Solution, findings: dict[str, Finding], trial: Trial) -> bool:
    """Whether the remedy removes its cause, and the answer is the better for it."""
    before, after = scatter_of(solution), scatter_of(trial.solution)
    seen = findings[trial.cause].matters
    if trial.cause in trial.doubts:
        return False
    if trial.remedy.keys() & {"sigma", "method"}:
        return True
    if before is None or after is None or not math.isfinite(trial.cost):
        return False
    if trial.cause == "shape":
        unsure = "model" in trial.remedy and "coverage" in trial.doubts
        return not unsure and after.sigma < _NO_WORSE * before.sigma + after.rounding
    if trial.cause == "noise":  # A new metric must not make shared errors pass for noise.
        hides = is_dependent(solution) and widening_of(trial.solution) < _FAR_CLOSER * widening_of(
            solution
        )
        return not (hides and "noise" in trial.failed) and (seen or not trial.failed)
    if trial.cause == "outliers":
        return _leaves_out_strays(solution, before, trial, after, seen)
    return _is_the_shape(solution, before, trial, after, seen)


def _leaves_out_strays(
    solution: Solution, before: Scatter, trial: Trial, after: Scatter, seen: bool
) -> bool:
    """Whether the rest is a better shape, and not just the smoothest stretch of a rough one."""
    rest = trial.solution
    if not (rest.outliers and rest.outliers.total):
        return outliers.pulled_from_outside(solution, before)
    is_apart = region.left_beside(rest, after) <= _SET_APART * rest.n_points
    if (trial.drops_most and trial.doubts) or not (is_apart or (seen and not trial.drops_most)):
        return False
    # Any few points have a closer part, and so do those that leave the shape undetermined.
    if not seen and ("coverage" in trial.doubts or (trial.doubts and before.count < _FEW)):
        return False
    return seen or after.sigma < (_FAR_CLOSER if trial.doubts else _CLOSER_WITHOUT) * before.sigma


def _is_the_shape(
    solution: Solution, before: Scatter, trial: Trial, after: Scatter, seen: bool
) -> bool:
    """Whether the points are of this other kind of shape."""
    old, new = solution.family, trial.solution.family
    if "shape" in trial.doubts:
        return False
    if new.is_named:
        limit = CLOSER if seen and not region.no_shape(solution) else _FAR_CLOSER
        return after.sigma < limit * before.sigma or (seen and not trial.failed)
    # A polynomial has no radius or centre to give, so it must be right and not merely closer.
    # Twice the degree can run two branches through a cloud, which halves the scatter by itself.
    far_closer = after.sigma * new.basis.degree / old.basis.degree < _FAR_CLOSER * before.sigma
    general = old.is_general and not region.no_shape(solution)
    return "model" not in trial.failed and (far_closer or general)


def effect(before: Solution, trial: Trial) -> str:
    """Return a clause on what the remedy did to the scatter and the sizes, if it did anything."""
    after, changes = trial.solution, []
    old, new = (each.sigma * each.unit if each else 0 for each in map(scatter_of, (before, after)))
    if "noise_cov" not in trial.remedy and new < _WORTH_SAYING * old:
        changes.append(f"the scatter from {figure(old)} to {figure(new)}")
    if before.shape and after.shape and before.shape.kind == after.shape.kind:
        for name, value in before.shape.parameters().items():
            if before.shape.roles[name] in SIZES:
                was, now = (listed(v) for v in (value, after.shape.parameters()[name]))
                changes += [f"the {label_of(name)} from {was} to {now}"] * (was != now)
    return f", which in a trial took {', and '.join(changes)}" if changes else ""
