"""CMA-ES from the package ``cma``, on a noisy objective."""

from typing import Any

from simopt_rs.search.ranker import Ranker
from simopt_rs.search.results import Ranking

__all__ = ["step"]


def step(strategy: Any, ranker: Ranker) -> Ranking:
    """Advance a ``cma.CMAEvolutionStrategy`` by one generation, which `ranker` ranks.

    Care goes to which candidates become the parents. None survives a generation, so give the
    ranker ``refresh_every=1``. Levels shift with the scenarios, so judge the search by
    `Ranker.finish` and not by the strategy's best value so far.
    """
    candidates = strategy.ask()
    ranking = ranker.rank(candidates, top=int(strategy.sp.weights.mu))
    strategy.tell(candidates, ranking.scores.tolist())
    return ranking
