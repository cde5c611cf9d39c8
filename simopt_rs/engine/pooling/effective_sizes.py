"""How many independent observations a pool is worth."""

from simopt_rs.engine.pooling.pools import Pool
from simopt_rs.engine.pooling.quotients import per_value, standard_error


def effective_size(pool: Pool, level: float) -> float:
    """How many independent values would place the percentile as well as the pool's do."""
    total = float(pool.sizes.sum())
    if pool.sizes.max() == 1:
        return total
    edge = pool.distribution.quantile(level)
    if edge < pool.distribution.values[-1]:
        above = per_value(pool, pool.sums(lambda x: x > edge))
    else:
        above = per_value(pool, pool.sums(lambda x: x >= edge))
    share, variance = float(above.mean()), standard_error(above) ** 2
    if variance * total <= share * (1 - share):
        return total
    return max(share * (1 - share) / variance, 1.0)
