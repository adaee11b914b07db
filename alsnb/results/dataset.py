"""A fit as a Dataset, ready for netCDF."""

from typing import Any

import xarray as xr

from alsnb.fitting.equations import Errors
from alsnb.fitting.problem import Solution
from alsnb.inference.diagnosis.verdict import failures_of, trust_of, verdict_of
from alsnb.inference.uncertainty.errors import errors_of, reported_error_kind
from alsnb.inference.uncertainty.spread import shape_errors_of
from alsnb.results.checks import notes_of
from alsnb.results.theta import by_term, covariance, equation_of, stderr_of, theta_of


def as_dataset(solution: Solution) -> xr.Dataset:
    basis, shape = solution.basis, solution.shape
    data: dict[str, Any] = {"theta": by_term(basis, theta_of(solution), "theta")}
    if solution.sigma is not None:
        data["sigma"] = solution.sigma
    if isinstance(errors_of(solution), Errors):
        data |= {
            "stderr": by_term(basis, stderr_of(solution), "stderr"),
            "cov": covariance(solution),
        }
    if solution.kept is not None:
        data["inliers"] = ("point", solution.kept)
    attrs = {
        "model": solution.family.name,
        "method": solution.problem.method,
        "n_points": solution.n_points,
        "equation": equation_of(solution),
        "notes": "\n".join(notes_of(solution)),
    }
    attrs |= {
        "errors": reported_error_kind(solution) or "none",
        "failed_checks": " ".join(failures_of(solution)),
    }
    attrs |= {"verdict": str(verdict_of(solution).message)}
    if (trusted := trust_of(solution)) is not None:  # netCDF has neither booleans nor None.
        attrs["trusted"] = int(trusted)
    if shape is not None:
        attrs["kind"] = shape.kind
        for suffix, values in (
            ("", shape.parameters()),
            ("_stderr", shape_errors_of(solution) or {}),
        ):
            for name, value in values.items():
                dims = shape.roles[name].dims
                if dims == ("axis",) and len(value) < basis.q:
                    dims = ("curved_axis",)
                data[name + suffix] = (dims, value)
    return xr.Dataset(data, {"variable": list(basis.variables)}, attrs)
