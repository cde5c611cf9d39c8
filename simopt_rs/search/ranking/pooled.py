"""Strategies for ranking one generation, where speed of search matters and no claim is made."""

from typing import ClassVar

import attrs
import numpy as np

from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Floats, Guarantee, Ints
from simopt_rs.posteriors.base import Posterior
from simopt_rs.posteriors.belief import Belief, StudentBelief
from simopt_rs.posteriors.paper import monotone_estimates
from simopt_rs.posteriors.state import State
from simopt_rs.stopping.base import StoppingRule


@attrs.frozen
class PooledPosterior(Posterior):
    """Output = the candidate's mean + the scenario's effect + noise of one variance for all.

    Candidates of one generation are alike enough for that, and it makes do with a single
    replication of the clear winners and losers.
    """

    guarantee: ClassVar[Guarantee] = "none"

    def fit(self, samples: Samples) -> Belief:
        squares, dof = 0.0, 0

        def step(controls: Floats, group: Floats, _: Ints, __: Ints) -> tuple[Floats, Floats]:
            nonlocal squares, dof
            known, (size, count) = len(controls), group.shape
            # Each row against the average of those before it: independent contrasts.
            rows = np.concatenate([controls, group])
            before = np.arange(max(known, 1), len(rows))
            contrasts = rows[before] - rows.cumsum(axis=0)[before - 1] / before[:, None]
            squares += float((contrasts**2).sum(axis=1) @ (before / (before + 1)))
            dof += len(before) * (count - 1)
            if known:
                weight = 1 / known
            else:
                weight = 0.0
            return np.full((size, known), weight), (np.eye(size) + weight) / count

        means, covariance = monotone_estimates(samples, step)
        # Until some are repeated, all the spread between candidates could be noise.
        if dof:
            variance = squares / dof
        else:
            variance = float(means.var())
        # One odd scenario misleads about all candidates at once, so many of them on few scenarios
        # are worth far fewer degrees of freedom than the model counts.
        dof = min(dof, 2 * (int(samples.counts.max()) - 1))
        return StudentBelief(means, variance * covariance, max(dof, 1))

    def first_stage(self, size: int) -> int:
        return 1


@attrs.frozen
class FewMisorderings(StoppingRule):
    """Stop when the expected share of the selection's pairs that are reversed is small."""

    share: float

    def should_stop(self, state: State) -> bool:
        if not len(state.doubts):
            return True
        repeated = (state.counts > 1).sum() > 1
        return bool(repeated and state.doubts.mean() < self.share)
