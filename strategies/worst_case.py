"""A target: which design that meets the limits would cost the most?"""

import attrs
import numpy as np
from numpy.typing import NDArray

import simopt_rs as rs


@attrs.frozen
class WorstCase(rs.Target):
    """The worst alternative. Under constraints, that is the worst of the feasible ones."""

    refers_to = "ranks"

    def select(self, means: NDArray[np.float64]) -> rs.Selection:
        *others, worst = np.argsort(means, kind="stable").tolist()
        return rs.Selection([worst], [(other, worst) for other in others])

    def hypotheses(self, size: int) -> int:
        return size - 1  # A bad selection puts the true worst ahead of one of the others.

    def describe(self) -> str:
        return "the worst"
