"""The allocator of PLUCK."""

from typing import ClassVar, cast

import attrs
import numpy as np

from simopt_rs.allocators.base import Allocator
from simopt_rs.core.errors import InputError
from simopt_rs.core.student import expected_excess
from simopt_rs.core.types import Bools, Floats
from simopt_rs.posteriors.base import Setting
from simopt_rs.posteriors.pluck import WishartBelief
from simopt_rs.posteriors.state import State

MAX_SIZE = 200


@attrs.frozen
class KnowledgeGradient(Allocator):
    """One replication at a time, where it is expected to improve the best estimate most.

    It goes with `PluckPosterior`, and serves the single best of up to 200 alternatives.
    """

    floor: ClassVar[int] = 0

    def batch_size(self, state: State) -> int:
        return 1

    def allocate(self, state: State, budget: int) -> Bools:
        if not hasattr(state.belief, "moves"):
            raise InputError("KnowledgeGradient needs the beliefs of PluckPosterior.")
        belief = cast(WishartBelief, state.belief)
        values = expected_gain(-belief.means, belief.moves(), belief.dof)
        return np.asarray(np.arange(len(values)) == values.argmax())

    def check(self, setting: Setting) -> None:
        if setting.posterior.guarantee != "none":
            raise InputError(f"KnowledgeGradient needs PluckPosterior, not {setting.posterior!r}.")
        if setting.target.best_m != 1:
            raise InputError(f"PLUCK selects the single best, and cannot serve {setting.target!r}.")
        if setting.size > MAX_SIZE:
            raise InputError(f"PLUCK serves up to {MAX_SIZE} alternatives, not {setting.size:,}.")


def expected_gain(heights: Floats, slopes: Floats, dof: float) -> Floats:
    """E max(heights + s T) − max(heights) for each row s of `slopes`, with T standard Student.

    Each line is on top between two crossings, and each crossing c adds the change of slope there
    times E(T − abs(c))⁺.
    """
    steeper = slopes[:, :, None] - slopes[:, None, :]
    lower = heights - heights[:, None]
    parallel = steeper == 0
    crossings = lower / np.where(parallel, 1, steeper)
    enters = np.where(steeper > 0, crossings, -np.inf).max(axis=2)
    leaves = np.where(steeper < 0, crossings, np.inf).min(axis=2)
    # Of parallel lines only the highest can be on top, and of equal ones the first.
    covered = (lower > 0) | ((lower == 0) & np.tri(len(heights), k=-1, dtype=bool))
    on_top = (enters < leaves) & ~(parallel & covered).any(axis=2)
    ends = np.abs([enters[on_top], leaves[on_top]])
    finite = ends < 1e100
    excess = np.where(finite, expected_excess(np.where(finite, ends, 0), dof), 0)
    gains = slopes[on_top] * (excess[0] - excess[1])
    return np.bincount(np.nonzero(on_top)[0], gains, len(slopes)).astype(float)
