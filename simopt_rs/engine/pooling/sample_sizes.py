"""The scenarios that it takes for pseudo-values to show a statistic's error."""

import math

import numpy as np

from simopt_rs.core.samples.statistics import OfTail, Percentile
from simopt_rs.core.types import Floats
from simopt_rs.engine.pooling.effective_sizes import assured_size, design_effect
from simopt_rs.engine.pooling.pools import Pool

#: The scenarios from which the delta method is trusted for a ratio.
LEAST_FOR_RATIO = 10
#: They must be worth this many of equal weight.
_LEAST_EFFECTIVE = 7
#: The scenarios from which it is trusted for a statistic of spread.
LEAST_FOR_SPREAD = 20
#: How many independent values must have fallen beyond a percentile.
_BEYOND_PERCENTILE = 3
#: The same for the mean of a tail.
_BEYOND_FOR_MEAN = 5
#: A tail that may be empty is looked for on up to this many scenarios.
_LONGEST_SEARCH = 150
#: Weights with a long tail take this many scenarios for each unit of their third central moment,
#: at a mean of 1. The number was set by simulation, on lognormal weights.
_PER_THIRD_MOMENT = 1400
#: This much of it does not count. It is that of busy and quiet days, or of weekdays and weekends.
_ORDINARY_THIRD_MOMENT = 0.25
#: They take no more than this. Such a tail has shown by then.
_MOST_FOR_WEIGHTS = 500


def for_tail(pool: Pool, statistic: OfTail) -> int:
    """The scenarios that put enough independent values into the tail."""
    if isinstance(statistic, Percentile):
        beyond = _BEYOND_PERCENTILE
    else:
        beyond = _BEYOND_FOR_MEAN
    values = beyond / statistic.tail
    size = assured_size(pool, statistic.level)
    if size is None:  # Each scenario may be worth one value only.
        scenarios = min(values, _LONGEST_SEARCH)
    else:
        scenarios = values * len(pool.sizes) / size
    return max(LEAST_FOR_SPREAD, math.ceil(round(scenarios, 6)))


def for_share(tail: float, trials_per_scenario: float) -> int:
    """The same for a share of this size, which is a percentile read the other way round."""
    beyond_per_scenario = max(tail * trials_per_scenario, _BEYOND_PERCENTILE / _LONGEST_SEARCH)
    return math.ceil(round(_BEYOND_PERCENTILE / beyond_per_scenario, 6))


def for_ratio(weights: Floats) -> int:
    """Scenarios of little weight, such as empty lists, count for little towards the least."""
    return max(LEAST_FOR_RATIO, math.ceil(_LEAST_EFFECTIVE * design_effect(weights)))


def for_heaviest(weights: Floats) -> int:
    """The scenarios on which the few that carry much of the weight will have come.

    Those may differ from the rest, as long documents do from short ones. A sample without them
    looks sure, and only the skewness of its own weights gives that away.
    """
    positive = np.abs(weights[weights != 0])
    third_moment = np.mean((positive / positive.mean() - 1) ** 3)
    wanted = np.clip(
        _PER_THIRD_MOMENT * (third_moment - _ORDINARY_THIRD_MOMENT), 0, _MOST_FOR_WEIGHTS
    )
    return round(float(wanted))
