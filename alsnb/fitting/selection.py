"""``model="auto"``: the simplest model that no richer one beats by more than chance.

Smaller distances alone prove nothing: a polynomial of twice the degree can run two branches
through one band of points. A richer model wins only if it finds a pattern along the simpler
fit's residuals, or comes closer than such branches could.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from alsnb.core.pencil import least_root
from alsnb.core.polynomial import Polynomial
from alsnb.core.sums import sample_rows
from alsnb.errors import FitError
from alsnb.fitting.als import adjust
from alsnb.fitting.clouds import ArrayCloud, Cloud
from alsnb.fitting.curved import fit_curved
from alsnb.fitting.problem import Compared, Problem
from alsnb.geometry.distance import signed_distances
from alsnb.notes import Option
from alsnb.numeric import Array, nonzero, unit
from alsnb.shapes.catalogue import as_family, check_count
from alsnb.shapes.family import Family
from alsnb.shapes.sphere import SPHERE

_MAX_DEGREE = 6
_MAX_TERMS = 70
_POINTS = 4000
_MOST_DIMENSIONS = 30  # In more, a sphere's monomials pass the limit on a model's size.
_CONFIDENCE = 0.999  # That the richer model's true scatter is no more than it is taken to be.
_CLEARLY_CLOSER = 1.25  # Beyond what further branches through one band of points would gain.
_MARGIN = 5  # Added to Schwarz's criterion, it asks for odds of 12 to 1.
# With enough points any wobble is significant. So past a quadric, the logarithm of the squared
# distances must also fall by this much.
_LEAST_GAIN = 0.2


class _Trial(NamedTuple):
    model: Family
    polynomial: Polynomial
    distances: Array
    feet: Array
    strengths: Array


def candidates(names: tuple[str, ...]) -> list[Family]:
    """Return the models to compare, simplest first."""
    q = len(names)
    spheres = [SPHERE.name_in(q)] if 1 < q <= _MOST_DIMENSIONS else []
    higher = [k for k in range(2, _MAX_DEGREE + 1) if math.comb(q + k, k) <= _MAX_TERMS]
    axial = ["cylinder", "cone"] * (q == 3)
    return [as_family(model, names) for model in [1, *spheres, *axial, *higher]]


def select(
    cloud: Cloud, models: list[Family], problem: Problem
) -> tuple[Family, tuple[Compared, ...]]:
    """Return the chosen model and the comparison, from a sample of the points."""
    if cloud.sample is None:
        raise cloud.lacks_points(Option("model", "auto"))
    check_count(models[0], cloud.sample.total)
    sample = cloud.sample.take(sample_rows(len(cloud.sample.points), _POINTS))
    few, shares, noise = ArrayCloud.of(sample, cloud.names), sample.shares, problem.noise
    count = round(1 / (shares @ shares))
    testable = [m for m in models[1:] if count > (m.size + 1) * (1 + (m.basis.degree > 2))]
    als = problem._replace(method="als", sigma=None)
    tried = (_try(few, als.over(m)) for m in [models[0], *testable] if problem.suits(m))
    trials = [trial for trial in tried if trial is not None]
    floor = 1e-7 * trials[0].polynomial.frame.scale.max() / noise.deviations.max()
    spreads = [max(math.sqrt(shares @ trial.distances**2), floor) for trial in trials]

    def beats(rich: int, simple: int) -> bool:
        if spreads[simple] == floor or spreads[rich] >= spreads[simple]:
            return False
        branches = trials[rich].model.basis.degree / trials[simple].model.basis.degree
        spare = count - trials[rich].model.size
        at_most = spreads[rich] * math.sqrt(count / scipy.special.chdtri(spare, _CONFIDENCE))
        if spreads[simple] > _CLEARLY_CLOSER * branches * at_most:
            return True
        if trials[rich].model.curved:  # It need not hold the simpler model, so compare the fits.
            added = trials[rich].model.size - trials[simple].model.size
            return 2 * math.log(spreads[simple] / spreads[rich]) > _price(added, count, spare)
        return _finds_pattern(trials[rich].model, trials[simple], shares, count)

    rows: list[Compared] = []
    chosen = None
    for k, (trial, spread) in enumerate(zip(trials, spreads, strict=True)):
        verdict = "no real gain"
        if chosen is None:
            rival = next((trials[j].model for j in range(k + 1, len(trials)) if beats(j, k)), None)
            chosen, verdict = (
                (None, f"{rival.name} fits better") if rival else (trial.model, "chosen")
            )
        shown = 0.0 if spread == floor else spread if spread < math.inf else None
        rows.append(Compared(trial.model.name, trial.model.size + 1, shown, verdict))
    assert chosen is not None
    return chosen, tuple(rows)


def _price(added: int, count: int, spare: int) -> float:
    """Return by how much the logarithm of the squared distances must fall for more parameters."""
    return (added * math.log(count) + _MARGIN) / max(spare, 1)


def _try(cloud: ArrayCloud, problem: Problem) -> _Trial | None:
    """Return the ALS fit, even if it is one of many: here only its distances matter."""
    model, adjusted = problem.family, adjust(cloud, problem)
    if model.curved:
        try:
            polynomial = fit_curved(cloud, problem, adjusted).polynomial
        except FitError:  # It runs away to a simpler shape.
            return None
    else:
        coefficients = unit(adjusted.pencil.span @ least_root(adjusted.pencil).y)
        polynomial = Polynomial(model.monomials, adjusted.frame, coefficients)
    metric = cloud.sample.metric(problem.noise)
    return _Trial(model, polynomial, *signed_distances(polynomial, cloud.values, metric, 0, True))


def _finds_pattern(rich: Family, simple: _Trial, shares: Array, count: int) -> bool:
    """A score test: regress the distances on the ways in which each model can move the feet."""
    frame, roots = simple.polynomial.frame, np.sqrt(shares)
    target = simple.distances * roots

    def unexplained(model: Family) -> tuple[float, int]:
        ways = model.tangent(simple.polynomial) if model.curved else model.span(frame)
        table = frame.table(model.monomials, simple.feet)
        design = (table * roots / simple.strengths).T @ ways
        design /= nonzero(np.linalg.norm(design, axis=0))
        weights, _, rank, _ = np.linalg.lstsq(design, target, rcond=1e-7)
        return nonzero(float(np.sum((target - design @ weights) ** 2))), int(rank)

    if not np.isfinite(target @ target):
        return False
    (before, used), (after, needed) = unexplained(simple.model), unexplained(rich)
    price = _price(needed - used, count, count - needed)
    return math.log(before / after) > max(price, _LEAST_GAIN if rich.basis.degree > 2 else 0)
