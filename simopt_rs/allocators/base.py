"""The abstract allocator."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from simopt_rs.allocators.rounding import apportion
from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats, Ints
from simopt_rs.posteriors.base import Setting
from simopt_rs.posteriors.state import State

#: An alternative with a deficit is brought to this many replications in one step.
_FIRST_LOOK = 20


class Allocator(ABC):
    """Where the next simulations go. Subclasses implement `allocate`.

    Attributes
    ----------
    floor : int
        Replications that every alternative gets from each batch before the shares apply, if the
        batch is large enough. With 1, as in the paper, a run with δ > 0 ends whatever the shares.
    """

    floor: ClassVar[int] = 1

    @abstractmethod
    def allocate(self, state: State, budget: int) -> ArrayLike:
        """Return each alternative's share of the next `budget` replications.

        Counts or any weights will do: the library scales them to the budget and rounds by largest
        remainder. Negative shares count as zero, and if all are zero they count as equal.
        A constraint's limit row needs no share.
        """

    def batch_size(self, state: State) -> int:
        """Return the size of the next batch if the procedure fixes none: 10 L, as in the paper."""
        return 10 * len(state.samples)

    def next_batch(self, states: Sequence[State], size: int | None, *, settled: bool) -> ArrayLike:
        """Return the whole number of replications that each alternative gets next.

        This is what a run calls. It serves any `State.deficit` first, and `State.lacking` once the
        run is `settled`. Otherwise it calls `allocate` for each output that is in doubt, and weighs
        the answers by those doubts. Override it to decide all of that yourself.

        Parameters
        ----------
        states : sequence of State
            One for each objective, and then one for each constraint.
        size : int or None
            The size of a batch, if the procedure fixes one.
        settled : bool
            What `StoppingRule.is_settled` says.
        """
        lead = states[0]
        if lead.deficit.any():
            # A deficit is itself an estimate, so it is approached by doubling.
            wanted = np.minimum(lead.deficit, np.maximum(lead.counts, _FIRST_LOOK - lead.counts))
            return _up_to(wanted, lead.remaining, lead)
        # The minimum sample sizes come last, when it is known who needs them.
        if settled and lead.lacking.any():
            return _up_to(lead.lacking, min(lead.remaining, size or math.inf), lead)
        return _by_shares(self, states, size)

    def check(self, setting: Setting) -> None:  # noqa: B027 - optional hook
        """Raise `InputError`, before any simulation, if the allocator cannot serve this setting."""


def _up_to(wanted: Ints, limit: float, state: State) -> Ints:
    return apportion(wanted.astype(float), int(min(int(wanted.sum()), limit)), state.counts)


def _by_shares(allocator: Allocator, states: Sequence[State], batch: int | None) -> Ints:
    counts, remaining = states[0].counts, states[0].remaining
    size = len(counts)
    if len(states) > 1:
        states = [s for s in states if s.doubts.max(initial=0) > s.allowance] or states
    if batch is None:
        batch = max(map(allocator.batch_size, states))
        if not batch >= 1:
            raise InputError(f"The batch size of {allocator!r} must be at least 1, not {batch}.")
    budget = int(min(batch, remaining))
    shares = [_shares(allocator, state, budget, size) for state in states]
    if len(states) > 1:
        weights = [state.doubts.sum() + 1e-100 for state in states]
        shares = [np.dot(weights, [own / (own.sum() or 1) for own in shares])]
    if allocator.floor % 1:
        raise InputError(f"The floor of {allocator!r} must be a whole number of replications.")
    floor = 0
    if budget >= allocator.floor * size:
        floor = allocator.floor
    return floor + apportion(shares[0], budget - floor * size, counts)


def _shares(allocator: Allocator, state: State, budget: int, size: int) -> Floats:
    """Checked shares, without one for a constraint's limit row."""
    shares: Floats = np.asarray(allocator.allocate(state, budget), dtype=float)
    if shares.shape not in ((size,), state.counts.shape) or not math.isfinite(shares.sum()):
        raise InputError(
            f"{allocator!r} must return a finite share for each of the {size} "
            f"alternatives, but returned {shares}."
        )
    return np.asarray(np.maximum(shares[:size], 0))
