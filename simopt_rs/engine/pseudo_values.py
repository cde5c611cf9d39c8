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
import scipy

from simopt_rs.core.samples.lists import ValueList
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
from simopt_rs.engine.pools import Pool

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
#: A percentile's weights are left out beyond this many of their standard deviations.
_REACH = 12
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
        size = _effective_size(pool, statistic.level)
        growth = _wanted_beyond(statistic) / (size * statistic.tail)
        wanted = max(_LEAST_FOR_SPREAD, math.ceil(round(len(pool.sizes) * growth, 6)))
        if isinstance(statistic, Percentile):
            return Linearised(_percentile(pool, statistic.level, size), wanted)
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
        return Linearised(_per_value(pool, pool.sums(lambda x: holds(x, threshold))))
    return Linearised(_per_value(pool, pool.sums(lambda x: x)))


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


def _quotient(numerators: Floats, denominators: Floats) -> Floats:
    """The pseudo-values of a ratio of two means."""
    ratio = numerators.sum() / denominators.sum()
    influence = (numerators - ratio * denominators) / denominators.mean()
    # A scenario with much of the denominator pulls the ratio towards itself, which hides a part of
    # its deviation. Leaving each out in turn, as the jackknife does, would restore that part.
    weights = np.abs(denominators) / np.abs(denominators).sum()
    influence *= (1 - 1 / len(weights)) / np.maximum(1 - weights, 0.25)
    return np.asarray(ratio + (influence - influence.mean()))


def _per_value(pool: Pool, sums: Floats) -> Floats:
    """The pseudo-values of a mean over all values, from its sum in each replication."""
    if np.ptp(pool.sizes) == 0:
        return np.asarray(sums / pool.sizes[0])
    return _quotient(sums, pool.sizes)


def _standard_error(values: Floats) -> float:
    if len(values) > 1:
        return float(values.std(ddof=1)) / math.sqrt(len(values))
    return 0.0


def _ratio(numerator: Linearised, denominator: Linearised, name: str) -> Linearised:
    below, count = denominator.values, len(denominator.values)
    if numerator.problem or denominator.problem:
        return _undefined(count, numerator.problem or denominator.problem)
    size, error = abs(below.mean()), _standard_error(below)
    either_sign = below.min() < 0 < below.max()
    if size == 0 or (either_sign and size < _NEAR_ZERO * error):
        estimate = f"{below.mean():.3g} ± {error:.2g}"
        return _undefined(count, f"gave a denominator {name!r} that may be zero ({estimate})")
    clear = math.ceil(count * (_CLEAR_OF_ZERO * error / size) ** 2)
    wanted = max(_LEAST_FOR_RATIO, numerator.wanted, denominator.wanted, clear)
    values = _quotient(numerator.values, below)
    unseen = (numerator.unseen - values.mean() * denominator.unseen) / below.mean()
    return Linearised(values, wanted, unseen=float(unseen))


def _standard_deviation(pool: Pool) -> Floats:
    centre, count = float(pool.distribution), len(pool.sizes)
    squares = _per_value(pool, pool.sums(lambda x: (x - centre) ** 2) + pool.lost_squares)
    # The centre is itself estimated, which hides its own variance. For single numbers this is
    # the usual division by n − 1.
    hidden = _standard_error(_per_value(pool, pool.sums(lambda x: x - centre))) ** 2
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
    return edge + _per_value(pool, excesses) / statistic.tail


def _effective_size(pool: Pool, level: float) -> float:
    """How many independent values would place the percentile as well as the pool's do."""
    total = float(pool.sizes.sum())
    if pool.sizes.max() == 1:
        return total
    edge = pool.distribution.quantile(level)
    if edge < pool.distribution.values[-1]:
        above = _per_value(pool, pool.sums(lambda x: x > edge))
    else:
        above = _per_value(pool, pool.sums(lambda x: x >= edge))
    share, variance = float(above.mean()), _standard_error(above) ** 2
    if variance * total <= share * (1 - share):
        return total
    return max(share * (1 - share) / variance, 1.0)


def _percentile(pool: Pool, level: float, effective_size: float) -> Floats:
    """Harrell and Davis's estimate, a weighted mean of the ordered values, and its influence.

    The weights are the chances that each value is the true percentile. The influence is scaled to
    the error that they imply (Maritz and Jarrett), as a slope says too little where values jump,
    as whole numbers do.
    """
    values, chances = _weights(pool.distribution, level, float(pool.sizes.sum()))
    likeliest = values[chances.argmax()]
    estimate = likeliest + chances @ (values - likeliest)
    if pool.sizes.max() > 1:
        values, chances = _weights(pool.distribution, level, effective_size)
    error = math.sqrt(chances @ (values - estimate) ** 2)

    # A value pulls the estimate up across each gap below it, by the density of the weights there.
    first = pool.distribution.values.searchsorted(values[0])
    shares = pool.distribution.shares[first : first + len(values) - 1]
    a, b = _beta_shapes(level, effective_size)
    log_density = (a - 1) * np.log(shares) + (b - 1) * np.log1p(-shares)
    density = np.exp(log_density - log_density.max(initial=-np.inf))
    pull = np.append(0, np.cumsum(np.diff(values) * density))
    influence = _per_value(pool, pool.sums(lambda x: np.interp(x, values, pull)))
    spread = _standard_error(influence)
    if spread <= 1e-12 * pull[-1] or error <= 1e-9 * np.ptp(values):
        return np.full(len(influence), estimate)
    return np.asarray(estimate + (influence - influence.mean()) * (error / spread))


def _beta_shapes(level: float, size: float) -> tuple[float, float]:
    return level * (size + 1), (1 - level) * (size + 1)


def _weights(distribution: ValueList, level: float, size: float) -> tuple[Floats, Floats]:
    """The values that could be the percentile, and their chances after `size` independent ones."""
    shares = distribution.shares
    reach = _REACH * math.sqrt(level * (1 - level) / size) + 1 / size
    first, last = shares.searchsorted([level - reach, min(level + reach, 1)])
    running = scipy.special.betainc(*_beta_shapes(level, size), shares[first:last])
    return distribution.values[first : last + 1], np.diff(running, prepend=0, append=1)
