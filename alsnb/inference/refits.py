"""The fit of a sample again, with other options."""

from typing import Any

import numpy as np

from alsnb.core.noise import Noise
from alsnb.core.sums import Sample
from alsnb.errors import FitError, InputError
from alsnb.fitting.clouds import ArrayCloud, Cloud
from alsnb.fitting.problem import Estimate, Solution, derived
from alsnb.fitting.solve import fit_moments, solve
from alsnb.inference.residuals.scatter import scatter_of
from alsnb.shapes.catalogue import as_family
from alsnb.shapes.roles import SIZES

_SCRAP = 10  # Points are a scrap of a shape that is this many times larger than they span.
# A rival holds so many times the points, at so much noise.
_FAR_MORE = 1.5
_AS_CLOSELY = 1.5


def refit(
    solution: Solution, changes: dict[str, Any], sample: Sample | None = None
) -> Solution | None:
    """Return None if that fit is refused: a trial that fails must not break a report."""
    family = solution.family
    sample = sample or solution.sample
    assert sample is not None
    asked, names = solution.options, family.basis.variables
    same = family if solution.comparison else asked.model
    if family.fixed and changes.keys() & {"fix", "bounds"}:
        same = family.name  # A family that was given as the model has its restrictions built in.
    # The sample of a robust fit has no outliers left, and distances of high degree are slow.
    options = asked._replace(**{"model": same, "robust": False, **changes})
    try:
        if options.method != "ols" and not as_family(options.model, names).is_named:
            options = options._replace(method="als")
        with np.errstate(all="ignore"):
            found = solve(ArrayCloud.of(sample, names), options)
            _ = scatter_of(found)  # Distances can fail too.
            return found
    except (ValueError, ArithmeticError):
        return None


def holding_more(solution: Solution, changes: dict[str, Any]) -> Solution | None:
    """Return the fit with these options, if it holds far more of the points, and as closely.

    Nearly any shape passes through some scrap of the data. So this is tried where a robust fit
    left out most of the points, and the rest show next to nothing of its shape.
    """
    shape, scatter = solution.shape, scatter_of(solution)
    kept, left_out = solution.sample, solution.outliers
    if not (shape and scatter and kept and left_out) or left_out.total < kept.total:
        return None
    sizes = [np.max(v) for name, v in shape.parameters().items() if shape.roles[name] in SIZES]
    if max(sizes, default=0) < _SCRAP * np.linalg.norm(np.ptp(kept.points, axis=0)):
        return None
    every = kept.merge(left_out)
    other = None if kept.factors is not None else refit(solution, changes, every)
    if other is None or (theirs := scatter_of(other)) is None:
        return None
    more = other.n_points / len(every.points) > _FAR_MORE * kept.total / every.total
    # Moments hold seven digits, so any closer fit is as good as exact.
    closely = theirs.sigma < max(_AS_CLOSELY * scatter.sigma, 1e-6 * theirs.extent)
    return other if more and closely else None


@derived
def als_refit(solution: Solution) -> Estimate | None:
    """ALS with sigma estimated, from the same moments: what all the rows say of the noise."""
    problem = solution.problem
    if solution.sums is not None and problem.method == "als" and problem.sigma is None:
        return solution.estimate
    return als_refit_with(solution, problem.noise)


def als_refit_with(solution: Solution, noise: Noise) -> Estimate | None:
    if solution.sums is None:
        return None
    cloud = Cloud(solution.basis.variables, solution.sums)
    cloud.sample = solution.sample
    try:
        problem = solution.problem._replace(method="als", sigma=None, noise=noise)
        return fit_moments(cloud, problem)
    except (FitError, InputError):
        return None
