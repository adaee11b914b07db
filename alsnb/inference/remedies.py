"""Other options for a fit that failed a check, each tried on the fit's sample."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from alsnb.clouds.cloud import ArrayCloud
from alsnb.fitting.solve import solve
from alsnb.inference.checks import coverage, independence, model, noise, outliers, shape
from alsnb.inference.checks.finding import Finding
from alsnb.inference.evidence import Evidence
from alsnb.inference.scatter import scatter_of
from alsnb.models.family import Family
from alsnb.models.named import as_family, names_for

CHECKS = {
    "outliers": outliers.examine,
    "model": model.examine,
    "noise": noise.examine,
    "independence": independence.examine,
    "coverage": coverage.examine,
    "shape": shape.examine,
}
_MAX_TERMS = 35
# What a surface that runs away may be on its way to.
_LIMITS = {
    "ellipsoid": ("cylinder", "cone"),
    "quadric": ("cylinder", "cone"),
    "cone": ("cylinder",),
}


@np.errstate(all="ignore")
def examine(evidence: Evidence) -> dict[str, Finding]:
    return {name: check(evidence) for name, check in CHECKS.items()}


@dataclass(frozen=True, eq=False)
class Trial:
    """The fit of the sample with ``remedy``, which is meant for the check named ``cause``."""

    cause: str
    remedy: dict[str, Any]
    evidence: Evidence

    @cached_property
    def failed(self) -> set[str]:
        return {name for name, finding in examine(self.evidence).items() if finding.failed}

    @cached_property
    def cost(self) -> float:
        """How long it takes to write down a point, given this fit, in nats."""
        scatter, outcome = self.evidence.scatter, self.evidence.outcome
        if scatter is None or model.no_shape(self.evidence):
            return math.inf
        # Distances are in the noise's metric, which a remedy may change.
        gradients = scatter.normals @ np.linalg.pinv(outcome.problem.noise.factor)
        unit = np.exp(np.log(np.linalg.norm(gradients, axis=-1)).mean())
        sigma, extent = max(scatter.sigma, scatter.rounding) / unit, scatter.extent / unit
        left_out = outcome.outliers.total if outcome.outliers and "robust" in self.remedy else 0
        share = left_out / (left_out + outcome.n_points)
        which = -sum(p * math.log(p) for p in (share, 1 - share) if p)
        parameters = self.evidence.family.size * math.log(scatter.count) / scatter.count
        return (1 - share) * math.log(sigma) + share * math.log(extent) + which + parameters


def attempt(evidence: Evidence, cause: str, remedy: dict[str, Any]) -> Trial | None:
    outcome, family = evidence.outcome, evidence.family
    assert outcome.sample is not None
    asked = outcome.options
    if "model" in remedy:  # Another shape has other parameters.
        remedy = remedy | {name: None for name in ("fix", "bounds") if getattr(asked, name)}
    # The sample of a robust fit has no outliers left, and distances of high degree are slow.
    same = family if outcome.comparison else asked.model
    options = asked._replace(**{"model": same, "robust": False, **remedy})
    try:
        degree = as_family(options.model, family.basis.variables).basis.degree
        if options.method != "ols" and degree > 2:
            options = options._replace(method="als")
        with np.errstate(all="ignore"):
            found = solve(ArrayCloud.of(outcome.sample, family.basis.variables), options)
    except (ValueError, ArithmeticError):  # A remedy that fails is none, and breaks no report.
        return None
    return Trial(cause, remedy, Evidence(found))


def trials(evidence: Evidence, failed: set[str]) -> Iterator[Trial | None]:
    """Yield the remedies that might help with these failures, the mildest first."""
    if "noise" in failed and evidence.outcome.problem.sigma is not None:
        yield (freed := attempt(evidence, "noise", {"sigma": None}))
        if freed is not None and "noise" in freed.failed:
            yield _with_noise_cov(evidence, freed.evidence, freed.remedy)
    elif "noise" in failed:
        yield _with_noise_cov(evidence, evidence, {})
    if "shape" in failed:
        yield from (attempt(evidence, "shape", remedy) for remedy in _releases(evidence))
    family, has_shape = evidence.family, not model.no_shape(evidence)
    endless = "shape" in failed or ("coverage" in failed and family.genus == "ellipsoid")
    if endless and has_shape and family.basis.q == 3:
        limits = _LIMITS.get(family.genus, ())
        yield from (attempt(evidence, "shape", {"model": name}) for name in limits)
    richer = _richer(evidence) if failed & {"model", "shape", "outliers"} else []
    if {"cylinder", "cone"} & set(richer) and not _some_quadric_fits(evidence):
        richer = [name for name in richer if name not in ("cylinder", "cone")]
    yield from (attempt(evidence, "model", {"model": m}) for m in richer if isinstance(m, str))
    if "noise" not in failed and "model" in failed and getattr(evidence.scatter, "bend", 0) > 0.05:
        yield _with_noise_cov(evidence, evidence, {})  # Wide, uneven noise also leaves a pattern.
    if not outliers.were_sought(evidence) and family.size < _MAX_TERMS:
        yield attempt(evidence, "outliers", {"robust": True})
    if "model" in failed:
        yield from (attempt(evidence, "model", {"model": m}) for m in richer if isinstance(m, int))


def _some_quadric_fits(evidence: Evidence) -> bool:
    """If none does, the far slower search for a cylinder or cone can be spared."""
    trial = attempt(evidence, "model", {"model": "quadric", "method": "als"})
    after, before = None if trial is None else trial.evidence.scatter, evidence.scatter
    if trial is None or after is None or before is None:
        return True
    return "model" not in trial.failed or after.sigma < min(
        0.85 * before.sigma, model.FORM * after.extent
    )


def _releases(evidence: Evidence) -> list[dict[str, Any]]:
    """Return ways to drop the active bounds, or else one fixed value or all of them."""

    def without(option: str, names: Collection[str]) -> dict[str, Any]:
        given = getattr(evidence.outcome.options, option)
        rest = {
            name: np.array(v, object).tolist() for name, v in given.items() if name not in names
        }
        return {option: rest or None}

    if held := shape.held_back(evidence):
        return [without("bounds", held)]
    fixed = list(evidence.outcome.options.fix or ())
    return [without("fix", [name]) for name in fixed] + [{"fix": None}] * (len(fixed) > 1)


def _richer(evidence: Evidence) -> list[str | int]:
    """Return the models that can take more forms than the fitted one, simplest first."""
    family, count = evidence.family, evidence.outcome.n_points
    names, q = family.basis.variables, family.basis.q
    if math.comb(q + 2, 2) > 2 * _MAX_TERMS:
        return []
    size = as_family(family.name, names).size if family.fixed else family.size
    degrees = [d for d in (3, 4) if math.comb(q + d, d) <= _MAX_TERMS]
    others: dict[Any, Family] = {m: as_family(m, names) for m in [*names_for(q), *degrees]}
    freer = [
        name
        for name, other in others.items()
        if (other.size > size or (family.genus, other.genus) == ("ellipsoid", "quadric"))
        and other.equations == family.equations
        and 2 * other.size <= count
    ]
    return sorted(freer, key=lambda name: others[name].size)


def _with_noise_cov(evidence: Evidence, latest: Evidence, remedy: dict[str, Any]) -> Trial | None:
    """Refit with the covariance that the residuals show, until they show no other.

    A new metric can squash the shape, and distances then misjudge the noise. So a second look in
    the stated metric, from the better shape, comes before any in a new one.
    """
    trial, stated, sample = None, evidence.outcome.problem, latest.outcome.sample
    for look in range(5):
        problem, scatter = latest.outcome.problem, latest.scatter
        if look == 1 and sample is not None:
            problem, scatter = stated, scatter_of(sample, stated, latest.polynomial)
        if scatter is None or scatter.exact:
            break
        cov = noise.as_option(scatter, problem.noise)
        if (better := attempt(evidence, "noise", {**remedy, "noise_cov": cov})) is None:
            break
        trial, latest = better, better.evidence
        if look and "noise" not in trial.failed:
            break
    return trial
