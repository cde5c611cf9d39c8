"""The allocator for evidence that counts shared scenarios only."""

from typing import ClassVar

import attrs
import numpy as np

from simopt_rs.allocators.base import Allocator
from simopt_rs.core.types import Floats
from simopt_rs.default import constants
from simopt_rs.posteriors.state import State


@attrs.frozen
class PairedAllocation(Allocator):
    """Extend the shared scenarios of every pair that is still in doubt.

    It is the default with `AnytimeEvidence`, for which a scenario counts only once both sides of a
    pair have run it. Steps shorten as a pair nears its proof, so little is overshot.
    """

    floor: ClassVar[int] = 0

    def batch_size(self, state: State) -> int:
        return max(1, int(self._wanted(state).sum()))

    def allocate(self, state: State, budget: int) -> Floats:
        return self._wanted(state)

    @staticmethod
    def _wanted(state: State) -> Floats:
        counts = state.counts
        doubts = np.maximum(state.doubts, 1e-300)
        # When all is settled and the run goes on, as on a fixed budget, the weakest pair is next.
        unsettled = doubts >= min(state.allowance, doubts.max(initial=0))
        pairs = state.selection.pairs[unsettled]
        shared = counts[pairs].min(axis=1)
        missing = 1 - np.log(doubts[unsettled]) / np.log(state.allowance)
        growth = np.clip(constants.PAIR_GROWTH * missing, *constants.PAIR_GROWTH_RANGE)
        goals = counts.astype(float)
        np.maximum.at(goals, pairs, np.ceil(shared * (1 + growth))[:, None])
        return np.asarray(goals - counts)
