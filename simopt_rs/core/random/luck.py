"""Luck: numbers of mean zero that tell how a replication's random draws fell.

They travel as further columns beside a model's outputs, and a column that is absent counts as 0.
Their names are part of the stored formats.
"""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias, overload

import numpy as np

from simopt_rs.core.types import Floats

_PREFIX = "~luck:"
SHAPES = ("a", "b", "c", "d")

#: One alternative's cells that have the same names: their scenarios, and their values end to end.
_Cells: TypeAlias = dict[tuple[str, ...], tuple["array[int]", "array[float]"]]


def is_luck(name: str) -> bool:
    """Whether a column holds luck, and not an output."""
    return name.startswith(_PREFIX)


@lru_cache(maxsize=1024)
def names_of(stream: str, stretches: int) -> tuple[str, ...]:
    """A stream's columns: the shapes of its quantiles, then its stretches of draws."""
    return tuple(f"{_PREFIX}{stream}:{part}" for part in (*SHAPES, *range(stretches)))


def parts(name: str) -> tuple[str, str]:
    """The stream that a column is from, and its shape or stretch."""
    stream, _, part = name.removeprefix(_PREFIX).rpartition(":")
    return stream, part


class Luck(Sequence[dict[str, Floats]]):
    """For each alternative, its columns by name. Cells are added in any order, and never change."""

    def __init__(self, counts: Sequence[int], cells: dict[int, _Cells] | None = None) -> None:
        self._counts = counts
        if cells is None:
            self._cells = {}
        else:
            self._cells = cells

    def add(self, row: int, start: int, names: tuple[str, ...], columns: Iterable[Any]) -> None:
        kinds = self._cells.setdefault(row, {})
        scenarios, values = kinds.get(names) or kinds.setdefault(names, (array("q"), array("d")))
        for scenario, cell in enumerate(zip(*columns, strict=True), start):
            scenarios.append(scenario)
            values.extend(cell)

    def up_to(self, counts: Sequence[int]) -> "Luck":
        """A view of each row's first cells."""
        return Luck(counts, self._cells)

    def only(self, rows: Sequence[int]) -> "Luck":
        """A view of some rows, which are numbered anew."""
        cells = {place: self._cells[row] for place, row in enumerate(rows) if row in self._cells}
        return Luck([self._counts[row] for row in rows], cells)

    @property
    def recorded(self) -> bool:
        return bool(self._cells)

    def table(self, row: int) -> tuple[tuple[str, ...], Floats]:
        """The sorted names of a row's columns that are not all zero, and a row per scenario."""
        kinds = self._cells.get(row, {})
        count = self._counts[row]
        names, places = _merged(tuple(kinds))
        table = np.zeros((count, len(names)))
        for own, (scenarios, values) in zip(places, kinds.values(), strict=True):
            where = np.array(scenarios)
            known = where < count
            table[where[known, None], own] = np.array(values).reshape(len(where), -1)[known]
        used = np.asarray(table.any(axis=0))
        if used.all():
            return names, table
        return tuple(name for name, kept in zip(names, used, strict=True) if kept), table[:, used]

    def __len__(self) -> int:
        return len(self._counts)

    @overload
    def __getitem__(self, row: int) -> dict[str, Floats]: ...
    @overload
    def __getitem__(self, row: slice) -> Sequence[dict[str, Floats]]: ...
    def __getitem__(self, row: int | slice) -> Mapping[str, Floats] | Sequence[dict[str, Floats]]:
        if isinstance(row, slice):
            return [self[each] for each in range(len(self))[row]]
        names, table = self.table(range(len(self))[row])
        return dict(zip(names, table.T, strict=True))


@lru_cache(maxsize=256)
def _merged(kinds: tuple[tuple[str, ...], ...]) -> tuple[tuple[str, ...], list[list[int]]]:
    names = tuple(sorted(set().union(*kinds)))
    places = {name: place for place, name in enumerate(names)}
    return names, [[places[name] for name in kind] for kind in kinds]
