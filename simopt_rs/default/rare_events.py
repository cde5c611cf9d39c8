"""The sample sizes that keep a rare event from being overlooked.

No method can weigh what it has not seen. A wrong winner is mostly one whose bad days have not come
yet. So the selection gets the minimum sample size, and so do rivals that could hide a difference.
"""

import numpy as np

from simopt_rs.core.samples.pairing import Moments, Pairing
from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.default import constants
from simopt_rs.default.skewness import has_favourable_tail, lone_jumps
from simopt_rs.default.tails import Tails, hidden_spread
from simopt_rs.posteriors.base import Setting
from simopt_rs.posteriors.rarity import expected_events, minimum_sample_size
from simopt_rs.posteriors.state import State


def minimum_counts(state: State, setting: Setting) -> Ints:
    """The replications that each row needs for the claims about one output."""
    samples, pairs = state.samples, state.selection.pairs
    counts = np.zeros(len(samples), dtype=np.intp)
    minimum = samples.context.minimum_sample_size
    if not minimum or not len(pairs):
        return counts
    counts[state.selection.indices] = minimum

    pairing, (first, second) = Pairing(samples), pairs.T
    paired = pairing.differences(first, second)
    # How far each difference can move before its claim is wrong.
    room = np.maximum(state.delta + state.means[second] - state.means[first], 0)
    if samples.context.limit_row:
        at_far_limit = minimum_sample_size(setting, setting.rare or constants.RARE_AT_FAR_LIMIT)
        is_far = _is_far_from_the_limit(pairing, first, room)
        wanted = np.where(is_far, float(max(minimum, at_far_limit)), 0.0)
    else:
        unseen = Tails(pairing, samples.context).unseen_jump(first, second)
        spread = _hiding_spread(setting, pairing, pairs, paired, closest=int(room.argmin()))
        wanted = np.minimum(_to_rule_out(setting, room, unseen, spread), minimum)

    lone = np.maximum(lone_jumps(paired), lone_jumps(pairing.rows)[first])
    for_larger_jumps = _to_rule_out(setting, room, constants.LONE_JUMP_GROWTH * lone)
    wanted = np.maximum(wanted, np.minimum(for_larger_jumps, constants.LONE_JUMP_SAMPLE * minimum))
    np.maximum.at(counts, pairs, wanted.round().astype(np.intp)[:, None])
    return counts


def _is_far_from_the_limit(pairing: Pairing, first: Ints, room: Floats) -> Bools:
    """Which claims about a limit could only be wrong through events that have hardly been seen."""
    observed = pairing.values[: pairing.segments.starts[-1]]
    claims_a_breach = first == len(pairing.counts) - 1
    # To be wrong, a breach needs a jump beyond all that the output has shown so far.
    far = constants.FAR_LIMIT * pairing.quartile_ranges[first]
    return room > np.where(claims_a_breach, np.ptp(observed), far)


def _hiding_spread(
    setting: Setting, pairing: Pairing, pairs: Ints, paired: Moments, closest: int
) -> Floats:
    """The standard deviation in which each pair could be hiding an event."""
    rows, (first, second) = pairing.rows, pairs.T
    sd: Floats = np.sqrt(rows.squares / rows.n)
    if has_favourable_tail(rows):  # Then a rival's good days may not have come yet.
        return np.asarray(constants.FAVOURABLE_TAIL_SPREAD * np.maximum(sd[first], sd[second]))
    if setting.independent:
        return np.zeros(len(first))
    spread = hidden_spread(pairing, first, second, paired)
    # A bad day on a scenario that only the selection has run is put down to the scenario, and not
    # to the selection. Running the closest rival there too tells which it is.
    spread[closest] = sd[first[closest]]
    return spread


def _to_rule_out(setting: Setting, room: Floats, jump: Floats, spread: Floats | int = 0) -> Floats:
    """The scenarios on which an event would show, if common enough to move a pair by `room`.

    At a chance of p, a jump J moves it by pJ, and an event that hides in a spread σ by σ√p at most.
    """
    room = np.maximum(room, 1e-9 * np.maximum(jump, spread) + np.finfo(float).tiny)
    return np.asarray(expected_events(setting) * np.maximum(jump / room, (spread / room) ** 2))
