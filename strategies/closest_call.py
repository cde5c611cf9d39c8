"""An allocator that only ever works on the closest call. Try it: simopt-rs study compare FILE."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

import simopt_rs as rs


@attrs.frozen
class ClosestCall(rs.Allocator):
    """Split each batch between the two sides of the most doubtful pair."""

    def allocate(self, state: rs.State, budget: int) -> ArrayLike:
        shares = np.zeros(len(state.counts))
        if len(state.doubts):
            pair = state.selection.pairs[state.doubts.argmax()]
            shares[pair] = state.belief.variances[pair]
        return shares

    def batch_size(self, state: rs.State) -> int:
        return 3 * len(state.counts)
