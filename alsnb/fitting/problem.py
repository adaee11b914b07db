"""What a fit is asked, and what it gives back: `Options`, a `Problem`, a `Solution`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np

from alsnb.basis import Basis
from alsnb.core.noise import Noise, as_noise, typical_noise
from alsnb.core.polynomial import Polynomial
from alsnb.core.sums import Sample, Sums
from alsnb.errors import InputError, one_of, real_number, whole_number
from alsnb.fitting.equations import Equations
from alsnb.notes import Message, Note, Option
from alsnb.numeric import Array
from alsnb.shapes.catalogue import AnyShape, as_family
from alsnb.shapes.family import Family
from alsnb.shapes.quadric import PAIRS
from alsnb.shapes.restrictions import restricted

METHODS = {"als": "ALS", "ols": "OLS", "geometric": "geometric", "efficient": "efficient"}
Value = TypeVar("Value")


@dataclass(frozen=True)
class Robust:
    """Settings for ``fit(..., robust=)``.

    Parameters
    ----------
    threshold
        The largest distance of an inlier, in the units of sigma. By default it is found from
        the points.
    trials
        How many minimal samples to draw. By default 48 to 16,000, as the share of outliers
        requires.
    seed
        The same seed gives the same fit.
    """

    threshold: float | None = None
    trials: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.threshold is not None:
            real_number("threshold", self.threshold)
        if self.trials is not None:
            whole_number("trials", self.trials, 1)
        whole_number("seed", self.seed)


def settings_of(robust: bool | Robust) -> Robust | None:
    if not isinstance(robust, bool | np.bool_ | Robust):
        raise InputError(f"robust must be True, False or a Robust(...); got {robust!r}.")
    return robust if isinstance(robust, Robust) else Robust() if robust else None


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
        family = as_family(self.model, names)
        if self.fix is not None or self.bounds is not None:
            family = restricted(family, self.fix, self.bounds)
        if factors is not None and self.noise_cov is not None:
            raise InputError(
                "Each point has its own noise already, so leave ", Option("noise_cov"), " out."
            )
        noise = (
            as_noise(len(names), self.noise_cov, self.noise)
            if factors is None
            else typical_noise(factors, self.noise)
        )
        return Problem.of(family, self.method, self.sigma, noise, self.norm, self.errors)


class Problem(NamedTuple):
    """Checked options. ``sigma`` is None if it is to be estimated."""

    family: Family
    method: str
    sigma: float | None
    noise: Noise
    norm: Any
    errors: str

    @classmethod
    def of(
        cls, family: Family, method: str, sigma: Any, noise: Noise, norm: Any, errors: str
    ) -> Problem:
        one_of("method", method, METHODS)
        one_of("errors", errors, ("auto", "independent", "blocks"))
        if sigma is not None:
            sigma = real_number("sigma", sigma, zero=True)
            if method == "ols" or (method == "geometric" and not noise.per_point):
                raise InputError(
                    Option("method", method),
                    ' makes no use of sigma. Leave sigma out, or use "als".',
                )
        if objection := _objection(method, family, noise):
            raise InputError(objection)
        family.space.norm(norm)
        norm = norm if isinstance(norm, str) else tuple(np.asarray(norm, dtype=float).tolist())
        return cls(family, method, sigma, noise, norm, errors)

    def suits(self, family: Family) -> bool:
        return not _objection(self.method, family, self.noise)

    def over(self, family: Family) -> Problem:
        return Problem.of(family, *self[1:])

    @property
    def finds_sigma(self) -> bool:
        return self.sigma is None and self.method != "ols"

    @property
    def basis(self) -> Basis:
        return self.family.basis


def _objection(method: str, family: Family, noise: Noise) -> Message:
    """Return why a method cannot apply, if it cannot."""
    if method == "ols" and family.curved:
        shape = f"a {family.name}" + " in space" * (family.equations > 1)
        what = "fixed parameters" if family.fixed else shape
        return Note(
            Option("method", method), f' needs a linear basis, so it cannot take {what}. Use "als".'
        )
    if method == "efficient" and (family.equations > 1 or noise.per_point):
        what = "noise for each point" if noise.per_point else f"a {family.name} in space"
        return Note(Option("method", method), f' cannot take {what}. Use "geometric" or "als".')
    return ""


# Equations are worked out when first asked for. A message in their place says why there are none.
LazyEquations = Callable[[], Equations | Message]


def _same(equations: Equations | Message) -> Equations | Message:
    return equations


def given(equations: Equations | Message) -> LazyEquations:
    return partial(_same, equations)


class Estimate(NamedTuple):
    polynomial: Polynomial
    sigma: float | None
    equations: LazyEquations
    notes: tuple[Message, ...] = ()
    rivals: tuple[Polynomial, ...] = ()  # Other local minima, for another cost to try.


class Compared(NamedTuple):
    """A row of the comparison. The distance is in the units of sigma."""

    model: str
    terms: int
    rms_distance: float | None
    verdict: str


@dataclass(frozen=True, eq=False)
class Solution:
    """All that is kept of a fit. `Fit` is its public face.

    ``kept`` says which of the caller's rows it used, if not all. What follows from it, such as its
    errors or its verdict, is a `derived` function of it.
    """

    options: Options
    problem: Problem
    estimate: Estimate
    n_points: int
    notes: tuple[Message, ...]
    sample: Sample | None
    kept: Array | None
    outliers: Sample | None = None
    comparison: tuple[Compared, ...] = ()
    sums: Sums | None = None
    known: Mapping[Callable[..., Any], Any] = field(default_factory=dict)
    _derived: dict[Callable[..., Any], Any] = field(default_factory=dict, init=False, repr=False)

    def knowing(self, values: Mapping[Callable[..., Any], Any]) -> Solution:
        """Return a copy for which some `derived` functions give these values, as a file's do."""
        return replace(self, known={**self.known, **values})

    @property
    def family(self) -> Family:
        return self.problem.family

    @property
    def basis(self) -> Basis:
        return self.problem.family.basis

    @property
    def polynomial(self) -> Polynomial:
        return self.estimate.polynomial

    @property
    def sigma(self) -> float | None:
        return self.estimate.sigma

    @cached_property
    def equations(self) -> Equations | Message:
        return self.estimate.equations()

    @cached_property
    def shape(self) -> AnyShape | None:
        shape: Any = self.family.shape(self.polynomial)
        return shape and shape.named(self.basis.variables)

    @property
    def kind(self) -> str:
        """The shape's kind, or else the model's name."""
        return self.family.name if self.shape is None else self.shape.kind

    @property
    def noun(self) -> str:
        """What to call the fit in a sentence."""
        if self.shape is not None and self.shape.kind != "empty":
            return f"pair of {self.shape.kind}" if self.shape.kind in PAIRS else self.shape.kind
        return "curve" if self.basis.q == 2 else "surface"


def derived(function: Callable[[Solution], Value]) -> Callable[[Solution], Value]:
    """Work a function of a solution out when it is first asked for, and keep its value."""

    @wraps(function)
    def once(solution: Solution) -> Value:
        if once in solution.known:
            return solution.known[once]
        if once not in solution._derived:
            solution._derived[once] = function(solution)
        return solution._derived[once]

    return once
