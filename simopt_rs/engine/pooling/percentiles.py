"""The pseudo-values of a percentile."""

import math

import numpy as np
import scipy

from simopt_rs.core.samples.lists import ValueList
from simopt_rs.core.types import Floats
from simopt_rs.engine.pooling.pools import Pool
from simopt_rs.engine.pooling.quotients import per_value, standard_error

#: A percentile's weights are left out beyond this many of their standard deviations.
_REACH = 12


def harrell_davis(pool: Pool, level: float, effective_size: float) -> Floats:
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
    influence = per_value(pool, pool.sums(lambda x: np.interp(x, values, pull)))
    spread = standard_error(influence)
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
