"""Noticing idle workers, where running ahead does not fill them, and saying what would."""

import logging
import math

import attrs

_FULL_ENOUGH = 0.8
#: With replications this slow, the advice should not have to wait for the result.
_SLOW_SECONDS = 1
#: Less waiting than this, for each worker, is not worth a word.
_NOTICEABLE_SECONDS = 0.5
_log = logging.getLogger("simopt_rs")


@attrs.define
class Occupancy:
    slots: int = 1
    #: The cells of the batches that could be larger, and how many the workers had room for.
    cells: int = 0
    room: int = 0
    #: Workers' seconds in all, and those of waiting that running ahead could have used.
    held: float = 0.0
    fillable: float = 0.0
    logged: bool = False

    def record_size(self, batch: int) -> None:
        self.cells += batch
        self.room += math.ceil(batch / self.slots) * self.slots

    def record_time(self, elapsed: float, worked: float, held_back: bool) -> None:
        """`held_back` says that only the limit on simulations kept workers from running ahead."""
        self.held += self.slots * elapsed
        if held_back and self.slots > 1:
            self.fillable += max(self.slots * elapsed - worked, 0)

    def log_early(self, seconds_each: float) -> None:
        if not self.logged and seconds_each > _SLOW_SECONDS and self.advice():
            self.logged = True
            _log.warning(self.advice()[0])

    def advice(self) -> tuple[str, ...]:
        if self.fillable > max((1 - _FULL_ENOUGH) * self.held, _NOTICEABLE_SECONDS * self.slots):
            return (
                f"The {self.slots} workers waited {self.fillable / self.held:.0%} of the time, as "
                "they do not run ahead under max_simulations. Allow it with speculate='always' "
                "(--run-ahead): the result is the same and comes sooner, and some replications "
                "beyond the limit are run and discarded.",
            )
        if self.cells >= _FULL_ENOUGH * self.room:
            return ()
        return (
            f"The batches were too small to fill {self.slots} workers, which were "
            f"{1 - self.cells / self.room:.0%} idle. Raise batch (--batch) to {2 * self.slots} or "
            "a larger multiple of the workers: it costs some more simulations and saves time.",
        )
