"""A model that is a SimPy program."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any

from simopt_rs.core.checks import check_number
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.types import Alternatives, Output
from simopt_rs.simulators.function import FunctionSimulator
from simopt_rs.simulators.global_random import SeedGlobals

if TYPE_CHECKING:
    import simpy


class SimPySimulator(FunctionSimulator):
    """A SimPy model given as ``model(env, alternative, scenario)``, with a fresh `env` each time.

    The model can take any of three forms:

    - a process (a generator) that returns the output: the environment runs until it ends;
    - a function that calls ``env.run`` itself and returns the output;
    - a function that starts its processes and returns a function of no arguments, which is called
      for the output once the environment has run to `until`.

    Parameters
    ----------
    model : callable
        One replication, in one of those forms.
    alternatives : sequence or mapping
        Any objects, or a mapping from label to object. A search needs none.
    until : float, optional
        The simulated time at which the third form ends; by default, when no events are left.
    seed_globals : bool or "split"
        For a model that draws from `random` or `numpy.random`. ``"split"`` gives each of its call
        sites a stream of the scenario, and ignores its own seeding. True only seeds the two
        generators from the scenario. Either way they are restored afterwards.

    Examples
    --------
    >>> def repair(env, crew, scenario):
    ...     yield env.timeout(scenario.rng("work").exponential(8) / crew)
    ...     return 10 * env.now + 20 * crew
    >>> rs.select(rs.SimPySimulator(repair, [1, 2, 4]), delta=1, seed=1).selected
    (2,)
    """

    def __init__(
        self,
        model: Callable[[simpy.Environment, Any, Scenario], Any],
        alternatives: Alternatives = (),
        *,
        until: float | None = None,
        seed_globals: SeedGlobals = False,
    ) -> None:
        any_model: Callable[..., Any] = model
        super().__init__(any_model, alternatives, seed_globals=seed_globals)
        if until is not None:
            check_number("until", until, 0, strict=True)
        self.until = until

    def _replicate(self, alternative: Any, scenario: Scenario) -> Output:
        import simpy

        env = simpy.Environment()
        outcome = self.model(env, alternative, scenario)
        if isinstance(outcome, Generator):
            outcome = env.process(outcome)
        if isinstance(outcome, simpy.Process):
            end: simpy.Event = outcome
            if self.until is not None:
                end = outcome | env.timeout(self.until)
            env.run(until=end)
            if outcome.is_alive:
                raise RuntimeError(f"The process had returned no output by until={self.until}.")
            outcome = outcome.value
        elif callable(outcome):
            env.run(until=self.until)
            outcome = outcome()
        output: Output = outcome
        return output
