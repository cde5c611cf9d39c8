"""The table of observations: a row per alternative, a column per scenario."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.labels import Labels
from simopt_rs.core.random.luck import Luck
from simopt_rs.core.samples.lists import ListRow, ValueList
from simopt_rs.core.types import Floats, Ints

#: Larger values would overflow in the powers that estimates take of them.
MAX_MAGNITUDE = 1e70


@attrs.frozen(kw_only=True, eq=False)
class FitContext:
    """What a run knows about an output beside its values. It is `Samples.context`.

    Attributes
    ----------
    output : str
        The name of the output or statistic.
    sign : int
        −1 if higher is better, so that the samples are the negated output; otherwise 1.
    limit_row : bool
        Whether this output has a constraint. The samples then have one more row than there are
        alternatives: the last, which holds the limit as a constant. The belief must cover it.
    positions : sequence of int, or None
        The position in the user's list of each alternative that has a row. They are 0, 1, 2 …
        until ``skip_failed`` sets one aside. None outside a run.
    low, high : float
        The range that the samples are known to lie in, after that change of sign.
    independent : bool
        Whether equal scenario numbers mean nothing, as the rows did not share random numbers.
    in_order : bool
        False if the scenarios may have been sorted since they were run.
    minimum_sample_size : int
        The scenarios on which an event of chance ``rare`` shows; 0 if none is looked for.
    luck : sequence of mapping, or None
        For each alternative, how lucky its draws were, as in `Result`. Each column has a true mean
        of zero. ``luck.table(row)`` gives the names, and the columns as one array.
    controls : mapping
        For each output of known mean, its `Samples` and that mean. One whose values contradict
        its mean is left out.
    """

    output: str = "value"
    sign: int = 1
    limit_row: bool = False
    positions: Ints | None = attrs.field(default=None, repr=False)
    low: float = -math.inf
    high: float = math.inf
    independent: bool = False
    in_order: bool = True
    minimum_sample_size: int = 0
    luck: Luck | None = attrs.field(default=None, repr=False)
    controls: Mapping[str, tuple[Samples, float]] = attrs.field(factory=dict)

    def uncontrolled(self) -> FitContext:
        """Return the same context without `luck` and `controls`."""
        return attrs.evolve(self, luck=None, controls={})


NO_CONTEXT = FitContext()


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
    context : FitContext, optional
        Pass on the `context` of other samples when you rebuild them with the same rows and counts.

    Examples
    --------
    >>> samples = rs.Samples([[1, 2, 3], [2, 4]], labels=["old", "new"])
    >>> samples.counts, samples["new"]
    (array([3, 2]), array([2., 4.]))
    """

    __slots__ = ("_context", "_counts", "_labels", "_lists", "_rows")

    def __init__(
        self,
        rows: Iterable[ArrayLike],
        labels: Sequence[str] | None = None,
        *,
        missing: bool = False,
        context: FitContext = NO_CONTEXT,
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
        self._context = context

    def _adopt(self, rows: Sequence[Floats], counts: Ints, labels: tuple[str, ...]) -> None:
        counts.flags.writeable = False
        self._rows, self._counts, self._labels = rows, counts, labels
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
    def context(self) -> FitContext:
        """For the samples that strategies get, what else the run knows about this output."""
        return self._context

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
        return view, (list(self), counts, self._labels, self._context, self._lists)

    def __repr__(self) -> str:
        return f"<Samples of {len(self):,} alternatives, {self._counts.sum():,} observations>"


def view(
    buffers: Sequence[Floats],
    counts: Ints,
    labels: tuple[str, ...],
    context: FitContext = NO_CONTEXT,
    lists: Sequence[ListRow] | None = None,
) -> Samples:
    """Samples over the first `counts` entries of append-only buffers, unchecked and uncopied."""
    samples = Samples.__new__(Samples)
    samples._adopt(buffers, counts, labels)
    samples._context, samples._lists = context, lists
    return samples


def with_context(samples: Samples, context: FitContext) -> Samples:
    return view(samples._rows, samples._counts, samples._labels, context)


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
