"""What a remedy did in its trial, in words."""

from typing import Any

import numpy as np

from alsnb.geometry.roles import SIZES, label_of
from alsnb.inference.evidence import Evidence
from alsnb.inference.remedies import Trial, attempt


def effect(before: Evidence, trial: Trial) -> str:
    """Say what the remedy did to the scatter and the sizes, or else how far it moved the fit."""
    after, changes = trial.evidence, []
    old, new = (each.scatter.sigma if each.scatter else 0 for each in (before, after))
    if "noise_cov" not in trial.remedy and new < 0.9 * old:
        changes.append(f"the scatter from {old:.2g} to {new:.2g}")
    if before.shape and after.shape and before.shape.kind == after.shape.kind:
        for name, value in before.shape.parameters().items():
            if before.shape.roles[name] in SIZES:
                was, now = (_short(v) for v in (value, after.shape.parameters()[name]))
                label = label_of(name)
                changes += [f"the {label} from {was} to {now}"] * (was != now)
    if changes:
        return f"in a trial took {', and '.join(changes)}"
    moved = _moved(before, after)
    return (
        "passed a trial"
        if moved is None
        else f"in a trial moved the fit by {moved:.1f} standard errors"
    )


def _moved(before: Evidence, after: Evidence) -> float | None:
    """Return the largest change of a parameter, from the fit of the same sample as it was asked."""
    same, end, errors = attempt(before, "", {}), after.shape, before.shape_errors
    start = None if same is None else same.evidence.shape
    if start is None or end is None or errors is None or {start.kind, end.kind} != {before.noun}:
        return None
    return max(
        float(np.max(np.abs(change) / np.where(errors[name] > 0, errors[name], np.inf)))
        for name, value in start.parameters().items()
        for change in [start.roles[name].change(value, end.parameters()[name])]
    )


def _short(values: Any) -> str:
    text = ", ".join(f"{value:.3g}" for value in np.ravel(values))
    return f"({text})" if np.ndim(values) else text
