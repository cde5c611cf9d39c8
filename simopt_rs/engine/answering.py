"""From the evidence to an answer: which alternatives to select, and which claims to make.

Where any one of several claims would do, the least doubtful is made.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.claims import (
    Answer,
    Claims,
    Evidence,
    breach_doubts,
    limit_claims,
    looks_feasible,
)
from simopt_rs.engine.pareto import pareto_answer
from simopt_rs.posteriors.base import Setting
from simopt_rs.targets.base import Selection, Target, checked_selection
from simopt_rs.targets.ranks import Best, Rank, RankSet

#: The share of α that a Bayesian answer may spend on making a Pareto set smaller by one.
_PRICE_OF_A_MEMBER = 0.1


def hypotheses(setting: Setting) -> int:
    """How many false claims a frequentist guarantee has to rule out (K)."""
    size, limits = setting.size, len(setting.constraints)
    if setting.objectives:
        return (size - 1) * (size + len(setting.objectives) - 2) + size * limits
    # Who competes depends on the estimated feasibility, which a target's own count cannot know.
    if limits and setting.target != Best(1):
        comparisons = size * (size - 1) // 2
    else:
        comparisons = setting.target.hypotheses(size)
    return comparisons + size * limits


def answer(setting: Setting, objectives: Sequence[Evidence], limits: Sequence[Evidence]) -> Answer:
    if len(objectives) == 1:
        return _targeted(setting.target, objectives[0], limits)
    if setting.posterior.guarantee == "frequentist":
        share = 1 / max(hypotheses(setting), 1)
    else:
        share = _PRICE_OF_A_MEMBER
    spare = setting.alpha * share
    return pareto_answer(objectives, limits, spare)


def _targeted(target: Target, objective: Evidence, limits: Sequence[Evidence]) -> Answer:
    """Apply the target among those that look feasible, and account for all the others."""
    means = objective.belief.means
    feasible = looks_feasible(limits, len(means))
    members, outsiders = np.flatnonzero(feasible), np.flatnonzero(~feasible)
    selection, complete = _select_among(target, means, members)
    chosen, pairs = selection.indices, selection.pairs

    # An outsider is set aside as beaten (option 0), or as breaking any one of the limits.
    options = breach_doubts(limits, outsiders)
    if complete and isinstance(target, Best | Rank) and target.m is not None:
        members = np.sort(chosen)  # Whatever they beat need not be judged for feasibility at all.
        if len(outsiders):
            if isinstance(target, Rank):
                front = chosen[-1:]
            else:
                front = chosen
            beats = np.stack(np.meshgrid(front, outsiders, indexing="ij"), axis=-1)
            beaten = objective.doubt(beats.reshape(-1, 2)).reshape(len(front), -1).sum(axis=0)
            # One that looks better stays unselected only because it looks infeasible.
            ahead = (means[outsiders] < means[chosen[-1]]) & (beaten >= 0.5)
            options[0] = np.where(ahead, np.inf, beaten)
            pairs = np.concatenate([pairs, beats[:, options.argmin(axis=0) == 0].reshape(-1, 2)])

    others = limit_claims(limits, members, outsiders, options.argmin(axis=0))
    return Answer(chosen, (Claims(objective, pairs, objective.doubt(pairs)), *others))


def _select_among(target: Target, means: Floats, members: Ints) -> tuple[Selection, bool]:
    """Apply the target to a subset; if that is too small for it, take the whole subset."""
    if len(members) == len(means):
        return checked_selection(target, means), True
    if not len(members):
        return Selection([], []), False
    if not isinstance(target, RankSet):
        # Other targets may refer to positions, so the infeasible stay in place, as the worst.
        inside = np.isin(np.arange(len(means)), members)
        worst = means.max() + (np.ptp(means) or np.abs(means).max() or 1)
        whole = checked_selection(target, np.where(inside, means, worst))
        pairs = whole.pairs[inside[whole.pairs].all(axis=1)]
        return Selection(whole.indices[inside[whole.indices]], pairs), True
    complete = True
    try:
        target.check(len(members))
    except InputError:
        complete = False
        if isinstance(target, Rank):
            target = attrs.evolve(target, m=None)
        else:
            target = Best(len(members))
    local = checked_selection(target, means[members])
    return Selection(members[local.indices], members[local.pairs]), complete
