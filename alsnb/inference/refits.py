"""The fit of a sample again, with other options."""

from typing import Any

import numpy as np

from alsnb.clouds.cloud import ArrayCloud
from alsnb.fitting.solve import solve
from alsnb.inference.evidence import Evidence
from alsnb.models.named import as_family


def refit(evidence: Evidence, changes: dict[str, Any]) -> Evidence | None:
    """Return None if that fit is refused: a trial that fails must not break a report."""
    outcome, family = evidence.outcome, evidence.family
    assert outcome.sample is not None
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
            return Evidence(solve(ArrayCloud.of(outcome.sample, names), options))
    except (ValueError, ArithmeticError):
        return None
