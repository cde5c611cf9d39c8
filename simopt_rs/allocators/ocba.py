"""Classical optimal computing budget allocation."""

from abc import abstractmethod
from typing import ClassVar

import attrs
import numpy as np

from simopt_rs.allocators.base import Allocator
from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats, Ints
from simopt_rs.posteriors.base import Setting
from simopt_rs.posteriors.state import State
from simopt_rs.targets.eligible import last_of


class _TowardsRatios(Allocator):
    """Gives each batch to the alternatives that are short of their ideal share of the total."""

    floor: ClassVar[int] = 0

    @abstractmethod
    def _ratios(self, means: Floats, sd: Floats, counts: Ints, chosen: Ints) -> Floats:
        """The ideal counts, up to a factor."""

    def allocate(self, state: State, budget: int) -> Floats:
        counts, chosen = state.counts, state.selection.indices
        sd = np.sqrt(state.belief.variances * counts)
        if len(chosen) == len(counts) or not sd.any():
            return np.ones(len(counts))
        # In units of the largest deviation, so that the floors against 0/0 are relative.
        means = (state.means - state.means.min()) / sd.max()
        ratios = self._ratios(means, np.maximum(sd / sd.max(), 1e-12), counts, chosen)
        return np.asarray(ratios / ratios.sum() * (state.simulations + budget) - counts)

    def check(self, setting: Setting) -> None:
        if setting.constrained or not _is_best_set(setting):
            if setting.constrained:
                asked = setting.further_outputs
            else:
                asked = repr(setting.target)
            raise InputError(f"{self!r} serves the target Best only, not {asked}.")


def _is_best_set(setting: Setting) -> bool:
    """Whether the target is the best m, with no claim about their order."""
    selection = setting.target.select(np.arange(setting.size, dtype=float))
    return len(last_of(selection)) == setting.target.best_m


@attrs.frozen
class OCBA(_TowardsRatios):
    """The allocation of Chen, Lin, Yücesan and Chick (2000) for the single best.

    Rivals are sampled in proportion to (σ / gap)². It assumes independent sampling.
    """

    def _ratios(self, means: Floats, sd: Floats, counts: Ints, chosen: Ints) -> Floats:
        best = chosen[0]
        ratios: Floats = (sd / np.maximum(means - means[best], 1e-9)) ** 2
        ratios[best] = 0
        ratios[best] = sd[best] * np.linalg.norm(ratios / sd)
        return ratios

    def check(self, setting: Setting) -> None:
        super().check(setting)
        if setting.target.best_m != 1:
            raise InputError(f"OCBA serves Best(1) only; for {setting.target!r} use OCBAm.")


@attrs.frozen
class OCBAm(_TowardsRatios):
    """The allocation of Chen, He, Fu and Lee (2008) for the best m.

    Each alternative is sampled in proportion to (σ / its distance from a cut)², where the cut lies
    between ranks m and m + 1. It assumes independent sampling.
    """

    def _ratios(self, means: Floats, sd: Floats, counts: Ints, chosen: Ints) -> Floats:
        edge = np.argsort(means, kind="stable")[len(chosen) - 1 : len(chosen) + 1]
        errors = sd[edge] / np.sqrt(counts[edge])
        cut = means[edge] @ errors[::-1] / errors.sum()
        return np.asarray((sd / np.maximum(np.abs(means - cut), 1e-9)) ** 2)
