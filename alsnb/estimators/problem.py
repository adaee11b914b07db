"""What an estimator is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from alsnb.algebra.basis import Basis
from alsnb.algebra.polynomial import Polynomial
from alsnb.core.noise import Noise
from alsnb.errors import InputError, one_of, real_number
from alsnb.estimators.equations import Equations
from alsnb.models.family import Family

METHODS = {"als": "ALS", "ols": "OLS", "geometric": "geometric", "efficient": "efficient"}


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
                    f'method="{method}" makes no use of sigma. Leave sigma out, or use "als".'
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
    def basis(self) -> Basis:
        return self.family.basis


def _objection(method: str, family: Family, noise: Noise) -> str:
    """Return why a method cannot apply, if it cannot."""
    if method == "ols" and family.curved:
        shape = f"a {family.name}" + " in space" * (family.equations > 1)
        what = "fixed parameters" if family.fixed else shape
        return f'method="ols" needs a linear basis, so it cannot take {what}. Use "als".'
    if method == "efficient" and (family.equations > 1 or noise.per_point):
        what = "noise for each point" if noise.per_point else f"a {family.name} in space"
        return f'method="efficient" cannot take {what}. Use "geometric" or "als".'
    return ""


# Equations are worked out when first asked for. Text in their place says why there are none.
LazyEquations = Callable[[], Equations | str]


def _same(equations: Equations | str) -> Equations | str:
    return equations


def given(equations: Equations | str) -> LazyEquations:
    return partial(_same, equations)


class Estimate(NamedTuple):
    polynomial: Polynomial
    sigma: float | None
    equations: LazyEquations
    notes: tuple[str, ...] = ()
    rivals: tuple[Polynomial, ...] = ()  # Other local minima, for another cost to try.
