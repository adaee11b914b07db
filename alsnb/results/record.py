"""An outcome with all that follows from it, each part worked out when it is first asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from alsnb.algebra.basis import Basis
from alsnb.algebra.notation import write_sum
from alsnb.algebra.polynomial import Polynomial
from alsnb.errors import FitError
from alsnb.estimators.equations import Errors
from alsnb.fitting.solve import Outcome
from alsnb.geometry.kinds import AnyShape
from alsnb.inference.checks.finding import Finding
from alsnb.inference.diagnosis.causes import diagnose, screen
from alsnb.inference.diagnosis.verdict import is_trusted, verdict_of
from alsnb.inference.evidence import Evidence
from alsnb.inference.uncertainty.quantities import Quantity, as_rows, of_shape
from alsnb.inference.uncertainty.spread import Spread
from alsnb.models.family import Family
from alsnb.numeric import EPS, LARGE, Array, frozen, outer

_SPOILT = 1e-4  # Rounding of this share of the equation's values is worth a note.


@dataclass(frozen=True, eq=False)
class Record:
    """What a `Fit`, its report and its figures show. A loaded one brings the parts it saved."""

    outcome: Outcome
    saved_theta: Array | None = None
    saved_errors: Errors | None = None
    saved_kind: str | None = None
    saved_findings: dict[str, Finding] | None = None
    saved_verdict: str | None = None

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.outcome, self.saved_errors, self.saved_kind)

    @property
    def family(self) -> Family:
        return self.outcome.problem.family

    @property
    def basis(self) -> Basis:
        return self.family.basis

    @property
    def polynomial(self) -> Polynomial:
        return self.outcome.estimate.polynomial

    @property
    def sigma(self) -> float | None:
        return self.outcome.estimate.sigma

    @property
    def shape(self) -> AnyShape | None:
        return self.evidence.shape

    @property
    def kind(self) -> str:
        """The shape's kind, or else the model's name."""
        return self.family.name if self.shape is None else self.shape.kind

    @cached_property
    def _rows(self) -> Array:
        """The coefficients, with a row for each equation if there are two."""
        coefficients = self.polynomial.coefficients
        return coefficients if self.family.equations == 1 else coefficients.reshape(2, -1)

    @cached_property
    def scaling(self) -> tuple[Array, Array]:
        """The map from the frame's coefficients to theta, and the norm that it divides by."""
        space = self.family.space
        norm = space.norm(self.outcome.problem.norm)
        matrix, length = space.unit_theta_map(self.polynomial.frame, self._rows, norm)
        if np.isnan(length).any():
            raise FitError(
                "In these coordinates the coefficients overflow. Move the points nearer to the "
                "origin, or change their unit."
            )
        return matrix, length

    @cached_property
    def theta(self) -> Array:
        if self.saved_theta is not None:  # As saved, on any machine.
            return self.saved_theta
        return frozen((self.scaling[0] @ self._rows[..., None])[..., 0])

    @property
    def equation(self) -> str:
        rounding = np.abs(self.scaling[0]).sum(-1) * self.polynomial.negligible / 100
        sizes = np.abs(self.theta)
        shown = (sizes > rounding) | (sizes == sizes.max(-1, keepdims=True))
        if not shown[..., self.family.space.term_degrees > 0].any():  # A constant is no equation.
            shown = sizes > 0
        terms = [
            f"({term})" if set(term) & set("+-") or (term[0].isdigit() and term != "1") else term
            for term in self.basis.terms
        ]
        order = np.argsort(-self.family.space.term_degrees, kind="stable")
        rows = np.atleast_2d(np.where(shown, self.theta, 0))[:, order]
        return " and ".join(f"{write_sum(row, [terms[k] for k in order])} = 0" for row in rows)

    @property
    def errors(self) -> Errors | str:
        """The errors in the frame, or why there are none."""
        return self.evidence.errors

    @property
    def error_kind(self) -> str | None:
        """Whether the errors are "independent" or from "blocks"; None if there are none."""
        return None if isinstance(self.errors, str) else self.evidence.error_kind

    def require_errors(self) -> Errors:
        if isinstance(self.errors, str):
            raise FitError(f"This fit has no standard errors: {self.errors}.")
        return self.errors

    @cached_property
    def theta_root(self) -> Array:
        """A root of theta's covariance."""
        norm = self.family.space.norm(self.outcome.problem.norm)
        root = self.scaling[0] @ self.require_errors().root.reshape(*self._rows.shape, -1)
        return root - outer(self.theta, self.theta @ norm.T @ norm) @ root

    @property
    def stderr(self) -> Array:
        return np.hypot.reduce(self.theta_root, axis=-1, initial=0)

    @property
    def shape_errors(self) -> dict[str, Any] | None:
        return self.evidence.shape_errors

    @cached_property
    def spread(self) -> Spread | None:
        """The shapes that the errors allow, if the shape has errors."""
        if self.shape is None or self.shape_errors is None:
            return None
        return Spread.of(self.outcome, self.shape, self.require_errors())

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """The shape's parameters and measures, each with its error and its 95 % interval."""
        return {} if self.shape is None else of_shape(self.shape, self.spread)

    @property
    def measures(self) -> dict[str, Quantity]:
        """The quantities as single numbers, named as in a table."""
        return {} if self.shape is None else as_rows(self.shape, self.quantities)

    @property
    def chi_square(self) -> float | None:
        """Per degree of freedom, where the user has said how large the noise is."""
        sample, stated = self.outcome.sample, self.outcome.problem.sigma
        if stated is None and sample is not None and sample.factors is not None:
            stated = 1.0
        if not stated or self.evidence.scatter is None:
            return None
        return min(self.evidence.scatter.distance / stated, LARGE) ** 2

    @cached_property
    def screened(self) -> dict[str, Finding]:
        """The six checks by name, without the slow trials of remedies."""
        return self.saved_findings or screen(self.evidence)

    @cached_property
    def findings(self) -> dict[str, Finding]:
        """The six checks by name, the likeliest cause first."""
        return self.saved_findings or diagnose(self.evidence, self.screened)

    @property
    def failures(self) -> dict[str, Finding]:
        return {name: finding for name, finding in self.findings.items() if finding.failed}

    @property
    def doubts(self) -> dict[str, Finding]:
        """The failures that matter, the likeliest cause first."""
        return {name: finding for name, finding in self.findings.items() if finding.matters}

    @property
    def trusted(self) -> bool | None:
        """False if a failure matters, None where the checks cannot tell, and otherwise True."""
        return is_trusted(self.screened)

    @property
    def verdict(self) -> str:
        """One or two sentences that say why the fit is trusted or not."""
        return self.saved_verdict or verdict_of(self.findings)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*(finding.message for finding in self.failures.values()), *self.remarks)

    @cached_property
    def remarks(self) -> tuple[str, ...]:
        """The notes that no failed check repeats."""
        said, polynomial = [f.message for f in self.failures.values()], self.polynomial
        notes = [str(n) for n in self.outcome.notes if not any(n in m for m in said)]
        offset = np.max(np.abs(polynomial.frame.center) / polynomial.frame.scale)
        if offset > (_SPOILT / EPS) ** (1 / self.basis.degree):
            notes.append(
                "This far from the origin, the terms of the equation cancel, so rounding "
                "spoils its value. Use shape, evaluate and distance, which stay precise."
            )
        return tuple(notes)
