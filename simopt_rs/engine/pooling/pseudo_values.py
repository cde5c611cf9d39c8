"""Any statistic as the mean of one number per scenario.

To first order, a smooth statistic is the average of *pseudo-values*: its estimate plus each
scenario's influence on it. Posteriors, claims and allocators take those for observations, so that
pairing and controls work as for a mean. A replication's list is one scenario however long it is,
which is what allows for the dependence among its values.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simopt_rs.core.samples.statistics import (
    RELATIONS,
    OfOutput,
    Percentile,
    Ratio,
    Share,
    StandardDeviation,
    Statistic,
    TailMean,
)
from simopt_rs.core.types import Floats
from simopt_rs.engine.pooling.effective_sizes import effective_size
from simopt_rs.engine.pooling.percentiles import harrell_davis
from simopt_rs.engine.pooling.pools import Pool
from simopt_rs.engine.pooling.quotients import per_value, quotient, standard_error

#: The scenarios from which the delta method is trusted for a ratio.
_LEAST_FOR_RATIO = 10
#: The same for a statistic of spread.
_LEAST_FOR_SPREAD = 20
#: How many independent values must have fallen beyond a percentile.
_BEYOND_PERCENTILE = 3
#: The same for the mean of a tail.
_BEYOND_FOR_MEAN = 5
#: A ratio is trusted once its denominator is this many standard errors from zero.
_CLEAR_OF_ZERO = 3
#: Within this many, a denominator with values of both signs may well be zero.
_NEAR_ZERO = 2
#: A claim allows for 2 × skewness² unseen jumps, and at most this many. Both numbers were
#: set by simulation, on lognormal output.
_MOST_UNSEEN_JUMPS = 24


class Linearised(NamedTuple):
    """One alternative's statistic."""

    #: The pseudo-values. Their average is the estimate.
    values: Floats
    #: The scenarios that it takes for their spread to show the estimate's error.
    wanted: int = 0
    #: Why there is no estimate so far, if there is none. It completes "the model …".
    problem: str = ""
    #: How far off the estimate may be through a long tail not yet seen, times the scenarios.
    unseen: float = 0.0


def linearised(statistic: Statistic, pool_of: Callable[[str], Pool]) -> Linearised:
    """The statistic of one alternative, whose outputs `pool_of` gives by name."""
    if isinstance(statistic, Ratio):
        numerator = linearised(statistic.numerator, pool_of)
        denominator = linearised(statistic.denominator, pool_of)
        return _ratio(numerator, denominator, statistic.denominator.output)
    pool = pool_of(statistic.output)
    if not pool.sizes.any():
        return _undefined(len(pool.sizes), f"gave only empty lists for {statistic.output!r}")
    found = _of_pool(statistic, pool)
    if np.ptp(pool.sizes) == 0:
        return found
    # Empty lists say nothing about the values, so they do not count towards the least.
    filled = np.count_nonzero(pool.sizes) / len(pool.sizes)
    return found._replace(wanted=max(found.wanted, math.ceil(_LEAST_FOR_RATIO / filled)))


def _of_pool(statistic: OfOutput, pool: Pool) -> Linearised:
    if isinstance(statistic, Percentile | TailMean):
        size = effective_size(pool, statistic.level)
        growth = _wanted_beyond(statistic) / (size * statistic.tail)
        wanted = max(_LEAST_FOR_SPREAD, math.ceil(round(len(pool.sizes) * growth, 6)))
        if isinstance(statistic, Percentile):
            return Linearised(harrell_davis(pool, statistic.level, size), wanted)
        values = _tail_mean(pool, statistic)
        if statistic.level >= 0.5:
            side = 1
        else:
            side = -1
        return Linearised(values, wanted, unseen=_unseen(values, side * _skewness(pool)))
    if isinstance(statistic, StandardDeviation):
        values = _standard_deviation(pool)
        return Linearised(values, _LEAST_FOR_SPREAD, unseen=_unseen(values, abs(_skewness(pool))))
    if isinstance(statistic, Share):
        holds, threshold = RELATIONS[statistic.relation], statistic.threshold
        return Linearised(per_value(pool, pool.sums(lambda x: holds(x, threshold))))
    return Linearised(per_value(pool, pool.sums(lambda x: x)))


def _wanted_beyond(statistic: Percentile | TailMean) -> int:
    if isinstance(statistic, Percentile):
        return _BEYOND_PERCENTILE
    return _BEYOND_FOR_MEAN


def _skewness(pool: Pool) -> float:
    distribution = pool.distribution
    deviations = distribution.values - float(distribution)
    variance = np.average(deviations**2, weights=distribution.counts)
    if not variance > 0:
        return 0.0
    return float(np.average((deviations / math.sqrt(variance)) ** 3, weights=distribution.counts))


def _unseen(pseudo_values: Floats, skewness: float) -> float:
    """What the values beyond the largest so far would add to a tail mean or a standard deviation.

    Both weigh large values heavily. A sample that has missed them looks both good and sure, and
    only the skewness of its ordinary values gives that away.
    """
    deviations = pseudo_values - pseudo_values.mean()
    squares = deviations @ deviations
    if not squares > 0:
        return 0.0
    typical_jump = (deviations**2 / squares) @ deviations
    return float(typical_jump * min(2 * max(skewness, 0) ** 2, _MOST_UNSEEN_JUMPS))


def _undefined(count: int, problem: str) -> Linearised:
    return Linearised(np.zeros(count), max(2 * count, _LEAST_FOR_RATIO), problem)


def _ratio(numerator: Linearised, denominator: Linearised, name: str) -> Linearised:
    below, count = denominator.values, len(denominator.values)
    if numerator.problem or denominator.problem:
        return _undefined(count, numerator.problem or denominator.problem)
    size, error = abs(below.mean()), standard_error(below)
    either_sign = below.min() < 0 < below.max()
    if size == 0 or (either_sign and size < _NEAR_ZERO * error):
        estimate = f"{below.mean():.3g} ± {error:.2g}"
        return _undefined(count, f"gave a denominator {name!r} that may be zero ({estimate})")
    clear = math.ceil(count * (_CLEAR_OF_ZERO * error / size) ** 2)
    wanted = max(_LEAST_FOR_RATIO, numerator.wanted, denominator.wanted, clear)
    values = quotient(numerator.values, below)
    unseen = (numerator.unseen - values.mean() * denominator.unseen) / below.mean()
    return Linearised(values, wanted, unseen=float(unseen))


def _standard_deviation(pool: Pool) -> Floats:
    centre, count = float(pool.distribution), len(pool.sizes)
    squares = per_value(pool, pool.sums(lambda x: (x - centre) ** 2) + pool.lost_squares)
    # The centre is itself estimated, which hides its own variance. For single numbers this is
    # the usual division by n − 1.
    hidden = standard_error(per_value(pool, pool.sums(lambda x: x - centre))) ** 2
    deviation = math.sqrt(squares.mean() + hidden)
    if deviation == 0:
        return np.zeros(count)
    return np.asarray(deviation + (squares - squares.mean()) / (2 * deviation))


def _tail_mean(pool: Pool, statistic: TailMean) -> Floats:
    """The percentile plus the mean excess over it (Rockafellar and Uryasev), which allows ties."""
    edge = pool.distribution.quantile(statistic.level)
    if statistic.level >= 0.5:
        excesses = pool.sums(lambda x: np.maximum(x - edge, 0))
    else:
        excesses = pool.sums(lambda x: np.minimum(x - edge, 0))
    return edge + per_value(pool, excesses) / statistic.tail
