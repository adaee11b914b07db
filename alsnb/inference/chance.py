"""How unusual a statistic is, in standard deviations of a Gaussian.

These classic approximations serve a verdict well, and spare a report the import of SciPy's.
"""

import math
from statistics import NormalDist

from alsnb.numeric import LARGE

CLEAR = 2.9  # Chance passes this once in 500 times. A fit takes about fifteen tests.
CERTAIN = 4.0  # Chance passes this once in 30,000 times.
LIKELY = 2.2  # Enough to widen the errors, where a false alarm costs little.
SUGGESTIVE = 2.0  # Enough to take the more cautious of two estimates of one variance.
GAUSSIAN = NormalDist()


def z_score(ratio: float, above: float, below: float = math.inf) -> float:
    """Return the score of a ratio of variances with these degrees of freedom, after Paulson."""
    top, bottom, root = 2 / (9 * above), 2 / (9 * below), min(ratio, LARGE) ** (1 / 3)
    return ((1 - bottom) * root - (1 - top)) / math.sqrt(top + bottom * root**2)


def student_limit(chance: float, freedom: float) -> float:
    """Return the size that Student's t passes with this chance, after Wallace."""
    score = GAUSSIAN.inv_cdf(chance / 2) * (8 * freedom + 3) / (8 * freedom + 1)
    return math.sqrt(freedom * math.expm1(score**2 / freedom))
