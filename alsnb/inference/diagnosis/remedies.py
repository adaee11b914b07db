"""Other options for a fit that is not trusted, each tried on the fit's sample."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from alsnb.fitting.equations import Errors
from alsnb.fitting.problem import Solution
from alsnb.inference.checks import (
    coverage,
    independence,
    model,
    noise,
    outliers,
    region,
    restrictions,
    shape,
)
from alsnb.inference.checks.finding import Finding
from alsnb.inference.refits import refit
from alsnb.inference.residuals.scatter import scatter_about, scatter_of
from alsnb.inference.uncertainty.errors import errors_of
from alsnb.shapes.catalogue import as_family, names_for
from alsnb.shapes.family import Family
from alsnb.shapes.paraboloid import PARABOLOID
from alsnb.shapes.quadric import QUADRIC

CHECKS = {
    "outliers": outliers.examine,
    "model": model.examine,
    "noise": noise.examine,
    "independence": independence.examine,
    "coverage": coverage.examine,
    "shape": shape.examine,
}
_MAX_TERMS = 35  # A quartic in space. A trial of more would hold up the report.
_DEFINITE = 0.03  # The error of coefficients of unit length, under which their kind is no guess.
# What a conic or quadric that runs away may be on its way to, by dimension.
_LIMITS = {2: ("parabola",), 3: ("cylinder", "cone", "paraboloid")}
CLOSER = 0.85  # The share of the scatter that a better model may leave.
_WIDE_NOISE = 0.05  # Of the radius of curvature. Narrower noise, if uneven, leaves no pattern.
_LOOKS = 5  # The most estimates of the noise's covariance, each from the fit before.


@np.errstate(all="ignore")
def examine(solution: Solution) -> dict[str, Finding]:
    return {name: check(solution) for name, check in CHECKS.items()}


@dataclass(frozen=True, eq=False)
class Trial:
    """The fit of the sample with ``remedy``, which is meant for the check named ``cause``."""

    cause: str
    remedy: dict[str, Any]
    solution: Solution

    @cached_property
    def findings(self) -> dict[str, Finding]:
        return examine(self.solution)

    @property
    def failed(self) -> set[str]:
        return {name for name, finding in self.findings.items() if finding.failed}

    @property
    def doubts(self) -> set[str]:
        """The failures that matter, other than errors that were asked to be too narrow."""
        return {name for name, finding in self.findings.items() if needs_a_trial(finding)}

    @property
    def drops_most(self) -> bool:
        solution = self.solution
        return solution.outliers is not None and solution.outliers.total > solution.n_points

    @cached_property
    def cost(self) -> float:
        """How long it takes to write down a point, given this fit, in nats."""
        scatter, solution = scatter_of(self.solution), self.solution
        if scatter is None or region.no_shape(solution):
            return math.inf
        # Distances are in the noise's metric, which a remedy may change.
        sigma = max(scatter.sigma, scatter.rounding) * scatter.unit
        extent = scatter.extent * scatter.unit
        left_out = solution.outliers.total if solution.outliers and "robust" in self.remedy else 0
        share = left_out / (left_out + solution.n_points)
        which = -sum(p * math.log(p) for p in (share, 1 - share) if p)
        parameters = solution.family.size * math.log(scatter.count) / scatter.count
        return (1 - share) * math.log(sigma) + share * math.log(extent) + which + parameters


def needs_a_trial(finding: Finding) -> bool:
    return finding.matters and finding.remedy != {"errors": "blocks"}


def attempt(solution: Solution, cause: str, remedy: dict[str, Any]) -> Trial | None:
    if "model" in remedy:  # Another shape has other parameters.
        asked = solution.options
        remedy = remedy | {name: None for name in ("fix", "bounds") if getattr(asked, name)}
    found = refit(solution, remedy)
    return None if found is None else Trial(cause, remedy, found)


def trials(solution: Solution, findings: dict[str, Finding]) -> Iterator[Trial | None]:
    """Yield the remedies that might help with these findings, the mildest first."""
    doubts = {name for name, finding in findings.items() if needs_a_trial(finding)}
    family, misfit = solution.family, findings["model"].failed
    if "outliers" in doubts and findings["outliers"].rows is None:
        # The strays are not in the sample, so there any other remedy would seem to work as well.
        yield attempt(solution, "outliers", {"robust": True})
        return
    if "noise" in doubts:
        yield from _for_noise(solution, findings["noise"])
    if "shape" in doubts:
        yield from (attempt(solution, "shape", each) for each in restrictions.releases(solution))
    general = family.model.spans_quadrics
    endless = "shape" in doubts or ("coverage" in doubts and general and not family.is_general)
    if endless and not region.no_shape(solution):
        limits = _LIMITS.get(family.basis.q, ()) if general else family.limits
        if general and not _is_a_definite_quadric(solution):  # Any short arc is near a parabola.
            limits = tuple(name for name in limits if name not in PARABOLOID.names)
        yield from (attempt(solution, "shape", {"model": name}) for name in limits)
    richer = _richer(solution) if doubts & {"model", "shape"} or (misfit and doubts) else {}
    for name, other in richer.items():
        if isinstance(name, str) and (not other.curved or _is_worth_a_search(solution, other)):
            yield attempt(solution, "model", {"model": name})
    if "noise" not in doubts and misfit and getattr(scatter_of(solution), "bend", 0) > _WIDE_NOISE:
        yield _with_noise_cov(solution, solution, {})  # Wide, uneven noise also leaves a pattern.
    if not outliers.were_sought(solution) and family.size < _MAX_TERMS:
        yield attempt(solution, "outliers", {"robust": True})
        if "shape" in doubts and solution.options.fix:  # Both may be at fault.
            yield attempt(solution, "shape", {"fix": None, "robust": True})
    if "model" in doubts:
        yield from (attempt(solution, "model", {"model": m}) for m in richer if isinstance(m, int))


def _for_noise(solution: Solution, finding: Finding) -> Iterator[Trial | None]:
    if finding.remedy is not None:
        yield attempt(solution, "noise", finding.remedy)
    elif solution.problem.sigma is None:
        yield _with_noise_cov(solution, solution, {})
    else:
        yield (freed := attempt(solution, "noise", {"sigma": None}))
        if freed is not None and "noise" in freed.doubts:
            yield _with_noise_cov(solution, freed.solution, freed.remedy)


def _is_a_definite_quadric(solution: Solution) -> bool:
    free = refit(solution, {"model": 2, "fix": None, "bounds": None})
    errors = free and errors_of(free)
    return isinstance(errors, Errors) and bool(np.linalg.norm(errors.root) < _DEFINITE)


def _is_worth_a_search(solution: Solution, other: Family) -> bool:
    """A curved family is slow to fit, so first see if polynomials of its degree come closer."""
    if (before := scatter_of(solution)) is None:
        return True
    trial = refit(solution, {"model": other.basis.degree, "fix": None, "bounds": None})
    after = None if trial is None else scatter_of(trial)
    return after is None or after.sigma < CLOSER * before.sigma


def _richer(solution: Solution) -> dict[str | int, Family]:
    """Return the models that can take more forms than the fitted one, simplest first."""
    family, count = solution.family, solution.n_points
    names, q = family.basis.variables, family.basis.q
    if math.comb(q + 2, 2) > 2 * _MAX_TERMS:
        return {}
    size = as_family(family.name, names).size if family.fixed else family.size
    is_one_kind = family.model.spans_quadrics and not family.is_general
    degrees = [d for d in (3, 4) if math.comb(q + d, d) <= _MAX_TERMS]
    models: list[str | int] = [*names_for(q), *degrees]
    others = {each: as_family(each, names) for each in models}
    return {
        name: other
        for name, other in sorted(others.items(), key=lambda item: item[1].size)
        if (other.size > size or (is_one_kind and other.model is QUADRIC))
        and other.equations == family.equations
        and 2 * other.size <= count
    }


def _with_noise_cov(solution: Solution, latest: Solution, remedy: dict[str, Any]) -> Trial | None:
    """Refit with the covariance that the residuals show, until they show no other.

    A new metric can squash the shape, and distances then misjudge the noise. So a second look in
    the stated metric, from the better shape, comes before any in a new one.
    """
    trial, stated, sample = None, solution.problem, latest.sample
    for look in range(_LOOKS):
        problem, scatter = latest.problem, scatter_of(latest)
        if look == 1 and sample is not None:
            problem, scatter = stated, scatter_about(sample, stated, latest.polynomial)
        if scatter is None or scatter.exact or stated.noise.per_point:
            break
        cov = noise.as_option(scatter, problem.noise)
        if (better := attempt(solution, "noise", {**remedy, "noise_cov": cov})) is None:
            break
        trial, latest = better, better.solution
        if look and "noise" not in trial.failed:
            break
    return trial
