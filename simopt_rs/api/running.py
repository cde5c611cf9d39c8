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
from simopt_rs.core.samples.statistics import UnknownOutput
from simopt_rs.engine.errors import CheckpointError, Interrupted, ModelError, UndefinedStatistic
from simopt_rs.engine.loop import Loop
from simopt_rs.engine.plan import Plan
from simopt_rs.execution.cases import with_cases
from simopt_rs.execution.driver import Driver
from simopt_rs.execution.options import RunOptions
from simopt_rs.simulators.base import Simulator, wrapped_by
from simopt_rs.targets.question import needed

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
        except UnknownOutput as error:
            if wrapped_by(simulator):
                error.add_note(
                    f"If that is a variable of a script that {type(simulator).__name__} wraps, "
                    "list it among the script's outputs, or forward Simulator.measuring."
                )
            raise


def matched(simulator: Simulator, procedure: _Plan) -> tuple[Simulator, _Plan]:
    """The model measures what the question names, and its only output is the objective if none is.

    That output remains the objective when constraints add more.
    """
    if not (procedure.objective or procedure.objectives) and simulator.only_output():
        procedure = attrs.evolve(procedure, objective=simulator.only_output())
    return simulator.measuring(needed(procedure)), procedure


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
