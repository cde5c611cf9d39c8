"""A target: which of the proposals are better than the system that we have?"""

import attrs
import numpy as np
from numpy.typing import NDArray

import simopt_rs as rs


@attrs.frozen
class BeatsIncumbent(rs.Target):
    """Every alternative that is better than the one at position `incumbent`, best first.

    Under constraints the proposals must be feasible. The incumbent is the yardstick either way.
    """

    incumbent: int = 0

    refers_to = "positions"

    def select(self, means: NDArray[np.float64]) -> rs.Selection:
        return self.select_among(means, np.arange(len(means)))

    def select_among(self, means: NDArray[np.float64], eligible: NDArray[np.intp]) -> rs.Selection:
        proposals = [i for i in eligible.tolist() if i != self.incumbent]
        proposals.sort(key=lambda i: means[i])
        better = [i for i in proposals if means[i] < means[self.incumbent]]
        pairs = [(i, self.incumbent) for i in better]
        pairs += [(self.incumbent, j) for j in proposals[len(better) :]]
        return rs.Selection(better, pairs)

    def check(self, size: int) -> None:
        if not 0 <= self.incumbent < size:
            raise rs.InputError(f"There is no alternative {self.incumbent} among {size}.")

    def hypotheses(self, size: int) -> int:
        return size - 1  # Each proposal can be put on the wrong side in one way only.

    def describe(self) -> str:
        return "better than the incumbent"
