"""The one test of the search: how many equally good shapes would data with no shape hold?"""

import numpy as np
import scipy

from alsnb.numeric import TINY, Array


def log_false_alarms(
    hits: Array | float, trials: Array | float, chance: Array | float, log_tests: Array | float
) -> Array:
    """Return the natural log of the number of false alarms. A shape is reported if it is under 0.

    Each of ``trials`` independent trials is a hit by accident with the probability ``chance``, and
    ``exp(log_tests)`` shapes could have been tried. The binomial tail is taken by Chernoff's
    bound, which never underflows and needs no whole counts. The arguments broadcast.
    """
    share = np.clip(hits / np.maximum(trials, TINY), chance, 1)
    divergence = scipy.special.rel_entr(share, chance) + scipy.special.rel_entr(
        1 - share, 1 - chance
    )
    return np.asarray(log_tests - trials * divergence)
