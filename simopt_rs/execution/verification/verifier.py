"""Which cells a run repeats, when, and what follows from a difference."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Literal, TypeAlias

from simopt_rs.core.random.scenario import Block, Scenario
from simopt_rs.core.samples.statistics import sources_of
from simopt_rs.engine.dependence import in_series
from simopt_rs.engine.errors import CheckpointError, ModelError
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.loop import Loop
from simopt_rs.execution.early_warnings import warn_early
from simopt_rs.execution.replication import ReplicationResult
from simopt_rs.execution.rounds import in_rounds
from simopt_rs.execution.verification import messages, symptoms, ties
from simopt_rs.execution.verification.cells import (
    Cell,
    Unrepeatable,
    first_values,
    have_the_same_luck,
    output_names,
    run_on_worker,
)
from simopt_rs.execution.verification.examiner import LEAK_CALLS, SEED_CALLS, Examiner
from simopt_rs.execution.verification.messages import Finding, Kind
from simopt_rs.targets.margins import Percent
from simopt_rs.targets.question import criteria, known_means, needed

if TYPE_CHECKING:
    from simopt_rs.execution.backends.dispatch import Dispatcher
    from simopt_rs.execution.checkpoint import Checkpoint

#: Where a cell's value comes from.
_Origin: TypeAlias = Literal["here", "worker", "checkpoint"]

#: A run repeats at most this many cells, and one more for each `_ONE_IN` that it uses.
FREE_REPEATS, _ONE_IN = 3, 100
#: One call compares a worker with this process, and a second tells a mismatch from mere noise.
_WORKER_CALLS = 2
_QUIET_DOWN_SECONDS = 5
#: The standard errors of serial correlation at which calls are kept to look for a leak. That is
#: decided before the last batch, on few replications, and a false suspicion costs only those calls.
_SUSPICIOUS_ERRORS = 1.5


class Verifier:
    """Checks a run's first cell, and another each time that the run has doubled.

    Repeats count toward a limit on simulations. They wait for what the run leaves over, so as not
    to change its result, unless there is a reason to doubt the workers or the model.
    """

    def __init__(
        self, examiner: Examiner, dispatcher: Dispatcher | None, checkpoint: Checkpoint | None
    ) -> None:
        self._examiner, self._dispatcher, self._checkpoint = examiner, dispatcher, checkpoint
        #: Calls that a caller has set aside for repeats, in place of what its loops leave over.
        self.reserved: float | None = None
        #: Whether the rows are the user's own. A search's candidates may well tie.
        self.compares_rows = True
        self._finding: Finding | None = None
        self._due: deque[tuple[_Origin, Cell]] = deque()
        self._first: Cell | None = None
        #: The latest result of each row, the most recent last.
        self._latest: dict[int, ReplicationResult] = {}
        self._cells = self._resumed = self._milestone = self._stored_milestone = 0
        self._earlier = self._promised = self._given_up = 0
        self._first_was_repeated = self._workers_were_compared = False
        self._outputs_were_seen = self._seeding_was_watched = self._has_varied = False
        self._any: Cell | None = None

    @property
    def repeats(self) -> int:
        return self._examiner.calls

    @property
    def has_begun(self) -> bool:
        return self._first is not None

    @property
    def has_cut_the_run_short(self) -> bool:
        """Whether `affordable` has left out cells for good."""
        return self._given_up > 0

    def begin(self) -> None:
        """A new loop, with a limit of its own, is about to start."""
        self._earlier, self._latest = self.repeats, {}

    def affordable(self, loop: Loop, blocks: list[Block]) -> list[Block]:
        """The cells of a batch that the limit has room for, beside the checks that cannot wait."""
        size = sum(block.stop - block.start for block in blocks)
        room = self._left(loop) - loop.simulations
        if self.reserved is None and room < size + _WORKER_CALLS + SEED_CALLS + LEAK_CALLS:
            room -= self._calls_to_keep(loop)
            if loop.assessment is None and 1 < size == room:
                # The first stage takes the whole limit. Its last call may be needed for a tie.
                self._promised = loop.simulations + size
                return _but_the_last(blocks)
        if self.reserved is not None or size <= room:
            self._promised = loop.simulations + size
            return blocks
        kept = list(islice(in_rounds(blocks), max(int(room), 0)))
        self._promised, self._given_up = loop.simulations + len(kept), size - len(kept)
        return kept

    def see_stored(self, loop: Loop, results: list[ReplicationResult]) -> None:
        """Call it before the loop is told."""
        first = not self._stored_milestone
        self._cells += len(results)
        self._resumed += len(results)
        self._any = self._any or _cell(loop, results[0])
        if self._cells >= self._stored_milestone:
            self._stored_milestone = 2 * self._cells
            if first and len(results) > 1:
                ends = [results[0], results[-1]]
            else:
                ends = results[-1:]
            self._due += [("checkpoint", _cell(loop, result)) for result in ends]

    def see_fresh(self, loop: Loop, result: ReplicationResult) -> None:
        """Call it before the result is stored."""
        self._cells += result.stop - result.start
        self._latest.pop(result.row, None)
        self._latest[result.row] = result
        if self._first is None:
            self._first = self._any = _cell(loop, result)
            if self._dispatcher:
                self._due.appendleft(("worker", self._first))
            self.act(loop)

    def end_batch(self, loop: Loop) -> None:
        if loop.assessment and not loop.done and not self._outputs_were_seen:
            self._outputs_were_seen = True
            if _is_constant(loop):
                finding = self._symptom(loop)
            else:
                finding = None
            if finding:
                warn_early(finding.text)
        if self._first is None or not self._latest or self._cells < self._milestone:
            return
        if loop.assessment is None and not loop.done:
            self._repeat_before_time_runs_out(loop, self._first)
            return  # The other alternatives have yet to leave their mark.
        self._milestone = 2 * self._cells
        # Where the model differs for some alternatives only, the leader is the one that matters.
        leaders = []
        if loop.assessment:
            rows = _rows_in_play(loop)
            leaders = [rows[index] for index in loop.assessment.answer.indices]
        row = next(k for k in chain(leaders, reversed(self._latest)) if k in self._latest)
        latest = _cell(loop, self._latest[row])
        if self._dispatcher:
            self._due.append(("worker", latest))
        if not self._first_was_repeated:
            # With workers it comes second, as only then has another cell run in this process.
            self._first_was_repeated = True
            self._due.append(("here", self._first))
        if not self._dispatcher:
            self._due.append(("here", latest))

    def _repeat_before_time_runs_out(self, loop: Loop, first: Cell) -> None:
        """A time limit may fall within the first stage, which then goes a scenario at a time."""
        is_first_round = self._cells == len(self._latest) == len(loop.labels)
        if loop.deadline < math.inf and is_first_round and not self._dispatcher:
            self._due.append(("here", first))

    def act(self, loop: Loop) -> None:
        """Make the checks that are due and can be paid for."""
        while self._due and not self._finding and time.monotonic() < loop.deadline:
            origin, cell = self._due[0]
            # One call is kept to find the cause of a difference, or for the workers' first cell.
            keep = origin == "checkpoint" or not self._dispatcher
            allowance = FREE_REPEATS + self._cells // _ONE_IN - self.repeats
            room = self._room(loop, urgent=origin == "worker" and self._must_compare_workers)
            if loop.done and room < math.inf:
                room -= self._calls_for_a_tie(loop)
            if min(allowance - keep, room) < 1:
                return
            self._due.popleft()
            try:
                finding = self._compare(loop, origin, cell, room)
            except Unrepeatable as problem:
                finding = messages.unchecked(cell, problem)
            if finding:
                self._follow_up(loop, cell, finding)

    def conclude(self, loop: Loop, completed: bool) -> None:
        """Put what has been found into the loop's result. A run that broke off calls no more."""
        findings = [self._finding, self._symptom(loop, may_call=completed)]
        for kind, text in filter(None, findings):
            if kind is Kind.FAULT:
                loop.faults.append(text)
            else:
                loop.notes.append(text)
        if self._checkpoint and (completed or loop.faults):
            self._checkpoint.note_faults(loop.faults)
        loop.may_be_noisy = self._examiner.may_be_random
        if self._given_up:
            loop.notes.append(messages.gave_way(self._given_up))

    def _left(self, loop: Loop) -> float:
        """How many cells the limit leaves for the result, after the repeats so far."""
        if self._dispatcher and self._dispatcher.may_pass_the_limit:
            return math.inf
        return loop.procedure.stopping.max_simulations + loop.resumed - self.repeats + self._earlier

    def _room(self, loop: Loop, urgent: bool = False) -> float:
        """How many more calls may be made now."""
        if self.reserved is not None and self._left(loop) < math.inf:
            return self.reserved + self._resumed - self.repeats
        if loop.done:
            return self._left(loop) - loop.simulations
        if self._left(loop) == math.inf:
            return math.inf
        if urgent:
            return self._left(loop) - self._promised
        return self._left(loop) - loop.procedure.stopping.max_simulations

    def _calls_to_keep(self, loop: Loop) -> int:
        """What the checks for which there is a reason take from the end of the limit."""
        calls = 0
        if self._must_compare_workers:
            calls += _WORKER_CALLS
        if self._must_watch_seeding(loop):
            calls += SEED_CALLS
        if self._must_look_for_a_leak(loop):
            calls += LEAK_CALLS
        return calls + self._calls_for_a_tie(loop)

    def _calls_for_a_tie(self, loop: Loop) -> int:
        if not (loop.simulations and self.compares_rows):
            return 0
        alternatives, outputs = loop.observations()
        if symptoms.all_tie(outputs, list(outputs), alternatives):
            return self._examiner.calls_to_test_use
        return 0

    def _must_look_for_a_leak(self, loop: Loop) -> bool:
        """Whether the model keeps something, and each replication resembles the one before."""
        if self._finding or loop.assessment is None:
            return False
        if not self._examiner.may_keep_state(has_run_here=self._dispatcher is None):
            return False
        found = loop.findings()
        return any(
            in_series(found.outputs[name], _SUSPICIOUS_ERRORS) for name in _random_outputs(found)
        )

    @property
    def _must_compare_workers(self) -> bool:
        may_differ = self._dispatcher is not None and self._dispatcher.may_differ
        return may_differ and not self._workers_were_compared and not self._finding

    def _must_watch_seeding(self, loop: Loop) -> bool:
        suspect = self._examiner.may_seed_itself and not self._seeding_was_watched
        return suspect and _is_constant(loop)

    def _compare(self, loop: Loop, origin: _Origin, cell: Cell, room: float) -> Finding | None:
        if origin == "checkpoint" and self._checkpoint:
            finding = self._compare_stored(loop, self._checkpoint, cell, room)
            if not finding:
                self._checkpoint.agree_on_data(self._examiner.last_remarks)
            return finding
        mismatch = None
        if self._dispatcher and (origin == "worker" or not self._workers_were_compared):
            self._workers_were_compared = True
            lacking = self._dispatcher.payload.what_workers_lack()
            mismatch = partial(messages.unlike_worker, lacking)
        return self._examine(loop, cell, mismatch, room)

    def _compare_stored(
        self, loop: Loop, checkpoint: Checkpoint, cell: Cell, room: float
    ) -> Finding | None:
        if checkpoint.caveat:
            return messages.recalled(checkpoint.caveat)
        mismatch = partial(messages.unlike_checkpoint, checkpoint.path, cell)
        if not checkpoint.has_earlier_luck:
            return self._examine(loop, cell, mismatch, room)
        # Only the outputs must agree. Luck that does not was recorded for a distribution that the
        # draws do not follow, and would bias the estimates.
        outputs = {name: cell.values[name] for name in output_names(cell.values)}
        finding = self._examine(loop, cell._replace(values=outputs), mismatch, room)
        has_luck = len(outputs) < len(cell.values)
        if has_luck and not (
            finding or have_the_same_luck(cell.values, self._examiner.last_values)
        ):
            checkpoint.disown_luck()
            loop.give_up_luck()
        return finding

    def _examine(
        self, loop: Loop, cell: Cell, mismatch: Callable[[str, str], Finding] | None, room: float
    ) -> Finding | None:
        others = [_cell(loop, result) for result in islice(reversed(self._latest.values()), 8)]
        return self._examiner.compare(
            cell, mismatch=mismatch, others=others, calls=room, pause=self._let_threads_finish
        )

    def _let_threads_finish(self) -> None:
        if self._dispatcher:
            self._dispatcher.let_finish(_QUIET_DOWN_SECONDS)

    def _follow_up(self, loop: Loop, cell: Cell, finding: Finding) -> None:
        """Refuse the run, or note the finding. That ends the checks: more would say nothing new."""
        kind, text = finding
        if kind in (Kind.UNLIKE_WORKER, Kind.UNLIKE_CHECKPOINT):
            if self._checkpoint:
                moved = self._checkpoint.set_aside()
            else:
                moved = 0
            if kind is Kind.UNLIKE_CHECKPOINT:
                raise CheckpointError(text)
            if moved:
                text += f" The {moved:,} replications that this run stored will not be used again."
            row, index, _, root_seed = cell.block
            raise ModelError(text, cell.label, row, cell.alternative, Scenario(root_seed, index))
        self._finding = finding
        if kind is not Kind.NOTE and self._checkpoint:
            self._checkpoint.caveat = text
        if not loop.done:
            warn_early(text)

    def _symptom(self, loop: Loop, may_call: bool = True) -> Finding | None:
        if loop.assessment is None and not self._given_up:
            return None
        affordable = may_call and self._room(loop) >= SEED_CALLS
        if affordable and self._any and self._must_watch_seeding(loop):
            self._seeding_was_watched = True
            self._let_threads_finish()
            self._examiner.find_fixed_seed(_first_cells(loop, self._any)[0])
        found = loop.findings()
        used = _random_outputs(found)
        self._has_varied |= symptoms.has_varied(found.outputs, used)
        self._examiner.follows_its_seed |= any(found.luck)
        # A search meets many designs that are safe from any event, and that says nothing.
        is_random = self._has_varied or self._examiner.follows_its_seed
        if is_random and not self.compares_rows:
            return None
        calls = 0.0
        if may_call:
            calls = self._room(loop)
        examine_tie = partial(self._examine_tie, loop, calls)
        figures = needed(loop.procedure)
        alternatives = found.alternatives if self.compares_rows else ()
        return symptoms.diagnosis(
            found.outputs, used, figures, alternatives, self._examiner, examine_tie
        )

    def _examine_tie(self, loop: Loop, calls: float, scenarios: int) -> Finding | None:
        if self._any is None:
            return None
        last, elsewhere = math.inf, None
        if loop.cases:
            last = len(loop.cases)
        if self._dispatcher:
            elsewhere = partial(run_on_worker, self._dispatcher)
        cells = _first_cells(loop, self._any)
        return ties.examined(
            self._examiner, self._any, cells, scenarios, calls=calls, last=last, elsewhere=elsewhere
        )


def _but_the_last(blocks: list[Block]) -> list[Block]:
    *others, last = blocks
    if last.stop - last.start == 1:
        return others
    return [*others, last._replace(stop=last.stop - 1)]


def _rows_in_play(loop: Loop) -> list[int]:
    return [row for row in range(len(loop.labels)) if row not in loop.failed]


def _first_cells(loop: Loop, like: Cell) -> list[Cell]:
    """Scenario 0 of each alternative, but for those set aside, which could fail or hang again."""
    return [
        like._replace(
            label=loop.labels[row],
            alternative=loop.alternatives[row],
            block=Block(row, 0, 1, loop.root_seeds[row]),
        )
        for row in _rows_in_play(loop)
    ]


def _is_constant(loop: Loop) -> bool:
    if loop.assessment is None:
        return False
    found = loop.findings()
    return symptoms.is_constant(found.outputs, _random_outputs(found))


def _random_outputs(found: Findings) -> list[str]:
    """Those that the answer rests on, but for the exact ones and the controls."""
    question = found.procedure
    known = {*question.exact, *known_means(question)}
    judged = [name for name in needed(question) or [found.objective] if name not in known]
    return [name for name in sources_of(judged, found.outputs) if name in found.outputs]


def _cell(loop: Loop, result: ReplicationResult) -> Cell:
    """Only outputs that the answer rests on are compared: another may well be a run time."""
    row, values, names = result.row, first_values(result), needed(loop.procedure)
    outputs = output_names(values)
    judged = criteria(loop.procedure, outputs[0])
    margins = {each.output: each.margin for each in judged if not isinstance(each.margin, Percent)}
    used = sources_of(names, outputs) or outputs[:1]
    return Cell(
        label=loop.labels[row],
        alternative=loop.alternatives[row],
        block=Block(row, result.start, result.start + 1, loop.root_seeds[row]),
        values=values,
        margins={name: margins.get(name, 0.0) for name in used},
        needed=names,
    )
