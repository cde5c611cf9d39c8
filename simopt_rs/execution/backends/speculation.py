"""Giving idle workers the cells that the loop is likeliest to ask for next.

A cell's value does not depend on when it is run, and the loop is told only what it asks for, so
the result stays the same. A cell that is never asked for is dropped, and so is its failure.
"""

import math
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Literal

from simopt_rs.core.random.scenario import Block
from simopt_rs.engine.loop import Loop
from simopt_rs.execution.backends.jobs import Outcome

#: Guessing takes about a millisecond, which quicker replications would not repay.
WORTHWHILE_SECONDS = 0.005
#: How many guesses per worker may wait to be asked for. It bounds the waste if a cell hangs.
_DEPTH = 16


class Speculation:
    """The cells run ahead for one loop."""

    def __init__(self, loop: Loop, wanted: bool | Literal["always"]) -> None:
        self.loop = loop
        # Under a limit a wrong guess breaks it, which only the user can allow.
        is_limited = loop.procedure.stopping.max_simulations < math.inf
        self._held_back = bool(wanted) and wanted != "always" and is_limited
        self._allowed = bool(wanted) and not self._held_back
        self._ahead: dict[Block, Future[Outcome]] = {}
        self.tried = False

    @property
    def running(self) -> list[Future[Outcome]]:
        return [future for future in self._ahead.values() if not future.done()]

    @property
    def unclaimed(self) -> int:
        return len(self._ahead)

    def would_guess(self, seconds_each: float) -> bool:
        """Whether nothing but the limit on simulations keeps it from guessing."""
        worthwhile = WORTHWHILE_SECONDS <= seconds_each < math.inf
        return self._held_back and worthwhile and bool(self.loop.likely_next(1))

    def guesses(self, idle: int, slots: int, seconds_each: float) -> list[Block]:
        """Up to `idle` single cells that have not been started."""
        if not (self._allowed and idle > 0 and WORTHWHILE_SECONDS <= seconds_each < math.inf):
            return []
        self.tried = True
        likely = self.loop.likely_next(min(len(self._ahead) + idle, _DEPTH * slots))
        return [cell for cell in _cells(likely) if cell not in self._ahead][:idle]

    def started(self, cell: Block, future: Future[Outcome]) -> None:
        self._ahead[cell] = future

    def claim(self, blocks: list[Block]) -> tuple[dict[Block, Future[Outcome]], list[Block]]:
        """Split a batch into the cells that have been started, and the blocks that remain."""
        asked = [cell for cell in self._ahead if self.loop.wants(cell.row, cell.start)]
        claimed = {cell: self._ahead.pop(cell) for cell in asked}
        rows, rest = {cell.row for cell in claimed}, []
        for block in blocks:
            if block.row in rows:
                rest += [cell for cell in _cells([block]) if cell not in claimed]
            else:
                rest.append(block)
        return claimed, rest


def _cells(blocks: list[Block]) -> Iterator[Block]:
    for row, start, stop, root_seed in blocks:
        for index in range(start, stop):
            yield Block(row, index, index + 1, root_seed)
