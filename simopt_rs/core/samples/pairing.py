"""Differences between alternatives on the scenarios that both have run."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simopt_rs.core.samples.samples import Samples, flatten
from simopt_rs.core.types import Bools, Floats, Ints

_CHUNK = 500_000
_TINY = np.finfo(float).tiny


class Segments(NamedTuple):
    """How a flat array divides into consecutive segments."""

    lengths: Ints
    starts: Ints

    @classmethod
    def of(cls, lengths: Ints) -> "Segments":
        return cls(lengths, lengths.cumsum() - lengths)

    def sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def spread(self, per_segment: Floats) -> Floats:
        return per_segment.repeat(self.lengths)

    def positions(self, origins: Ints) -> Ints:
        """origins[0], origins[0] + 1 … for the first segment, and so on."""
        shifts = (origins - self.starts).repeat(self.lengths)
        return shifts + np.arange(len(shifts))

    def centre(self, values: Floats) -> tuple[Floats, Floats]:
        """Each segment's mean, and the deviations from it. Both are exact for a constant one."""
        first = values[self.starts]
        deviations = values - self.spread(first)
        rest = self.sum(deviations) / self.lengths
        deviations -= self.spread(rest)
        return first + rest, deviations


class Moments(NamedTuple):
    """Of each pair's differences: how many, their mean, and sums of powers of their deviations."""

    n: Ints
    mean: Floats
    squares: Floats
    cubes: Floats

    @property
    def variance_of_mean(self) -> Floats:
        return self.squares / (self.n * (self.n - 1))

    @property
    def jump(self) -> Floats:
        """The signed size of the deviations that make the skew: for a rare event, its own size."""
        return self.cubes / (self.squares + _TINY)


def moments(segments: Segments, values: Floats) -> Moments:
    mean, deviations = segments.centre(values)
    squares = deviations * deviations
    return Moments(
        segments.lengths, mean, segments.sum(squares), segments.sum(squares * deviations)
    )


class Pairing:
    """Samples laid end to end, so that many pairs are compared at once in bounded memory."""

    def __init__(self, samples: Samples) -> None:
        self.counts = samples.counts
        self.segments = Segments.of(self.counts)
        self.values = flatten(samples)
        self.rows = moments(self.segments, self.values)

    def reduce(
        self,
        first: Ints,
        second: Ints,
        summary: Callable[..., tuple[Floats, ...]],
        *per_pair: Floats,
        values: Floats | None = None,
    ) -> list[Floats]:
        """Apply `summary` to the two sides of the pairs, giving arrays with an entry per pair.

        It is given their `Segments`, the two sides, and any arrays `per_pair`. `values` replaces
        the samples by another array of their layout. There must be a pair.
        """
        if values is None:
            values = self.values
        shared = np.minimum(self.counts[first], self.counts[second])
        starts = self.segments.starts
        parts = []
        for chunk in _chunks(shared):
            segments = Segments.of(shared[chunk])
            left = values[segments.positions(starts[first[chunk]])]
            right = values[segments.positions(starts[second[chunk]])]
            parts.append(summary(segments, left, right, *(each[chunk] for each in per_pair)))
        return [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]

    def differences(self, first: Ints, second: Ints) -> Moments:
        """The moments of X_first − X_second."""
        shared = np.minimum(self.counts[first], self.counts[second])
        if not len(first):
            return Moments(shared, *np.empty((3, 0)))
        return Moments(shared, *self.reduce(first, second, lambda r, a, b: moments(r, a - b)[1:]))

    def constant(self, first: Ints, second: Ints, paired: Moments) -> Bools:
        """Which pairs' differences have been constant so far, rounding errors aside."""
        return paired.squares <= paired.n * (self._rounding[first] + self._rounding[second])

    def changes(self, first: Ints, second: Ints) -> Floats:
        """How often each pair's difference changed from one scenario to the next."""

        def count(
            segments: Segments, left: Floats, right: Floats, rounding: Floats
        ) -> tuple[Floats]:
            steps = np.diff(left - right, prepend=0.0)
            steps[segments.starts] = 0
            return (segments.sum((steps * steps > segments.spread(rounding)).astype(float)),)

        return self.reduce(first, second, count, self._rounding[first] + self._rounding[second])[0]

    def row(self, index: int) -> Floats:
        start = self.segments.starts[index]
        return self.values[start : start + self.counts[index]]

    @cached_property
    def quartiles(self) -> Floats:
        """Each row's lower quartile, and each row's upper one."""
        quartiles = np.empty((2, len(self.counts)))
        for count in np.unique(self.counts).tolist():
            rows = np.flatnonzero(self.counts == count)
            block = np.sort(
                self.values[self.segments.starts[rows, None] + np.arange(count)], axis=1
            )
            quartiles[:, rows] = block[:, count // 4], block[:, -1 - count // 4]
        return quartiles

    @cached_property
    def quartile_ranges(self) -> Floats:
        """Each row's ordinary spread, which rare events do not move."""
        lower, upper = self.quartiles
        return np.asarray(upper - lower)

    @cached_property
    def _rounding(self) -> Floats:
        # Relative to the spread, this allows for output that passed through single precision.
        rows = self.rows
        return np.asarray(1e-12 * rows.squares / rows.n + (4 * np.spacing(rows.mean)) ** 2)


def equal_stretches(values: Ints) -> list[tuple[int, int]]:
    """The (start, stop) of each stretch of equal values."""
    cuts = (np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()
    return list(zip([0, *cuts], [*cuts, len(values)], strict=True))


def _chunks(lengths: Ints) -> Iterator[slice]:
    if lengths.sum() <= _CHUNK:
        yield slice(None)
        return
    for start, stop in equal_stretches(lengths.cumsum() // _CHUNK):
        yield slice(start, stop)
