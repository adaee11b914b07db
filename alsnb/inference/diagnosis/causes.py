"""Why a fit is not trusted: one cause sets off several checks, and its remedy clears them."""

import numpy as np

from alsnb.fitting.problem import Solution, derived
from alsnb.inference.checks import model, noise, outliers, region
from alsnb.inference.checks.finding import Finding
from alsnb.inference.diagnosis.effects import effect, helps
from alsnb.inference.diagnosis.masking import may_hide_outliers
from alsnb.inference.diagnosis.remedies import Trial, attempt, examine, needs_a_trial, trials
from alsnb.inference.residuals.dependence import widening_of
from alsnb.inference.residuals.scatter import scatter_of
from alsnb.notes import Note, Remedy, sentences

_CAUSES = {
    "outliers": "The outliers cause this. Leaving them out fixes it.",
    "model": "The wrong model causes this. Changing the model fixes it.",
    "noise": "The wrong account of the noise causes this. Correcting that fixes it.",
    "shape": "The wrong shape causes this. The same remedy fixes it.",
}
_UNMASKED = 0.3  # The share of the scatter that may be left, once hidden outliers are out.


@derived
@np.errstate(all="ignore")
def screened_findings(solution: Solution) -> dict[str, Finding]:
    """Return the six findings, without remedies. They are enough to say if the fit is trusted."""
    findings, scatter = examine(solution), scatter_of(solution)
    if scatter is None or any(map(needs_a_trial, findings.values())):
        return findings
    trial = attempt(solution, "outliers", {"robust": True}) if may_hide_outliers(solution) else None
    if trial is not None and not trial.doubts and helps(solution, findings, trial):
        after = scatter_of(trial.solution)
        if after is not None and after.sigma < _UNMASKED * scatter.sigma:
            findings["outliers"] = _cause(solution, findings["outliers"], trial)
    return findings


@derived
@np.errstate(all="ignore")
def findings_of(solution: Solution) -> dict[str, Finding]:
    """Return the findings with the one remedy that worked, and the likeliest cause first."""
    findings = dict(screened_findings(solution))
    order = _precedence(solution, findings)
    if solution.sample is None:
        if findings["noise"].failed:  # The moments themselves gave the other sigma.
            findings["noise"] = findings["noise"]._replace(remedy={"sigma": None})
            order.insert(0, "noise")
    elif tried := [n for n in ("shape", "outliers") if findings[n].matters and findings[n].remedy]:
        order = tried + order  # These checks give a remedy only from a trial of their own.
    elif best := _best_trial(solution, findings):
        findings |= _consequences(findings, best)
        findings[best.cause] = _cause(solution, findings[best.cause], best)
        order.insert(0, best.cause)
    elif order[0] == "model":  # Where there is no shape, no other advice applies.
        findings |= {n: findings[n]._replace(advice="") for n in order[1:] if n != "model"}
    return {name: findings[name] for name in sorted(order, key=lambda n: not findings[n].matters)}


def _precedence(solution: Solution, findings: dict[str, Finding]) -> list[str]:
    """Return the names by how likely each is the cause, where no remedy tells."""
    order = ["model"] * bool(findings["model"].matters and region.no_shape(solution)) + ["shape"]
    order += ["coverage"] * (widening_of(solution) == 1)  # Else it may only reflect wider errors.
    return [*order, "model", "outliers", "noise", "coverage", "independence"]


def _best_trial(solution: Solution, findings: dict[str, Finding]) -> Trial | None:
    """Return the first remedy that leaves a clean fit, or else the best of those that help."""
    if not any(map(needs_a_trial, findings.values())):
        return None
    if region.joins_clumps(solution):  # A trial sees only those clumps, and would join them too.
        return None
    found = []
    for trial in trials(solution, findings):
        if trial is not None and helps(solution, findings, trial):
            found.append(trial)
            # A form that is left over may be a sign of yet another cause, or another shape.
            changes = trial.remedy.keys() & {"model", "noise_cov"}
            is_general = solution.family.is_general  # Then a degree is no other kind.
            rough = trial.failed & {"outliers", "model"} and (changes or is_general)
            if not (trial.doubts or trial.drops_most or rough):
                break
    return min(found, key=lambda trial: (bool(trial.doubts), trial.cost), default=None)


def _consequences(findings: dict[str, Finding], best: Trial) -> dict[str, Finding]:
    """Return the other findings that matter, each with what the remedy does to it."""
    later = "Look at this again once the first problem is solved."
    return {
        name: finding._replace(advice=later, remedy=None)
        if best.findings[name].matters
        else finding._replace(advice=_CAUSES[best.cause], remedy=best.remedy)
        for name, finding in findings.items()
        if finding.matters and name != best.cause
    }


def _cause(solution: Solution, finding: Finding, trial: Trial) -> Finding:
    """Return the finding that the trial confirms, with what its remedy did."""
    seen, rows, kept = finding.seen, finding.rows, trial.solution.kept
    if trial.cause == "outliers" and kept is not None and not kept.all():
        rows = np.flatnonzero(~kept)
        count = outliers.how_many(len(rows), len(kept), solution.n_points)
        seen = f"{count} off the {trial.solution.noun} that the others follow."
    elif trial.cause == "noise" and not finding.matters:
        seen = f"{noise.UNEVEN}."
    elif not finding.matters or (trial.cause == "model" and region.no_shape(solution)):
        seen = f"The points follow another shape better than this {solution.noun}."
    advice = Note(Remedy(trial.remedy), f"{effect(solution, trial)}.")
    if trial.doubts:
        advice = sentences(advice, "Then look at the verdict again.")
    if trial.cause == "outliers" and trial.drops_most:
        advice = sentences(advice, model.SEVERAL)
    return Finding(False, seen, advice, trial.remedy, rows)
