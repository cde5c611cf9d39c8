"""The growing store behind a run's samples."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from simopt_rs.core.labels.labels import subset
from simopt_rs.core.random.luck import Luck
from simopt_rs.core.samples.lists import ListRow
from simopt_rs.core.samples.outputs import Columns
from simopt_rs.core.samples.samples import Samples, has_lists, view
from simopt_rs.core.types import Floats, Ints

_EMPTY = np.empty(0)


class SampleStore(Mapping[str, Samples]):
    """Every output of every replication, accepted in any order and released from the left.

    Each row has its own append-only buffer, so a long row costs the others nothing and a
    snapshot needs no copy of the data. An output that a replication lacks is NaN.

    Looking up an output gives a snapshot of it.
    """

    def __init__(self, labels: tuple[str, ...]) -> None:
        self.labels = labels
        self.counts = [0] * len(labels)
        self.luck = Luck(self.counts)
        self._buffers: dict[str, list[Floats]] = {}
        self._lists: dict[str, list[ListRow]] = {}
        self._early: dict[tuple[int, int], Columns] = {}

    def __getitem__(self, name: str) -> Samples:
        counts: Ints = np.array(self.counts, dtype=np.intp)
        return view(tuple(self._buffers[name]), counts, self.labels, lists=self._lists.get(name))

    def __contains__(self, name: object) -> bool:
        return name in self._buffers

    def __iter__(self) -> Iterator[str]:
        return iter(self._buffers)

    def __len__(self) -> int:
        return len(self._buffers)

    def add(self, row: int, start: int, columns: Columns) -> int:
        """Store replications `start`, `start` + 1 … of a row, and return how many they are."""
        size = len(next(iter(columns.values())))
        if columns.keys() != self._buffers.keys():
            for name in columns:
                if name not in self._buffers:
                    self._buffers[name] = [np.full(n, np.nan) if n else _EMPTY for n in self.counts]
        if start > self.counts[row]:
            self._early[row, start] = columns
            return size
        self._append(row, columns)
        while (row, self.counts[row]) in self._early:
            self._append(row, self._early.pop((row, self.counts[row])))
        return size

    def _append(self, row: int, columns: Columns) -> None:
        for name in columns:
            if name not in self._lists and has_lists(columns[name]):
                self._lists[name] = [ListRow(earlier.tolist()) for earlier in self[name]]
        start = self.counts[row]
        self.counts[row] = stop = start + len(next(iter(columns.values())))
        for name, buffers in self._buffers.items():
            if stop > len(buffers[row]):
                grown = np.empty(max(16, stop + stop // 2))
                grown[:start] = buffers[row][:start]
                buffers[row] = grown
            values = columns.get(name)
            if values is None:
                buffers[row][start:stop] = np.nan
            elif stop - start == 1:  # Several times quicker than a slice.
                buffers[row][start] = values[0]
            else:
                buffers[row][start:stop] = values
        for name, rows in self._lists.items():
            rows[row].cells.extend(columns.get(name, [np.nan] * (stop - start)))

    def only(self, rows: Sequence[int]) -> "SampleStore":
        """A snapshot of some rows, for reading. They are numbered anew."""
        part = SampleStore(subset(self.labels, rows))
        part.counts, part.luck = [self.counts[row] for row in rows], self.luck.only(rows)
        part._buffers = {name: [own[row] for row in rows] for name, own in self._buffers.items()}
        part._lists = {name: [own[row] for row in rows] for name, own in self._lists.items()}
        return part

    def holds(self, row: int, replication: int) -> bool:
        """Whether the row has this replication, or a piece that starts with it."""
        return replication < self.counts[row] or (row, replication) in self._early

    def gaps(self, goals: list[tuple[int, int]]) -> list[tuple[int, int, int]]:
        """The (row, start, stop) of what is lacking for each (row, count) to be reached."""
        counts = self.counts
        if not self._early:
            return [(row, counts[row], goal) for row, goal in goals if counts[row] < goal]
        gaps = []
        for row, goal in goals:
            start = counts[row]
            for position in range(start, goal):
                piece = self._early.get((row, position))
                if piece:
                    gaps.append((row, start, position))
                    start = position + len(next(iter(piece.values())))
            gaps.append((row, start, goal))
        return [(row, start, stop) for row, start, stop in gaps if start < stop]
