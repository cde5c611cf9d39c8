"""The default allocator."""

import math
from typing import ClassVar

import attrs
import numpy as np

from simopt_rs.allocators.base import Allocator
from simopt_rs.core.types import Bools, Floats
from simopt_rs.default import constants
from simopt_rs.posteriors.state import State


@attrs.frozen
class AdaptiveAllocation(Allocator):
    """The default: each doubtful pair's simulations go to the side that can narrow it most.

    Batches are up to 30 % of the simulations so far while much doubt remains, and shrink to 2.5 %
    near the end, so little is overshot. The hopeless get no fixed share, only a minimum count that
    grows with the root of the average count: a bad first impression is not final.

    Examples
    --------
    >>> close, _, hopeless = rs.select(rs.NormalSimulator([0, 0, 9]), delta=0.1, seed=2).counts
    >>> bool(close > 3 * hopeless)
    True
    """

    floor: ClassVar[int] = 0

    def batch_size(self, state: State) -> int:
        counts = state.counts
        open_pairs = state.selection.pairs[_unsettled(state)]
        in_doubt = np.bincount(open_pairs.ravel(), minlength=len(counts)) > 0
        active = int(counts[in_doubt].sum())

        excess_doubt = math.log(max(1.0, float(state.doubts.sum()) / state.alpha))
        share = min(constants.LAST_BATCH_SHARE * (1 + excess_doubt), constants.LARGEST_BATCH_SHARE)
        step = share * state.simulations
        if active:
            # Among thousands, most samples belong to alternatives that no longer matter.
            step = min(step, share * (constants.ACTIVE_MULTIPLE * active))
            step = min(step, constants.ACTIVE_GROWTH * active)
        # Steps also shorten towards a limit, so that its last simulations are well aimed.
        step = min(step, state.remaining / constants.BATCHES_TO_LIMIT)
        return max(constants.LEAST_BATCH, round(step))

    def allocate(self, state: State, budget: int) -> Floats:
        counts = state.counts
        minimum = int(math.sqrt(state.simulations / len(counts)))
        lagging = np.maximum(minimum - counts, 0.0)
        weights = _weights(state)
        spare = budget - lagging.sum()
        if spare <= 0 or not weights.any():
            return lagging
        # No count more than doubles before the next look, or a lucky leader would swallow a batch.
        room = np.where(weights > 0, np.maximum(counts, 1.0), 0)
        return lagging + _filled(weights, room, spare)


def _unsettled(state: State) -> Bools:
    """The pairs in doubt; the weakest ones, if the run goes on although none is."""
    greatest = float(state.doubts.max(initial=0))
    return state.doubts >= min(constants.TOLERATED_DOUBT * state.allowance, 0.5 * greatest)


def _weights(state: State) -> Floats:
    """Each alternative's part in the doubt of the open pairs. Arrays have a column per side."""
    selection, doubts = state.selection, state.doubts
    unsettled = _unsettled(state)
    pairs = selection.pairs[unsettled]
    differences = state.belief.difference(selection.first, selection.second)
    variance = differences.variance[unsettled, None]
    sides = state.belief.variances[pairs]
    counts = state.counts[pairs]
    # The squared correlation between the difference's error and each side's own.
    covariance = (variance + sides - sides[:, ::-1]) / 2
    product = variance * sides
    explained = np.divide(covariance**2, product, out=np.zeros_like(sides), where=product > 0)
    # More scenarios for the better-sampled side remove only that part of the variance. The rest
    # waits for the other side to catch up.
    shares = np.where(
        counts > counts[:, ::-1],
        explained.clip(constants.LEAST_SHARE_AHEAD, 1),
        (1 - explained[:, ::-1]).clip(constants.LEAST_SHARE_BEHIND, 1),
    )
    # OCBA gives a leader the root of the sum of its rivals' squared counts. Once it is well past
    # that, its own error hardly matters.
    rivals = counts[:, ::-1] ** 2.0
    enough = np.bincount(pairs.ravel(), rivals.ravel())[pairs] + constants.USEFUL_LEAD**2 * rivals
    shares[counts**2.0 > enough] = 0
    weights = (doubts[unsettled, None] * shares).ravel()
    totals = np.bincount(pairs.ravel(), weights, len(state.samples)).astype(float)
    return np.where(totals > 1e-100, totals, 0)


def _filled(weights: Floats, room: Floats, budget: float) -> Floats:
    """Share the budget by weight, and hand on to the others what exceeds a row's room."""
    if room.sum() <= budget:
        return room * float(budget / room.sum())
    order = np.flatnonzero(room)
    order = order[np.argsort(room[order] / weights[order], kind="stable")]
    # If the first k rows are full, the others get this much for each unit of weight.
    left_over = budget - room[order].cumsum() + room[order]
    weight_of_the_others = weights[order][::-1].cumsum()[::-1]
    rates = left_over / weight_of_the_others
    fits = rates * weights[order] <= room[order]
    rate = float(rates[fits.argmax()])
    return np.minimum(room, rate * weights)
