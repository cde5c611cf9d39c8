"""Ranking one generation."""

import attrs
import numpy as np

from simopt_rs.api.procedure import Procedure
from simopt_rs.api.result import Result
from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats, Ints
from simopt_rs.search.evaluator import Evaluator, Labelled
from simopt_rs.search.ranking.pooled import FewMisorderings, PooledPosterior
from simopt_rs.search.results import Ranking
from simopt_rs.stopping.confidence import PosteriorBound
from simopt_rs.stopping.limits import MaxSimulations
from simopt_rs.targets.ranks import Best

#: The first stage of a generation with constraints, which need each candidate's own variance.
_CONSTRAINED_N0 = 3


def rank(
    evaluator: Evaluator,
    candidates: Labelled,
    positions: Ints,
    top: int,
    budget: int,
    misordered: float,
) -> Ranking:
    """Rank the generation whose members are at these `positions` among the candidates."""
    question, limit = evaluator.question, evaluator.simulations + budget
    best = max(1, round(min(1, top / len(positions)) * len(candidates)))
    n0 = 1
    if question.constraints:
        n0 = _CONSTRAINED_N0

    def plan(counts: Ints) -> Procedure:
        left = limit - evaluator.simulations
        needed = int(np.maximum(n0 - counts, 0).sum())
        if needed > left:
            raise InputError(
                f"A budget of {budget:,} does not cover this generation, whose new candidates "
                f"need {needed:,} replications to be ranked at all."
            )
        procedure = attrs.evolve(question, target=Best(min(best, len(counts))), rare=1)
        spent = MaxSimulations(int(counts.sum()) + left)
        if question.constraints:
            return attrs.evolve(procedure, n0=n0, alpha=0.5, stopping=PosteriorBound() | spent)
        stopping = FewMisorderings(misordered) | spent
        return attrs.evolve(procedure, posterior=PooledPosterior(), stopping=stopping)

    result = evaluator.compare(candidates, plan, f"generation {evaluator.generations + 1}")
    evaluator.generations += 1
    finite = np.array([label not in evaluator.infinite for label in candidates])
    scores, counts = np.zeros(len(finite)), np.zeros(len(finite), np.intp)
    means = np.full(len(finite), np.inf)
    if question.maximize:
        means = -means
    if result:
        own = _scores(result)
        scores[finite] = own
        means[finite] = result.means
        counts[finite] = result.counts
        scores[~finite] = own.max() + _step(own)
    order = np.argsort(scores[positions], kind="stable")
    return Ranking(order, scores[positions], means[positions], counts[positions])


def _scores(result: Result) -> Floats:
    """The means signed for minimising, with the infeasible last, in the order of their excess."""
    if result.procedure.maximize:
        scores = -result.means
    else:
        scores = result.means
    excess = np.zeros(len(scores))
    for each in result.procedure.constraints:
        beyond = each.sign * (result.estimates(each.output)[:, 0] - each.limit)
        excess += np.maximum(beyond, 0) / (np.abs(beyond).max() or 1)
    return np.where(result.feasible, scores, scores.max() + _step(scores) * (1 + excess))


def _step(scores: Floats) -> float:
    """A clear distance, in the units of these scores."""
    return float(np.ptp(scores) or abs(scores[0]) or 1)
