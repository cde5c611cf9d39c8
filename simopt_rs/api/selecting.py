"""`select`: the selection that most users call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import attrs

from simopt_rs.allocators.base import Allocator
from simopt_rs.api.presets import GuaranteeChoice, with_strategies
from simopt_rs.api.procedure import Procedure
from simopt_rs.core.errors import InputError
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.types import Alternatives, Output
from simopt_rs.engine.plan import check_it_ends
from simopt_rs.posteriors.base import Posterior
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.function import FunctionSimulator
from simopt_rs.simulators.global_random import SeedGlobals
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.stopping.limits import within_limits
from simopt_rs.targets.base import Target
from simopt_rs.targets.constraints import Constraint
from simopt_rs.targets.objectives import Objective
from simopt_rs.targets.ranks import Best

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from os import PathLike

    from distributed import Client

    from simopt_rs.api.result import Result
    from simopt_rs.engine.findings import Step


def select(
    model: Callable[[Any, Scenario], Output] | Simulator,
    alternatives: Alternatives | None = None,
    *,
    target: Target = Best(),
    delta: float | str = 0.0,
    alpha: float = 0.05,
    maximize: bool = False,
    guarantee: GuaranteeChoice = "bayesian",
    objective: str | Mapping[str, float] | None = None,
    objectives: Sequence[Objective] = (),
    constraints: Sequence[Constraint] = (),
    rare: float | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    exact: Sequence[str] = (),
    controls: bool | Mapping[str, float] = True,
    baseline: Any = None,
    cases: Iterable[Any] | None = None,
    posterior: Posterior | None = None,
    allocator: Allocator | None = None,
    stopping: StoppingRule | None = None,
    max_simulations: int | None = None,
    max_seconds: float | None = None,
    n0: int | None = None,
    batch: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    executor: Executor | Client | None = None,
    checkpoint: str | PathLike[str] | None = None,
    version: str | None = None,
    timeout: float | None = None,
    retries: int = 0,
    skip_failed: bool = False,
    progress: bool | Callable[[Step], object] | None = None,
    keep_version: str | None = None,
    seed_globals: SeedGlobals = False,
    verify: bool = True,
    speculate: bool | Literal["always"] = True,
    carry_state: bool = True,
    setup: Callable[[], object] | None = None,
    quiet_model: bool = False,
) -> Result:
    """Simulate the alternatives until it is clear which to choose.

    Parameters
    ----------
    model : callable or Simulator
        ``model(alternative, scenario)`` runs one replication and returns a number, or named
        numbers: a dict, Series, one-row frame, named tuple or data class. An output that the
        question uses may be a list, with a value for each customer.
    alternatives : sequence, mapping or data frame
        Any objects, a mapping from label to object, or a frame with a row for each. A `Simulator`
        brings its own.
    target : Target
        What to select: `Best`, `Rank`, `Median`, `Span`, `Ranks`, or one's own.
    delta : float or str
        The indifference zone δ: a difference too small to matter, in the objective's units, or as
        a share of the best alternative's value such as ``"1%"``. A selection is *good* if none of
        its comparisons is wrong by more.
    alpha : float
        The accepted chance that the selection is not good.
    maximize : bool
        Whether higher is better.
    guarantee : {"bayesian", "frequentist"}
        The Bayesian confidence holds on average over problems. The frequentist one holds for
        every problem with normal output, and takes about three times the simulations.
    objective : str or mapping, optional
        The output whose mean to optimise, if the model returns several; a :doc:`statistic
        </guides/statistics>` such as ``"p90(wait)"`` or ``"cost / served"``; or the weights of a
        sum of those.
    objectives : sequence of Minimize or Maximize
        Two to five objectives, in place of `objective`, `delta` and `maximize`. The Pareto set is
        selected.
    constraints : sequence of AtMost or AtLeast
        Limits on means or statistics. Only feasible alternatives are selected.
    rare : float, optional
        The chance of the rarest kind of scenario that the run must not overlook: 0.08 by default,
        and 0.02 with the frequentist guarantee. The selection gets about 3 / rare replications.
        1 turns this off.
    bounds : mapping, optional
        The known range of outputs, as in ``{"late": (0, 1)}``. The frequentist guarantee then
        holds for any distribution. A value outside is an error.
    exact : sequence of str
        Outputs that are deterministic for each alternative, such as a price. This is checked.
    controls : bool or mapping
        Outputs whose true mean is known, as in ``{"demand": 96}``, to be regressed out along with
        the streams' luck. False turns off both.
    baseline : optional
        The label of the alternative from which differences are shown, such as today's design.
    cases : sequence or data frame, optional
        A finite set of scenarios, such as test questions or historical days. The model reads
        ``scenario.case``. They are shuffled by the seed, and none is used twice.
    posterior, allocator, stopping : optional
        :doc:`Strategies </guides/strategies>` in place of the defaults, as in `Procedure`. A
        posterior brings its own guarantee. The two limits below apply beside the stopping rule.
    max_simulations, max_seconds : optional
        Limits at which the run ends, sure or not. The first is never exceeded.
    n0 : int, optional
        Replications of each alternative before the first decision.
    batch : int, optional
        Replications between two decisions; adaptive by default. Raise it to fill many workers.
    seed : int, optional
        Makes the run repeatable. By default one is drawn, and kept in the result.
    workers, executor, checkpoint, version, timeout, retries, progress
        How replications are carried out; see `RunOptions`.
    skip_failed, keep_version, seed_globals, verify, speculate, carry_state, setup, quiet_model
        Likewise.

    Raises
    ------
    InputError
        For settings that cannot work.
    ModelError
        If a replication fails.
    Interrupted
        On Ctrl-C.

    Examples
    --------
    >>> def cost(order, scenario):
    ...     demand = scenario.rng("demand").poisson(20)
    ...     return order - 3 * min(order, demand)
    >>> rs.select(cost, [10, 16, 22, 28], delta=0.5, seed=1).selected
    (22,)
    """
    procedure = Procedure(
        target=target,
        delta=delta,
        alpha=alpha,
        maximize=maximize,
        objective=objective,
        objectives=objectives,
        constraints=constraints,
        rare=rare,
        bounds=bounds,
        exact=exact,
        controls=controls,
        baseline=baseline,
        n0=n0,
        batch=batch,
    )
    procedure = with_strategies(procedure, guarantee, posterior, allocator, stopping)
    rule = within_limits(procedure.stopping, max_simulations, max_seconds)
    procedure = attrs.evolve(procedure, stopping=rule)
    simulator = as_simulator(model, alternatives)
    if cases is None:
        check_it_ends(procedure)
    return procedure.run(
        simulator,
        seed=seed,
        cases=cases,
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        version=version,
        keep_version=keep_version,
        timeout=timeout,
        retries=retries,
        skip_failed=skip_failed,
        progress=progress,
        seed_globals=seed_globals,
        verify=verify,
        speculate=speculate,
        carry_state=carry_state,
        setup=setup,
        quiet_model=quiet_model,
    )


def as_simulator(
    model: Callable[[Any, Scenario], Output] | Simulator, alternatives: Alternatives | None
) -> Simulator:
    if isinstance(model, Simulator):
        if alternatives is not None:
            raise InputError("A Simulator brings its own alternatives: leave that argument out.")
        return model
    if alternatives is None:
        raise InputError("A model function needs its alternatives: select(model, alternatives).")
    return FunctionSimulator(model, alternatives)
