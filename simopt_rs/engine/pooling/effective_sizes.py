"""How many independent observations a pool is worth.

Counting overstates that in two ways. A few long lists may carry most of the weight, and the values
of one replication may rise and fall together.
"""

import math

import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.engine.pooling.pools import Pool
from simopt_rs.engine.pooling.quotients import quotient, standard_error

#: Dependence is measured at no thinner a tail than this. Further out, too little of it shows.
_WELL_SEEN_TAIL = 0.1
#: Fewer replications than this with a value in the tail do not show how such values cluster.
_LEAST_CONTRIBUTING = 5
#: However strongly values cluster, at least this share of their effective size is trusted.
_LEAST_TRUSTED = 0.25
#: A list is trusted to be worth this many values, unless they are all much alike.
_LEAST_PER_LIST = 2


def design_effect(weights: Floats) -> float:
    """Kish's figure: so many replications with these weights are worth one of equal weights."""
    shares = np.abs(weights) / np.abs(weights).sum()
    return float(len(shares) * (shares @ shares))


def effective_size(pool: Pool, level: float) -> float:
    """How many independent values would place the percentile as well as the pool's do."""
    if pool.sizes.max() == 1:
        return float(pool.sizes.sum())
    return _binomial_size(_counts_above(pool, level), pool.sizes)


def assured_size(pool: Pool, level: float) -> float | None:
    """An `effective_size` that holds even if the bad days are missing. None if nothing shows it."""
    if pool.sizes.max() == 1:
        return float(pool.sizes.sum())
    well_seen = min(max(level, _WELL_SEEN_TAIL), 1 - _WELL_SEEN_TAIL)
    size = assured_trials(_counts_above(pool, well_seen), pool.sizes)
    least = _LEAST_PER_LIST * float(np.count_nonzero(pool.sizes))
    if size is None or size >= least:
        return size
    # A sample without bad days shows the least dependence, and has the worst estimate. If the
    # measure decided here, just those samples would be trusted.
    return max(size, min(least, effective_size(pool, 0.5)))


def assured_trials(counts: Floats, sizes: Floats) -> float | None:
    """The same, for a share that is so many of so many in each replication."""
    rarer = min(counts, sizes - counts, key=np.sum)
    if np.count_nonzero(rarer) < _LEAST_CONTRIBUTING:
        return None
    size = _binomial_size(counts, sizes)
    # Dependence that shows is mostly stronger than it looks.
    trusted = max(math.sqrt(size / sizes.sum()), _LEAST_TRUSTED)
    if_all_alike = len(sizes) / design_effect(sizes)
    return max(trusted * size, min(size, if_all_alike))


def _counts_above(pool: Pool, level: float) -> Floats:
    edge = pool.distribution.quantile(level)
    if edge < pool.distribution.values[-1]:
        return pool.sums(lambda x: x > edge)
    return pool.sums(lambda x: x >= edge)


def _binomial_size(counts: Floats, sizes: Floats) -> float:
    """The independent trials that would give this share its variance between replications."""
    total = float(sizes.sum())
    share = float(counts.sum()) / total
    variance = standard_error(quotient(counts, sizes)) ** 2
    if variance * total <= share * (1 - share) or share in (0, 1):
        return total
    return max(share * (1 - share) / variance, 1.0)
