"""Calling the model: the one place where that happens, whichever process it is in."""

import pickle
import traceback
from collections.abc import Collection, Hashable, ItemsView, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

from simopt_rs.core.code.ownership import own_traceback
from simopt_rs.core.random.scenario import Scenario, UnrecordedScenario, remarks_of
from simopt_rs.core.samples.outputs import (
    BadOutput,
    Columns,
    from_arrays,
    from_replication,
    split_batch,
)
from simopt_rs.simulators.base import Misuse, Simulator

#: A `Block` as a plain tuple, so that a worker need not import the engine.
Stretch: TypeAlias = tuple[int, int, int, int]


class ReplicationResult(NamedTuple):
    """Finished replications `start` … `stop` − 1 of one alternative."""

    row: int
    start: int
    stop: int
    #: The outputs, and the scenarios' luck.
    columns: Columns
    #: Outputs that were no numbers.
    left_out: Collection[str] = ()
    #: What the result is to say about these replications.
    remarks: Collection[Hashable] = ()


class RemoteError(NamedTuple):
    """An exception on its way to another process. Not every one can be pickled."""

    traceback: str
    #: The same without this package's frames.
    own_traceback: str
    pickled: bytes

    @classmethod
    def of(cls, error: BaseException) -> "RemoteError":
        pickled = b""
        with suppress(Exception):
            pickled = pickle.dumps(error)
        return cls("".join(traceback.format_exception(error)), own_traceback(error), pickled)

    def rebuilt(self) -> BaseException:
        """The exception, or one in its place, with its traceback as a note."""
        error: BaseException = Exception()
        with suppress(Exception):
            error = pickle.loads(self.pickled)
        error.__notes__ = [self.own_traceback.rstrip()]
        return error


class Failure(NamedTuple):
    """A replication that failed. `problem` completes "the model …"."""

    row: int
    replication: int
    problem: str
    #: The model's exception.
    cause: BaseException | RemoteError | None = None
    #: Whether another attempt would do more harm than good.
    final: bool = False


def replicate(
    simulator: Simulator,
    alternatives: Sequence[Any] | Mapping[int, Any],
    blocks: Iterable[Stretch],
    needed: Collection[str] = (),
    *,
    with_luck: bool = True,
) -> Iterator[ReplicationResult | Failure]:
    """Run blocks, giving each replication as it finishes. Reading on after a failure retries it.

    A replication fails if one of the `needed` outputs is there but is not a finite number.
    """
    if with_luck:
        kind = Scenario
    else:
        kind = UnrecordedScenario
    if simulator.runs_in_batches:
        for block in blocks:
            yield from _in_batches(simulator, alternatives[block[0]], block, needed, kind)
        return
    simulate = simulator.simulate
    for row, index, stop, root_seed in blocks:
        alternative = alternatives[row]
        parameters = _parameters(alternative)
        while index < stop:
            scenario = kind(root_seed, index)
            try:
                result = replication_result(row, scenario, simulate(alternative, scenario), needed)
                if parameters and not parameters <= alternative.items():
                    alternative.update(parameters)
                    raise BadOutput("changed its alternative, which later replications share.")
            except Misuse:
                raise
            except (Exception, SystemExit) as error:
                yield _failure(row, index, error)
            else:
                yield result
                index += 1


def _parameters(alternative: Any) -> ItemsView[Any, Any] | None:
    """A copy of a dict's items, by which to see whether the model changes them."""
    if type(alternative) is not dict:
        return None
    return alternative.copy().items()


def replication_result(
    row: int, scenario: Scenario, output: object, needed: Collection[str]
) -> ReplicationResult:
    """What a model returned for one scenario, together with the luck that it drew there."""
    left_out: set[str] = set()
    columns = from_replication(output, needed, left_out)
    for name, value in scenario.luck().items():
        columns[name] = (value,)
    return ReplicationResult(
        row, scenario.index, scenario.index + 1, columns, left_out, remarks_of(scenario)
    )


def _in_batches(
    simulator: Simulator,
    alternative: Any,
    block: Stretch,
    needed: Collection[str],
    kind: type[Scenario],
) -> Iterator[ReplicationResult | Failure]:
    row, index, stop, root_seed = block
    while index < stop:
        scenarios = [kind(root_seed, each) for each in range(index, stop)]
        try:
            batch = simulator.simulate_batch(alternative, scenarios)
            columns = from_arrays(batch, stop - index)
            if columns:
                values = []
            else:
                values = split_batch(batch, stop - index)
        except (Exception, SystemExit) as error:
            yield _blame(simulator, alternative, (row, index, stop, root_seed), error)
            continue
        if columns:
            yield ReplicationResult(row, index, stop, {**columns, **_luck_columns(scenarios)})
            return
        for scenario, value in zip(scenarios, values, strict=True):
            try:
                result = replication_result(row, scenario, value, needed)
            except BadOutput as error:
                yield _failure(row, index, error)
                break
            yield result
            index += 1


def _luck_columns(scenarios: list[Scenario]) -> Columns:
    drawn = [scenario.luck() for scenario in scenarios]
    names = dict.fromkeys(name for luck in drawn for name in luck)
    return {name: [luck.get(name, 0.0) for luck in drawn] for name in names}


def _blame(simulator: Simulator, alternative: Any, block: Stretch, error: BaseException) -> Failure:
    """Find the scenario on which a whole batch failed; the first, if none fails alone."""
    row, start, stop, root_seed = block
    if stop - start > 1 and not isinstance(error, BadOutput):
        for index in range(start, stop):
            try:
                simulator.simulate_batch(alternative, [Scenario(root_seed, index)])
            except (Exception, SystemExit) as own:
                return _failure(row, index, own)
    return _failure(row, start, error)


def _failure(row: int, replication: int, error: BaseException) -> Failure:
    if isinstance(error, BadOutput):
        return Failure(row, replication, str(error), error.__cause__)
    problem = f"raised {type(error).__name__}: {error}"
    if isinstance(error, IndexError | KeyError) and _reads_an_index(error):
        problem += (
            "\nIf the model looks up its data by scenario.index, give the data as cases= and read "
            "scenario.case. The run then shuffles them, and ends when they run out."
        )
    return Failure(row, replication, problem, error)


def _reads_an_index(error: BaseException) -> bool:
    """Whether a function on the way to the error holds a scenario and asks for an index."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        ours = frame.f_globals.get("__name__", "").startswith("simopt_rs.")
        has_scenario = any(isinstance(each, Scenario) for each in frame.f_locals.values())
        if has_scenario and not ours and "index" in frame.f_code.co_names:
            return True
    return False
