"""Noticing idle workers, where running ahead does not fill them, and saying what would."""

import math

import attrs

from simopt_rs.execution.backends.speculation import WORTHWHILE_SECONDS
from simopt_rs.execution.early_warnings import warn_early

_FULL_ENOUGH = 0.8
#: With replications this slow, the advice should not have to wait for the result.
_SLOW_SECONDS = 1
#: Less waiting than this, for each worker, is not worth a word.
_NOTICEABLE_SECONDS = 0.5


@attrs.define
class Occupancy:
    is_search: bool = False
    slots: int = 1
    #: The cells of the batches that could be larger, and how many the workers had room for.
    cells: int = 0
    room: int = 0
    #: Workers' seconds in all, those of waiting, and those that running ahead could have used.
    held: float = 0.0
    waited: float = 0.0
    fillable: float = 0.0
    logged: bool = False

    def record_size(self, batch: int) -> None:
        self.cells += batch
        self.room += math.ceil(batch / self.slots) * self.slots

    def record_time(self, elapsed: float, worked: float, cells: int, held_back: bool) -> None:
        """`held_back` says that only the limit on simulations kept workers from running ahead."""
        self.held += self.slots * elapsed
        # Quick replications leave workers waiting for this process, whatever is changed.
        if self.slots == 1 or worked < WORTHWHILE_SECONDS * cells:
            return
        waited = max(self.slots * elapsed - worked, 0)
        self.waited += waited
        if held_back:
            self.fillable += waited

    def log_early(self, seconds_each: float) -> None:
        if not self.logged and seconds_each > _SLOW_SECONDS and self.advice():
            self.logged = True
            warn_early(self.advice()[0])

    def advice(self) -> tuple[str, ...]:
        tolerable = max((1 - _FULL_ENOUGH) * self.held, _NOTICEABLE_SECONDS * self.slots)
        if self.fillable > tolerable:
            return (
                f"The {self.slots} workers waited {self.fillable / self.held:.0%} of the time, as "
                "they do not run ahead under max_simulations. Allow it with speculate='always' "
                "(--run-ahead): the result is the same and comes sooner, and some replications "
                "beyond the limit are run and discarded.",
            )
        if self.is_search and self.waited > tolerable:
            return (
                f"The {self.slots} workers waited {self.waited / self.held:.0%} of the time, as a "
                "generation must be complete before the next is drawn. A larger population keeps "
                "them busier, and leaves the search fewer generations.",
            )
        if self.is_search or self.cells >= _FULL_ENOUGH * self.room:
            return ()
        return (
            f"The batches were too small to fill {self.slots} workers, which were "
            f"{1 - self.cells / self.room:.0%} idle. Raise batch (--batch) to {2 * self.slots} or "
            "a larger multiple of the workers: it costs some more simulations and saves time.",
        )
