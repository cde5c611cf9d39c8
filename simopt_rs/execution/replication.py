"""Calling the model: the one place where that happens, whichever process it is in."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from simopt_rs.loop import Block
from simopt_rs.outputs import BadOutput, Columns, from_arrays, from_replication, split_batch
from simopt_rs.scenario import Scenario
from simopt_rs.simulators.base import Simulator


class Piece(NamedTuple):
    """Finished replications `start` … `stop` − 1 of one alternative."""

    row: int
    start: int
    stop: int
    columns: Columns


class Failure(NamedTuple):
    """A replication that failed. `problem` completes "the model …"."""

    row: int
    replication: int
    problem: str
    #: The model's exception, or its traceback as text if it crossed processes.
    cause: BaseException | str | None = None


def replicate(simulator: Simulator, alternative: Any, block: Block) -> Iterator[Piece | Failure]:
    """Run a block, giving each replication as it finishes. A failure is the last item."""
    row, values = block.row, None
    size = block.stop - block.start
    if type(simulator).simulate_batch is not Simulator.simulate_batch:
        try:
            batch = simulator.simulate_batch(alternative, block.scenarios())
            if (columns := from_arrays(batch, size)) is not None:
                yield Piece(row, block.start, block.stop, columns)
                return
            values = split_batch(batch, size)
        except (Exception, SystemExit) as error:
            yield _blame(simulator, alternative, block, error)
            return
    for index in range(block.start, block.stop):
        try:
            if values is None:
                value: object = simulator.simulate(alternative, Scenario(block.root_seed, index))
            else:
                value = values[index - block.start]
            columns = from_replication(value)
        except (Exception, SystemExit) as error:
            yield _failure(row, index, error)
            return
        yield Piece(row, index, index + 1, columns)


def _blame(simulator: Simulator, alternative: Any, block: Block, error: BaseException) -> Failure:
    """Find the scenario on which a whole batch failed; the first, if none fails alone."""
    if block.stop - block.start > 1 and not isinstance(error, BadOutput):
        for scenario in block.scenarios():
            try:
                simulator.simulate_batch(alternative, [scenario])
            except (Exception, SystemExit) as own:
                return _failure(block.row, scenario.index, own)
    return _failure(block.row, block.start, error)


def _failure(row: int, replication: int, error: BaseException) -> Failure:
    if isinstance(error, BadOutput):
        return Failure(row, replication, str(error))
    return Failure(row, replication, f"raised {type(error).__name__}: {error}", error)
