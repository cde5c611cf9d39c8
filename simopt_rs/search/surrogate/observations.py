"""What a search has observed."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.types import Bools, Floats, Ints

#: Only the latest rows are kept, which bounds the time to look through them.
_ROWS = 3000


class Rows(NamedTuple):
    """A row is one point on the scenarios of one group, whose rows are adjacent."""

    points: Floats
    #: The mean of each judged output, signed so that lower is better.
    values: Floats
    #: Early scenarios against late ones, scaled to the variance of one: noise with no signal in it.
    contrasts: Floats
    #: How many scenarios the group had.
    counts: Ints
    groups: Ints

    def where(self, chosen: Bools | slice) -> "Rows":
        return Rows._make(column[chosen] for column in self)


class Observations:
    """The finite observations as `rows`, and the points that proved `infinite`."""

    def __init__(self, width: int) -> None:
        self.rows: Rows | None = None
        self.infinite: Floats = np.empty((0, width))
        self._groups = 0

    def add(self, points: Floats, table: Floats) -> None:
        """Add a group, from its table of points by scenarios by outputs."""
        size, count, _ = table.shape
        self._groups += 1
        half = count // 2
        early, late = table[:, :half], table[:, half : 2 * half]
        rows = Rows(
            points=points,
            values=table.mean(axis=1),
            contrasts=(early - late).sum(axis=1) / max(2 * half, 1) ** 0.5,
            counts=np.full(size, count),
            groups=np.full(size, self._groups),
        )
        if self.rows:
            rows = Rows._make(map(np.concatenate, zip(self.rows, rows, strict=True)))
        self.rows = rows.where(slice(-_ROWS, None))

    def add_infinite(self, points: Floats) -> None:
        self.infinite = np.vstack([self.infinite, points])[-_ROWS:]
