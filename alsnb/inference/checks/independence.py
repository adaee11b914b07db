"""Has each point an error of its own?"""

import numpy as np

from alsnb.inference.checks.finding import Finding, without_residuals
from alsnb.inference.dependence import FEWEST_POINTS, MOST_PARAMETERS, mean_factor
from alsnb.inference.evidence import Evidence

_WHO = {"rows": "Neighbouring rows", "space": "Points that lie near each other"}
_MEASURE = "Denser points will not narrow them; a second, separate measurement would."


def examine(evidence: Evidence) -> Finding:
    scatter, sharing, asked = evidence.scatter, evidence.sharing, evidence.outcome.problem.errors
    if scatter is None or scatter.exact:
        return without_residuals(evidence)
    if not evidence.dependent or evidence.inflation is None:
        if not evidence.neighbours:
            needs = f"at least {FEWEST_POINTS} points, and at most {MOST_PARAMETERS} parameters"
            return Finding(None, f"This takes {needs}.")
        return Finding(True, "Neighbours, in the rows and on the shape, have errors of their own.")

    factor, total, rows = mean_factor(evidence.inflation), evidence.outcome.n_points, None
    if sharing is None:
        cause = f"Rows are repeated, {evidence.copies:.2g} times on average"
        measure = "Log each reading once."
        assert evidence.outcome.sample is not None
        rows = np.setdiff1d(np.arange(len(evidence.outcome.sample.points)), scatter.repeats.rows)
    else:
        how = (
            f"correlation {sharing.correlation:.2f}" if sharing.correlation > 0.2 else "slow drift"
        )
        cause, measure = f"{_WHO[sharing.kind]} share their errors ({how})", _MEASURE
    worth = float(f"{max(total / factor**2, 1):.2g}")
    seen = f"{cause}, so the {total:,} points are worth about {worth:,.0f} independent ones."
    if asked == "independent":
        advice = f'The standard errors are about {factor:.2g} times too small: use errors="blocks".'
        return Finding(False, seen, advice, {"errors": "blocks"}, rows)
    advice = f"The standard errors allow for it, and are about {factor:.2g} times wider."
    if asked == "blocks":  # The fit did not assume otherwise.
        return Finding(True, seen, advice)
    return Finding(False, seen, f"{advice} {measure}", {"errors": "blocks"}, rows, harmless=True)
