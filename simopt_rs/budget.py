"""Turning an allocator's shares into whole replications."""

from collections.abc import Sequence

import numpy as np

from simopt_rs._checks import check_count
from simopt_rs._types import Floats, Ints
from simopt_rs.allocators.base import Allocator
from simopt_rs.errors import InputError
from simopt_rs.state import State


def next_batch(
    allocator: Allocator, states: Sequence[State], batch: int | None, remaining: float
) -> Ints:
    """How many more replications each alternative gets: at least one in all, never too many.

    With constraints there is a state per output, and those in doubt share the batch.
    """
    size = len(states[0].samples)
    weights = [1.0]
    if len(states) > 1:
        states = [s for s in states if s.doubts.max(initial=0) > s.allowance] or states
        weights = [float(state.doubts.sum()) + 1e-300 for state in states]
    if batch is None:
        batch = max(allocator.batch_size(state) for state in states)
        check_count(f"The batch size of {allocator!r}", batch)
    budget = int(min(batch, remaining))
    floor = allocator.floor if budget >= allocator.floor * size else 0
    shares = np.zeros(size)
    for state, weight in zip(states, weights, strict=True):
        own = _shares(allocator, state, budget)[:size]
        if (total := own.sum()) > 0:
            shares += weight / sum(weights) * (own / total)
    return floor + apportion(shares, budget - floor * size, states[0].counts[:size])


def apportion(shares: Floats, budget: int, counts: Ints) -> Ints:
    """Round by largest remainder. Ties, and shares that are all zero, favour low `counts`."""
    total = shares.sum()
    quotas = shares / total * budget if total > 0 else np.full(len(shares), budget / len(shares))
    # Rounding first keeps whole shares whole, and keeps noise in the last bits out of the ties.
    quotas = quotas.round(9)
    whole: Ints = quotas.astype(np.intp)
    if left := budget - int(whole.sum()):
        whole[np.lexsort((counts, whole - quotas))[:left]] += 1
    return whole


def _shares(allocator: Allocator, state: State, budget: int) -> Floats:
    shares: Floats = np.asarray(allocator.allocate(state, budget), dtype=float)
    if shares.shape != (len(state.samples),) or not np.isfinite(shares).all():
        raise InputError(
            f"{allocator!r} must return a finite share for each of the {len(state.samples)} "
            f"alternatives, but returned {shares}."
        )
    return shares.clip(0)
