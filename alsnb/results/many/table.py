"""The results of many fits, a row for each, and the Dataset that they end as."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from alsnb.errors import InputError, quoted
from alsnb.fitting.problem import Solution
from alsnb.inference.diagnosis.causes import findings_of
from alsnb.inference.diagnosis.remedies import CHECKS
from alsnb.inference.diagnosis.verdict import trust_of, verdict_of
from alsnb.inference.uncertainty import quantities
from alsnb.inference.uncertainty.errors import errors_of
from alsnb.inference.uncertainty.spread import shape_errors_of, uncertainty_of
from alsnb.notes import Message, Wording, as_keywords, sentences
from alsnb.numeric import Array
from alsnb.results.theta import stderr_of, theta_of
from alsnb.shapes.family import Family
from alsnb.shapes.hyperplane import HYPERPLANE, Hyperplane
from alsnb.shapes.roles import Measure, Role


def _usual_kind(family: Family) -> str:
    usual, q = family.usual_shape, family.basis.q
    if usual is Hyperplane and q < 4:
        return HYPERPLANE.name_in(q)
    return "" if usual is None else usual.__name__.lower().removesuffix("3d")


def usual_measures(family: Family) -> Mapping[str, Measure]:
    """Return the measures of the kind of shape that a table of this model lists."""
    return {} if family.usual_shape is None else family.usual_shape.measures_of(_usual_kind(family))


class FitTable:
    """``columns`` by name. Parameters are listed for the one ``kind`` that is usual for a model."""

    def __init__(
        self, family: Family, count: int, errors: bool, checks: bool, wording: Wording
    ) -> None:
        self.family, self.errors, self.checks, self.wording = family, errors, checks, wording
        usual, q = family.usual_shape, family.basis.q
        self.kind, self.measures = _usual_kind(family), usual_measures(family)
        self.roles = {} if usual is None else dict(usual.roles)
        self.roles |= {name: measure.role for name, measure in self.measures.items()}

        self.dims: dict[str, tuple[str, ...]] = {
            "theta": ("equation",) * (family.equations > 1) + ("term",),
            "sigma": (),
        }
        self.dims |= {name: role.dims for name, role in self.roles.items()}
        if errors:
            self.dims["stderr"] = self.dims["theta"]
            self.dims |= {f"{name}_stderr": self.dims[name] for name in self.roles}
            if "angle" in self.roles:  # In the plane, it stands for the axes.
                del self.dims["axes_stderr"]
        if checks:
            self.dims |= {"trusted": (), "passed": ("check",), "matters": ("check",)}
        sizes = {"term": len(family.basis), "variable": q, "axis": q, "check": len(CHECKS)}
        sizes["equation"] = family.equations
        self.columns: dict[str, Array] = {
            name: np.full([count, *(sizes[dim] for dim in dims)], np.nan)
            for name, dims in self.dims.items()
        }
        self.columns |= {"n_points": np.zeros(count, int), "ok": np.zeros(count, bool)}
        texts = ["reason", "note"] + ["kind"] * bool(self.kind) + ["stderr_note"] * errors
        texts += ["verdict"] * checks
        self.columns |= {name: np.full(count, "", object) for name in texts}
        for name in ("message", "remedy") * checks:
            self.dims[name] = ("check",)
            self.columns[name] = np.full((count, len(CHECKS)), "", object)

    def enter(self, rows: int | Array, values: dict[str, Any]) -> None:
        for name in values.keys() & self.columns.keys():
            self.columns[name][rows] = values[name]

    def enter_batch(self, rows: Array, values: dict[str, Array]) -> None:
        """Enter fits that are all of the usual kind."""
        self.enter(rows, {**values, "kind": self.kind})
        if "stderr" in values:
            why = f"Errors take at least {self.family.size + 1} points that determine the fit."
            self.enter(rows[np.isnan(values["stderr"]).any(1)], {"stderr_note": why})

    def enter_solution(self, row: int, solution: Solution) -> None:
        shape = solution.shape
        values = {"theta": theta_of(solution), "n_points": solution.n_points, "ok": True}
        values["note"] = self.wording(sentences(*solution.notes))
        values["sigma"] = np.nan if solution.sigma is None else solution.sigma
        if shape is not None:
            values["kind"] = shape.kind
        if usual := shape is not None and shape.kind == self.kind:
            values |= {name: getattr(shape, name) for name in self.roles}
        if self.errors:
            values |= _errors(solution, usual)
        self.enter(row, values | (_checks(solution, self.wording) if self.checks else {}))

    def dataset(self, dims: tuple[str, ...], shape: tuple[int, ...], coords: Any) -> xr.Dataset:
        """Return the columns, with their rows arranged over these dimensions."""
        data = {}
        for name, values in self.columns.items():
            values = values.astype(str) if name == "kind" else values
            arranged = values.reshape(shape + values.shape[1:])
            # The fast path spares xarray a search for dates in each column of text.
            data[name] = xr.Variable(dims + self.dims.get(name, ()), arranged, fastpath=True)
        for name, role in self.roles.items():
            if role is not Role.AXES or "angle" not in self.roles:
                leads = self.measures[name].leads if name in self.measures else role.dims[1:] == ()
                units = {"units": "rad"} if role is Role.ANGLE else {}
                data[name].attrs = {"leads": int(leads), **units}
        basis = self.family.basis
        labels = {"term": list(basis.terms), "variable": list(basis.variables)}
        labels |= {"check": list(CHECKS)} if self.checks else {}
        if taken := (set(coords) | set(dims)) & {*data, *labels, "axis"}:
            raise InputError(f"The results use the name {quoted(taken)} too. Rename that label.")
        return xr.Dataset(data, coords).assign_coords(labels)


def _checks(solution: Solution, wording: Wording) -> dict[str, Any]:
    findings = [findings_of(solution)[name] for name in CHECKS]
    return {
        "trusted": np.nan if trust_of(solution) is None else trust_of(solution),
        "verdict": wording(verdict_of(solution).message),
        "matters": [each.matters for each in findings],
        "passed": [np.nan if each.passed is None else each.passed for each in findings],
        "message": [wording(each.message) for each in findings],
        "remedy": [as_keywords(each.remedy or {}) for each in findings],
    }


def _errors(solution: Solution, of_shape: bool) -> dict[str, Any]:
    if isinstance(errors_of(solution), Message):
        return {"stderr_note": f"This fit has no standard errors: {errors_of(solution)}."}
    values: dict[str, Any] = {"stderr": stderr_of(solution)}
    if of_shape and shape_errors_of(solution) is None:
        values["stderr_note"] = "The shape has no errors: the least change alters its kind."
    elif of_shape and solution.shape is not None:
        found = quantities.of_shape(solution.shape, uncertainty_of(solution), level=None)
        values |= {f"{name}_stderr": quantity.stderr for name, quantity in found.items()}
    return values
