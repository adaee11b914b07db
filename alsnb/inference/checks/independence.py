"""Has each point an error of its own?"""

import numpy as np

from alsnb.inference.checks.finding import ALLOWED_FOR, Finding, figure, without_residuals
from alsnb.inference.evidence import Evidence
from alsnb.inference.residuals.dependence import FEWEST_POINTS, MOST_PARAMETERS

_WHO = {"rows": "Neighbouring rows", "space": "Points that lie near each other"}
_MEASURE = "Denser points will not narrow them; a second, separate measurement would."
_WORTH_QUOTING = 0.2  # A lower correlation of adjacent rows would not explain the widening.


def examine(evidence: Evidence) -> Finding:
    scatter, sharing = evidence.scatter, evidence.sharing
    if scatter is None or scatter.exact:
        return without_residuals(evidence)
    if not evidence.dependent:
        if evidence.error_kind == "blocks" and evidence.widening > 1 and not evidence.has_pattern:
            seen = (
                "The points hint at a drift or an error of form, so the errors are about "
                f"{figure(evidence.widening)} times those for independent points."
            )
            return Finding(True, seen, harmless=True)
        if not evidence.neighbours:
            needs = f"at least {FEWEST_POINTS} points, and at most {MOST_PARAMETERS} parameters"
            return Finding(None, f"This check needs {needs}.")
        return Finding(True, "Neighbouring points show no sign of sharing their errors.")

    factor, total, rows = evidence.widening, evidence.outcome.n_points, None
    if sharing is None:
        cause = f"Rows are repeated, {figure(evidence.copies)} times on average"
        measure = "Log each reading once."
        assert evidence.outcome.sample is not None
        rows = np.setdiff1d(np.arange(len(evidence.outcome.sample.points)), scatter.repeats.rows)
    else:
        is_plain = sharing.correlation > _WORTH_QUOTING
        how = f"correlation {sharing.correlation:.2f}" if is_plain else "slow drift"
        cause, measure = f"{_WHO[sharing.kind]} share their errors ({how})", _MEASURE
    worth = float(f"{max(total / factor**2, 1):.2g}")
    seen = f"{cause}, so the {total:,} points are worth about {worth:,.0f} independent ones"
    if evidence.error_kind == "independent":
        advice = (
            f'The standard errors are about {figure(factor)} times too small: use errors="blocks".'
        )
        return Finding(
            False, f"{seen}.", advice, {"errors": "blocks"}, rows, evidence.errors_suffice
        )
    seen, advice = f"{seen}; {ALLOWED_FOR}.", f"They are about {figure(factor)} times wider."
    if evidence.outcome.problem.errors == "blocks":  # The fit did not assume otherwise.
        return Finding(True, seen, advice, harmless=True)
    return Finding(False, seen, f"{advice} {measure}", rows=rows, harmless=True)
