"""Finding where a percentile moves in steps, as that of whole numbers does."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.engine.pooling.pools import Pool
from simopt_rs.engine.pooling.quotients import per_value

#: Values that are closer than this share of their size differ by rounding error only.
ROUNDING = 1e-9
#: A value that came in so many replications is taken to have a chance of its own.
_LEAST_REPEATS = 3


class Steps(NamedTuple):
    """One alternative's percentile. It steps up wherever the share below a gap passes the level."""

    #: The distinct values, in rising order.
    values: Floats
    #: For each but the last, the share of all that are no higher.
    shares: Floats
    level: float
    #: The position of the value whose share is nearest to the level. The nearest step starts there.
    edge: int
    #: The pseudo-values of the share that lies above that value.
    above: Floats
    #: The pseudo-values of the smoothed percentile.
    smoothed: Floats
    #: What the percentile is multiplied by in the figure that it is part of.
    weight: float = 1.0

    @property
    def height(self) -> float:
        """By how much the nearest step moves that figure."""
        return abs(self.weight) * float(self.values[self.edge + 1] - self.values[self.edge])

    @property
    def size(self) -> float:
        """The size of that step's ends in the figure."""
        return abs(self.weight) * float(np.abs(self.values[self.edge : self.edge + 2]).max())


def steps_of(pool: Pool, level: float, smoothed: Floats) -> Steps | None:
    """None if the values around the percentile do not repeat, as those of a continuous output."""
    distribution = pool.distribution
    values = distribution.values
    gaps = np.flatnonzero(np.diff(values) > ROUNDING * np.abs(values[1:]))
    if not len(gaps):
        return None
    # Each of these ends a run of values that are equal but for rounding error.
    ends = np.append(gaps, len(values) - 1)
    counts = np.diff(distribution.counts.cumsum()[ends], prepend=0)
    shares = distribution.shares[gaps]
    edge = int(np.abs(shares - level).argmin())
    if counts[edge : edge + 2].max() < _LEAST_REPEATS:
        return None
    commoner = values[ends[edge + counts[edge : edge + 2].argmax()]]
    repeats = pool.sums(lambda x: np.abs(x - commoner) <= ROUNDING * abs(commoner))
    if np.count_nonzero(repeats) < _LEAST_REPEATS:
        return None
    above = per_value(pool, pool.sums(lambda x: x > values[ends[edge]]))
    return Steps(values[ends], shares, level, edge, above, smoothed)


def weighted(terms: tuple[Steps | None, ...], weight: float) -> tuple[Steps | None, ...]:
    """The same steps, in a figure that has theirs as a part with this weight."""
    return tuple(each and each._replace(weight=weight * each.weight) for each in terms)
