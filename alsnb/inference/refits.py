"""The fit of a sample again, with other options."""

from typing import Any

import numpy as np

from alsnb.clouds.cloud import ArrayCloud
from alsnb.core.sample import Sample
from alsnb.fitting.solve import solve
from alsnb.geometry.roles import SIZES
from alsnb.inference.evidence import Evidence
from alsnb.models.named import as_family

_SCRAP = 10  # Points are a scrap of a shape that is this many times larger than they span.
# A rival holds so many times the points, at so much noise.
_FAR_MORE = 1.5
_AS_CLOSELY = 1.5


def refit(
    evidence: Evidence, changes: dict[str, Any], sample: Sample | None = None
) -> Evidence | None:
    """Return None if that fit is refused: a trial that fails must not break a report."""
    outcome, family = evidence.outcome, evidence.family
    sample = sample or outcome.sample
    assert sample is not None
    asked, names = outcome.options, family.basis.variables
    same = family if outcome.comparison else asked.model
    if family.fixed and changes.keys() & {"fix", "bounds"}:
        same = family.name  # A family that was given as the model has its restrictions built in.
    # The sample of a robust fit has no outliers left, and distances of high degree are slow.
    options = asked._replace(**{"model": same, "robust": False, **changes})
    try:
        if options.method != "ols" and not as_family(options.model, names).genus:
            options = options._replace(method="als")
        with np.errstate(all="ignore"):
            found = Evidence(solve(ArrayCloud.of(sample, names), options))
            _ = found.scatter  # Distances can fail too.
            return found
    except (ValueError, ArithmeticError):
        return None


def holding_more(evidence: Evidence, changes: dict[str, Any]) -> Evidence | None:
    """Return the fit with these options, if it holds far more of the points, and as closely.

    Nearly any shape passes through some scrap of the data. So this is tried where a robust fit
    left out most of the points, and the rest show next to nothing of its shape.
    """
    outcome, shape, scatter = evidence.outcome, evidence.shape, evidence.scatter
    kept, left_out = outcome.sample, outcome.outliers
    if not (shape and scatter and kept and left_out) or left_out.total < kept.total:
        return None
    sizes = [np.max(v) for name, v in shape.parameters().items() if shape.roles[name] in SIZES]
    if max(sizes, default=0) < _SCRAP * np.linalg.norm(np.ptp(kept.points, axis=0)):
        return None
    every = kept.merge(left_out)
    other = None if kept.factors is not None else refit(evidence, changes, every)
    if other is None or other.scatter is None:
        return None
    more = other.outcome.n_points / len(every.points) > _FAR_MORE * kept.total / every.total
    # Moments hold seven digits, so any closer fit is as good as exact.
    closely = other.scatter.sigma < max(_AS_CLOSELY * scatter.sigma, 1e-6 * other.scatter.extent)
    return other if more and closely else None
