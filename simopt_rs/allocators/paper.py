"""The three allocation rules of Görder and Kolonko."""

import attrs
import numpy as np

from simopt_rs.allocators.base import Allocator
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Floats
from simopt_rs.posteriors.state import State


@attrs.frozen
class EqualAllocation(Allocator):
    """The same number for every alternative: the baseline that shows how hard a problem is."""

    def allocate(self, state: State, budget: int) -> Floats:
        return np.ones(len(state.samples))


@attrs.frozen
class DPW(Allocator):
    """Dominance probability weighting, the paper's own rule.

    An alternative's weight is the largest, over its pairs, of the pair's doubt times the
    alternative's share of the two variances.

    Parameters
    ----------
    drop_settled : bool
        Leave out the pairs whose doubt is already below α divided by the number of pairs.
    """

    drop_settled: bool = True

    def allocate(self, state: State, budget: int) -> Floats:
        doubts = state.doubts
        if self.drop_settled:
            doubts = np.where(doubts > state.allowance, doubts, 0)
        pairs = state.selection.pairs
        weights = np.zeros(len(state.samples))
        np.maximum.at(weights, pairs, doubts[:, None] * _fractions(state.belief.variances[pairs]))
        return weights


@attrs.frozen
class GreedyOCBA(Allocator):
    """Shares in proportion to the confidence gained if one alternative got the whole batch."""

    def allocate(self, state: State, budget: int) -> Floats:
        pairs, counts = state.selection.pairs, state.counts
        now = state.belief.difference(state.selection.first, state.selection.second)
        variances = state.belief.variances[pairs]
        # The paper's Γ: each side's part of the variance falls with that side's count.
        fall = _fractions(variances) * (budget / (counts[pairs] + budget))
        least, runner_up = np.sort(np.append(counts, counts.max()))[:2]
        # The degrees of freedom follow the least count, which can rise only to the next one.
        gained_dof = np.where(counts[pairs] == least, min(budget, runner_up - least), 0)
        later = StudentT(
            location=now.location[:, None].repeat(2, axis=1),
            variance=now.variance[:, None] * (1 - fall),
            dof=now.dof[:, None] + gained_dof,
        )
        gains = now.exceeds(state.delta)[:, None] - later.exceeds(state.delta)
        return np.bincount(pairs.ravel(), gains.ravel(), len(counts)).astype(float)


def _fractions(variances: Floats) -> Floats:
    total = variances.sum(axis=1, keepdims=True)
    halves = np.full_like(variances, 0.5)
    return np.asarray(np.divide(variances, total, out=halves, where=total > 0))
