"""Answers to further questions, from a run's last assessment."""

from bisect import bisect_left

import numpy as np
import scipy

from simopt_rs.core.samples.samples import with_context
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Floats, Guarantee, Ints
from simopt_rs.engine.assessment import Assessment
from simopt_rs.engine.claims import Evidence, bound, looks_feasible
from simopt_rs.engine.stepped.belief import SteppedBelief
from simopt_rs.posteriors.state import reaches

_LIKELIEST = 300
_DRAWS = 10_000
_LEADERS = 5
_DECIDING = 10


def control_factor(assessment: Assessment) -> float:
    """The closest claims' variances without controls over those with them, weighted by doubt."""
    setting, logs, weights = assessment.setting, [], []
    for evidence, pairs, doubts in assessment.answer.claims:
        samples, belief = evidence.samples, evidence.belief
        # The variance of a percentile's steps is no measure of the precision behind it.
        if not (belief.uses_controls and len(pairs)) or isinstance(belief, SteppedBelief):
            continue
        closest = np.argsort(-doubts, kind="stable")[:_DECIDING]
        uncontrolled = with_context(samples, samples.context.uncontrolled())
        bare = setting.posterior.update(None, uncontrolled, setting)
        without, used = (each.difference(*pairs[closest].T).variance for each in (bare, belief))
        noisy = (used > 0) & (without > 0)
        logs += np.log(without[noisy] / used[noisy]).tolist()
        weights += (doubts[closest][noisy] + 1e-300).tolist()
    if not logs:
        return 1.0
    return float(np.exp(np.average(logs, weights=weights)))


def bounds(distribution: StudentT, sign: int, alpha: float) -> Floats:
    """Rows of estimate, low and high, in the user's sign."""
    centre, half = sign * distribution.location + 0.0, distribution.half_width(alpha)
    return np.column_stack([centre, centre - half, centre + half])


def contenders(assessment: Assessment, guarantee: Guarantee) -> tuple[int, ...]:
    """Rule out as many alternatives as a confidence of 1 − α allows."""
    state = assessment.state
    order = np.argsort(state.means, kind="stable")
    if guarantee == "none":
        return tuple(order.tolist())
    if guarantee == "indifference-zone":
        eliminated = state.selection.second[state.doubts <= state.allowance]
        return tuple(order[~np.isin(order, eliminated)].tolist())
    doubts = _doubts_of_exclusion(assessment)
    alpha, size, limits = state.alpha, len(doubts), len(assessment.limits)
    weakest = np.argsort(doubts, kind="stable")

    def too_many(excluded: int) -> bool:
        hypotheses = max(1, size - 1 + size * limits)
        return not reaches(
            bound([doubts[weakest[:excluded]]], guarantee, alpha, hypotheses)[0], alpha
        )

    out = weakest[: bisect_left(range(size + 1), True, key=too_many) - 1]
    kept = order[~np.isin(order, out)]
    return tuple(kept[np.argsort(-doubts[kept], kind="stable")].tolist())


def _doubts_of_exclusion(assessment: Assessment) -> Floats:
    """For each alternative, the doubt that it is infeasible or worse than a feasible leader."""
    size = len(assessment.state.samples)
    everyone, limit_row = np.arange(size), np.full(size, size)
    doubts, unfit = np.ones(size), np.zeros(size)
    for limit in assessment.limits:
        margin = limit.criterion.margin
        doubts = np.minimum(doubts, limit.bare_doubt(limit_row, everyone, margin))
        # A leader rules others out only if it meets the limit itself, with no tolerance.
        unfit += limit.bare_doubt(everyone, limit_row, -margin)
    objective = assessment.objectives[0]
    order = np.argsort(objective.belief.means, kind="stable")
    for leader in order[looks_feasible(assessment.limits, size)[order]][:_LEADERS]:
        behind = objective.belief.means > objective.belief.means[leader]
        beaten = objective.bare_doubt(np.full(behind.sum(), leader), everyone[behind], 0.0)
        doubts[behind] = np.minimum(doubts[behind], beaten + unfit[leader])
    return doubts


def probability_best(assessment: Assessment) -> Floats:
    """The share of posterior draws in which each alternative is the best feasible one."""
    state = assessment.state
    size, belief = len(state.samples), state.belief
    members = np.lexsort((belief.means, -_doubts_of_exclusion(assessment)))[:_LIKELIEST]
    rng = np.random.default_rng(0)
    anchor = members[state.counts[members].argmax()]
    draws = _draw_differences(assessment.objectives[0], members, anchor, rng)
    for limit in assessment.limits:
        draws[_draw_differences(limit, members, size, rng) > 0] = np.inf
    winners = (draws == draws.min(axis=1, keepdims=True)) & np.isfinite(draws)
    shares = np.zeros(size)
    shares[members] = (winners / np.maximum(winners.sum(axis=1, keepdims=True), 1)).mean(axis=0)
    return shares


def _draw_differences(
    evidence: Evidence, members: Ints, anchor: int, rng: np.random.Generator
) -> Floats:
    """Joint draws of each member's mean minus the anchor's: Student margins, normal copula."""
    size, belief = len(members), evidence.belief
    margins = belief.difference(members, np.full(size, anchor))
    first, second = np.triu_indices(size, 1)
    apart = np.zeros((size, size))
    apart[first, second] = belief.difference(members[first], members[second]).variance
    covariance = (margins.variance[:, None] + margins.variance - apart - apart.T) / 2
    sd = np.sqrt(margins.variance)
    unit = np.divide(1, sd, out=np.zeros(size), where=sd > 0)
    values, vectors = np.linalg.eigh(np.clip(covariance * unit[:, None] * unit, -1, 1))
    root = vectors * np.sqrt(np.maximum(values, 0))
    root /= np.maximum(np.linalg.norm(root, axis=1, keepdims=True), 1e-300)
    draws = rng.standard_normal((_DRAWS, size)) @ root.T
    knots = np.linspace(-5, 5, 101)
    quantiles = scipy.special.stdtrit(
        np.broadcast_to(margins.dof, size)[:, None], scipy.special.ndtr(knots)
    )
    for column, table in zip(draws.T, quantiles, strict=True):
        column[:] = np.interp(column, knots, table)
    return np.asarray(margins.location + evidence.error_factors(members, anchor) * sd * draws)
