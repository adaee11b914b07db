"""Fits out and back in: the JSON format of docs/saving.md."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np

from alsnb.core.sums import Sample
from alsnb.errors import InputError
from alsnb.fitting.equations import Errors
from alsnb.fitting.problem import Solution
from alsnb.inference.checks.finding import Finding
from alsnb.inference.diagnosis.causes import findings_of
from alsnb.inference.diagnosis.verdict import trust_of, verdict_of
from alsnb.inference.uncertainty.errors import errors_of, reported_error_kind
from alsnb.notes import Message
from alsnb.numeric import Array
from alsnb.results.restore import Document, saved_key
from alsnb.results.saved_notes import saved_message
from alsnb.results.theta import theta_of

FORMAT = "alsnb.fit"
VERSION = 4
T = TypeVar("T")


def fit_document(solution: Solution) -> Document:
    polynomial, errors = solution.polynomial, errors_of(solution)
    problem = solution.problem
    return {
        "format": FORMAT,
        "version": VERSION,
        "model": {
            "name": problem.family.name,
            "family": saved_key(problem.family),
            "fix": _with_nulls(problem.family.fixed),
            "bounds": _with_nulls(problem.family.bounds),
        },
        "basis": {
            "variables": solution.basis.variables,
            "multidegrees": solution.basis.multidegrees,
            "coefficients": solution.basis.coefficients,
        },
        "options": {
            "method": problem.method,
            "sigma": problem.sigma,
            "noise_cov": None if problem.noise.per_point else problem.noise.cov,
            "noise": problem.noise.law,
            "norm": problem.norm,
            "errors": problem.errors,
        },
        "theta": theta_of(solution),
        "sigma": solution.sigma,
        "n_points": solution.n_points,
        "notes": [saved_message(note) for note in solution.notes],
        "comparison": [row._asdict() for row in solution.comparison],
        "frame": polynomial.frame._asdict(),
        "polynomial": {
            "coefficients": polynomial.coefficients,
            "negligible": polynomial.negligible,
        },
        "errors": saved_message(errors) if isinstance(errors, Message) else _of_errors(errors),
        "error_kind": reported_error_kind(solution),
        "trusted": trust_of(solution),
        "verdict": str(verdict_of(solution).message),
        "grounds": saved_message(verdict_of(solution).why),
        "checks": {name: _of_finding(finding) for name, finding in findings_of(solution).items()},
        "inliers": None if solution.kept is None else _pack(solution.kept),
        "remeasured": solution.kept is not None and int(solution.kept.sum()) != solution.n_points,
        "sample": _listed(solution.sample),
        "outliers": _listed(solution.outliers),
    }


def as_json(document: Document, indent: str = "") -> str:
    """Return JSON with one entry on each line."""
    dump = partial(json.dumps, default=lambda array: array.tolist(), allow_nan=False)
    entries = (f"{indent}{dump(key)}: {dump(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(entries) + "\n}\n"


def from_json(text: bytes, name: str, readers: Mapping[str, Callable[[Document], T]]) -> T:
    """Return what the reader of its format makes of the text of the file ``name``."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    if isinstance(document, dict) and {"offset", "matrix"} <= document.keys():
        # A calibration's JSON code names no format.
        document = {"format": "alsnb.correction", "version": VERSION} | document
    if not isinstance(document, dict) or document.get("format") not in list(readers):
        raise InputError(
            f'"{name}" is not a whole file that alsnb saved. For a file of points, use read_points.'
        )
    if document.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f'"{name}" has format version {document.get("version")!r}, and this release reads '
            f"versions up to {VERSION}. Upgrade alsnb."
        )
    try:
        return readers[document["format"]](document)
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f'"{name}" is damaged or was edited ({cause}). Save it again.') from None


def _of_errors(errors: Errors) -> dict[str, Any]:
    return errors._asdict() | {"freedom": errors.freedom if np.isfinite(errors.freedom) else None}


def _of_finding(finding: Finding) -> dict[str, Any]:
    words = {"seen": saved_message(finding.seen), "advice": saved_message(finding.advice)}
    return finding._asdict() | words


def _listed(sample: Sample | None) -> dict[str, Any] | None:
    return sample and sample._asdict()


def _with_nulls(values: Mapping[str, Array]) -> dict[str, Array]:
    """JSON has neither NaN, for a free entry, nor infinity, for no bound."""
    return {
        name: np.where(np.isfinite(v), v.astype(object), np.array(None))
        for name, v in values.items()
    }


def _pack(mask: Array) -> dict[str, Any]:
    return {"count": len(mask), "bits": base64.b64encode(np.packbits(mask).tobytes()).decode()}
