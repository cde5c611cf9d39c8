"""The result of a run in which some alternatives failed, and were set aside."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from simopt_rs.api.result import Result
from simopt_rs.core.samples.samples import Samples, cells, from_cells
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.findings import Findings, recast


def result_of(findings: Findings) -> Result:
    """What the user gets for a loop's findings, which leave out the alternatives that failed."""
    remaining = recast(findings, Result)
    if not findings.failed:
        return remaining
    labels = list(findings.labels)
    alternatives = list(findings.alternatives)
    luck = list(findings.luck)
    for error in findings.failed:
        labels.insert(error.index, error.label)
        alternatives.insert(error.index, error.alternative)
        luck.insert(error.index, {})
    rows = np.delete(np.arange(len(labels)), [error.index for error in findings.failed])
    return recast(
        findings,
        _PartialResult,
        alternatives=tuple(alternatives),
        outputs={name: _spread(each, rows, labels) for name, each in findings.outputs.items()},
        luck=luck,
        baseline=None if findings.baseline is None else int(rows[findings.baseline]),
        remaining=remaining,
        rows=rows,
    )


def _spread(samples: Samples, rows: Ints, labels: list[str]) -> Samples:
    own = {row: cells(samples, place) for place, row in enumerate(rows.tolist())}
    return from_cells([own.get(row, []) for row in range(len(labels))], labels)


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class _PartialResult(Result):
    """Positions stay those of the user's list. One that failed has no replications, and NaN."""

    _remaining: Result
    #: The position of each of the remaining alternatives.
    _rows: Ints

    @property
    def without_failed(self) -> Result:
        return self._remaining

    @cached_property
    def indices(self) -> tuple[int, ...]:
        return self._positions(self._remaining.indices)

    @property
    def pairs(self) -> Ints:
        return self._rows[self._remaining.pairs]

    @cached_property
    def contenders(self) -> tuple[int, ...]:
        return self._positions(self._remaining.contenders)

    @cached_property
    def covered_by(self) -> dict[int, int]:
        covers = self._remaining.covered_by
        return dict(zip(self._positions(covers), self._positions(covers.values()), strict=True))

    @cached_property
    def feasible(self) -> tuple[bool, ...]:
        return tuple(self._filled(self._remaining.feasible, 0).astype(bool).tolist())

    @cached_property
    def probability_best(self) -> Floats:
        return self._filled(self._remaining.probability_best, 0)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return self._remaining.warnings

    def samples_of(self, output: str) -> Samples:
        return _spread(self._remaining.samples_of(output), self._rows, list(self.labels))

    def estimates(self, output: str | None = None) -> Floats:
        return self._filled(self._remaining.estimates(output), np.nan)

    def averages(self, output: str | None = None) -> Floats:
        return self._filled(self._remaining.averages(output), np.nan)

    def _differences(
        self, first: Ints, b: int | str, alpha: float | None, output: str | None
    ) -> Floats:
        places = np.flatnonzero(self._rows == self._position(b))
        if not len(places):
            return np.full((len(first), 3), np.nan)
        found = self._remaining.differences(int(places[0]), alpha, output)
        return self._filled(found, np.nan)[first]

    def _positions(self, places: Any) -> tuple[int, ...]:
        return tuple(int(self._rows[place]) for place in places)

    def _filled(self, values: Any, absent: float) -> Floats:
        whole = np.full((len(self.alternatives), *np.shape(values)[1:]), float(absent))
        whole[self._rows] = values
        return whole
