"""A model that is a plain function."""

import copy
from collections.abc import Callable
from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.types import Alternatives, Output
from simopt_rs.simulators.base import Simulator, kept
from simopt_rs.simulators.global_random import (
    SeedGlobals,
    check_seed_globals,
    seeded_globals,
    split_globals,
)


class FunctionSimulator(Simulator):
    """A model given as ``model(alternative, scenario)``.

    Parameters
    ----------
    model : callable
        Runs one replication and returns a number, or a dict of numbers.
    alternatives : sequence or mapping
        Any objects, or a mapping from label to object. A search needs none.
    seed_globals : bool or "split"
        For a model that draws from `random` or `numpy.random`. ``"split"`` gives each of its call
        sites a stream of the scenario, and ignores its own seeding. True only seeds the two
        generators from the scenario. Either way they are restored afterwards.

    Examples
    --------
    >>> simulator = rs.FunctionSimulator(lambda x, scenario: x + scenario.index, [10, 20])
    >>> simulator.simulate(10, rs.Scenario(1, 3))
    13
    """

    def __init__(
        self,
        model: Callable[[Any, Scenario], Output],
        alternatives: Alternatives = (),
        *,
        seed_globals: SeedGlobals = False,
    ) -> None:
        if not callable(model):
            raise InputError(f"The model must be a function, not {model!r}.")
        check_seed_globals(seed_globals)
        self.model: Callable[..., Any] = model
        self.alternatives = kept(alternatives)
        self.seed_globals = seed_globals

    def simulate(self, alternative: Any, scenario: Scenario) -> Output:
        if not self.seed_globals:
            return self._replicate(alternative, scenario)
        if self.seed_globals == "split":
            seeding = split_globals(scenario, self)
        else:
            seeding = seeded_globals(scenario)
        with seeding:
            return self._replicate(alternative, scenario)

    def _replicate(self, alternative: Any, scenario: Scenario) -> Output:
        output: Output = self.model(alternative, scenario)
        return output


def with_seeded_globals(simulator: Simulator, how: SeedGlobals = True) -> Simulator:
    """Any simulator as if it had this `seed_globals`. It then runs one scenario at a time."""
    present = simulator.seed_globals
    if not how or present in (how, "split"):
        return simulator
    if present and isinstance(simulator, FunctionSimulator):
        seeded = copy.copy(simulator)
        seeded.seed_globals = how
        return seeded
    alternatives = getattr(simulator, "alternatives", ())
    seeded = FunctionSimulator(simulator.simulate, alternatives, seed_globals=how)
    seeded.maximize = simulator.maximize
    return seeded
