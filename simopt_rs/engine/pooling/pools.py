"""One alternative's values of one output, pooled over its replications."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simopt_rs.core.samples.lists import BLOCK, ListRow, ValueList
from simopt_rs.core.samples.samples import Samples, lists_of
from simopt_rs.core.types import Floats


class Pool:
    """The values of an output that is a single number per replication. NaN is no value."""

    def __init__(self, values: Floats) -> None:
        self._values, self._present = values, ~np.isnan(values)
        #: How many values each replication gave.
        self.sizes: Floats = self._present.astype(float)
        #: Each replication's `ValueList.lost_squares`.
        self.lost_squares: Floats = np.zeros(len(values))

    @cached_property
    def distribution(self) -> ValueList:
        """The values of all replications together."""
        return ValueList.of(self._values[self._present], most=math.inf)

    def sums(self, function: Callable[[Floats], NDArray[Any]]) -> Floats:
        """For each replication, the sum of a function over its values."""
        return np.where(self._present, function(self._values), 0.0)


class _ListPool(Pool):
    """The same for an output that is a list."""

    def __init__(self, row: ListRow, count: int) -> None:
        self._row, self._lists = row, row.lists(0, count)
        self.sizes = self.sums(np.ones_like)
        self.lost_squares = np.array([each.lost_squares for each in self._lists])

    @cached_property
    def distribution(self) -> ValueList:
        return self._row.pooled(len(self._lists))

    def sums(self, function: Callable[[Floats], NDArray[Any]]) -> Floats:
        sums = np.zeros(len(self._lists))
        # A block at a time, so that no second copy of all the values is held.
        for start in range(0, len(sums), BLOCK):
            lists = self._lists[start : start + BLOCK]
            values = np.concatenate([each.values for each in lists])
            counts = np.concatenate([each.counts for each in lists])
            lengths = np.array([len(each.values) for each in lists])
            filled = np.flatnonzero(lengths)
            firsts = (lengths.cumsum() - lengths)[filled]
            sums[start + filled] = np.add.reduceat(counts * function(values), firsts)
        return sums


def pool_of(samples: Samples, row: int) -> Pool:
    lists = lists_of(samples)
    if lists is None:
        return Pool(samples[row])
    return _ListPool(lists[row], int(samples.counts[row]))
