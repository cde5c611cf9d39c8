"""Which cells a run repeats, when, and what follows from a difference."""

from __future__ import annotations

import logging
import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from itertools import chain
from typing import TYPE_CHECKING

from simopt_rs.core.scenario import Block, Scenario
from simopt_rs.core.statistics import sources_of
from simopt_rs.engine.errors import CheckpointError, ModelError
from simopt_rs.engine.loop import Loop
from simopt_rs.execution.replication import Piece
from simopt_rs.execution.verification import messages
from simopt_rs.execution.verification.cells import (
    Cell,
    Unrepeatable,
    differing,
    earlier_and_later,
    first_values,
    output_names,
    shown,
)
from simopt_rs.execution.verification.examiner import Examiner
from simopt_rs.simulators.global_random import restored_globals
from simopt_rs.targets.margins import Percent
from simopt_rs.targets.question import criteria, needed

if TYPE_CHECKING:
    from simopt_rs.execution.backends.dispatch import Dispatcher
    from simopt_rs.execution.backends.jobs import Outcome
    from simopt_rs.execution.checkpoint import Checkpoint

#: A run repeats at most this many cells, and one more for each `_ONE_IN` that it uses.
FREE_REPEATS, _ONE_IN = 3, 100
_QUIET_DOWN_SECONDS = 5
_log = logging.getLogger("simopt_rs")


class Verifier:
    """Checks a run's first cell, and another each time that the run has doubled.

    Under a limit on simulations it spends only what the run surely leaves over, which is mostly
    known at its end: a repeat must neither break the limit nor change the result.
    """

    def __init__(
        self, examiner: Examiner, dispatcher: Dispatcher | None, checkpoint: Checkpoint | None
    ) -> None:
        self._examiner, self._dispatcher, self._checkpoint = examiner, dispatcher, checkpoint
        #: Calls that a caller has set aside for repeats, in place of what its loops leave over.
        self.reserved: float | None = None
        self._warning: str | None = None
        self._due: deque[tuple[Callable[[Loop, Cell], None], Cell]] = deque()
        self._awaited: tuple[Future[Outcome], Cell] | None = None
        self._first: Cell | None = None
        self._first_was_repeated = self._workers_agree = False
        #: The latest piece of each row, the most recent last.
        self._latest: dict[int, Piece] = {}
        self._cells = self._resumed = self._milestone = self._stored_milestone = 0
        self._sent = self._earlier = 0

    @property
    def repeats(self) -> int:
        return self._examiner.calls + self._sent

    @property
    def has_begun(self) -> bool:
        return self._first is not None

    @property
    def warnings(self) -> list[str]:
        left_behind = self._dispatcher.model.left_behind if self._dispatcher else ()
        if self._warning is None and left_behind and self._first and not self._workers_agree:
            return [
                f"No run was left over to check the workers. {messages.not_carried(left_behind)}"
            ]
        return [self._warning] if self._warning else []

    def begin(self) -> None:
        """A new loop, with a limit of its own, is about to start."""
        self._earlier, self._latest = self.repeats, {}

    def see_stored(self, loop: Loop, pieces: list[Piece]) -> None:
        """Call it before the loop is told."""
        first = not self._stored_milestone
        self._cells += len(pieces)
        self._resumed += len(pieces)
        if self._cells >= self._stored_milestone:
            self._stored_milestone = 2 * self._cells
            ends = [pieces[0], pieces[-1]] if first and len(pieces) > 1 else pieces[-1:]
            self._due += [(self._against_checkpoint, _cell(loop, piece)) for piece in ends]

    def see_fresh(self, loop: Loop, piece: Piece) -> None:
        """Call it before the piece is stored."""
        self._cells += piece.stop - piece.start
        self._latest.pop(piece.row, None)
        self._latest[piece.row] = piece
        if self._first is None:
            self._first = _cell(loop, piece)
            if self._dispatcher:
                self._due.appendleft((self._against_worker, self._first))
            self.act(loop)

    def end_batch(self, loop: Loop) -> None:
        if self._first is None or not self._latest or self._cells < self._milestone:
            return
        if not self._first_was_repeated:
            if loop.assessment is None and not loop.done:
                return  # The other alternatives have yet to leave their mark.
            self._first_was_repeated = True
            self._due.append((self._again, self._first))
        self._milestone = 2 * self._cells
        check = self._against_worker if self._dispatcher else self._again
        # Where the model differs for some alternatives only, the leader is the one that matters.
        leaders = loop.assessment.answer.indices.tolist() if loop.assessment else []
        row = next(k for k in chain(leaders, reversed(self._latest)) if k in self._latest)
        self._due.append((check, _cell(loop, self._latest[row])))

    def act(self, loop: Loop) -> None:
        """Make the checks that are due and can be paid for."""
        while (self._due or self._awaited) and not self._warning:
            if time.monotonic() >= loop.deadline:
                return
            if self._awaited:
                if not (self._awaited[0].done() or loop.done):
                    return
                self._hear_from_worker(loop, *self._awaited)
                continue
            check, cell = self._due[0]
            # One call is kept to find the cause of a difference, or for the workers' first cell.
            keep = check == self._against_checkpoint or not self._dispatcher
            if min(self._allowance - keep, self._room(loop)) < 1:
                return
            self._due.popleft()
            try:
                with restored_globals():
                    check(loop, cell)
            except Unrepeatable as problem:
                self._warn(loop, messages.unchecked(cell, problem), lasting=False)

    @property
    def _allowance(self) -> int:
        return FREE_REPEATS + self._cells // _ONE_IN - self.repeats

    def _room(self, loop: Loop) -> float:
        """How many more calls the limit on simulations leaves."""
        if self.reserved is not None:
            return self.reserved + self._resumed - self.repeats
        limit = loop.procedure.stopping.max_simulations
        unused = limit - loop.simulations if loop.done or limit == math.inf else 0
        return unused + loop.resumed - (self.repeats - self._earlier)

    def _again(self, loop: Loop, cell: Cell) -> None:
        if self._dispatcher:
            own = {cell.block.row: cell.alternative}
            self._awaited = self._dispatcher.submit([cell.block], own, cell.needed), cell
            self._sent += 1
            return
        values, margins = self._examiner.run(cell), _margins(loop, cell)
        if name := differing(cell.values, values, margins):
            calls = min(self._allowance, self._room(loop))
            wavering = self._examiner.wavering(cell, values, margins, calls)
            evidence = earlier_and_later(cell, values, name)
            self._warn(
                loop, wavering or (messages.leaks if calls > 0 else messages.varies)(evidence)
            )

    def _hear_from_worker(self, loop: Loop, future: Future[Outcome], cell: Cell) -> None:
        self._awaited = None
        if future.exception() is None and (pieces := future.result().pieces):
            values = first_values(pieces[0])
            if name := differing(cell.values, values, _margins(loop, cell)):
                self._warn(loop, messages.varies(earlier_and_later(cell, values, name)))

    def _against_worker(self, loop: Loop, cell: Cell) -> None:
        if not (found := self._difference(loop, cell)):
            self._workers_agree = True
            return
        assert self._dispatcher
        why = messages.why_workers_differ(self._dispatcher.model.left_behind)
        moved = self._checkpoint.set_aside() if self._checkpoint else 0
        problem = (
            f"gave {found[0]} on a worker, but gives {found[1]} in this process. The workers are "
            f"not running your model. {why} Mend that, or run with no workers and no timeout."
        )
        if moved:
            problem += f" The {moved:,} replications that this run stored will not be used again."
        row, index, _, root_seed = cell.block
        raise ModelError(problem, cell.label, row, cell.alternative, Scenario(root_seed, index))

    def _against_checkpoint(self, loop: Loop, cell: Cell) -> None:
        assert self._checkpoint
        if caveat := self._checkpoint.caveat:
            self._warn(loop, caveat)
        elif found := self._difference(loop, cell):
            self._checkpoint.set_aside()
            raise CheckpointError(messages.unlike_checkpoint(self._checkpoint.path, cell, *found))

    def _difference(self, loop: Loop, cell: Cell) -> tuple[str, str] | None:
        """The cell's value and the one here, if they differ although the model repeats itself."""
        values, margins = self._examiner.run(cell), _margins(loop, cell)
        if (name := differing(cell.values, values, margins)) is None:
            return None
        if self._dispatcher:
            self._dispatcher.let_finish(_QUIET_DOWN_SECONDS)
        # Refusing a run takes more evidence than the allowance may pay for.
        if warning := self._examiner.wavering(cell, values, margins, self._room(loop)):
            self._warn(loop, warning)
            return None
        return shown(cell.values, name), shown(values, name)

    def _warn(self, loop: Loop, warning: str, lasting: bool = True) -> None:
        """One warning ends the checks, as later differences would say nothing new."""
        self._warning = warning
        if lasting and self._checkpoint:
            self._checkpoint.caveat = warning
        if not loop.done:
            _log.warning(warning)


def _cell(loop: Loop, piece: Piece) -> Cell:
    row = piece.row
    block = Block(row, piece.start, piece.start + 1, loop.root_seeds[row])
    values = first_values(piece)
    return Cell(loop.labels[row], loop.alternatives[row], block, values, needed(loop.procedure))


def _margins(loop: Loop, cell: Cell) -> dict[str, float]:
    """Only outputs that the answer rests on: another may well be a run time or a process id."""
    outputs = output_names(cell.values)
    judged = criteria(loop.procedure, outputs[0])
    margins = {each.output: each.margin for each in judged if not isinstance(each.margin, Percent)}
    return {
        name: margins.get(name, 0.0) for name in sources_of(cell.needed, outputs) or outputs[:1]
    }
