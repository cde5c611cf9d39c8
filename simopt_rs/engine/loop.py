"""The one loop behind every run. It asks for cells of the table and is told their values."""

import heapq
import math
import time
from collections.abc import Mapping, Sequence

import numpy as np

from simopt_rs.core.labels import identified
from simopt_rs.core.outputs import Columns
from simopt_rs.core.samples import Samples, cells
from simopt_rs.core.scenario import Block, Scenario, derive_seed, resolve_seed
from simopt_rs.core.types import Alternatives, Floats, Ints
from simopt_rs.engine.assessment import Assessment, assess, check_defined
from simopt_rs.engine.budget import next_batch
from simopt_rs.engine.errors import ModelError
from simopt_rs.engine.findings import Findings, Step
from simopt_rs.engine.intake import Intake, Rejected
from simopt_rs.engine.ledger import Ledger
from simopt_rs.engine.plan import Plan, baseline_among, checked_setting
from simopt_rs.engine.tables import Table, Tables

#: A run gives up on a statistic that still has no value after this many scenarios.
_PATIENCE = 300


def root_seed(seed: int, label: str, independent: bool) -> int:
    """The seed of an alternative's scenarios: the run's, unless each is to have its own."""
    return derive_seed(seed, "alternative", label) if independent else seed


class Loop:
    """A run in progress. It does no I/O, and decides only when a whole batch is in.

    The order in which cells are told therefore changes nothing, which is what makes serial,
    parallel and resumed runs agree. `known` holds earlier observations to start from, by output,
    and `luck` each alternative's columns of luck for them.
    """

    def __init__(
        self,
        procedure: Plan,
        alternatives: Alternatives,
        seed: int | None = None,
        known: Mapping[str, Samples] | None = None,
        luck: Sequence[Mapping[str, Floats]] | None = None,
    ) -> None:
        self.procedure = procedure
        self.labels, self.keys, self.alternatives = identified(alternatives)
        self.setting = checked_setting(procedure, len(self.labels))
        self.reseed(resolve_seed(seed))
        self.history: list[Step] = []
        self.simulations = 0
        #: Warnings for the result, and how many cells came from a checkpoint. The driver adds both.
        self.notes: list[str] = []
        self.resumed = 0
        #: The model's faults, and how many cells were run ahead in vain. The driver adds these too.
        self.faults: list[str] = []
        self.discarded = 0
        self._baseline = baseline_among(procedure, self.labels, self.keys, self.alternatives)
        self._ledger, self._intake = Ledger(self.labels), Intake(procedure)
        self._tables = Tables(procedure)
        #: Where the run stood after the last whole batch.
        self.assessment: Assessment | None = None
        self._stopped_by: str | None = None
        self._max_simulations = procedure.stopping.max_simulations
        self._started = time.monotonic()
        self.deadline = self._started + procedure.stopping.max_seconds
        for row in range(len(self.labels)) if known else ():
            columns = {name: cells(samples, row) for name, samples in (known or {}).items()}
            self._take(row, 0, columns | dict(luck[row] if luck else {}))
        self._goal: Ints = np.array(self._ledger.counts)
        self._open_rows: list[tuple[int, int]] = []
        self._planned, self._batch = self.simulations, self._goal
        self._advance()

    def reseed(self, seed: int) -> None:
        """Set the seed, before anything has been asked."""
        independent = self.procedure.independent
        self.seed = seed
        self.root_seeds = [root_seed(seed, key, independent) for key in self.keys]

    @property
    def done(self) -> bool:
        if self._stopped_by is None and time.monotonic() >= self.deadline:
            self._stopped_by = "MaxSeconds"
        return self._stopped_by is not None

    def stop(self, reason: str) -> None:
        """End the run with the cells that have been told."""
        self._stopped_by = self._stopped_by or reason

    def ask(self) -> list[Block]:
        """The cells of the present batch that have not been told yet."""
        if self.done:
            return []
        seeds, gaps = self.root_seeds, self._ledger.gaps(self._open_rows)
        return [Block(row, start, stop, seeds[row]) for row, start, stop in gaps]

    def likely_next(self, count: int) -> list[Block]:
        """Cells that may well be asked for after the present batch, the likeliest first.

        The rows of this batch are expected to go on in their present proportions.
        """
        rows, goals = np.array(self._open_rows, dtype=np.intp).reshape(-1, 2).T
        shares = self._batch[rows]
        likeliest = np.argsort(-shares, kind="stable")[:count]
        queue = [(1 / shares[k], int(k), int(goals[k])) for k in likeliest]  # Sorted, so a heap.
        blocks = []
        for _ in range(int(min(count, self._max_simulations - self._planned)) if queue else 0):
            turn, k, index = queue[0]
            heapq.heapreplace(queue, (turn + 1 / shares[k], k, index + 1))
            blocks.append(Block(int(rows[k]), index, index + 1, self.root_seeds[rows[k]]))
        return blocks

    def wants(self, row: int, replication: int) -> bool:
        """Whether this cell is part of the present batch, and untold."""
        return replication < self._goal[row] and not self._ledger.holds(row, replication)

    def tell(self, row: int, start: int, columns: Columns) -> None:
        """Take any stretch of a block that was asked for. Each cell is told once."""
        self._take(row, start, columns)
        if self.simulations == self._planned and self._stopped_by is None:
            self._advance()

    def check(self, row: int, start: int, columns: Columns) -> None:
        """Raise as `tell` would for values that the question cannot use, and keep nothing."""
        self._admit(row, start, columns)

    def _admit(self, row: int, start: int, columns: Columns) -> tuple[Columns, tuple[str, ...]]:
        try:
            return self._intake.admit(row, columns)
        except Rejected as problem:
            raise self.failure(row, start + problem.offset, str(problem)) from None

    def _take(self, row: int, start: int, columns: Columns) -> None:
        outputs, luck = self._admit(row, start, columns)
        self.simulations += self._ledger.add(row, start, outputs)
        if luck:
            self._ledger.luck.add(row, start, luck, map(columns.__getitem__, luck))

    def failure(self, row: int, replication: int, problem: str) -> ModelError:
        """The error for a replication that failed. `problem` completes "the model …"."""
        scenario = Scenario(self.root_seeds[row], replication)
        return ModelError(problem, self.labels[row], row, self.alternatives[row], scenario)

    def findings(self, cause: str | None = None) -> Findings:
        """The answer so far. `cause` names what ended the run, if its own rule did not."""
        counts, assessment = self._ledger.counts, self.assessment
        outdated = not assessment or assessment.state.simulations != sum(counts)
        if outdated and min(counts) >= min(2, self.setting.n0):
            assessment = self._assess()
        judged = [each.output for each in self._intake.criteria]
        return Findings(
            procedure=self.procedure,
            alternatives=self.alternatives,
            outputs=dict(self._outputs()),
            luck=self._ledger.luck.up_to(list(counts)),
            objective=judged[0],
            baseline=self._baseline,
            resumed=self.resumed,
            notes=tuple(self.notes),
            faults=tuple(self.faults),
            discarded=self.discarded,
            seed=self.seed,
            stopped_by=self._stopped_by or cause,
            history=tuple(self.history),
            assessment=assessment,
        )

    def _assess(self) -> Assessment:
        left = self._max_simulations - sum(self._ledger.counts)
        seconds, judged = time.monotonic() - self._started, self._intake.criteria
        outputs = self._outputs()
        tables: dict[str, Table] = {}
        for each in judged:
            tables[each.output] = self._tables.of(each.output, outputs)
        return assess(self.setting, judged, tables, self._ledger, self.assessment, left, seconds)

    def _outputs(self) -> Mapping[str, Samples]:
        """Until a replication has named the outputs, those that the question judges are empty."""
        if self._ledger:
            return self._ledger
        empty = Samples([[]] * len(self.labels), self.labels)
        return {each.output: empty for each in self._intake.criteria}

    def _advance(self) -> None:
        """Judge the finished batch, then stop or plan the next."""
        procedure, counts = self.procedure, self._goal
        least, n0 = min(self._ledger.counts), self.setting.n0
        if least >= n0 or (procedure.early_stopping and least >= 2):
            self.assessment = self._assess()
            state = self.assessment.state
            self.history.append(Step(self.simulations, state.confidence))
            check_defined(self.assessment, _PATIENCE)
            self._stopped_by = procedure.stopping.reason(state)
        if self._stopped_by is not None:
            return
        if self.assessment and least >= n0:
            more = next_batch(procedure, self.assessment, procedure.batch)
        else:
            # Column by column when the run may end inside the first stage.
            stepwise = procedure.early_stopping or self.deadline < math.inf
            more = np.maximum((least + 1 if stepwise else n0) - counts, 0)
        rows, size = more.nonzero()[0], int(more.sum())
        if not 0 < size <= self._max_simulations - self.simulations:
            self._stopped_by = "MaxSimulations"
            return
        self._goal, self._batch = counts + more, more
        self._planned += size
        self._open_rows = list(zip(rows.tolist(), self._goal[rows].tolist(), strict=True))
