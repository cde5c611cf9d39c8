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
from simopt_rs.engine.pooling import effective_sizes, jumps, sample_sizes
from simopt_rs.engine.pooling.percentiles import harrell_davis
from simopt_rs.engine.pooling.pools import Pool
from simopt_rs.engine.pooling.quotients import per_value, quotient, standard_error
from simopt_rs.engine.pooling.steps import Terms, inverted, steps_of, weighted

#: A ratio is trusted once its denominator is this many standard errors from zero.
_CLEAR_OF_ZERO = 3
#: Within this many, a denominator with values of both signs may well be zero.
_NEAR_ZERO = 2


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
    #: The same for what else an interval must allow for. The sign says at which end.
    reach: float = 0.0
    #: The scenarios on which those of the greatest weight will have come.
    wanted_for_weights: int = 0
    #: For a share, the independent values that a scenario is worth.
    trials: float | None = None
    steps: Terms = ()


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
    if np.ptp(pool.sizes) > 0:
        found = _weighted_by(found, pool.sizes)
    if pool.sizes.max() > 1:
        found = _reaching(found, jumps.of_bad_days(found.values))
    return found


def _of_pool(statistic: OfOutput, pool: Pool) -> Linearised:
    if isinstance(statistic, Percentile):
        size = effective_sizes.effective_size(pool, statistic.level)
        values = harrell_davis(pool, statistic.level, size)
        steps = steps_of(pool, statistic.level, values)
        return Linearised(values, sample_sizes.for_tail(pool, statistic), steps=(steps,))
    if isinstance(statistic, TailMean):
        values = _tail_mean(pool, statistic)
        if statistic.level >= 0.5:
            side = 1
        else:
            side = -1
        unseen = jumps.of_long_tail(values, side * jumps.skewness(pool))
        return Linearised(values, sample_sizes.for_tail(pool, statistic), unseen=unseen)
    if isinstance(statistic, StandardDeviation):
        values = _standard_deviation(pool)
        unseen = jumps.of_long_tail(values, abs(jumps.skewness(pool)))
        return Linearised(values, sample_sizes.LEAST_FOR_SPREAD, unseen=unseen)
    if isinstance(statistic, Share):
        holds, threshold = RELATIONS[statistic.relation], statistic.threshold
        sums = pool.sums(lambda x: holds(x, threshold))
    else:
        sums = pool.sums(lambda x: x)
    return _as_share_if_counts(Linearised(per_value(pool, sums)), sums, pool.sizes)


def _as_share_if_counts(found: Linearised, sums: Floats, sizes: Floats) -> Linearised:
    """So many of so many are a share, also as the mean of zeros and ones or as a ratio."""
    are_whole = (sums % 1 == 0) & (sizes % 1 == 0)
    if not (are_whole & (sums >= 0) & (sums <= sizes)).all():
        return found
    # Until enough scenarios show how its values cluster, each may be worth just one.
    trials = (effective_sizes.assured_trials(sums, sizes) or len(sums)) / len(sums)
    reach = jumps.of_share(float(found.values.mean()), trials)
    return _reaching(found, reach)._replace(trials=trials)


def _weighted_by(found: Linearised, weights: Floats) -> Linearised:
    return found._replace(
        wanted=max(found.wanted, sample_sizes.for_ratio(weights)),
        wanted_for_weights=max(found.wanted_for_weights, sample_sizes.for_heaviest(weights)),
    )


def _reaching(found: Linearised, reach: float) -> Linearised:
    return found._replace(reach=max(found.reach, reach, key=abs))


def _undefined(count: int, problem: str) -> Linearised:
    return Linearised(np.zeros(count), max(2 * count, sample_sizes.LEAST_FOR_RATIO), problem)


def _ratio(numerator: Linearised, denominator: Linearised, name: str) -> Linearised:
    if any(denominator.steps):
        numerator, denominator = _as_observed(numerator), _as_observed(denominator)
    below, count = denominator.values, len(denominator.values)
    if numerator.problem or denominator.problem:
        return _undefined(count, numerator.problem or denominator.problem)
    size, error = abs(below.mean()), standard_error(below)
    either_sign = below.min() < 0 < below.max()
    is_zero = size == 0 or any(steps and steps.observed == 0 for steps in denominator.steps)
    if is_zero or (either_sign and size < _NEAR_ZERO * error):
        estimate = f"{below.mean():.3g} ± {error:.2g}"
        return _undefined(count, f"gave a denominator {name!r} that may be zero ({estimate})")
    clear = math.ceil(count * (_CLEAR_OF_ZERO * error / size) ** 2)
    values = quotient(numerator.values, below)
    # To first order, the ratio is a weighted sum of its two sides.
    top, bottom = 1 / below.mean(), -values.mean() / below.mean()
    found = Linearised(
        values,
        wanted=max(numerator.wanted, denominator.wanted, clear),
        unseen=float(top * numerator.unseen + bottom * denominator.unseen),
        reach=jumps.of_bad_days(values),
        wanted_for_weights=max(numerator.wanted_for_weights, denominator.wanted_for_weights),
        steps=weighted(numerator.steps, top) + inverted(denominator.steps, numerator.values.mean()),
    )
    return _as_share_if_counts(_weighted_by(found, below), numerator.values, below)


def _as_observed(side: Linearised) -> Linearised:
    """A side of a ratio at a value that it can have, as a ratio is not linear between steps."""
    if not any(side.steps):
        return side
    (steps,) = filter(None, side.steps)
    values = side.values - side.values.mean() + steps.observed
    return side._replace(values=values, steps=(steps._replace(smoothed=values),))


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
