"""Running a loop for a user, who gets a `Result` however the run ends."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, TypeVar, Unpack

import attrs

from simopt_rs.api.partial import result_of
from simopt_rs.api.result import Result
from simopt_rs.core.errors import InputError
from simopt_rs.core.random.cases import Cases
from simopt_rs.engine.errors import CheckpointError, Interrupted, ModelError, UndefinedStatistic
from simopt_rs.engine.loop import Loop
from simopt_rs.engine.plan import Plan
from simopt_rs.execution.cases import with_cases
from simopt_rs.execution.driver import Driver
from simopt_rs.execution.options import RunOptions
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.script.simulator import ScriptSimulator, measuring
from simopt_rs.targets.question import needed
from simopt_rs.targets.ranks import RankSet

_Plan = TypeVar("_Plan", bound=Plan)


def execute(
    procedure: Plan,
    simulator: Simulator,
    seed: int | None,
    cases: Iterable[Any] | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Run a procedure to its end."""
    check_simulator(simulator)
    simulator, procedure = matched(simulator, procedure)
    if simulator.maximize:
        procedure = attrs.evolve(procedure, maximize=True)
    if options.get("skip_failed") and not isinstance(procedure.target, RankSet):
        raise InputError(
            f"skip_failed works with the built-in targets only. {procedure.target!r} may refer to "
            "alternatives by position, and those would shift when one is set aside."
        )
    listed, wrap = None, None
    if cases is not None:
        listed = Cases(cases)
        wrap = partial(with_cases, listed)
    # Made before the checkpoint is touched, so that bad settings leave no file behind.
    loop = Loop(procedure, simulator.alternatives, seed, cases=listed)
    with closing(Driver(simulator, loop.alternatives, seed, options, wrap)) as driver:
        loop.reseed(driver.seed)
        try:
            return drive(driver, loop)
        except ModelError as error:
            if options.get("seed_globals"):  # The model alone would not see the same numbers.
                setting = f"seed_globals={options['seed_globals']!r}"
                error.how_to_replay = f"with {setting} on the simulator, {error.how_to_replay}"
            raise


def matched(simulator: Simulator, procedure: _Plan) -> tuple[Simulator, _Plan]:
    """A script also measures the variables that the question names; other models stay as they are.

    Its only output remains the objective when constraints add more.
    """
    is_unnamed = not (procedure.objective or procedure.objectives)
    if isinstance(simulator, ScriptSimulator) and is_unnamed and len(simulator.outputs) == 1:
        (objective,) = simulator.outputs
        procedure = attrs.evolve(procedure, objective=objective)
    return measuring(simulator, needed(procedure)), procedure


def check_simulator(simulator: object) -> None:
    if not isinstance(simulator, Simulator):
        raise InputError(
            f"Expected a Simulator, not {simulator!r}. Wrap a function: "
            "rs.FunctionSimulator(model, alternatives)."
        )
    if not hasattr(simulator, "alternatives"):
        raise InputError(f"{type(simulator).__name__} must set the attribute 'alternatives'.")


def drive(driver: Driver, loop: Loop) -> Result:
    with keeping_the_result(loop):
        return result_of(driver.drive(loop))


@contextmanager
def keeping_the_result(loop: Loop) -> Iterator[None]:
    """Whatever ends the run early carries the result so far."""
    try:
        yield
    except KeyboardInterrupt:
        raise Interrupted(result_of(loop.findings("Interrupted"))) from None
    except (ModelError, CheckpointError, UndefinedStatistic) as error:
        error.result = result_of(loop.findings(type(error).__name__))
        raise
