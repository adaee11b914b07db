"""Has each point an error of its own?"""

import numpy as np

from alsnb.fitting.problem import Solution
from alsnb.inference.checks.finding import (
    ALLOWED_FOR,
    USE_BLOCKS,
    Finding,
    figure,
    without_residuals,
)
from alsnb.inference.residuals.dependence import (
    FEWEST_POINTS,
    MOST_PARAMETERS,
    copies_of,
    is_dependent,
    neighbours_of,
    sharing_of,
    widening_of,
)
from alsnb.inference.residuals.scatter import scatter_of
from alsnb.inference.residuals.trends import has_pattern
from alsnb.inference.uncertainty.errors import error_kind_of, errors_suffice
from alsnb.notes import Message, Note

_WHO = {"rows": "Neighbouring rows", "space": "Points that lie near each other"}
_MEASURE = "Denser points will not narrow them; a second, separate measurement would."
_WORTH_QUOTING = 0.2  # A lower correlation of adjacent rows would not explain the widening.


def examine(solution: Solution) -> Finding:
    scatter, sharing = scatter_of(solution), sharing_of(solution)
    if scatter is None or scatter.exact:
        return without_residuals(solution)
    if not is_dependent(solution):
        if (
            error_kind_of(solution) == "blocks"
            and widening_of(solution) > 1
            and not has_pattern(solution)
        ):
            seen = (
                "The points hint at a drift or an error of form, so the errors are about "
                f"{figure(widening_of(solution))} times those for independent points."
            )
            return Finding(True, seen, harmless=True)
        if not neighbours_of(solution):
            needs = f"at least {FEWEST_POINTS} points, and at most {MOST_PARAMETERS} parameters"
            return Finding(None, f"This check needs {needs}.")
        return Finding(True, "Neighbouring points show no sign of sharing their errors.")

    factor, total, rows = widening_of(solution), solution.n_points, None
    if sharing is None:
        cause = f"Rows are repeated, {figure(copies_of(solution))} times on average"
        measure = "Log each reading once."
        assert solution.sample is not None
        rows = np.setdiff1d(np.arange(len(solution.sample.points)), scatter.repeats.rows)
    else:
        is_clear = sharing.correlation > _WORTH_QUOTING
        how = f"correlation {sharing.correlation:.2f}" if is_clear else "slow drift"
        cause, measure = f"{_WHO[sharing.kind]} share their errors ({how})", _MEASURE
    worth = float(f"{max(total / factor**2, 1):.2g}")
    seen = f"{cause}, so the {total:,} points are worth about {worth:,.0f} independent ones"
    if error_kind_of(solution) == "independent":
        small = f"The standard errors are about {figure(factor)} times too small: "
        advice: Message = Note(small, USE_BLOCKS, ".")
        return Finding(
            False, f"{seen}.", advice, {"errors": "blocks"}, rows, errors_suffice(solution)
        )
    seen, advice = f"{seen}; {ALLOWED_FOR}.", f"They are about {figure(factor)} times wider."
    if solution.problem.errors == "blocks":  # The fit did not assume otherwise.
        return Finding(True, seen, advice, harmless=True)
    return Finding(False, seen, f"{advice} {measure}", rows=rows, harmless=True)
