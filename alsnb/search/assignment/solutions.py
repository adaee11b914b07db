"""The final fit of each shape, to its own points alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from alsnb.core.sums import pick
from alsnb.errors import FitError, InputError
from alsnb.fitting.clouds import ArrayCloud
from alsnb.fitting.problem import Options, Solution
from alsnb.fitting.robust import allowing_for_cutoff
from alsnb.fitting.solve import solve
from alsnb.notes import caveats_among
from alsnb.numeric import Array
from alsnb.search.assignment.labels import rows_of
from alsnb.search.candidate import Candidate
from alsnb.shapes.family import Family

_SPARE_POINTS = 2  # Beyond those that fix a shape, so that its noise can be estimated.


def fit_candidates(
    cloud: ArrayCloud,
    candidates: Sequence[Candidate],
    labels: Array,
    asked: Mapping[Family, Options],
    most: int | None = None,
) -> tuple[list[Solution], Array]:
    """Return the fits, the best supported first, and each point's place among them or -1."""
    solutions: list[Solution] = []
    places = np.full(len(labels), -1)
    owns = zip(candidates, rows_of(labels, len(candidates)), strict=True)
    for candidate, rows in sorted(owns, key=lambda pair: pair[0].log_nfa):
        if len(solutions) == most:
            break
        own = (
            ArrayCloud(cloud.values.take(rows, axis=0), cloud.names, pick(cloud.weights, rows))
            if len(rows)
            else None
        )
        family = candidate.family
        if own and (
            solution := fit_own(own, family, asked[family], candidate.cutoff, candidate.clutter)
        ):
            places[rows] = len(solutions)
            solutions.append(solution)
    return solutions, places


def fit_own(
    own: ArrayCloud, family: Family, options: Options, cutoff: float, clutter: float = 0
) -> Solution | None:
    """Return the fit to the points of a band, unless it takes a bound or a compromise."""
    if len(own.values) < family.least_points + _SPARE_POINTS:
        return None
    try:
        solution = solve(own, options)
    except (FitError, InputError):
        return None
    forced = solution.family.size < family.size
    if forced or caveats_among(solution.estimate.notes):
        return None
    estimate = allowing_for_cutoff(solution.estimate, cutoff, family.equations, clutter)
    return replace(solution, options=options._replace(robust=True), estimate=estimate)
