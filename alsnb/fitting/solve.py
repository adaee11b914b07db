"""A cloud and the user's options in; the model, the inliers and the estimate out."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from alsnb.clouds.cloud import ArrayCloud, Cloud
from alsnb.consensus.robust import Robust, description_length, find_inliers, settings_of
from alsnb.core.noise import as_noise, typical_noise
from alsnb.core.sample import Sample
from alsnb.core.sums import Sums
from alsnb.errors import Caveat, FitError, InputError
from alsnb.estimators.estimate import estimate_within_bounds, support_of
from alsnb.estimators.influential import with_influential_rows
from alsnb.estimators.problem import Estimate, Problem
from alsnb.fitting.cutoff import allowing_for_band
from alsnb.fitting.selection import Compared, candidates, select
from alsnb.models.family import Family
from alsnb.models.named import as_family, restricted
from alsnb.numeric import Array

_LARGEST_SAMPLE = 15  # A minimal sample of so many points is seldom free of outliers.
_NEARLY_BEST = 0.25  # In nats for each point, which is about a quarter more noise.


class Options(NamedTuple):
    """The options of `fit` that say what to fit and how, as the user gave them."""

    model: Any = 2
    method: str = "als"
    sigma: float | None = None
    noise_cov: Any = None
    noise: Any = "gaussian"
    norm: Any = "bombieri"
    robust: bool | Robust = False
    errors: str = "auto"
    fix: Any = None
    bounds: Any = None

    @property
    def needs_one_pass(self) -> bool:
        """Whether the moments and a sample are enough, so that a large file can be streamed."""
        return not self.robust and self.method != "geometric"

    def problem(self, names: tuple[str, ...], factors: Array | None = None) -> Problem:
        """Return them checked, for one model over points with these coordinates and own noise."""
        family = restricted(as_family(self.model, names), self.fix, self.bounds)
        if factors is not None and self.noise_cov is not None:
            raise InputError("Each point has its own noise already, so leave noise_cov out.")
        noise = (
            as_noise(len(names), self.noise_cov, self.noise)
            if factors is None
            else typical_noise(factors, self.noise)
        )
        return Problem.of(family, self.method, self.sigma, noise, self.norm, self.errors)


class Outcome(NamedTuple):
    """All that is kept of a fit. ``kept`` says which of the caller's rows it used, if not all."""

    options: Options
    problem: Problem
    estimate: Estimate
    n_points: int
    notes: tuple[str, ...]
    sample: Sample | None
    kept: Array | None
    outliers: Sample | None = None
    comparison: tuple[Compared, ...] = ()
    sums: Sums | None = None


def solve(cloud: Cloud, options: Options) -> Outcome:
    """Fit a cloud, which keeps its moments for the next fit. Caveats are not yet warnings."""
    try:
        return _solve(cloud, options)
    except (InputError, FitError) as error:  # Rows that the reader skipped may be the cause.
        error.args = (" ".join([str(error), *(n for n in cloud.notes if isinstance(n, Caveat))]),)
        raise


def _solve(cloud: Cloud, options: Options) -> Outcome:
    robust, auto = options.robust, isinstance(options.model, str) and options.model == "auto"
    if auto and not isinstance(options.norm, str):
        raise InputError(
            'Weights as the norm need a fixed basis, so they do not go with model="auto".'
        )
    if auto and (options.fix or options.bounds):
        raise InputError('fix and bounds need a named shape, so they do not go with model="auto".')
    settings = settings_of(robust)
    families = candidates(cloud.names) if auto else []
    factors = None if cloud.sample is None else cloud.sample.factors
    problem = (options._replace(model=families[0]) if auto else options).problem(
        cloud.names, factors
    )
    if options.method == "geometric":
        cloud.in_memory('method="geometric"')

    comparison: tuple[Compared, ...] = ()
    outliers = band = None
    if settings:
        whole = cloud.in_memory("robust")
        if auto:
            problem, comparison = _select_robustly(whole, families, problem, settings)
        inliers, band = find_inliers(whole, problem, settings)
        cloud, outliers = whole.subset(inliers), Sample.of(whole.values[~inliers])
    elif auto:
        if cloud.sample is None:  # A stream has one pass, so take all that any winner needs.
            cloud.moments(max((support_of(problem._replace(family=f)) for f in families), key=len))
        chosen, comparison = select(cloud, families, problem)
        problem = problem._replace(family=chosen)

    problem, found = estimate_within_bounds(cloud, problem)
    found, sample = with_influential_rows(cloud, problem, found)
    if band is not None:
        found = allowing_for_band(found, band, problem.sigma is not None)
    sums, notes = cloud.moments(problem.family.monomials.doubled), cloud.notes + found.notes
    return Outcome(
        options,
        problem,
        found,
        sums.count,
        notes,
        sample,
        cloud.kept,
        outliers,
        comparison,
        sums,
    )


def _select_robustly(
    cloud: ArrayCloud, families: list[Family], problem: Problem, settings: Robust
) -> tuple[Problem, tuple[Compared, ...]]:
    """Take the inliers of the simplest model that is nearly the best, and choose on those."""
    limit = min(_LARGEST_SAMPLE, len(cloud.values) // 3)
    searchable = [f for f in families[1:] if not f.curved and f.size < limit]
    problems = [problem._replace(family=family) for family in [families[0], *searchable]]
    costs = np.array([description_length(cloud, each, settings) for each in problems])
    rough = problems[int(np.argmax(costs <= costs.min() + _NEARLY_BEST))]
    inliers = cloud.subset(find_inliers(cloud, rough, settings)[0])
    chosen, comparison = select(inliers, families, problem)
    return problem._replace(family=chosen), comparison
