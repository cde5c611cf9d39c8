"""Turning an allocator's shares into whole replications."""

import math

import attrs
import numpy as np

from simopt_rs.allocators.base import Allocator
from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.engine.assessment import Assessment
from simopt_rs.engine.plan import Plan
from simopt_rs.posteriors.state import State

#: A statistic that wants this many scenarios, or more, gets them in one step.
_FIRST_LOOK = 20


def next_batch(plan: Plan, assessment: Assessment, batch: int | None) -> Ints:
    """How many more replications each alternative gets, within the simulation limit.

    The criteria that are in doubt share the batch.
    """
    lead, allocator = assessment.state, plan.allocator
    counts, remaining = lead.counts, lead.remaining
    if assessment.deficit.any():
        # What a statistic wants is itself an estimate, so it is approached by doubling.
        wanted = np.minimum(assessment.deficit, np.maximum(counts, _FIRST_LOOK - counts))
        return apportion(wanted.astype(float), int(min(wanted.sum(), remaining)), counts)
    # The long look for rare events comes last, when it is known who needs it.
    settled = lead.confident or plan.stopping.should_stop(attrs.evolve(lead, lacking=None))
    if settled and lead.lacking.any():
        lacking = int(lead.lacking.sum())
        budget = int(min(lacking, remaining, batch or lacking))
        return apportion(lead.lacking.astype(float), budget, counts)
    size, states = len(counts), list(assessment.states.values())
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
    if budget >= allocator.floor * size:
        floor = allocator.floor
    else:
        floor = 0
    return floor + apportion(shares[0], budget - floor * size, counts)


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
        undecided = assessment.deficit > 0
        for state in assessment.states.values():
            pairs = state.selection.pairs[state.doubts > state.allowance]
            undecided[pairs[pairs < len(undecided)]] = True
    if undecided.any():
        return undecided
    return ~undecided


def apportion(shares: Floats, budget: int, counts: Ints) -> Ints:
    """Round by largest remainder. Ties, and shares that are all zero, favour low `counts`."""
    total = shares.sum()
    exact = shares.astype(np.intp)
    if total == budget and exact.sum() == budget:
        return exact
    if total > 0:
        quotas = shares / total * budget
    else:
        quotas = np.full(len(shares), budget / len(shares))
    # Rounding first keeps whole shares whole, and keeps noise in the last bits out of the ties.
    quotas = quotas.round(9)
    whole: Ints = quotas.astype(np.intp)
    left = budget - int(whole.sum())
    if left:
        whole[np.lexsort((counts, whole - quotas))[:left]] += 1
    return whole


def _shares(allocator: Allocator, state: State, budget: int, size: int) -> Floats:
    """Checked shares, without one for a constraint's limit row."""
    shares: Floats = np.asarray(allocator.allocate(state, budget), dtype=float)
    if shares.shape not in ((size,), state.counts.shape) or not math.isfinite(shares.sum()):
        raise InputError(
            f"{allocator!r} must return a finite share for each of the {size} "
            f"alternatives, but returned {shares}."
        )
    return np.asarray(np.maximum(shares[:size], 0))
