"""Saying where jumps have lowered a confidence, or could still overturn it."""

from collections.abc import Callable, Iterator

import attrs
import numpy as np

from simopt_rs.core.samples.pairing import Pairing
from simopt_rs.core.samples.samples import Samples, view
from simopt_rs.core.student import StudentT
from simopt_rs.default.tails import Tails
from simopt_rs.posteriors.base import Setting
from simopt_rs.posteriors.belief import Belief
from simopt_rs.posteriors.state import State

#: How many of the most doubtful claims are tried with a further jump.
_CLOSEST_PAIRS = 5
#: A loss of confidence that is worth an explanation.
_NOTICEABLE = 0.02
#: Stands in for the minimum sample size of a run that has none.
_USUAL_MINIMUM = 40


def about_jumps(state: State, setting: Setting, fit: Callable[[Samples], Belief]) -> Iterator[str]:
    """The warnings on one output. `fit` is that of the default posterior."""
    if not len(state.doubts):
        return
    # A run that went on until it was sure has paid for others' jumps in simulations.
    if setting.existing_data or not state.confident:
        yield from _others_jumps(state, fit)
    # At the minimum sample size, the confidence already allows for the jumps that were seen.
    is_short = not state.samples.context.minimum_sample_size or state.lacking.any()
    if state.confident and is_short and not state.belief.distribution_free:
        yield from _few_large_values(state)


def _others_jumps(state: State, fit: Callable[[Samples], Belief]) -> Iterator[str]:
    """Say so if the most doubtful claim would be much surer but for a third alternative's jumps."""
    samples, context = state.samples, state.samples.context
    first, second = state.selection.pairs[state.doubts.argmax()].tolist()
    source = Tails(Pairing(samples), context).tail_source(first, second)
    if source is None:
        return
    among_all = state.belief.dominance(first, second, state.delta)
    if among_all != fit(samples).dominance(first, second, state.delta):
        return  # The doubt is another posterior's, and has other reasons.
    rows = sorted([first, second])
    two = view([samples[k] for k in rows], samples.counts[rows], ("", ""), context.uncontrolled())
    alone = fit(two).dominance(rows.index(first), rows.index(second), state.delta)
    if 1 - among_all > 2 * (1 - alone) + _NOTICEABLE:
        names = [_name(samples, row) for row in (first, second, source)]
        yield (
            f"{names[2]} has sudden jumps in {context.output!r}, and the confidence allows for "
            f"the like in the others. That takes the comparison of {names[0]} with {names[1]} from "
            f"{min(alone, 0.99):.0%} to {among_all:.0%}. If only {names[2]} can jump, leave it out."
        )


def _few_large_values(state: State) -> Iterator[str]:
    """Complain if a close claim rests on so few large values that one more would undo it."""
    samples, context = state.samples, state.samples.context
    closest = np.argsort(-state.doubts, kind="stable")[:_CLOSEST_PAIRS]
    first, second = state.selection.pairs[closest].T
    pairing = Pairing(samples)
    paired = pairing.differences(first, second)
    if not context.minimum_sample_size:
        context = attrs.evolve(context, minimum_sample_size=_USUAL_MINIMUM)
    penalty, inflation = Tails(pairing, context).penalty(first, second, paired)
    found = state.belief.difference(first, second)
    with_more_jumps = StudentT(found.location + 2 * penalty, found.variance + inflation, found.dof)
    rise = with_more_jumps.exceeds(state.delta) - found.exceeds(state.delta)
    worst = int(rise.argmax())
    if rise[worst] > max(2 * state.alpha, 0.1):
        names = [_name(samples, row) for row in (first[worst], second[worst])]
        yield (
            f"The comparison of {names[0]} with {names[1]} rests on {paired.n[worst]:,} scenarios, "
            "and the output has jumps or a long tail that a few more could bring out. The "
            f"confidence may be too high: raise n0 to about {3 * paired.n[worst]:,}, or make each "
            "replication longer."
        )


def _name(samples: Samples, row: int) -> str:
    if samples.context.limit_row and row == len(samples) - 1:
        return f"the limit on {samples.context.output!r}"
    return repr(samples.labels[row])
