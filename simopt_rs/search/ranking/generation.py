"""Ranking one generation."""

from typing import NamedTuple

import attrs
import numpy as np

from simopt_rs.allocators.base import Allocator
from simopt_rs.api.presets import with_strategies
from simopt_rs.api.procedure import Procedure
from simopt_rs.api.result import Result
from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats, Ints
from simopt_rs.posteriors.base import Posterior
from simopt_rs.search.evaluator import Evaluator, Labelled
from simopt_rs.search.ranking.pooled import FewMisorderings, PooledPosterior
from simopt_rs.search.results import Ranking
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.stopping.limits import MaxSimulations
from simopt_rs.targets.ranks import Best

#: The first stage of a generation with constraints, which need each candidate's own variance.
_CONSTRAINED_N0 = 3


class Strategies(NamedTuple):
    """Those that the user has given."""

    posterior: Posterior | None
    allocator: Allocator | None
    stopping: StoppingRule | None


def rank(
    evaluator: Evaluator,
    candidates: Labelled,
    positions: Ints,
    top: int,
    budget: int,
    misordered: float,
    own: Strategies,
) -> Ranking:
    """Rank the generation whose members are at these `positions` among the candidates."""
    question, limit = evaluator.question, evaluator.simulations + budget
    best = max(1, round(min(1, top / len(positions)) * len(candidates)))
    n0 = 1
    if question.constraints:
        n0 = _CONSTRAINED_N0
    elif own.posterior is not None:
        n0 = 2

    def plan(counts: Ints) -> Procedure:
        left = limit - evaluator.simulations
        needed = _needed_for(n0, counts)
        if needed > left:
            raise InputError(
                f"A budget of {budget:,} does not cover this generation, whose new candidates "
                f"need {needed:,} replications to be ranked at all."
            )
        procedure = attrs.evolve(question, target=Best(min(best, len(counts))), rare=1)
        procedure = with_strategies(procedure, "bayesian", own.posterior, own.allocator)
        if question.constraints:
            procedure = attrs.evolve(procedure, n0=n0, alpha=0.5)
        else:
            procedure = attrs.evolve(procedure, stopping=FewMisorderings(misordered))
        if own.posterior is not None:
            wanted = range(n0, own.posterior.first_stage(len(counts)) + 1)
            affordable = (each for each in wanted if _needed_for(each, counts) <= left)
            procedure = attrs.evolve(procedure, n0=max(affordable, default=n0))
        elif not question.constraints:
            procedure = attrs.evolve(procedure, posterior=PooledPosterior())
        spent = MaxSimulations(int(counts.sum()) + left)
        return attrs.evolve(procedure, stopping=(own.stopping or procedure.stopping) | spent)

    result = evaluator.compare(candidates, plan, f"generation {evaluator.generations + 1}")
    evaluator.generations += 1
    finite = np.array([label not in evaluator.infinite for label in candidates])
    scores, counts = np.zeros(len(finite)), np.zeros(len(finite), np.intp)
    means = np.full(len(finite), np.inf)
    if question.maximize:
        means = -means
    if result:
        scored = _scores(result)
        scores[finite] = scored
        means[finite] = result.means
        counts[finite] = result.counts
        scores[~finite] = scored.max() + _step(scored)
    order = np.argsort(scores[positions], kind="stable")
    return Ranking(order, scores[positions], means[positions], counts[positions])


def _needed_for(n0: int, counts: Ints) -> int:
    return int(np.maximum(n0 - counts, 0).sum())


def _scores(result: Result) -> Floats:
    """The means signed for minimising, with the infeasible last, in the order of their excess."""
    scores = result.objectives[0].sign * _smoothed(result, result.objective)
    excess = np.zeros(len(scores))
    for each in result.procedure.constraints:
        beyond = each.sign * (_smoothed(result, each.output) - each.limit)
        excess += np.maximum(beyond, 0) / (np.abs(beyond).max() or 1)
    return np.where(result.feasible, scores, scores.max() + _step(scores) * (1 + excess))


def _smoothed(result: Result, name: str) -> Floats:
    """The estimates, but with no steps in a percentile: a search needs a slope to follow."""
    if any(map(any, result._table(name).steps)):
        return result.samples_of(name).means
    return result.estimates(name)[:, 0]


def _step(scores: Floats) -> float:
    """A clear distance, in the units of these scores."""
    return float(np.ptp(scores) or abs(scores[0]) or 1)
