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
from alsnb.models.named import Model
from alsnb.numeric import Array

METHODS = {"als": "ALS", "ols": "OLS", "geometric": "geometric", "efficient": "efficient"}


class Problem(NamedTuple):
    """Checked options. ``sigma`` is None if it is to be estimated."""

    model: Model
    method: str
    sigma: float | None
    noise: Noise
    norm: Any

    @classmethod
    def of(cls, model: Model, method: str, sigma: Any, noise: Noise, norm: Any) -> Problem:
        one_of("method", method, METHODS)
        if sigma is not None:
            sigma = real_number("sigma", sigma, zero=True)
            if method in ("ols", "geometric"):
                raise InputError(
                    f'method="{method}" makes no use of sigma. Leave sigma out, or use "als".'
                )
        model.basis._norm(norm)
        norm = norm if isinstance(norm, str) else tuple(np.asarray(norm, dtype=float).tolist())
        return cls(model, method, sigma, noise, norm)

    @property
    def basis(self) -> Basis:
        return self.model.basis


class Errors(NamedTuple):
    """``root @ root.T`` is the covariance of a polynomial's coefficients in its frame."""

    root: Array
    sigma: float | None = None

    @classmethod
    def of(cls, coefficients: Array, root: Array, sigma: Any = None) -> Errors:
        """Return the errors that ``coefficients`` have once they are scaled to unit length."""
        length = np.linalg.norm(coefficients)
        unit = coefficients / length
        return cls(
            (root - np.outer(unit, unit @ root)) / length, None if sigma is None else float(sigma)
        )


# Errors are worked out when first asked for. Text in their place says why there are none.
LazyErrors = Callable[[], Errors | str]


def _given(errors: Errors | str) -> Errors | str:
    return errors


def known(errors: Errors | str) -> LazyErrors:
    return partial(_given, errors)


class Estimate(NamedTuple):
    polynomial: Polynomial
    sigma: float | None
    errors: LazyErrors
    notes: tuple[str, ...] = ()
