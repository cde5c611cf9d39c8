"""How many simulations a selection among these finalists takes, judged from an unfinished one."""

import math

import numpy as np

from simopt_rs.api.result import Result

#: What a guarantee needs beyond the square of the normal quantile.
_EXTRA_SQUARES = {"frequentist": 8.0}
#: A suggestion should mostly do, and should be worth another run.
_SAFETY = 1.5


def forecast(result: Result, *, tied: bool = False) -> float:
    """The simulations in all at which its claims would be sure; infinite if one may never be.

    A standard error falls with the root of the replications. An observed lead is trusted only
    beyond one standard error, as the finalists of a search tend to be nearly tied. With `tied` it
    is not trusted at all, as for the closer finalists that a longer search would have.
    """
    from scipy.special import ndtri

    assessment = result._assessed
    states, counts = assessment.states.values(), result.counts
    claims = max(1, sum(len(state.doubts) for state in states))
    extra = _EXTRA_SQUARES.get(result.guarantee, 0)
    threshold = ndtri(result.procedure.alpha / claims) ** 2 + extra
    # The last entry is for the row that stands for a constraint's limit.
    needs = np.append(counts + assessment.state.lacking, 0.0)
    for state in states:
        first, second = state.selection.pairs[state.doubts > state.allowance].T
        if not len(first):
            continue
        if not state.delta:
            return math.inf
        difference = state.belief.difference(first, second)
        error = np.sqrt(difference.variance)
        room = np.full(len(first), state.delta)
        if not tied:
            room = room + np.maximum(-difference.location - error, 0)
        shared = np.minimum(state.counts[first], state.counts[second])
        for rows in (first, second):
            np.maximum.at(needs, rows, shared * threshold * (error / room) ** 2)
    return float(needs[:-1].sum())


def enough_for(
    result: Result, budget: int | None, share: float = 1.0, *, tied: bool = False
) -> int | None:
    """A round budget in place of one that fell short, if the selection gets this `share` of it."""
    if result.converged or budget is None:
        return None
    needed = forecast(result, tied=tied)
    if math.isinf(needed):
        return None
    return rounded_up(_SAFETY * max(needed / share, budget))


def rounded_up(budget: float) -> int:
    """To two digits, as a suggestion is no more precise."""
    unit = 10 ** max(0, math.floor(math.log10(budget)) - 1)
    return int(math.ceil(budget / unit) * unit)
