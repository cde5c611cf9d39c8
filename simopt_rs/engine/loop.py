"""The one loop behind every run. It asks for cells of the table and is told their values."""

import heapq
import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from simopt_rs.core.labels.labels import identified
from simopt_rs.core.random.cases import Cases
from simopt_rs.core.random.luck import Luck
from simopt_rs.core.random.scenario import Block, Scenario, derive_seed, resolve_seed
from simopt_rs.core.samples.outputs import Columns
from simopt_rs.core.samples.samples import Samples, cells
from simopt_rs.core.types import Alternatives, Bools, Floats, Ints
from simopt_rs.engine.assessment import Assessment, Progress, assess, check_defined
from simopt_rs.engine.budget import next_batch, within_cases
from simopt_rs.engine.errors import ModelError, note_on_failed
from simopt_rs.engine.findings import Findings, Step
from simopt_rs.engine.percentages import check_not_of_zero
from simopt_rs.engine.plan import Plan, baseline_among, checked_setting, obstacle_to_fewer
from simopt_rs.engine.sample_store import SampleStore
from simopt_rs.engine.stepped.edges import ON_AN_EDGE, edges
from simopt_rs.engine.tables import Tables
from simopt_rs.engine.validator import Rejected, Validator

#: A run gives up on a statistic that still has no value after this many scenarios.
_PATIENCE = 300
#: What ends a run whose open comparisons have used every case.
END_OF_CASES = "the end of the cases"


def root_seed(seed: int, label: str, independent: bool) -> int:
    """The seed of an alternative's scenarios: the run's, unless each is to have its own."""
    if independent:
        return derive_seed(seed, "alternative", label)
    return seed


class Loop:
    """A run in progress. It does no I/O, and decides only when a whole batch is in.

    The order in which cells are told therefore changes nothing, which is what makes serial,
    parallel and resumed runs agree. `known` holds earlier observations to start from, by output,
    and `luck` each alternative's columns of luck for them.

    Rows are the positions of all the alternatives. Assessments and findings, however, know only
    those that have not been set aside, and number them anew.
    """

    def __init__(
        self,
        procedure: Plan,
        alternatives: Alternatives,
        seed: int | None = None,
        known: Mapping[str, Samples] | None = None,
        luck: Sequence[Mapping[str, Floats]] | None = None,
        cases: Cases | None = None,
        *,
        existing_data: bool = False,
        in_order: bool = True,
    ) -> None:
        self.procedure, self.cases = procedure, cases
        self._most_scenarios: float = math.inf
        if cases:
            self._most_scenarios = len(cases)
        self.labels, self.keys, self.alternatives = identified(alternatives)
        self.setting = checked_setting(
            procedure,
            len(self.labels),
            self._most_scenarios,
            existing_data=existing_data,
            in_order=in_order,
        )
        self.reseed(resolve_seed(seed))
        self.history: list[Step] = []
        self.simulations = 0
        #: Warnings for the result, and how many cells came from a checkpoint. The driver adds both.
        self.notes: list[str] = []
        self.resumed = 0
        #: The model's faults, and how many cells were run ahead in vain. The driver adds these too.
        self.faults: list[str] = []
        self.discarded = 0
        #: False once the driver knows that the model draws no random numbers.
        self.may_be_noisy = True
        self._baseline = baseline_among(procedure, self.labels, self.keys, self.alternatives)
        self._store, self._validator = SampleStore(self.labels), Validator(procedure)
        self._tables = Tables(procedure)
        self._keeps_luck = True
        #: By row, why an alternative was set aside; and the rows of the others.
        self.failed: dict[int, ModelError] = {}
        self._rows: Ints = np.arange(len(self.labels))
        #: Where the run stood after the last whole batch.
        self.assessment: Assessment | None = None
        self._stopped_by: str | None = None
        #: Whether the run ended before any limit, because it had no more to ask.
        self._is_finished = False
        self._max_simulations = procedure.stopping.max_simulations
        self._started = time.monotonic()
        self.deadline = self._started + procedure.stopping.max_seconds
        if known:
            for row in range(len(self.labels)):
                columns = {name: cells(samples, row) for name, samples in known.items()}
                if luck:
                    columns.update(luck[row])
                self._take(row, 0, columns)
        self._goal: Ints = np.array(self._store.counts)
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
        seeds, gaps = self.root_seeds, self._store.gaps(self._open_rows)
        return [Block(row, start, stop, seeds[row]) for row, start, stop in gaps]

    def likely_next(self, count: int) -> list[Block]:
        """Cells that may well be asked for after the present batch, the likeliest first.

        The rows of this batch are expected to go on in their present proportions.
        """
        rows, goals = np.array(self._open_rows, dtype=np.intp).reshape(-1, 2).T
        shares = self._batch[rows]
        likeliest = np.argsort(-shares, kind="stable")[:count]
        queue = [(1 / shares[k], int(k), int(goals[k])) for k in likeliest]  # Sorted, so a heap.
        if not queue:
            return []
        unspent = self._max_simulations - self._goal.sum()
        blocks = []
        for _ in range(int(min(count, unspent))):
            turn, k, index = queue[0]
            heapq.heapreplace(queue, (turn + 1 / shares[k], k, index + 1))
            blocks.append(Block(int(rows[k]), index, index + 1, self.root_seeds[rows[k]]))
        return [block for block in blocks if block.stop <= self._most_scenarios]

    def wants(self, row: int, replication: int) -> bool:
        """Whether this cell is part of the present batch, and untold."""
        planned = replication < self._goal[row] and row not in self.failed
        return planned and not self._store.holds(row, replication)

    def tell(self, row: int, start: int, columns: Columns) -> None:
        """Take any stretch of a block that was asked for. Each cell is told once."""
        self._take(row, start, columns)
        if self.simulations == self._planned and self._stopped_by is None:
            self._advance()

    def set_aside(self, error: ModelError) -> None:
        """Go on without the alternative that failed. Raise the error if too few would be left."""
        row, rows = error.index, self._rows[self._rows != error.index]
        setting = attrs.evolve(self.setting, size=len(rows))
        obstacle = obstacle_to_fewer(setting, self._listed(rows))
        if obstacle:
            error.add_note(obstacle)
            raise error
        self.failed[row], self._rows, self.assessment = error, rows, None
        self.setting = setting
        untold = self._store.gaps([(row, int(self._goal[row]))])
        self._planned -= sum(stop - start for _, start, stop in untold)
        self._open_rows = [each for each in self._open_rows if each[0] != row]
        if self.simulations == self._planned and self._stopped_by is None:
            self._advance()

    def give_up_luck(self) -> None:
        """Go on as if controls had been off all along."""
        self.setting = attrs.evolve(self.setting, controls=False)
        self._store.luck = Luck(self._store.counts)
        self._keeps_luck = False
        if self.assessment:
            self.assessment = self._assess()

    def check(self, row: int, start: int, columns: Columns) -> None:
        """Raise as `tell` would for values that the question cannot use, and keep nothing."""
        self._admit(row, start, columns)

    def _admit(self, row: int, start: int, columns: Columns) -> tuple[Columns, tuple[str, ...]]:
        try:
            return self._validator.admit(row, columns)
        except Rejected as problem:
            raise self.failure(row, start + problem.offset, str(problem)) from None

    def _take(self, row: int, start: int, columns: Columns) -> None:
        outputs, luck = self._admit(row, start, columns)
        self.simulations += self._store.add(row, start, outputs)
        if luck and self._keeps_luck:
            self._store.luck.add(row, start, luck, map(columns.__getitem__, luck))

    def failure(self, row: int, replication: int, problem: str) -> ModelError:
        """The error for a replication that failed. `problem` completes "the model …"."""
        scenario = Scenario(self.root_seeds[row], replication)
        if self.cases:
            scenario.case = self.cases.at(scenario.root_seed, replication)
        return ModelError(problem, self.labels[row], row, self.alternatives[row], scenario)

    def findings(self, cause: str | None = None) -> Findings:
        """The answer so far. `cause` names what ended the run, if its own rule did not."""
        store, rows = self._remaining(), self._rows.tolist()
        counts, assessment = store.counts, self.assessment
        outdated = not assessment or assessment.state.simulations != sum(counts)
        if outdated and min(counts) >= min(2, self.setting.n0):
            assessment = self._assess()
        judged = [each.output for each in self._validator.criteria]
        failed = tuple(self.failed[row] for row in sorted(self.failed))
        if failed:
            notes = [note_on_failed(failed), *self.notes]
        else:
            notes = self.notes
        alternatives, outputs = self.observations()
        return Findings(
            procedure=self.procedure,
            alternatives=alternatives,
            outputs=outputs,
            luck=store.luck.up_to(list(counts)),
            objective=judged[0],
            baseline=rows.index(self._baseline) if self._baseline in rows else None,
            resumed=min(self.resumed, sum(counts)),
            cases=len(self.cases) if self.cases else None,
            failed=failed,
            notes=tuple(notes),
            faults=tuple(self.faults),
            discarded=self.discarded,
            seed=self.seed,
            stopped_by=self._stopped_by or cause,
            history=tuple(self.history),
            assessment=assessment,
            may_be_noisy=self.may_be_noisy,
            cut_short=not (self._is_finished or self.setting.existing_data),
        )

    def observations(self) -> tuple[tuple[Any, ...], Mapping[str, Samples]]:
        """The alternatives that have not been set aside, and their outputs."""
        alternatives = tuple(self.alternatives[row] for row in self._rows.tolist())
        return alternatives, dict(self._outputs(self._remaining()))

    def _listed(self, rows: Ints) -> Bools:
        """For each alternative, whether it is one of these rows."""
        listed = np.zeros(len(self.labels), dtype=bool)
        listed[rows] = True
        return listed

    def _remaining(self) -> SampleStore:
        if self.failed:
            return self._store.only(self._rows.tolist())
        return self._store

    def _assess(self) -> Assessment:
        store, judged = self._remaining(), self._validator.criteria
        # One that failed counts with its whole batch, as how far it got depends on the workers.
        spent = sum(store.counts) + sum(int(self._goal[row]) for row in self.failed)
        outputs = self._outputs(store)
        return assess(
            self.setting,
            self.procedure._fallback,
            judged,
            {each.output: self._tables.of(each.output, outputs) for each in judged},
            store,
            Progress(
                previous=self.assessment,
                listed=self._listed(self._rows),
                remaining=self._max_simulations - spent,
                elapsed=time.monotonic() - self._started,
            ),
        )

    def _give_up_futile_luck(self, assessment: Assessment) -> None:
        """Recording and fitting take time."""
        if not self._store.luck.recorded:
            return
        beliefs = [each.belief for each in assessment.objectives + assessment.limits]
        futile = [belief.luck_is_futile for belief in beliefs if belief.variances.any()]
        if futile and all(futile):
            self.give_up_luck()

    def _outputs(self, store: SampleStore) -> Mapping[str, Samples]:
        """Until a replication has named the outputs, those that the question judges are empty."""
        if store:
            return store
        empty = Samples([[]] * len(store.labels), store.labels)
        return {each.output: empty for each in self._validator.criteria}

    def _advance(self) -> None:
        """Judge the finished batch, then stop or plan the next."""
        counts, spent = self._goal[self._rows], int(self._goal.sum())
        least, reason = counts.min(), None
        if least >= self.setting.n0 or (self.procedure.early_stopping and least >= 2):
            self.assessment = self._assess()
            self._give_up_futile_luck(self.assessment)
            self.history.append(Step(spent, self.assessment.state.confidence))
            check_defined(self.assessment, _PATIENCE)
            if self.procedure.stopping.needs_confidence and not self.cases:
                found, alpha = self.assessment.answer, self.procedure.alpha
                check_not_of_zero(self._validator.criteria, found, alpha)
            reason = self._reason_to_stop(self.assessment)
        if reason:
            more = self._to_match_the_failed(counts)
        else:
            more = self._next_batch(counts)
        if more.any() and self.cases and self.assessment and not reason:
            more = within_cases(more, self.assessment, len(self.cases))
            if not more.any():
                reason = END_OF_CASES
        size = int(more.sum())
        if not 0 < size <= self._max_simulations - spent:
            self._stopped_by = reason or "MaxSimulations"
            is_at_limit = spent >= self._max_simulations or time.monotonic() >= self.deadline
            self._is_finished = bool(reason) and not is_at_limit
            return
        self._batch = np.zeros_like(self._goal)
        self._batch[self._rows] = more
        self._goal = self._goal + self._batch
        self._planned += size
        rows = self._batch.nonzero()[0]
        self._open_rows = list(zip(rows.tolist(), self._goal[rows].tolist(), strict=True))

    def _reason_to_stop(self, assessment: Assessment) -> str | None:
        stopping, state = self.procedure.stopping, assessment.state
        reason = stopping.reason(state)
        has_limit = min(self._max_simulations, self.deadline, self._most_scenarios) < math.inf
        if reason or has_limit:
            return reason
        if any(each.is_hopeless for each in edges(assessment.answer, state.alpha)):
            return ON_AN_EDGE
        return None

    def _next_batch(self, counts: Ints) -> Ints:
        procedure, least, n0 = self.procedure, counts.min(), self.setting.n0
        if self.assessment and least >= n0:
            return next_batch(procedure, self.assessment, procedure.batch)
        # Column by column when the run may end inside the first stage.
        goal = n0
        if procedure.early_stopping or self.deadline < math.inf:
            goal = int(least) + 1
        return np.maximum(goal - counts, 0)

    def _to_match_the_failed(self, counts: Ints) -> Ints:
        """The selection must face the scenarios on which others failed.

        Otherwise a scenario that breaks the model for all would hand victory to whoever was too
        poor to be run that far.
        """
        more = np.zeros_like(counts)
        if self.failed and self.assessment:
            selected, furthest = self.assessment.answer.indices, self._goal[[*self.failed]].max()
            more[selected] = np.maximum(furthest - counts[selected], 0)
        return more
