"""What an outcome's points say about it, each part worked out when it is first asked for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.clouds.cloud import Cloud
from alsnb.core.noise import Noise
from alsnb.core.sample import SAMPLE_SIZE
from alsnb.errors import FitError, InputError
from alsnb.estimators.equations import Equations, Errors
from alsnb.estimators.estimate import fit_moments
from alsnb.estimators.problem import Estimate
from alsnb.fitting.solve import Outcome
from alsnb.geometry.kinds import AnyShape
from alsnb.inference.chance import CERTAIN, CLEAR, LIKELY
from alsnb.inference.residuals import dependence
from alsnb.inference.residuals.blocks import at_least
from alsnb.inference.residuals.dependence import Neighbours
from alsnb.inference.residuals.scatter import Scatter, scatter_of
from alsnb.inference.residuals.trends import Trend, patterns_of
from alsnb.inference.uncertainty import spread
from alsnb.inference.uncertainty.covariance import HIGH_LEVERAGE, independent_errors
from alsnb.models.family import Family
from alsnb.numeric import Array

# In sigmas: the least pattern that counts on a flat shape, and on the most sharply bent one.
_LEAST_PATTERN = 0.06
_LEAST_IF_BENT = 0.7
_POINTS_A_TERM = 15  # With fewer for each term of a pattern, any slow wander would pass for one.
TOO_NARROW = 1.5  # With errors this many times too small, a 95 % interval covers only 81 %.


@dataclass(frozen=True, eq=False)
class Evidence:
    """The residuals of a fit, and its standard errors. A loaded fit brings those that it saved."""

    outcome: Outcome
    saved_errors: Errors | None = None
    saved_kind: str | None = None

    @property
    def family(self) -> Family:
        return self.outcome.problem.family

    @property
    def polynomial(self) -> Polynomial:
        return self.outcome.estimate.polynomial

    @cached_property
    def shape(self) -> AnyShape | None:
        shape = self.family.shape(self.polynomial)
        return shape and shape.named(self.family.basis.variables)

    @property
    def noun(self) -> str:
        """What to call the fit in a sentence."""
        if self.shape is not None and self.shape.kind != "empty":
            kind = self.shape.kind
            return f"pair of {kind}" if kind.endswith(("lines", "planes")) else kind
        return "curve" if self.family.basis.q == 2 else "surface"

    @cached_property
    def scatter(self) -> Scatter | None:
        sample = self.outcome.sample
        return sample and scatter_of(sample, self.outcome.problem, self.polynomial)

    @cached_property
    def patterns(self) -> dict[int, Trend]:
        assert self.scatter is not None
        # A named shape of high degree, as the torus, is no freer than a quadric.
        degree, genus = self.family.basis.degree, self.family.genus
        regular = genus in ("ellipsoid", "cylinder") or self.noun in ("ellipse", "ellipsoid")
        return patterns_of(self.scatter, min(degree, 2) if genus else degree, regular)

    @cached_property
    def pattern(self) -> Trend:
        """The clearest smooth pattern along the shape."""
        assert self.scatter is not None
        none = Trend(0 * self.scatter.values, 0.0, 0.0)
        return max([none, *self.patterns.values()], key=lambda trend: trend.score)

    @property
    def has_pattern(self) -> bool:
        return self._pattern_score > CLEAR

    @cached_property
    def _pattern_score(self) -> float:
        """It is 0 for no more than the faint pattern that distances from a curve always have."""
        if (scatter := self.scatter) is None or scatter.exact:
            return 0
        least = min(_LEAST_PATTERN + scatter.bend / 4 + 1.5 * scatter.bend**2, _LEAST_IF_BENT)
        return self.pattern.score if self.pattern.size > least * scatter.sigma else 0

    @property
    def _may_have_form(self) -> bool:
        # Where the sample stands for many more rows, a false alarm would be magnified with them.
        is_small = self.neighbours and self.outcome.n_points <= SAMPLE_SIZE
        return self._pattern_score > (LIKELY if is_small else CLEAR)

    @cached_property
    def equations(self) -> Equations | str:
        return self.outcome.estimate.equations()

    @cached_property
    def plain(self) -> Estimate | None:
        """ALS with sigma estimated, from the same moments: what all the rows say of the noise."""
        problem = self.outcome.problem
        if self.outcome.sums is not None and problem.method == "als" and problem.sigma is None:
            return self.outcome.estimate
        return self.plain_with(problem.noise)

    def plain_with(self, noise: Noise) -> Estimate | None:
        outcome = self.outcome
        if outcome.sums is None:
            return None
        cloud = Cloud(self.family.basis.variables, outcome.sums)
        cloud.sample = outcome.sample
        try:
            problem = outcome.problem._replace(method="als", sigma=None, noise=noise)
            return fit_moments(cloud, problem)
        except (FitError, InputError):
            return None

    @cached_property
    def neighbours(self) -> list[Neighbours]:
        """What each kind of neighbours shows; nothing, if there are too few points or no noise."""
        scatter = self.scatter
        if scatter is None or scatter.exact or scatter.count < dependence.FEWEST_POINTS:
            return []
        if self.family.size > dependence.MOST_PARAMETERS:
            return []
        is_sorted = dependence.has_sorted_rows(self.outcome, scatter.sigma)
        found = dependence.in_sample(scatter, scatter.values, is_sorted)
        if not is_sorted and (whole := self._in_runs(scatter)) is not None:
            if not whole.shares and scatter.leverage.max() > HIGH_LEVERAGE:
                return [whole]  # A few rows rule such a sample, so it cannot overrule all the rows.
            shares = whole.shares or found[0].shares
            found[0] = whole._replace(shares=shares, correlation=found[0].correlation)
        if any(each.shares for each in found) and self._has_plain_pattern(scatter):
            # A wrong model makes neighbours agree too. Count only what its pattern leaves.
            rest = scatter.values - self.pattern.values
            left = dependence.in_sample(scatter, rest, is_sorted)
            found = [each._replace(shares=r.shares) for each, r in zip(found, left, strict=True)]
        return found

    @cached_property
    def sharing(self) -> Neighbours | None:
        return dependence.sharing_of(self.neighbours)

    @property
    def copies(self) -> float:
        return 1 if self.scatter is None else self.scatter.repeats.copies

    @property
    def dependent(self) -> bool:
        return self.copies > 1 or self.sharing is not None

    @cached_property
    def inflation(self) -> Array | None:
        """How shared errors and form stretch the covariance, or None if nothing can tell."""
        if (scatter := self.scatter) is None:
            return None
        identity = np.eye(len(scatter.to_design))
        chosen = self.sharing or next(iter(self.neighbours), None)
        if self.copies > 1 and self.sharing is None:
            # The fit uses up measurements, of which there are fewer than rows.
            found: Array | None = self.copies * scatter.values.size / scatter.spare * identity
        else:
            found = chosen and chosen.inflation(self.copies)
        if not self._may_have_form:
            return found
        # This widens the errors severalfold, so a pattern that chance could make must not do it.
        is_smooth = self.sharing is None and self._pattern_score > CERTAIN
        form = dependence.for_form(scatter, [*self.patterns.values()], is_smooth)
        return at_least(identity if found is None else found, self.copies * form)

    @cached_property
    def widening(self) -> float:
        """How many times wider the errors must be than those for independent points."""
        needed = self.dependent or self._may_have_form or any(n.drift for n in self.neighbours)
        inflation = self.inflation if needed else None
        return 1 if inflation is None else dependence.mean_factor(inflation)

    @cached_property
    def error_kind(self) -> str:
        """Which of "independent" and "blocks" the errors are."""
        asked = self.outcome.problem.errors
        if self.saved_kind or asked == "independent":
            return self.saved_kind or asked
        blocks = self.inflation is not None if asked == "blocks" else self.widening > 1
        return "blocks" if blocks else "independent"

    @property
    def errors_suffice(self) -> bool:
        return self.error_kind == "blocks" or self.widening < TOO_NARROW

    @cached_property
    def errors(self) -> Errors | str:
        """The errors in the frame, or why there are none."""
        if self.saved_errors is not None:
            return self.saved_errors
        errors = independent_errors(self.equations, self.outcome.problem, self.polynomial)
        if isinstance(errors, str) or self.error_kind == "independent":
            return errors
        assert self.scatter is not None and self.inflation is not None
        return dependence.widened(errors, self.scatter, self.inflation)

    @cached_property
    def shape_errors(self) -> dict[str, Any] | None:
        if self.shape is None or isinstance(self.errors, str):
            return None
        return spread.shape_errors(self.family, self.polynomial, self.shape, self.errors.root)

    def _has_plain_pattern(self, scatter: Scatter) -> bool:
        return self.pattern.score > CLEAR and _POINTS_A_TERM * self.pattern.terms <= scatter.count

    def _in_runs(self, scatter: Scatter) -> Neighbours | None:
        sums, sample = self.outcome.sums, self.outcome.sample
        if sums is None or sample is None or sample.total == len(sample.points):
            return None
        # Runs are judged against a sample that is even, and so not one with chosen rows.
        if self.plain is None or getattr(self.equations, "rows", None):
            return None
        equations = self.plain.equations()
        return None if isinstance(equations, str) else dependence.in_runs(scatter, equations, sums)
