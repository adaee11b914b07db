"""One cause sets off several checks, and its remedy clears them."""

import json
from typing import Any

import numpy as np

from alsnb.inference.checks import model, noise, outliers
from alsnb.inference.checks.finding import Finding
from alsnb.inference.effects import effect
from alsnb.inference.evidence import Evidence
from alsnb.inference.remedies import Trial, attempt, examine, trials

_CAUSES = {
    "outliers": "outliers",
    "model": "wrong model",
    "noise": "wrong noise",
    "shape": "wrong shape",
}
_HALVED = 0.5


@np.errstate(all="ignore")
def diagnose(evidence: Evidence) -> dict[str, Finding]:
    """Return the six findings, with the remedies that worked. The likeliest cause comes first."""
    findings = examine(evidence)
    failed = {name for name, finding in findings.items() if finding.failed}
    order = _precedence(evidence, findings)
    if failed - {"independence"} and evidence.outcome.sample is None:
        if "noise" in failed:  # The moments themselves gave the other sigma.
            findings["noise"] = findings["noise"]._replace(remedy={"sigma": None})
            order.insert(0, "noise")
    elif helpful := _helpful(evidence, failed):
        best = min(helpful, key=lambda trial: (not _clears_all(trial), trial.cost))
        findings |= _consequences(evidence, findings, best, helpful)
        findings[best.cause] = _cause(evidence, findings[best.cause], best)
        order.insert(0, best.cause)
    return {name: findings[name] for name in order}


def _precedence(evidence: Evidence, findings: dict[str, Finding]) -> list[str]:
    """Return the names by how likely each is the cause, where no remedy tells."""
    order = ["model"] * (findings["model"].advice == model.NO_SHAPE) + ["shape"]
    order += ["coverage"] * (not evidence.dependent)  # Else it may only reflect wider errors.
    return [*order, "model", "outliers", "noise", "coverage", "independence"]


def _helpful(evidence: Evidence, failed: set[str]) -> list[Trial]:
    if failed <= {"independence"}:
        return _unmasking(evidence)
    found = []
    for trial in trials(evidence, failed):
        if trial is not None and _helps(evidence, failed, trial):
            found.append(trial)
            if _clears_all(trial):
                break
    return found


def _unmasking(evidence: Evidence) -> list[Trial]:
    """Among few points, a fit can bend to its outliers so far that no check sees them."""
    if evidence.scatter is None or not outliers.may_hide(evidence, evidence.scatter):
        return []
    trial = attempt(evidence, "outliers", {"robust": True})
    if trial is None or trial.evidence.scatter is None or not _clears_all(trial):
        return []
    return [trial] if trial.evidence.scatter.sigma < 0.3 * evidence.scatter.sigma else []


def _clears_all(trial: Trial) -> bool:
    return trial.failed <= {"independence"}


def _helps(evidence: Evidence, failed: set[str], trial: Trial) -> bool:
    """Whether it clears its own check. One that had not failed must prove itself by the scatter."""
    before, after = evidence.scatter, trial.evidence.scatter
    cleared, left_out = trial.cause not in trial.failed, trial.evidence.outcome.outliers
    if "sigma" in trial.remedy and cleared:
        return True
    if before is None or after is None or not np.isfinite(trial.cost):
        return False
    if trial.cause == "outliers" and not (left_out and left_out.total):
        return outliers.pulled_from_outside(evidence, before)
    if trial.cause == "shape":
        unsure = "model" in trial.remedy and "coverage" in trial.failed
        return cleared and not unsure and after.sigma < 1.1 * before.sigma + after.rounding
    if trial.cause == "noise":
        return cleared and ("noise" in failed or _clears_all(trial))
    if trial.cause == "outliers":
        enough = 0.7 if _clears_all(trial) else _HALVED
        return cleared and ("outliers" in failed or after.sigma < enough * before.sigma)
    # Twice the degree can run two branches through a cloud, which halves the scatter by itself.
    branches = max(trial.evidence.family.basis.degree / evidence.family.basis.degree, 1)
    far_closer = after.sigma * branches < _HALVED * before.sigma
    patterned = "model" in failed and not model.no_shape(evidence)
    # Real shapes have errors of form, so a named one helps if it takes a good part of the pattern.
    closer = far_closer or (patterned and after.sigma < 0.85 * before.sigma)
    eases = (
        closer
        and after.sigma < model.FORM * after.extent
        and isinstance(trial.remedy["model"], str)
    )
    return "shape" not in trial.failed and (eases or (cleared and (far_closer or patterned)))


def _consequences(
    evidence: Evidence, findings: dict[str, Finding], best: Trial, helpful: list[Trial]
) -> dict[str, Finding]:
    """Return the other failed findings, each pointed to the remedy that clears it, if one does."""
    changed = {}
    remedy = "that noise_cov" if "noise_cov" in best.remedy else written(best.remedy)
    # The sample cannot show that what only all the rows showed has gone.
    unseen = evidence.sharing is not None and evidence.sharing.share is None
    unseen |= "model" in best.failed  # Its pattern then takes the blame.
    for name, finding in findings.items():
        if not finding.failed or name == best.cause or (name == "independence" and unseen):
            continue
        own = [
            trial for trial in helpful if trial.cause == name and "noise_cov" not in trial.remedy
        ]
        if name not in best.failed:
            advice = f"That comes of the {_CAUSES[best.cause]}, and goes with {remedy}."
            changed[name] = finding._replace(advice=advice, remedy=best.remedy)
        elif own:
            changed[name] = _cause(evidence, finding, min(own, key=lambda trial: trial.cost))
        elif name != "independence" and best.cause != "noise":
            advice = f"Look at this again after {remedy}."
            changed[name] = finding._replace(advice=advice)
    return changed


def _cause(evidence: Evidence, finding: Finding, trial: Trial) -> Finding:
    """Return the finding that the trial confirms, with what its remedy did."""
    seen, rows, outcome = finding.seen, finding.rows, trial.evidence.outcome
    if outcome.outliers is not None and outcome.outliers.total and outcome.kept is not None:
        rows = np.flatnonzero(~outcome.kept)
        count = outliers.how_many(len(rows), len(outcome.kept), evidence.outcome.n_points)
        seen = f"{count} off the {trial.evidence.noun} that the others follow."
    elif trial.cause == "noise" and not finding.failed:
        seen = f"{noise.UNEVEN}."
    elif not finding.failed or (trial.cause == "model" and model.no_shape(evidence)):
        seen = f"The points follow another shape better than this {evidence.noun}."
    advice = f"Use {written(trial.remedy)}, which {effect(evidence, trial)}."
    if trial.cause in trial.failed:
        advice += " That does not remove it all."
    if trial.cause == "outliers" and outcome.kept is not None and outcome.kept.mean() < 0.55:
        advice += f" {model.SEVERAL}"
    return Finding(False, seen, advice, trial.remedy, rows)


def written(options: dict[str, Any]) -> str:
    """Return options as they would be typed in a call."""
    return ", ".join(
        f"{name}={json.dumps(value) if isinstance(value, str) else value}"
        for name, value in options.items()
    )
