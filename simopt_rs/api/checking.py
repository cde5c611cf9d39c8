"""Trying a model before a long run."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from simopt_rs.api.running import check_simulator
from simopt_rs.api.selecting import as_simulator
from simopt_rs.core.checks import check_count
from simopt_rs.core.prose import counted
from simopt_rs.core.random.cases import Cases
from simopt_rs.core.random.scenario import Scenario, resolve_seed
from simopt_rs.core.samples.outputs import UNNAMED
from simopt_rs.core.types import Alternatives, Output
from simopt_rs.execution.cases import with_cases
from simopt_rs.execution.options import RunOptions, check_options
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.function import with_seeded_globals
from simopt_rs.simulators.global_random import SeedGlobals

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from os import PathLike

    from distributed import Client

#: Below this correlation, common random numbers save under a third of the simulations.
_WEAK = 0.3


@attrs.frozen(kw_only=True, repr=False)
class Check:
    """What `check` found. Print it for a summary.

    Attributes
    ----------
    problems : tuple of str
        What would make a run wrong or unrepeatable, each with its likely cause.
    notes : tuple of str
        What is worth knowing, but is no fault.
    passed : tuple of str
        What was tried and found to hold.
    correlation : dict of str to float
        For each output that varies, the typical correlation between neighbouring alternatives on
        the same scenarios. With ten scenarios it is rough, to about ±0.2.
    saving : dict of str to float
        The share of the simulations that this saves, against independent scenarios. It is less
        than the correlation where one alternative is much noisier than the other.
    seconds : float
        The mean time of a replication.
    simulations : int
        The replications that the check made.
    seed : int
        The seed that repeats it.
    """

    problems: tuple[str, ...]
    notes: tuple[str, ...]
    passed: tuple[str, ...]
    correlation: dict[str, float]
    saving: dict[str, float]
    seconds: float
    simulations: int
    seed: int

    @property
    def ok(self) -> bool:
        """Whether there are no problems."""
        return not self.problems

    def __str__(self) -> str:
        from simopt_rs.reporting.text import paragraphs

        verdict = "No problems"
        if self.problems:
            verdict = counted(len(self.problems), "problem")
        lines = [f"{verdict} found in {self.simulations:,} simulations (seed {self.seed})."]
        lines += [f"PROBLEM: {each}" for each in self.problems]
        lines += [f"Passed: {each}" for each in self.passed]
        if self.seconds:
            if self.seconds >= 1:
                each = f"{self.seconds:,.1f} s"
            else:
                each = f"{1e3 * self.seconds:.3g} ms"
            lines.append(f"A replication takes {each}.")
        lines += [_strength(name, r, self.saving[name]) for name, r in self.correlation.items()]
        if self.correlation and max(self.correlation.values()) < _WEAK and self.ok:
            lines.append(
                "To strengthen them, give each source of randomness its own scenario.rng(name), "
                "and draw for an entity when it is created rather than when it is served."
            )
        lines += [f"Note: {each}" for each in self.notes]
        return paragraphs(lines)

    __repr__ = __str__


def check(
    model: Callable[[Any, Scenario], Output] | Simulator,
    alternatives: Alternatives | None = None,
    *,
    objective: str | Sequence[str] = (),
    scenarios: int = 10,
    cases: Iterable[Any] | None = None,
    seed: int | None = None,
    seed_globals: SeedGlobals = False,
    executor: Executor | Client | None = None,
    checkpoint: str | PathLike[str] | None = None,
    timeout: float | None = None,
    carry_state: bool = True,
    setup: Callable[[], object] | None = None,
    quiet_model: bool = False,
) -> Check:
    """Try whether a model repeats itself, here and on a worker, and how well it shares scenarios.

    It runs up to eight of the alternatives. A model that fails is a problem in the answer, and
    raises nothing. Files that a script changes are put back afterwards.

    Parameters
    ----------
    model, alternatives, cases, seed, seed_globals, carry_state, setup, quiet_model
        As in `select`.
    objective : str or sequence of str
        The outputs to judge. By default all are, so name them if another is a run time.
    scenarios : int
        Replications of each alternative, at most one a case. About five more of each are repeats.
    executor : Executor or Client, optional
        The workers to compare with. By default a process is started on this machine.
    checkpoint : path, optional
        A checkpoint whose stored replications the model should repeat. It is only read.
    timeout : float, optional
        Seconds allowed to a replication of a script, or on the worker. Those of a function in this
        process cannot be stopped.

    Examples
    --------
    >>> import random
    >>> def cost(order, scenario):
    ...     return order - 3 * min(order, random.gauss(20, 4))
    >>> rs.check(cost, [16, 22, 28]).ok
    False
    >>> rs.check(cost, [16, 22, 28], seed_globals=True).ok
    True
    """
    from simopt_rs.execution.verification.inspection import Inspection

    options = RunOptions(
        seed_globals=seed_globals,
        executor=executor,
        checkpoint=checkpoint,
        timeout=timeout,
        carry_state=carry_state,
        setup=setup,
        quiet_model=quiet_model,
    )
    check_options(options)
    check_count("scenarios", scenarios, least=3)
    simulator = as_simulator(model, alternatives)
    check_simulator(simulator)
    seed = resolve_seed(seed)
    if seed_globals:
        simulator = with_seeded_globals(simulator, seed_globals)
    judged = objective
    if isinstance(objective, str):
        judged = [objective]
    simulator = wrapped = simulator.measuring(judged)
    if cases is not None:
        listed = Cases(cases)
        wrapped = with_cases(listed, simulator)
        scenarios = min(scenarios, len(listed))
    found = Inspection(simulator, wrapped, judged, seed, options)
    found.run(scenarios)
    return Check(
        problems=tuple(found.problems),
        notes=tuple(found.notes),
        passed=tuple(found.passed),
        correlation=found.correlation,
        saving=found.saving,
        seconds=found.seconds,
        simulations=found.simulations,
        seed=seed,
    )


def _strength(output: str, correlation: float, saving: float) -> str:
    subject = "Common random numbers"
    if output != UNNAMED:
        subject += f" on {output!r}"
    if correlation < _WEAK:
        return f"{subject} are weak (correlation {correlation:.2f}), and save little."
    return (
        f"{subject} work (correlation {correlation:.2f}), and save about "
        f"{min(saving, 0.99):.0%} of the simulations."
    )
