"""A record's arrays under named dimensions."""

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from alsnb.algebra.basis import Basis
from alsnb.estimators.equations import Errors
from alsnb.numeric import Array
from alsnb.results.record import Record


def by_term(basis: Basis, values: Array, name: str) -> xr.DataArray:
    if values.ndim == 2:
        return xr.DataArray(values, {"term": list(basis.terms)}, ("equation", "term"), name)
    return _over_terms(basis).copy(deep=False, data=values).rename(name)


@lru_cache(maxsize=32)
def _over_terms(basis: Basis) -> xr.DataArray:
    return xr.DataArray(np.zeros(len(basis)), {"term": list(basis.terms)}, "term")


def covariance(record: Record) -> xr.DataArray:
    terms, root = list(record.basis.terms), record.theta_root
    dims = ("term", "term2") if root.ndim == 2 else ("equation", "term", "equation2", "term2")
    return xr.DataArray(np.inner(root, root), {"term": terms, "term2": terms}, dims, "cov")


def as_dataset(record: Record) -> xr.Dataset:
    outcome, basis, shape = record.outcome, record.basis, record.shape
    data: dict[str, Any] = {"theta": by_term(basis, record.theta, "theta")}
    if record.sigma is not None:
        data["sigma"] = record.sigma
    if isinstance(record.errors, Errors):
        data |= {"stderr": by_term(basis, record.stderr, "stderr"), "cov": covariance(record)}
    if outcome.kept is not None:
        data["inliers"] = ("point", outcome.kept)
    attrs = {
        "model": record.family.name,
        "method": outcome.problem.method,
        "n_points": outcome.n_points,
        "equation": record.equation,
        "notes": "\n".join(record.notes),
    }
    attrs |= {"errors": record.error_kind or "none", "failed_checks": " ".join(record.failures)}
    attrs |= {"verdict": record.verdict}
    if record.trusted is not None:  # netCDF has neither booleans nor None.
        attrs["trusted"] = int(record.trusted)
    if shape is not None:
        attrs["kind"] = shape.kind
        for suffix, values in (("", shape.parameters()), ("_stderr", record.shape_errors or {})):
            for name, value in values.items():
                dims = shape.roles[name].dims
                if dims == ("axis",) and len(value) < basis.q:
                    dims = ("curved_axis",)
                data[name + suffix] = (dims, value)
    return xr.Dataset(data, {"variable": list(basis.variables)}, attrs)
