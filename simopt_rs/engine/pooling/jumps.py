"""What the large values that a sample has missed would add to a statistic.

Such a sample looks both good and sure, and only its skewness gives that away. All figures here are
sums over the scenarios: divided by their number, they move the estimate.
"""

import math

import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.engine.pooling.pools import Pool

#: A claim allows for 2 × skewness² unseen jumps, and at most this many. Both numbers were
#: set by simulation, on lognormal output.
_MOST_UNSEEN_JUMPS = 24
#: An interval allows for this many more jumps. The expansion of Cornish and Fisher gives 1.5, but
#: the samples that need them most show the least skewness. It was set on queues.
_INTERVAL_JUMPS = 6
#: Less than this many standard errors is not worth a lopsided interval.
_NEGLIGIBLE = 0.5
#: A share that has not been seen in n trials may still be this over n, by the rule of three.
_UNSEEN_SUCCESSES = 3


def skewness(pool: Pool) -> float:
    distribution = pool.distribution
    deviations = distribution.values - float(distribution)
    variance = np.average(deviations**2, weights=distribution.counts)
    if not variance > 0:
        return 0.0
    return float(np.average((deviations / math.sqrt(variance)) ** 3, weights=distribution.counts))


def of_long_tail(pseudo_values: Floats, skewness: float) -> float:
    """For a tail mean or a standard deviation, which weigh large values heavily."""
    jumps = min(2 * max(skewness, 0) ** 2, _MOST_UNSEEN_JUMPS)
    return jumps * _typical_jump(pseudo_values)


def of_bad_days(pseudo_values: Floats) -> float:
    """For the interval of a pooled figure, to which one replication can add many values."""
    jumps = _INTERVAL_JUMPS * _typical_jump(pseudo_values)
    error_of_sum = pseudo_values.std() * math.sqrt(len(pseudo_values))
    if abs(jumps) < _NEGLIGIBLE * error_of_sum:
        return 0.0
    return jumps


def of_share(share: float, trials_per_scenario: float) -> float:
    """For the interval of a share near 0 or 1, which may not have jumped at all so far."""
    return _UNSEEN_SUCCESSES * (1 - 2 * share) / trials_per_scenario


def _typical_jump(pseudo_values: Floats) -> float:
    """Their skewness times their standard deviation."""
    deviations = pseudo_values - pseudo_values.mean()
    squares = deviations @ deviations
    if not squares > 0:
        return 0.0
    return float((deviations**2 / squares) @ deviations)
