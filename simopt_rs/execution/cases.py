"""Handing a model its cases."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simopt_rs.core.random.cases import Cases, copy_of, has_no_equal
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.samples.outputs import is_list, value_list
from simopt_rs.execution.serialization.object_graph import ObjectGraph
from simopt_rs.simulators.base import Simulator

_MAX_OBJECTS = 1_000_000


def with_cases(cases: Cases, simulator: Simulator) -> Simulator:
    """The same model, on scenarios that know their case. The cases travel to workers with it."""
    if simulator.runs_in_batches:
        return _BatchesOnCases(simulator, cases)
    return _OnCases(simulator, cases)


def has_cases(simulator: Simulator) -> bool:
    return isinstance(simulator, _OnCases)


class _OnCases(Simulator):
    def __init__(self, inner: Simulator, cases: Cases) -> None:
        self.inner, self.cases, self.alternatives = inner, cases, inner.alternatives
        self.seed_globals = inner.seed_globals
        # The model could tell these from a copy, as in ``ANSWERS[scenario.case]``.
        reached = ObjectGraph([inner], limit=_MAX_OBJECTS).objects
        self._known = {key: each for key, each in reached.items() if has_no_equal(each)}

    def simulate(self, alternative: Any, scenario: Scenario) -> Any:
        self._give_case(scenario)
        return pooled_if_bare(self.inner.simulate(alternative, scenario))

    def __reduce__(self) -> tuple[Any, ...]:
        """Objects have other ids in another process."""
        return type(self), (self.inner, self.cases)

    def _give_case(self, scenario: Scenario) -> None:
        case = self.cases.at(scenario.root_seed, scenario.index)
        scenario.case = copy_of(case, kept=self._known)


class _BatchesOnCases(_OnCases):
    def simulate_batch(self, alternative: Any, scenarios: Sequence[Scenario]) -> Any:
        for scenario in scenarios:
            self._give_case(scenario)
        batch = self.inner.simulate_batch(alternative, scenarios)
        if isinstance(batch, list):
            return list(map(pooled_if_bare, batch))
        return batch


def pooled_if_bare(output: Any) -> Any:
    """A bare list holds the values of a case that is a group, even if no objective names it.

    A tuple is not taken for one, as it more often holds different outputs.
    """
    if isinstance(output, list | np.ndarray) and is_list(output):
        return value_list(output)
    return output
