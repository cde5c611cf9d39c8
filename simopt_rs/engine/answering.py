"""From the evidence to an answer: which alternatives to select, and which claims to make.

Where any one of several claims would do, the least doubtful is made.
"""

from collections.abc import Sequence

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Bools, Floats, Ints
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
from simopt_rs.targets.base import Selection, Target
from simopt_rs.targets.eligible import Choice, choose, last_of, selects_the_top

#: The share of α that a Bayesian answer may spend on making a Pareto set smaller by one.
_PRICE_OF_A_MEMBER = 0.1


def hypotheses(setting: Setting) -> int:
    """How many false claims a frequentist guarantee has to rule out (K)."""
    size, limits = setting.size, len(setting.constraints)
    if setting.objectives:
        return (size - 1) * (size + len(setting.objectives) - 2) + size * limits
    # Who competes depends on the estimated feasibility, which a target's own count cannot know.
    if limits and setting.target.best_m != 1:
        comparisons = size * (size - 1) // 2
    else:
        comparisons = setting.target.hypotheses(size)
    return comparisons + size * limits


def answer(
    setting: Setting, objectives: Sequence[Evidence], limits: Sequence[Evidence], listed: Bools
) -> Answer:
    """`listed` has an entry for each of the user's alternatives: False if it was set aside."""
    if len(objectives) == 1:
        return _targeted(setting.target, objectives[0], limits, listed)
    if setting.posterior.guarantee == "frequentist":
        share = 1 / max(hypotheses(setting), 1)
    else:
        share = _PRICE_OF_A_MEMBER
    spare = setting.alpha * share
    return pareto_answer(objectives, limits, spare)


def _targeted(
    target: Target, objective: Evidence, limits: Sequence[Evidence], listed: Bools
) -> Answer:
    """Apply the target among those that look feasible, and account for all the others."""
    means = objective.belief.means
    feasible = looks_feasible(limits, len(means))
    members, outsiders = np.flatnonzero(feasible), np.flatnonzero(~feasible)
    selection, assumption = _choose_from_the_list(target, means, members, listed)
    chosen, pairs = selection.indices, selection.pairs

    # An outsider is set aside as beaten (option 0), or as breaking any one of the limits.
    options = breach_doubts(limits, outsiders)
    if limits and selects_the_top(target, means, members, chosen):
        members = np.sort(chosen)  # Whatever they beat need not be judged for feasibility at all.
        if len(outsiders):
            front = last_of(selection)
            beats = np.stack(np.meshgrid(front, outsiders, indexing="ij"), axis=-1)
            beaten = objective.doubt(beats.reshape(-1, 2)).reshape(len(front), -1).sum(axis=0)
            # One that looks better stays unselected only because it looks infeasible.
            ahead = (means[outsiders] < means[chosen].max()) & (beaten >= 0.5)
            options[0] = np.where(ahead, np.inf, beaten)
            pairs = np.concatenate([pairs, beats[:, options.argmin(axis=0) == 0].reshape(-1, 2)])

    others = limit_claims(limits, members, outsiders, options.argmin(axis=0))
    claims = (Claims(objective, pairs, objective.doubt(pairs)), *others)
    return Answer(chosen, claims, assumption=assumption)


def _choose_from_the_list(target: Target, means: Floats, members: Ints, listed: Bools) -> Choice:
    """A target knows alternatives by their positions in the user's list, failed ones included."""
    if len(listed) == len(means):
        return choose(target, means, members)
    positions = np.flatnonzero(listed)
    all_means = np.full(len(listed), means.max())
    all_means[positions] = means
    selection, assumption = choose(target, all_means, positions[members])
    if not listed[selection.pairs].all():
        raise InputError(f"{target!r} compares with an alternative that has failed.")
    rows = listed.cumsum() - 1
    return Choice(Selection(rows[selection.indices], rows[selection.pairs]), assumption)
