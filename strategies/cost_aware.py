"""An allocator for alternatives that take very different times to simulate."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

import simopt_rs as rs


@attrs.frozen
class CostAware(rs.Allocator):
    """DPW's shares, tilted towards the alternatives whose replications are quick.

    For a given precision, the cheapest counts fall with the root of a replication's cost.
    """

    seconds: tuple[float, ...]

    def allocate(self, state: rs.State, budget: int) -> ArrayLike:
        seconds = np.array(self.seconds)[state.samples.context.positions]  # Less any that failed.
        shares = rs.DPW().allocate(state, budget)[: len(seconds)]  # Less any limit row.
        return np.asarray(shares / np.sqrt(seconds))

    def check(self, setting: rs.Setting) -> None:
        if len(self.seconds) != setting.size or min(self.seconds) <= 0:
            raise rs.InputError(f"CostAware needs {setting.size} positive run times.")
