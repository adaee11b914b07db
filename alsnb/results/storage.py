"""Fits out and back in: the JSON format of docs/saving.md."""

from __future__ import annotations

import base64
import json
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from alsnb.core.sample import Sample
from alsnb.errors import InputError
from alsnb.estimators.equations import Errors
from alsnb.io.atomic import write_atomically
from alsnb.numeric import Array
from alsnb.results.record import Record
from alsnb.results.restore import Document

FORMAT = "alsnb.fit"
VERSION = 3
T = TypeVar("T")


def save(record: Record, path: str | os.PathLike[str]) -> None:
    write(document_of(record), path)


def document_of(record: Record) -> Document:
    outcome, polynomial, errors = record.outcome, record.polynomial, record.errors
    problem = outcome.problem
    return {
        "format": FORMAT,
        "version": VERSION,
        "model": {
            "name": problem.family.name,
            "family": problem.family.genus,
            "fix": _with_nulls(problem.family.fixed),
            "bounds": _with_nulls(problem.family.bounds),
        },
        "basis": {
            "variables": record.basis.variables,
            "multidegrees": record.basis.multidegrees,
            "coefficients": record.basis.coefficients,
        },
        "options": {
            "method": problem.method,
            "sigma": problem.sigma,
            "noise_cov": None if problem.noise.per_point else problem.noise.cov,
            "noise": problem.noise.law,
            "norm": problem.norm,
            "errors": problem.errors,
        },
        "theta": record.theta,
        "sigma": record.sigma,
        "n_points": outcome.n_points,
        "notes": outcome.notes,
        "comparison": [row._asdict() for row in outcome.comparison],
        "frame": polynomial.frame._asdict(),
        "polynomial": {
            "coefficients": polynomial.coefficients,
            "negligible": polynomial.negligible,
        },
        "errors": errors if isinstance(errors, str) else _of_errors(errors),
        "error_kind": record.error_kind,
        "trusted": record.trusted,
        "verdict": record.verdict,
        "checks": {name: finding._asdict() for name, finding in record.findings.items()},
        "inliers": None if outcome.kept is None else _pack(outcome.kept),
        "remeasured": outcome.kept is not None and int(outcome.kept.sum()) != outcome.n_points,
        "sample": _listed(outcome.sample),
        "outliers": _listed(outcome.outliers),
    }


def as_json(document: Document, indent: str = "") -> str:
    """Return JSON with one entry on each line."""
    dump = partial(json.dumps, default=lambda array: array.tolist(), allow_nan=False)
    entries = (f"{indent}{dump(key)}: {dump(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(entries) + "\n}\n"


def write(document: Document, path: str | os.PathLike[str]) -> None:
    write_atomically(path, as_json(document))


def read(path: str | os.PathLike[str], readers: Mapping[str, Callable[[Document], T]]) -> T:
    """Return what the reader of the file's format makes of it."""
    name = os.fspath(path)
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f'"{name}" cannot be opened: {error.strerror}. Check the path.') from None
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
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f'"{name}" is damaged or was edited ({cause}). Save it again.') from None


def _of_errors(errors: Errors) -> dict[str, Any]:
    return errors._asdict() | {"freedom": errors.freedom if np.isfinite(errors.freedom) else None}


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
