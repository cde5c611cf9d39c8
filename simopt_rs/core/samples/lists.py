"""Outputs that are a list of values per replication, such as each customer's wait."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from simopt_rs.core.types import Floats

#: A list with up to this many distinct values is kept exactly, and a longer one in about half as
#: many groups. That is 16 kB at the most.
EXACT_VALUES = 1000
#: Replications are pooled in blocks of so many, and each block keeps so many distinct values.
BLOCK, _BLOCK_VALUES = 64, 8000


class ValueList(float):
    """Many values in bounded space: the distinct ones in rising order, and how often each came.

    If there are too many, neighbours are replaced by their average. The groups are narrowest in
    the tails, and a value that is frequent, such as a wait of zero, stays a group of its own. The
    count, the mean and the standard deviation are not changed by this.

    As a number it is the average of its values, or NaN if it has none. So it can travel wherever a
    replication's numbers do.
    """

    __slots__ = ("counts", "lost_squares", "values")

    values: Floats
    counts: Floats
    #: The sum of the squared deviations of the values from the averages that replaced them.
    lost_squares: float

    def __new__(cls, values: Floats, counts: Floats, lost_squares: float = 0.0) -> Self:
        average = math.nan
        if len(values):  # Measuring from the lowest keeps the average of equal values exact.
            average = values[0] + (counts * (values - values[0])).sum() / counts.sum()
        self = super().__new__(cls, average)
        self.values = values
        self.counts = counts
        self.lost_squares = lost_squares
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return ValueList, (self.values, self.counts, self.lost_squares)

    def __repr__(self) -> str:
        return f"<{self.size:,} values with average {float(self)!r}>"

    @classmethod
    def of(cls, values: Floats, most: float = EXACT_VALUES) -> ValueList:
        """From finite values in any order."""
        distinct, counts = np.unique(values, return_counts=True)
        return cls(distinct + 0.0, counts.astype(float))._within(most)

    @classmethod
    def merged(cls, lists: Sequence[ValueList], most: float = math.inf) -> ValueList:
        """All the values of one or more lists."""
        values = np.concatenate([each.values for each in lists])
        counts = np.concatenate([each.counts for each in lists])
        distinct, places = np.unique(values, return_inverse=True)
        totals = np.bincount(places, counts).astype(float)
        return cls(distinct, totals, sum(each.lost_squares for each in lists))._within(most)

    @property
    def size(self) -> int:
        """How many values there were."""
        return int(self.counts.sum())

    @property
    def shares(self) -> Floats:
        """For each of `values`, the share of all that are no higher."""
        running: Floats = self.counts.cumsum()
        return np.asarray(running / running[-1:])

    def quantile(self, level: float) -> float:
        """The lowest value that at least this share of all do not exceed."""
        return float(self.values[self.shares.searchsorted(level * (1 - 1e-12))])

    def _within(self, most: float) -> ValueList:
        if len(self.values) <= most:
            return self
        starts = self._group_starts(int(most) // 2)
        lengths = np.diff(starts, append=len(self.values))
        counts = np.add.reduceat(self.counts, starts)
        # Measuring from each group's first value keeps a group of equal values exact.
        above_first = self.values - self.values[starts].repeat(lengths)
        offsets = np.add.reduceat(self.counts * above_first, starts) / counts
        lost = (self.counts * (above_first - offsets.repeat(lengths)) ** 2).sum()
        return ValueList(self.values[starts] + offsets, counts, self.lost_squares + float(lost))

    def _group_starts(self, groups: int) -> Any:
        # Lists that were all cut at the same ranks would all err the same way, and pooling them
        # would not average that out. So the values themselves choose an arbitrary shift.
        shift = zlib.crc32(self.values[:100].tobytes() + self.values[-100:].tobytes()) / 2**32
        # Equal steps of an angle give groups whose width follows the error of a percentile.
        angles = (np.arange(groups - 1) + shift) / (groups - 1) * np.pi / 2
        starts = self.shares.searchsorted(np.sin(angles) ** 2, side="right")
        starts = starts[starts < len(self.values)]
        after_ties = starts[self.counts[starts] > 1] + 1
        return np.unique([0, *starts, *after_ties[after_ties < len(self.values)]])


EMPTY = ValueList(np.empty(0), np.empty(0))


def as_list(cell: float) -> ValueList:
    """A single number counts as a list of one, and a missing one as an empty list."""
    if isinstance(cell, ValueList):
        return cell
    if math.isnan(cell):
        return EMPTY
    return ValueList(np.array([float(cell)]), np.ones(1))


def to_json(cell: float) -> float | dict[str, Any] | None:
    """A replication's value of one output, as stored files hold it."""
    if not isinstance(cell, ValueList):
        if math.isnan(cell):
            return None
        return float(cell)
    return {
        "values": cell.values.tolist(),
        "counts": cell.counts.astype(np.int64).tolist(),
        "lost_squares": cell.lost_squares,
    }


def from_json(stored: float | Mapping[str, Any] | None) -> float:
    """Undo `to_json`."""
    if not isinstance(stored, Mapping):
        if stored is None:
            return math.nan
        return stored
    values = np.array(stored["values"], dtype=float)
    counts = np.array(stored["counts"], dtype=float)
    if values.ndim != 1 or values.shape != counts.shape or not (counts > 0).all():
        raise ValueError("a list must have a positive count for each of its values")
    if not np.isfinite(values).all() or (np.diff(values) < 0).any():
        raise ValueError("the values of a list must be finite and in rising order")
    return ValueList(values, counts, float(stored["lost_squares"]))


class ListRow:
    """One alternative's cells of an output that has lists, in scenario order.

    They are only ever appended to. A cell may still be a single number, or NaN if it is missing.
    """

    def __init__(self, cells: Iterable[float] = ()) -> None:
        self.cells = list(cells)
        self._blocks: list[ValueList] = []

    def lists(self, start: int, stop: int) -> list[ValueList]:
        return list(map(as_list, self.cells[start:stop]))

    def pooled(self, count: int) -> ValueList:
        """All values of the first `count` cells. Whole blocks are merged once, and remembered."""
        whole = count // BLOCK
        for block in range(len(self._blocks), whole):
            members = self.lists(block * BLOCK, (block + 1) * BLOCK)
            self._blocks.append(ValueList.merged(members, _BLOCK_VALUES))
        return ValueList.merged([EMPTY, *self._blocks[:whole], *self.lists(whole * BLOCK, count)])
