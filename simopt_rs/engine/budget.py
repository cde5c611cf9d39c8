"""Holding the allocator's batches to the limit on simulations, and to the number of cases."""

import numpy as np

from simopt_rs.allocators.rounding import apportion
from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Bools, Ints
from simopt_rs.engine.assessment import Assessment
from simopt_rs.engine.plan import Plan


def next_batch(plan: Plan, assessment: Assessment, size: int | None) -> Ints:
    """How many more replications the allocator gives each alternative, within the limit."""
    lead, allocator = assessment.state, plan.allocator
    counts, states = lead.counts, tuple(assessment.states.values())
    if lead.remaining < 1:
        return np.zeros_like(counts)
    given = allocator.next_batch(states, size, settled=plan.stopping.is_settled(lead))
    more = np.asarray(given)
    is_whole = more.shape == counts.shape and more.dtype.kind in "iu"
    if not (is_whole and more.min() >= 0 and more.any()):
        raise InputError(
            f"next_batch of {allocator!r} must return a whole number for each of the "
            f"{len(counts)} alternatives, none negative and not all zero, but returned {given}."
        )
    if more.sum() > lead.remaining:
        return apportion(more.astype(float), int(lead.remaining), counts)
    return more.astype(np.intp)


def within_cases(more: Ints, assessment: Assessment, cases: int) -> Ints:
    """A batch that takes nobody beyond the last case. It is empty if no open question can gain.

    What an alternative cannot take goes to the others that are still in doubt.
    """
    counts = assessment.state.counts
    room = cases - counts
    if (more <= room).all() and room.all():
        return more
    wanted = _undecided(assessment) & (room > 0)
    if not wanted.any():
        return np.zeros_like(more)
    allowed = np.minimum(more, room)
    extra = apportion(wanted.astype(float), int((more - allowed).sum()), counts)
    return np.minimum(allowed + extra, room)


def _undecided(assessment: Assessment) -> Bools:
    """Those whom more scenarios would help; everyone, if the run goes on without need."""
    lead = assessment.state
    if lead.confident:
        undecided = lead.lacking > 0
    else:
        undecided = assessment.state.deficit > 0
        for state in assessment.states.values():
            pairs = state.selection.pairs[state.doubts > state.allowance]
            undecided[pairs[pairs < len(undecided)]] = True
    if undecided.any():
        return undecided
    return ~undecided
