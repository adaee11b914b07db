"""The final fit of each shape, to its own points alone."""

from collections.abc import Mapping, Sequence

import numpy as np

from alsnb.clouds.cloud import ArrayCloud
from alsnb.core.sample import pick
from alsnb.errors import Caveat, FitError, InputError
from alsnb.fitting.cutoff import allowing_for_cutoff
from alsnb.fitting.solve import Options, Outcome, solve
from alsnb.models.family import Family
from alsnb.numeric import Array
from alsnb.search.assignment.labels import rows_of
from alsnb.search.candidate import Candidate

_SPARE_POINTS = 2  # Beyond those that fix a shape, so that its noise can be estimated.


def fit_candidates(
    cloud: ArrayCloud,
    candidates: Sequence[Candidate],
    labels: Array,
    asked: Mapping[Family, Options],
    most: int | None = None,
) -> tuple[list[Outcome], Array]:
    """Return the fits, the best supported first, and each point's place among them or -1."""
    outcomes: list[Outcome] = []
    places = np.full(len(labels), -1)
    owns = zip(candidates, rows_of(labels, len(candidates)), strict=True)
    for candidate, rows in sorted(owns, key=lambda pair: pair[0].log_nfa):
        if len(outcomes) == most:
            break
        own = (
            ArrayCloud(cloud.values.take(rows, axis=0), cloud.names, pick(cloud.weights, rows))
            if len(rows)
            else None
        )
        family = candidate.family
        if own and (
            outcome := fit_own(own, family, asked[family], candidate.cutoff, candidate.clutter)
        ):
            places[rows] = len(outcomes)
            outcomes.append(outcome)
    return outcomes, places


def fit_own(
    own: ArrayCloud, family: Family, options: Options, cutoff: float, clutter: float = 0
) -> Outcome | None:
    """Return the fit to the points of a band, unless it takes a bound or a compromise."""
    if len(own.values) < family.least_points + _SPARE_POINTS:
        return None
    try:
        outcome = solve(own, options)
    except (FitError, InputError):
        return None
    forced = outcome.problem.family.size < family.size
    if forced or any(isinstance(note, Caveat) for note in outcome.estimate.notes):
        return None
    estimate = allowing_for_cutoff(outcome.estimate, cutoff, family.equations, clutter)
    return outcome._replace(options=options._replace(robust=True), estimate=estimate)
