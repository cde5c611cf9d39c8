"""Ratios of sums over the replications, of which a mean over lists is one."""

import math

import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.engine.pooling.pools import Pool


def quotient(numerators: Floats, denominators: Floats) -> Floats:
    """The pseudo-values of a ratio of two means."""
    ratio = numerators.sum() / denominators.sum()
    influence = (numerators - ratio * denominators) / denominators.mean()
    # A scenario with much of the denominator pulls the ratio towards itself, which hides a part of
    # its deviation. Leaving each out in turn, as the jackknife does, would restore that part.
    weights = np.abs(denominators) / np.abs(denominators).sum()
    influence *= (1 - 1 / len(weights)) / np.maximum(1 - weights, 0.25)
    return np.asarray(ratio + (influence - influence.mean()))


def per_value(pool: Pool, sums: Floats) -> Floats:
    """The pseudo-values of a mean over all values, from its sum in each replication."""
    if np.ptp(pool.sizes) == 0:
        return np.asarray(sums / pool.sizes[0])
    return quotient(sums, pool.sizes)


def standard_error(values: Floats) -> float:
    if len(values) > 1:
        return float(values.std(ddof=1)) / math.sqrt(len(values))
    return 0.0
