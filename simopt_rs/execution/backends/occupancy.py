"""Noticing batches that are too small for the workers, where running ahead does not fill them."""

import logging
import math

import attrs

_FULL_ENOUGH = 0.8
#: With replications this slow, the advice should not have to wait for the result.
_SLOW_SECONDS = 1
_log = logging.getLogger("simopt_rs")


@attrs.define
class Occupancy:
    cells: int = 0
    room: int = 0
    slots: int = 1
    logged: bool = False

    def record(self, batch: int, slots: int, seconds_each: float) -> None:
        self.slots = slots
        self.cells += batch
        self.room += math.ceil(batch / slots) * slots
        if not self.logged and seconds_each > _SLOW_SECONDS and (advice := self.advice()):
            self.logged = True
            _log.warning(advice[0])

    def advice(self) -> tuple[str, ...]:
        if self.cells >= _FULL_ENOUGH * self.room:
            return ()
        return (
            f"The batches were too small to fill {self.slots} workers, which were "
            f"{1 - self.cells / self.room:.0%} idle. Raise batch (--batch) to {2 * self.slots} or "
            "a larger multiple of the workers: it costs some more simulations and saves time.",
        )
