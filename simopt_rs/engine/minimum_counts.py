"""The replications that alternatives lack, however confident the run is."""

from collections.abc import Mapping, Sequence

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Ints
from simopt_rs.engine.claims import Answer
from simopt_rs.engine.tables import Table
from simopt_rs.posteriors.base import Posterior, Setting
from simopt_rs.posteriors.state import State


def is_open_to_rare_events(state: State, setting: Setting) -> bool:
    """Not if the output is exact, or if the proof covers whatever its bounds allow."""
    is_exact = state.samples.context.output in setting.exact
    return not (is_exact or state.belief.distribution_free)


def deficit_of_statistics(found: Answer, tables: Mapping[str, Table], size: int) -> Ints:
    """An alternative that loses on one criterion need not be looked at closely on another."""
    deficit = np.zeros(size, dtype=np.intp)
    for evidence, pairs, _ in found.claims:
        table = tables[evidence.criterion.output]
        if table.approximate:
            rows = np.union1d(pairs[pairs < size], found.indices)
            deficit[rows] = np.maximum(deficit, table.deficit)[rows]
    return deficit


class Lacking:
    """Works out `State.lacking` when it is first asked for, as most batches never need it."""

    def __init__(self, states: Sequence[State], setting: Setting, fallback: Posterior) -> None:
        self._states, self._setting, self._fallback = states, setting, fallback
        self._found: Ints | None = None

    def __call__(self) -> Ints:
        if self._found is None:
            lead = self._states[0]
            lacking = lead.deficit
            for state in self._states:
                if is_open_to_rare_events(state, self._setting):
                    lacking = np.maximum(lacking, self._minimum_counts(state) - lead.counts)
            self._found = lacking
        return self._found

    def _minimum_counts(self, state: State) -> Ints:
        setting = self._setting
        wanted = setting.posterior.minimum_counts(state, setting)
        if wanted is None:
            wanted = self._fallback.minimum_counts(state, setting)
        counts = np.asarray(wanted, dtype=float)
        is_for_each = counts.shape in ((setting.size,), state.counts.shape)
        if not (is_for_each and np.isfinite(counts).all()):
            raise InputError(
                f"minimum_counts of {setting.posterior!r} must return a count for each of the "
                f"{setting.size} alternatives, or None, but returned {wanted}."
            )
        return np.asarray(np.ceil(counts[: setting.size]), dtype=np.intp)
