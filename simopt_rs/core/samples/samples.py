"""The table of observations: a row per alternative, a column per scenario."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.labels import Labels
from simopt_rs.core.random.luck import Luck
from simopt_rs.core.samples.lists import ListRow, ValueList
from simopt_rs.core.types import Bools, Floats, Ints

#: Larger values would overflow in the powers that estimates take of them.
MAX_MAGNITUDE = 1e70


class Background(NamedTuple):
    """What a run knows about an output beside its values. The built-in posteriors draw on it."""

    #: The range that its values are declared to lie in.
    low: float = -math.inf
    high: float = math.inf
    #: Whether the last row is a constraint's limit, and not observations.
    limit_row: bool = False
    #: After this many scenarios, what has not happened is rare enough to overlook.
    long_enough: int = 0
    #: Whether equal scenario numbers mean nothing, as the rows did not share random numbers.
    independent: bool = False
    #: The luck of each alternative's replications, if it is to be used.
    luck: Luck | None = None
    #: Other outputs whose true mean is known, with that mean.
    controls: tuple[tuple[Samples, float], ...] = ()
    #: For pseudo-values, which rows have too few scenarios for any claim about them.
    premature: Bools | None = None
    #: For pseudo-values, what each row's sum may lack through a long tail that it has not met.
    unseen: Floats | None = None


NO_BACKGROUND = Background()


class Samples:
    """Read-only observations of one output.

    ``samples[i]`` or ``samples[label]`` is one alternative's values on scenarios 0, 1, 2 … as an
    array. Rows fill from the left and may differ in length (the paper's monotone pattern). Where a
    replication gave a list, the value is its average, or NaN if it was empty.

    Parameters
    ----------
    rows : iterable of array_like
        Each alternative's observations, in scenario order.
    labels : sequence of str, optional
        The alternatives' names; their positions by default.
    missing : bool
        Allow NaN for a missing value, as a run does in outputs that its question does not use.

    Examples
    --------
    >>> samples = rs.Samples([[1, 2, 3], [2, 4]], labels=["old", "new"])
    >>> samples.counts, samples["new"]
    (array([3, 2]), array([2., 4.]))
    """

    __slots__ = ("_background", "_counts", "_labels", "_lists", "_rows")

    def __init__(
        self,
        rows: Iterable[ArrayLike],
        labels: Sequence[str] | None = None,
        *,
        missing: bool = False,
    ) -> None:
        arrays = [np.array(row, dtype=float) for row in rows]
        names = tuple(map(str, range(len(arrays)) if labels is None else labels))
        if isinstance(labels, Labels):
            names = labels
        if len(names) != len(arrays):
            raise InputError(f"There are {len(arrays)} rows but {len(names)} labels.")
        for name, row in zip(names, arrays, strict=True):
            if (
                row.ndim != 1
                or not ((np.abs(row) <= MAX_MAGNITUDE) | missing & np.isnan(row)).all()
            ):
                raise InputError(
                    f"The observations of {name!r} must be a flat sequence of finite numbers, "
                    f"none beyond ±{MAX_MAGNITUDE:g}."
                )
        self._adopt(arrays, np.array([len(row) for row in arrays], dtype=np.intp), names)

    def _adopt(self, rows: Sequence[Floats], counts: Ints, labels: tuple[str, ...]) -> None:
        counts.flags.writeable = False
        self._rows, self._counts, self._labels = rows, counts, labels
        self._background = NO_BACKGROUND
        self._lists: Sequence[ListRow] | None = None

    @property
    def counts(self) -> Ints:
        """The number of observations of each alternative (the paper's n)."""
        return self._counts

    @property
    def labels(self) -> tuple[str, ...]:
        """The alternatives' names."""
        return self._labels

    @property
    def means(self) -> Floats:
        """Each row's plain average; NaN for an empty row."""
        # Summing deviations keeps a constant row's mean exact.
        return np.array(
            [row[0] + (row - row[0]).mean() if len(row) else np.nan for row in known(self)]
        )

    @property
    def variances(self) -> Floats:
        """Each row's unbiased sample variance; NaN below two observations."""
        return np.array(
            [(row - row[0]).var(ddof=1) if len(row) > 1 else np.nan for row in known(self)]
        )

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, key: int | np.integer | str) -> Floats:
        if isinstance(key, str):
            if key not in self._labels:
                raise KeyError(key)
            key = self._labels.index(key)
        row = self._rows[operator.index(key)][: self._counts[key]]
        row.flags.writeable = False
        return row

    def __iter__(self) -> Iterator[Floats]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Samples):
            return NotImplemented
        return self._labels == other._labels and all(
            np.array_equal(a, b, equal_nan=True) for a, b in zip(self, other, strict=True)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        counts = np.array(self._counts)
        return view, (list(self), counts, self._labels, self._background, self._lists)

    def __repr__(self) -> str:
        return f"<Samples of {len(self):,} alternatives, {self._counts.sum():,} observations>"


def view(
    buffers: Sequence[Floats],
    counts: Ints,
    labels: tuple[str, ...],
    background: Background = NO_BACKGROUND,
    lists: Sequence[ListRow] | None = None,
) -> Samples:
    """Samples over the first `counts` entries of append-only buffers, unchecked and uncopied."""
    samples = Samples.__new__(Samples)
    samples._adopt(buffers, counts, labels)
    samples._background, samples._lists = background, lists
    return samples


def with_background(samples: Samples, background: Background) -> Samples:
    return view(samples._rows, samples._counts, samples._labels, background)


def background_of(samples: Samples) -> Background:
    return samples._background


def lists_of(samples: Samples) -> Sequence[ListRow] | None:
    """Each row's lists, of which the samples are the averages; None if the output has no lists."""
    return samples._lists


def cells(samples: Samples, row: int) -> Sequence[float] | Floats:
    """A row as its replications gave it, with any lists whole."""
    if samples._lists is None:
        return samples[row]
    return samples._lists[row].cells[: samples.counts[row]]


def from_cells(rows: Sequence[Sequence[float] | Floats], labels: Sequence[str]) -> Samples:
    """Undo `cells`. NaN is a missing value."""
    samples = Samples(rows, labels, missing=True)
    if any(map(has_lists, rows)):
        samples._lists = [ListRow(row) for row in rows]
    return samples


def has_lists(row: Sequence[float] | Floats) -> bool:
    return not isinstance(row, np.ndarray) and ValueList in map(type, row)


def has_gaps(samples: Samples) -> bool:
    """Whether some replication gave no value. An empty list is no gap."""
    if samples._lists is None:
        return bool(np.isnan(flatten(samples)).any())
    everything = (cell for row in range(len(samples)) for cell in cells(samples, row))
    return any(not isinstance(cell, ValueList) and math.isnan(cell) for cell in everything)


def known(samples: Samples) -> Iterator[Floats]:
    """The rows without their missing values."""
    return (row[row == row] for row in samples)


def varies(samples: Samples) -> bool:
    """Whether some alternative has given two different values. No row may be empty."""
    return any(row.min() != row.max() for row in samples)


def flatten(samples: Samples, order: Ints | None = None) -> Floats:
    """The rows end to end, in their own order or the one given."""
    rows = samples._rows
    counts = samples._counts.tolist()
    if order is None:
        positions = range(len(rows))
    else:
        positions = order.tolist()
    return np.concatenate([rows[i][: counts[i]] for i in positions])


def column(samples: Samples, rows: Ints, scenario: int) -> Floats:
    """The values of these rows on one scenario, which they all have."""
    buffers = samples._rows
    return np.array([buffers[row].item(scenario) for row in rows.tolist()])
