"""Percentiles that lie on the edge between two steps, which no number of runs may settle."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simopt_rs.engine.claims import Answer, Claims
from simopt_rs.engine.pooling.steps import Steps
from simopt_rs.engine.stepped.belief import SteppedBelief

#: What ends a run that has no limit, and that such a percentile would keep going.
ON_AN_EDGE = "a percentile on the edge between two values"
#: A share within this many standard errors of the level may lie on either side of it.
_CLOSE = 2.5
#: A run gives up once this many of an alternative's replications could fill the tail. Its share
#: is then known to about 3 % of the tail, or better.
_PATIENCE = 1000


class Edge(NamedTuple):
    """A percentile that keeps a claim in doubt."""

    claims: Claims
    row: int
    steps: Steps
    #: The estimated share of the values that are no higher than the lower step.
    share: float

    @property
    def is_hopeless(self) -> bool:
        tail = min(self.steps.level, 1 - self.steps.level)
        return bool(self.claims.evidence.samples.counts[self.row] >= round(_PATIENCE / tail))


def edges(found: Answer, allowance: float) -> Iterator[Edge]:
    """Those of the claims whose doubt is above the `allowance`, and only for their steps."""
    for claims in found.claims:
        belief, margin = claims.evidence.belief, claims.evidence.criterion.margin
        if not isinstance(belief, SteppedBelief):
            continue
        first, second = claims.pairs.T
        is_open = claims.doubts > allowance
        is_open &= belief.doubt_without_steps(first, second, margin) <= allowance
        for row in np.unique(claims.pairs[is_open]).tolist():
            for staircase in belief.staircases:
                steps = staircase.term[row]
                if steps and staircase.clearances[row] < _CLOSE:
                    yield Edge(claims, row, steps, 1 - float(staircase.shares.means[row]))
