"""Repeating one cell, and finding out why it differs if it does."""

import time
from collections.abc import Mapping

from simopt_rs.execution.serialization.shared_state import GlobalGenerators
from simopt_rs.execution.verification import messages
from simopt_rs.execution.verification.cells import Cell, differing, run_here, shown
from simopt_rs.simulators.base import Simulator

#: An unseeded count can repeat by chance. It must do so this often, or for this long, to convince.
_CHANCE_REPEATS, _CHANCE_SECONDS = 20, 5
#: Two unrelated draws do not agree in this many characters by chance.
_TELLING_LENGTH = 12


class Examiner:
    """Calls the model in this process, and counts the calls."""

    def __init__(self, simulator: Simulator, quiet: bool) -> None:
        self._simulator, self._quiet = simulator, quiet
        self.calls = 0
        self.last: Cell | None = None

    def run(self, cell: Cell) -> dict[str, float]:
        self.calls, self.last = self.calls + 1, cell
        return run_here(self._simulator, cell, self._quiet)

    def wavering(
        self, cell: Cell, values: dict[str, float], margins: Mapping[str, float], calls: float
    ) -> str | None:
        """A warning if the `values` just computed do not come again, in at most so many calls."""
        coarse = all(len(repr(values.get(name))) < _TELLING_LENGTH for name in margins)
        end = time.monotonic() + _CHANCE_SECONDS
        for _ in range(int(min(calls, _CHANCE_REPEATS if coarse else 1))):
            before, again = GlobalGenerators(), self.run(cell)
            # A model that seeds them itself would leave them as it did the time before.
            unseeded = GlobalGenerators() != before
            if name := differing(values, again, margins):
                evidence = f"{cell} gave {shown(values, name)} and then {shown(again, name)}"
                return messages.not_repeatable(evidence, unseeded)
            if time.monotonic() > end:
                break
        return None
