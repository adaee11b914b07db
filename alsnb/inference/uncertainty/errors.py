"""A solution's standard errors, widened where its points share their errors or show a form."""

from alsnb.errors import FitError
from alsnb.fitting.equations import Errors
from alsnb.fitting.problem import Solution, derived
from alsnb.inference.residuals.dependence import inflation_of, widened, widening_of
from alsnb.inference.residuals.scatter import scatter_of
from alsnb.inference.uncertainty.covariance import independent_errors
from alsnb.notes import Message

TOO_NARROW = 1.5  # With errors this many times too small, a 95 % interval covers only 81 %.


@derived
def errors_of(solution: Solution) -> Errors | Message:
    """The errors in the frame, or why there are none."""
    errors = independent_errors(solution.equations, solution.problem, solution.polynomial)
    if isinstance(errors, Message) or error_kind_of(solution) == "independent":
        return errors
    scatter, inflation = scatter_of(solution), inflation_of(solution)
    assert scatter is not None and inflation is not None
    return widened(errors, scatter, inflation)


@derived
def error_kind_of(solution: Solution) -> str:
    """Which of "independent" and "blocks" the errors are."""
    asked = solution.problem.errors
    if asked == "independent":
        return asked
    blocks = inflation_of(solution) is not None if asked == "blocks" else widening_of(solution) > 1
    return "blocks" if blocks else "independent"


def errors_suffice(solution: Solution) -> bool:
    return error_kind_of(solution) == "blocks" or widening_of(solution) < TOO_NARROW


def require_errors(solution: Solution) -> Errors:
    if isinstance(errors := errors_of(solution), Message):
        raise FitError(f"This fit has no standard errors: {errors}.")
    return errors


def as_if_independent(solution: Solution) -> Solution:
    """Return the solution with errors for independent points, which wait for no check."""
    return solution.knowing({error_kind_of: "independent"})


def reported_error_kind(solution: Solution) -> str | None:
    """Whether the errors are "independent" or from "blocks"; None if there are none."""
    return None if isinstance(errors_of(solution), Message) else error_kind_of(solution)
