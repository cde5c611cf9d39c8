"""What each kind of strategy must keep to. Each function gives a sentence for each fault."""

from collections.abc import Iterator, Mapping
from typing import get_args

import attrs
import numpy as np

from simopt_rs.api.checking import check
from simopt_rs.core.types import Floats, Guarantee
from simopt_rs.posteriors.base import Posterior
from simopt_rs.posteriors.state import State
from simopt_rs.simulators.base import Simulator, wrapped_by
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.targets.base import Target, checked_selection
from simopt_rs.targets.eligible import is_symmetric


def of_target(target: Target, means: Floats) -> Iterator[str]:
    given = means.copy()
    selection = checked_selection(target, given)
    chosen = selection.indices.tolist()
    if not np.array_equal(given, means):
        yield "select changes the means that it is given."
    if len(set(chosen)) < len(chosen) or min([*chosen, *selection.pairs.flat], default=0) < 0:
        yield f"select must name distinct positions from 0 up, but gave {selection}."
    if (means[selection.first] > means[selection.second]).any():
        yield "select lists a pair (i, j) whose i has the higher mean. The lower one comes first."
    if target.best_m is not None and sorted(chosen) != sorted(means.argsort()[: target.best_m]):
        yield f"best_m is {target.best_m}, but select does not choose the best {target.best_m}."
    if target.refers_to == "ranks" and not is_symmetric(target, means, np.arange(len(means))):
        yield "refers_to is 'ranks', but the selection depends on the order of the alternatives."
    if any(
        _matters(target, means, row) for row in set(range(len(means))) - {*selection.pairs.flat}
    ):
        yield "The selection depends on an alternative that is in none of its pairs."
    if len(selection.pairs) and not target.hypotheses(len(means)) >= 1:
        yield "hypotheses must be at least 1."


def _matters(target: Target, means: Floats, row: int) -> bool:
    """Whether another mean for this alternative would select others."""
    chosen = set(target.select(means.copy()).indices)
    for extreme in (means.min() - 1, means.max() + 1):
        moved = np.where(np.arange(len(means)) == row, extreme, means)
        if set(target.select(moved).indices) != chosen:
            return True
    return False


def of_posterior(posterior: Posterior) -> Iterator[str]:
    if posterior.guarantee not in get_args(Guarantee):
        yield f"guarantee must be one of {get_args(Guarantee)}, not {posterior.guarantee!r}."


def of_belief(state: State) -> Iterator[str]:
    belief, first, second = state.belief, state.selection.first, state.selection.second
    if not ((state.doubts >= 0) & (state.doubts <= 1)).all():
        yield f"Doubts must be from 0 to 1, but are {state.doubts}."
    if not (belief.variances >= 0).all():
        yield f"Variances must not be negative or NaN, but are {belief.variances}."
    forth, back = belief.difference(first, second), belief.difference(second, first)
    if not np.allclose(forth.location, -back.location):
        yield "difference(i, j) is not the negative of difference(j, i)."
    if belief.reported().location.shape != belief.means.shape:
        yield "reported must give an entry for each row."


def of_stopping_rule(rule: StoppingRule, state: State) -> Iterator[str]:
    if not state.lacking.any() or rule.is_settled(state) or rule.should_stop(state):
        return
    if rule.should_stop(attrs.evolve(state, lacking=None)):
        yield (
            "It waits for state.lacking, which is served only once is_settled returns True. "
            "Override is_settled with the rest of the rule's condition."
        )


def of_simulator(simulator: Simulator) -> Iterator[str]:
    yield from check(simulator, seed=1).problems
    for inner in wrapped_by(simulator):
        if inner.maximize and not any("maximize" in each for each in _own_attributes(simulator)):
            yield f"Its {type(inner).__name__} has maximize=True, and it does not set maximize."
        if inner.model_digest() and not simulator.model_digest():
            yield (
                f"It does not forward model_digest of its {type(inner).__name__}, so a checkpoint "
                "would not notice a change in that model."
            )


def _own_attributes(simulator: Simulator) -> list[Mapping[str, object]]:
    """Those of the instance and of its classes, but not the defaults of `Simulator`."""
    classes = [kind for kind in type(simulator).__mro__ if kind is not Simulator]
    return [vars(simulator), *map(vars, classes)]
