"""A genetic algorithm from ``pymoo``, on a noisy objective."""

from typing import Any, Self

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival

from simopt_rs.search.ranker import Ranker

__all__ = ["RankerSurvival", "SimulatedProblem"]


class SimulatedProblem(Problem):  # type: ignore[misc]
    """A search space that evaluates nothing, as `RankerSurvival` does the simulating.

    It takes the keywords of pymoo's ``Problem``, such as ``n_var``, ``xl``, ``xu`` and ``vtype``.
    """

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = np.zeros(len(x))


class RankerSurvival(Survival):  # type: ignore[misc]
    """Lets a `Ranker` decide who survives: ``GA(survival=RankerSurvival(ranker))``.

    Each individual's ``F`` becomes its score, which mating then uses. With
    ``advance_after_initial_infill=True`` the initial population is ranked before it mates, too.
    """

    def __init__(self, ranker: Ranker) -> None:
        super().__init__(filter_infeasible=True)
        self._ranker = ranker

    def _do(self, problem: Any, pop: Any, *args: Any, n_survive: int, **kwargs: Any) -> Any:
        # When all survive, as at first, what counts is who wins the mating tournaments.
        if n_survive < len(pop):
            top = n_survive
        else:
            top = None
        ranking = self._ranker.rank(pop.get("X"), top)
        pop.set("F", ranking.scores[:, None], "rank", np.argsort(ranking.order))
        return pop[ranking.order[:n_survive]]

    def __deepcopy__(self, memo: object) -> Self:
        # pymoo copies the algorithm before a run, but the user's ranker must be the one that runs.
        return self
