"""Getting a batch done in chunks on workers."""

import math
import time
from collections import Counter, deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from functools import partial
from typing import Any, Protocol

from simopt_rs.core.errors import InputError
from simopt_rs.core.random.scenario import Block
from simopt_rs.engine.loop import Loop
from simopt_rs.execution.backends.dask import DaskBackend
from simopt_rs.execution.backends.executor import ExecutorBackend
from simopt_rs.execution.backends.jobs import GivenUp, Job, Model, Outcome, WorkerDied
from simopt_rs.execution.backends.occupancy import Occupancy
from simopt_rs.execution.backends.payload import Payload
from simopt_rs.execution.backends.pool import ProcessBackend, cores
from simopt_rs.execution.backends.speculation import Speculation
from simopt_rs.execution.options import RunOptions
from simopt_rs.execution.replication import Failure, ReplicationResult
from simopt_rs.execution.rounds import in_rounds
from simopt_rs.simulators.context import run_context
from simopt_rs.targets.question import needed

#: Quick replications are grouped into jobs of about this length.
_CHUNK_SECONDS = 0.05
#: A worker can die for reasons of its own, so this many deaths are not held against a replication.
_FREE_DEATHS = 2
#: Waking this often lets Ctrl-C through on every platform, and finds workers that have joined.
_WAKE_SECONDS = 0.25
#: The weight of the latest job in the running average of a replication's time.
_SMOOTHING = 0.3


class Backend(Protocol):
    #: Whether the workers are known to be on this machine.
    is_local: bool

    @property
    def slots(self) -> int:
        """How many jobs can run at once."""

    def prepare(self, examples: object) -> None:
        """Pack the model, before the first job. The `examples` are alternatives to come."""

    def submit(self, job: Job) -> Future[Outcome]: ...

    def close(self) -> None: ...


class Dispatcher:
    """Keeps workers supplied with the cells of a batch."""

    def __init__(self, model: Model, options: RunOptions, free_deaths: int = _FREE_DEATHS) -> None:
        self._free_deaths = free_deaths
        self.payload = Payload(model, options.get("carry_state", True))
        self._backend, self._is_prepared = _backend(self.payload, options), False
        self._one_by_one = options.get("timeout") is not None
        self._speculate = options.get("speculate", True)
        self._speculation: Speculation | None = None
        self._running: dict[Future[Outcome], list[Block]] = {}
        self._discarded = 0
        self._deaths: Counter[Block] = Counter()
        self._seconds_each, self._after_death = math.inf, False
        self.occupancy = Occupancy(is_search=not model.alternatives)

    @property
    def may_differ(self) -> bool:
        """Whether a worker could give another value than this process would."""
        return self.payload.may_differ or not self._backend.is_local

    @property
    def may_pass_the_limit(self) -> bool:
        """Whether the user allows calls of the model beyond ``max_simulations``."""
        return self._speculate == "always"

    @property
    def discarded(self) -> int:
        """How many cells have been run ahead and not asked for."""
        if self._speculation is None:
            return 0
        return self._discarded + self._speculation.unclaimed

    def prepare(self, examples: object = None) -> None:
        """Take the model as it is now, unless that has been done."""
        if not self._is_prepared:
            self._backend.prepare(examples)
            self._is_prepared = True

    def close(self) -> None:
        self._backend.close()

    def run(
        self, loop: Loop, blocks: list[Block], rounds: bool
    ) -> Iterator[ReplicationResult | Failure | None]:
        """Give replications as they finish, and None whenever the workers have been supplied.

        Cells that a job left undone are queued again. A failed cell is among them, so the caller
        retries it simply by reading on.
        """
        if self._speculation is None or self._speculation.loop is not loop:
            self._discarded = self.discarded
            self._speculation = Speculation(loop, self._speculate)
        ahead = self._speculation
        size = left = sum(block.stop - block.start for block in blocks)
        started, blocks = ahead.claim(blocks)
        self._running = running = {future: [cell] for cell, future in started.items()}
        if rounds:
            blocks = list(in_rounds(blocks))
        queue = deque(blocks)
        self._after_death = False
        # The first batch also waits for the workers to start, which says nothing about the rest.
        is_timed = self._seconds_each < math.inf
        held_back, began, worked = ahead.would_guess(self._seconds_each), time.monotonic(), 0.0
        while (queue or running) and not loop.done:
            try:
                self._supply(loop, queue, left, ahead)
            except GivenUp as error:
                if queue:
                    cell = queue[0]
                else:
                    cell = next(iter(running.values()))[0]
                yield Failure(cell.row, cell.start, str(error), final=True)
            yield None
            patience = min(max(loop.deadline - time.monotonic(), 0), _WAKE_SECONDS)
            finished = wait([*running, *ahead.running], patience, FIRST_COMPLETED).done
            failures = []
            for future in [each for each in running if each in finished]:
                sent = running.pop(future)
                outcome = self._outcome(future, sent)
                done = sum(result.stop - result.start for result in outcome.results)
                self._time(outcome.seconds, done)
                left, worked = left - done, worked + outcome.seconds
                queue.extendleft(reversed(_cut(deque(sent), done)[1]))
                if outcome.failure:
                    failures += [outcome.failure]
                yield from outcome.results
            yield from failures
        if is_timed:
            self.occupancy.record_time(time.monotonic() - began, worked, size, held_back)
        # The first stage and the last one may be small whatever `batch` is.
        if not ahead.tried and (loop.procedure.batch or 0) < 2 * self.occupancy.slots:
            self.occupancy.record_size(size)
        self.occupancy.log_early(self._seconds_each)

    def submit(
        self,
        blocks: list[Block],
        alternatives: Sequence[Any] | Mapping[int, Any],
        used: Collection[str],
        *,
        with_luck: bool = True,
    ) -> Future[Outcome]:
        self.prepare(alternatives)
        listed, own = (
            self.payload.model.alternatives,
            {row: alternatives[row] for row, *_ in blocks},
        )
        known = all(row < len(listed) and listed[row] is each for row, each in own.items())
        if known:
            guests = None
        else:
            guests = self.payload.pack_guests(own)
        stretches = [block[:] for block in blocks]
        job = Job(stretches, needed=used, guests=guests, with_luck=with_luck, context=run_context())
        return self._backend.submit(job)

    def run_one(
        self, alternative: Any, cell: Block, used: Collection[str]
    ) -> ReplicationResult | Failure:
        """Run a single cell, and wait for it."""
        while True:
            future = self.submit([cell], {cell.row: alternative}, used)
            while not future.done():
                wait([future], _WAKE_SECONDS)
            outcome = self._outcome(future, [cell])
            if outcome.failure:
                return outcome.failure
            if outcome.results:
                return outcome.results[0]

    def let_finish(self, seconds: float) -> None:
        """Wait a while for the jobs in hand, which on threads can disturb a call made here."""
        jobs = list(self._running)
        if self._speculation:
            jobs += self._speculation.running
        wait(jobs, seconds)

    def _supply(self, loop: Loop, queue: deque[Block], left: int, ahead: Speculation) -> None:
        running, slots = self._running, self._backend.slots
        self.occupancy.slots = slots
        submit = partial(
            self.submit,
            alternatives=loop.alternatives,
            used=needed(loop.procedure),
            with_luck=loop.setting.uses_luck,
        )
        busy = sum(not future.done() for future in running)
        # Twice the slots, so that no worker waits for this thread.
        while queue and busy < 2 * slots:
            blocks = _cut(queue, self._chunk(left))[0]
            running[submit(blocks)] = blocks
            busy += 1
        # Also when guesses have completed the batch already: many such batches can come in a row.
        for cell in ahead.guesses(slots - busy - len(ahead.running), slots, self._seconds_each):
            ahead.started(cell, submit([cell]))

    def _chunk(self, left: int) -> int:
        if self._one_by_one or self._after_death:
            return 1
        quick = _CHUNK_SECONDS / max(self._seconds_each, 1e-7)
        if self.occupancy.slots > 1:  # Jobs shrink toward the end, so that all end together.
            quick = min(quick, left / (2 * self.occupancy.slots))
        return max(1, int(quick))

    def _time(self, seconds: float, cells: int) -> None:
        if cells and self._seconds_each == math.inf:
            self._seconds_each = seconds / cells
        elif cells:
            self._seconds_each += _SMOOTHING * (seconds / cells - self._seconds_each)

    def _outcome(self, future: Future[Outcome], sent: list[Block]) -> Outcome:
        first = sent[0]
        try:
            return future.result()
        except GivenUp as error:
            return Outcome([], Failure(first.row, first.start, str(error), final=True))
        except WorkerDied as error:
            if len(sent) > 1 or first.stop - first.start > 1:
                self._after_death = True  # Only jobs of one cell can pin a second death on it.
                return Outcome([])
            self._deaths[first] += 1
            if self._deaths[first] <= self._free_deaths:
                return Outcome([])
            problem = f"{error}."
            if self._deaths[first] > 1:
                problem = f"{error}, {self._deaths[first]} times in all."
            return Outcome([], Failure(first.row, first.start, problem))


def _backend(payload: Payload, options: RunOptions) -> Backend:
    executor, timeout = options.get("executor"), options.get("timeout")
    if executor is None:
        count = options.get("workers", 1)
        if count == -1:
            count = cores()
        return ProcessBackend(payload, count, timeout)
    if isinstance(executor, Executor):
        return ExecutorBackend(payload, executor, timeout, options.get("verify", True))
    if hasattr(executor, "get_executor"):
        return DaskBackend(payload, executor, timeout, options.get("verify", True))
    raise InputError(
        f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}."
    )


def _cut(queue: deque[Block], size: int) -> tuple[list[Block], deque[Block]]:
    """Take `size` cells off the front of the queue; return them, and the queue."""
    taken = []
    while queue and size:
        block = queue.popleft()
        middle = min(block.stop, block.start + size)
        if middle < block.stop:
            queue.appendleft(block._replace(start=middle))
            block = block._replace(stop=middle)
        taken.append(block)
        size -= middle - block.start
    return taken, queue
