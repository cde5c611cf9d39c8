"""Ranking generation after generation for any ask/tell optimiser."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self, Unpack

import attrs
import numpy as np

from simopt_rs.allocators.base import Allocator
from simopt_rs.api.presets import GuaranteeChoice, with_strategies
from simopt_rs.api.procedure import Procedure
from simopt_rs.core.checks import check_count, check_number
from simopt_rs.core.errors import InputError
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.types import Output
from simopt_rs.engine.plan import check_it_ends
from simopt_rs.execution.options import RunOptions
from simopt_rs.posteriors.base import Posterior
from simopt_rs.search.evaluator import Evaluator
from simopt_rs.search.final_selection import finish, outcome
from simopt_rs.search.forecast import enough_for
from simopt_rs.search.ranking import generation
from simopt_rs.search.results import Ranking, SearchResult
from simopt_rs.simulators.base import Simulator
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.stopping.limits import within_limits
from simopt_rs.targets.constraints import Constraint

_FINALISTS = 8


class Ranker:
    """Ranks the candidates of a noisy search, spending replications on the close calls only.

    Candidates are recognised by value, so survivors and repeats keep their observations for as
    long as the scenarios stay. One whose objective, or a constrained output, is ever infinite in
    the bad direction ranks last from then on.

    Use it in a ``with`` block if it has workers or a checkpoint.

    Parameters
    ----------
    model : callable or Simulator
        ``model(candidate, scenario)``, as in `select`. A simulator's own alternatives are unused.
    budget : int
        The most new replications for one generation.
    misordered : float
        A generation is ranked once this share, or less, of the comparisons between its top and
        the rest is expected to be wrong. With 0, each spends its whole budget.
    refresh_every : int or None
        Move to fresh scenarios after this many generations, so that the search does not fit
        itself to a few. Use 1 if candidates never recur. With None, only `refresh` does so.
    posterior, allocator : optional
        Strategies for the generations and for `finish`. The defaults for a generation make do with
        a single replication of a candidate, and a posterior of one's own gets at least two.
    stopping : StoppingRule, optional
        When a generation is ranked, in place of `misordered`. The budget still applies.
    maximize, objective, constraints, bounds, exact, controls, seed, **options
        As in `select`.

    Attributes
    ----------
    seed : int
        The seed that repeats the replications.

    Examples
    --------
    >>> def cost(x, scenario):
    ...     return (x - scenario.rng("target").normal(3)) ** 2
    >>> ranker = rs.Ranker(cost, budget=100, seed=1)
    >>> ranker.rank([9, 3, -5, 20], top=1).order[0]
    np.int64(1)
    >>> ranker.finish([2, 3, 4], delta=0.2).selected
    (3,)
    """

    def __init__(
        self,
        model: Callable[[Any, Scenario], Output] | Simulator,
        *,
        budget: int,
        misordered: float = 0.1,
        refresh_every: int | None = 3,
        maximize: bool = False,
        objective: str | Mapping[str, float] | None = None,
        constraints: Sequence[Constraint] = (),
        bounds: Mapping[str, tuple[float, float]] | None = None,
        exact: Sequence[str] = (),
        controls: bool | Mapping[str, float] = True,
        posterior: Posterior | None = None,
        allocator: Allocator | None = None,
        stopping: StoppingRule | None = None,
        seed: int | None = None,
        **options: Unpack[RunOptions],
    ) -> None:
        check_count("budget", budget)
        check_number("misordered", misordered, 0)
        if refresh_every is not None:
            check_count("refresh_every", refresh_every)
        question = Procedure(
            maximize=maximize,
            objective=objective,
            constraints=constraints,
            bounds=bounds,
            exact=exact,
            controls=controls,
        )
        with_strategies(question, "bayesian", posterior, allocator, stopping)  # Checks their types.
        self._strategies = generation.Strategies(posterior, allocator, stopping)
        self._evaluator = Evaluator(model, question, seed, options, repeats=math.inf)
        self._budget, self._misordered, self._refresh_every = budget, misordered, refresh_every
        self.seed = self._evaluator.seed
        self._age = 0
        self._leaders: list[list[Any]] = []

    @property
    def simulations(self) -> int:
        """The replications so far."""
        return self._evaluator.simulations

    @property
    def generations(self) -> int:
        """The generations so far."""
        return self._evaluator.generations

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the workers and release the checkpoint."""
        self._evaluator.close()

    def refresh(self) -> None:
        """Move to fresh scenarios, and forget the observations on the old ones."""
        self._age = 0
        self._evaluator.refresh()

    def rank(
        self, candidates: Iterable[Any], top: int | None = None, *, budget: int | None = None
    ) -> Ranking:
        """Rank one generation, taking most care over which are the best `top` (half by default).

        `budget` replaces the ranker's own for this generation.
        """
        distinct, positions = self._evaluator.distinct(candidates)
        if top is None:
            top = max(1, len(positions) // 2)
        if budget is None:
            budget = self._budget
        check_count("top", top)
        check_count("budget", budget)
        if self._age == self._refresh_every:
            self.refresh()
        ranking = generation.rank(
            self._evaluator, distinct, positions, top, budget, self._misordered, self._strategies
        )
        self._age += 1
        listed = list(distinct.values())
        finite = ranking.order[np.isfinite(ranking.means[ranking.order])]
        leaders = [listed[k] for k in dict.fromkeys(positions[finite])][:_FINALISTS]
        if leaders:
            self._leaders = [copy.deepcopy(leaders), *self._leaders[: _FINALISTS // 2 - 1]]
        return ranking

    def finish(
        self,
        finalists: Iterable[Any] | None = None,
        *,
        delta: float = 0.0,
        alpha: float = 0.05,
        guarantee: GuaranteeChoice = "bayesian",
        rare: float | None = None,
        stopping: StoppingRule | None = None,
        max_simulations: int | None = None,
        validation: int = 30,
    ) -> SearchResult:
        """Select among the finalists on fresh scenarios, then estimate the winner on others.

        Parameters
        ----------
        finalists : iterable, optional
            By default `finalists`.
        delta, alpha, guarantee, rare, stopping, max_simulations
            As in `select`, for the selection alone.
        validation : int
            Replications for the winner's estimate. They take no part in choosing it, which is
            what makes the estimate unbiased.
        """
        check_count("validation", validation, least=2)
        procedure = attrs.evolve(self._evaluator.question, delta=delta, alpha=alpha, rare=rare)
        posterior, allocator, _ = self._strategies
        procedure = with_strategies(procedure, guarantee, posterior, allocator, stopping)
        check_it_ends(
            attrs.evolve(procedure, stopping=within_limits(procedure.stopping, max_simulations))
        )
        if finalists is None:
            finalists = self.finalists
        distinct, _ = self._evaluator.distinct(finalists)
        self._age = 0
        final, estimate = finish(self._evaluator, distinct, procedure, max_simulations, validation)
        return outcome(self._evaluator, final, estimate, enough_for(final, max_simulations))

    @property
    def finalists(self) -> list[Any]:
        """The latest leaders, then the last generation's next; up to eight distinct ones."""
        if not self._leaders:
            raise InputError("There are no finalists yet: rank a finite candidate, or name them.")
        leaders = [each[0] for each in self._leaders] + self._leaders[0][1:]
        distinct, _ = self._evaluator.distinct(leaders)
        return list(self._evaluator.finite(distinct).values())[:_FINALISTS]
