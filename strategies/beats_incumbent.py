"""A target: which of the proposals are better than the system that we have?"""

import attrs
import numpy as np
from numpy.typing import NDArray

import simopt_rs as rs


@attrs.frozen
class BeatsIncumbent(rs.Target):
    """Every alternative that is better than the one at position `incumbent`, best first."""

    incumbent: int = 0

    def select(self, means: NDArray[np.float64]) -> rs.Selection:
        order = [i for i in np.argsort(means).tolist() if i != self.incumbent]
        better = [i for i in order if means[i] < means[self.incumbent]]
        pairs = [(i, self.incumbent) for i in better]
        pairs += [(self.incumbent, j) for j in order[len(better) :]]
        return rs.Selection(better, pairs)

    def check(self, size: int) -> None:
        if not 0 <= self.incumbent < size:
            raise rs.InputError(f"There is no alternative {self.incumbent} among {size}.")

    def hypotheses(self, size: int) -> int:
        return size - 1  # Each proposal can be put on the wrong side in one way only.

    def describe(self) -> str:
        return "better than the incumbent"
