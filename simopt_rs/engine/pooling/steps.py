"""Finding where a percentile moves in steps, as that of whole numbers does."""

from typing import NamedTuple, TypeAlias

import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.engine.pooling.pools import Pool
from simopt_rs.engine.pooling.quotients import per_value

#: A value that came in so many replications is taken to have a chance of its own.
_LEAST_REPEATS = 3
#: Rounding error is below the first share of the values' size, and the second of their differences.
_OF_SIZE, _OF_DIFFERENCE = 1e-9, 1e-6
#: It is never less than this share of their size.
_LAST_DIGITS = 1e-14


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
    #: For each value, what it would add to the figure that the percentile is part of.
    parts: Floats
    #: The pseudo-values of what the smoothed percentile adds to that figure.
    smoothed: Floats

    @property
    def height(self) -> float:
        """By how much the nearest step moves the figure."""
        return abs(float(self.parts[self.edge + 1] - self.parts[self.edge]))

    @property
    def rounding(self) -> float:
        """What rounding error can make of the figure there."""
        size = np.abs(self.parts[self.edge : self.edge + 2]).max()
        return float(_rounding(size, self.height))

    @property
    def observed(self) -> float:
        """The percentile of the values as they came."""
        return float(self.values[self.shares.searchsorted(self.level * (1 - 1e-12))])


#: For each percentile in a figure, its steps if it has any.
Terms: TypeAlias = tuple[Steps | None, ...]


def steps_of(pool: Pool, level: float, smoothed: Floats) -> Steps | None:
    """None if the values around the percentile do not repeat, as those of a continuous output."""
    distribution = pool.distribution
    all_values = distribution.values
    gaps = np.flatnonzero(np.diff(all_values) > _rounding(all_values[1:], np.ptp(all_values)))
    if not len(gaps):
        return None
    # Each of these ends a run of values that are equal but for rounding error.
    ends = np.append(gaps, len(all_values) - 1)
    values, shares = all_values[ends], distribution.shares[gaps]
    counts = np.diff(distribution.counts.cumsum()[ends], prepend=0)
    edge = int(np.abs(shares - level).argmin())
    commoner = edge + int(counts[edge + 1] > counts[edge])
    if counts[commoner] < _LEAST_REPEATS:
        return None
    repeats = pool.sums(lambda x: values.searchsorted(x) == commoner)
    if np.count_nonzero(repeats) < _LEAST_REPEATS:
        return None
    above = per_value(pool, pool.sums(lambda x: x > values[edge]))
    return Steps(values, shares, level, edge, above, parts=values, smoothed=smoothed)


def weighted(terms: Terms, weight: float) -> Terms:
    """The same steps, in a figure that has theirs as a part with this weight."""
    return tuple(
        steps and steps._replace(parts=weight * steps.parts, smoothed=weight * steps.smoothed)
        for steps in terms
    )


def inverted(terms: Terms, numerator: float) -> Terms:
    """The steps of a denominator in its ratio. Its pseudo-values must average what was observed."""
    return tuple(steps and _inverted(steps, numerator) for steps in terms)


def _inverted(steps: Steps, numerator: float) -> Steps:
    # A step to zero would make the ratio infinite. It is enough that it makes it very large.
    nearly_zero = np.copysign(np.diff(steps.values).min() / 1000, steps.observed)
    parts = numerator / np.where(steps.values == 0, nearly_zero, steps.values)
    smoothed = numerator / steps.observed * (2 - steps.smoothed / steps.observed)
    return steps._replace(parts=parts, smoothed=smoothed)


def _rounding(size: Floats, difference: float) -> Floats:
    size = np.abs(size)
    likely = np.minimum(_OF_SIZE * size, _OF_DIFFERENCE * difference)
    return np.asarray(np.maximum(likely, _LAST_DIGITS * size))
