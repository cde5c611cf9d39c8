"""Taking outputs that are lists through steps that merge, drop and reorder columns of numbers.

Such an output is a column of averages. Beside it goes a column that numbers its lists, which is
named like luck so that every step carries it along and none takes it for an output.
"""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from simopt_rs.core.random.luck import names_of
from simopt_rs.core.samples.lists import ValueList
from simopt_rs.core.samples.samples import Samples, from_cells
from simopt_rs.core.types import Floats
from simopt_rs.reading.runs import Runs
from simopt_rs.reading.table import folded


class ListStore:
    """Holds the lists of all sources while their runs are combined."""

    def __init__(self) -> None:
        self._cells: list[float] = []
        self.columns: set[str] = set()

    def numbered(self, runs: Runs) -> Runs:
        """The runs, with a column of numbers for each of their outputs that has lists."""
        values = dict(runs.values)
        for output, cells in runs.lists.items():
            # An empty list has no average, and yet is no gap.
            values[output] = np.array([0.0 if _is_empty(cell) else cell for cell in cells])
            values[_column(output)] = len(self._cells) + np.arange(len(cells), dtype=float)
            self.columns.add(_column(output))
            self._cells.extend(cells)
        return attrs.evolve(runs, values=values, lists={})

    def samples(self, output: str, rows: Mapping[str, list[Floats]], runs: Runs) -> Samples:
        """An output of the combined `rows`, with its lists in place of their averages."""
        if _column(output) not in rows:
            return Samples(rows[output], runs.labels, missing=True)
        both = zip(rows[output], rows[_column(output)], strict=True)
        return from_cells([list(map(self._cell, *row)) for row in both], runs.labels)

    def _cell(self, average: float, number: float) -> float:
        if math.isnan(number):
            return average
        return self._cells[int(number)]


def _is_empty(cell: float) -> bool:
    return isinstance(cell, ValueList) and not cell.size


def _column(output: str) -> str:
    return names_of(f"the lists of {folded(output)}", 0)[0]
