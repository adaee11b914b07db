"""Errors that wander slowly along the rows, measured by their likelihood.

Blocks see drift only where there are many swings of it. With few points, or with weak drift, the
fit absorbs most of it, and what it absorbed must be inferred from what is left. The model is white
noise plus an AR(1) in each coordinate, which is nearly diagonal in the slowest cosines of the rows.
"""

import math
from typing import NamedTuple

import numpy as np

from alsnb.inference.residuals.scatter import Scatter
from alsnb.numeric import Array, nonzero

_COSINES = 24
_MOST_COORDINATES = 4
# Correlations are tried up to an eighth of the rows, as blocks are: a longer one is an offset. But
# a filtered sensor is correlated over some 60 rows, however short its log is.
_LONGEST_SHARE = 1 / 8
_LONGEST_ROWS = 60
_SPANS = 5
_STRENGTHS = 7  # How many variances are tried for each, from hardly any effect to no white noise.


class Drift(NamedTuple):
    """The log of the Bayes factor for drift, and how drift would stretch the covariance."""

    evidence: float
    inflation: Array

    @property
    def likely(self) -> bool:
        """Drift that is missed costs far more than drift that is not there, so 2 to 1 will do."""
        return self.evidence > math.log(2)

    @property
    def clear(self) -> bool:
        return self.evidence > math.log(20)


def drift_of(scatter: Scatter, values: Array) -> Drift | None:
    """Return what these residuals show, or None where the model does not apply."""
    count, _, rank = scatter.normals.shape
    if rank > _MOST_COORDINATES:
        return None
    frequencies = np.pi * np.arange(min(_COSINES, count)) / count
    cosines = np.cos(np.outer(np.arange(count) + 0.5, frequencies))
    cosines /= np.linalg.norm(cosines, axis=0)
    modes = (scatter.normals[..., None] * cosines[:, None, None]).reshape(scatter.values.size, -1)
    absorbed = scatter.design.reshape(len(modes), -1).T @ modes
    gram = modes.T @ modes - absorbed.T @ absorbed
    variances = np.tile(_spectra(count, frequencies), rank)
    sums = modes.T @ values.ravel() / nonzero(np.linalg.norm(values))
    try:
        scores, whites = _likelihoods(gram, sums, variances, scatter.dof)
    except np.linalg.LinAlgError:  # Noise along one axis leaves a curve in space no two normals.
        return None
    weights = np.exp(scores - scores.max())
    # The errors for independent points rest on the whole variance, of which `whites` is white.
    scales = weights / weights.sum() * whites
    inflation = scales.sum() * np.eye(len(absorbed)) + absorbed * (scales @ variances) @ absorbed.T
    return Drift(float(scores.max() + np.log(weights.mean())), inflation)


def _spectra(count: int, frequencies: Array) -> Array:
    """Return each cosine's variance over that of the white noise, with a row for each model."""
    spans = np.geomspace(max(count / 100, 1), max(_LONGEST_SHARE * count, _LONGEST_ROWS), _SPANS)[
        :, None
    ]
    rho = np.exp(-1 / spans)
    spectra = (1 - rho**2) / (1 - 2 * rho * np.cos(frequencies) + rho**2)
    # The mean of a finite stretch varies less than the spectrum at 0 says.
    spectra[:, :1] *= 1 + spans / count * np.expm1(-count / spans)
    strengths = np.geomspace(0.5 / spans, 100, _STRENGTHS)
    return (strengths * spectra).reshape(-1, len(frequencies))


def _likelihoods(gram: Array, sums: Array, variances: Array, spare: int) -> tuple[Array, Array]:
    """Return each model's restricted log likelihood over white noise's, and its white share."""
    size, roots = len(gram), np.sqrt(variances)
    system = np.full((len(roots), size + 1, size + 1), 1 + 1e-9)
    system[:, :size, :size] = roots[:, :, None] * gram * roots[:, None] + np.eye(size)
    system[:, size, :size] = system[:, :size, size] = roots * sums
    logs = np.log(np.linalg.cholesky(system).diagonal(axis1=1, axis2=2))
    return -logs[:, :size].sum(1) - spare * logs[:, size], np.exp(2 * logs[:, size])
