"""How many scenarios it takes for a rare event not to be overlooked.

No method can weigh what it has not seen. A wrong winner is mostly one whose bad days have not come
yet, so it is the selection that needs a long look, with the rivals that could hide a difference.
"""

import math
from collections.abc import Sequence

import numpy as np

from simopt_rs.core.samples.pairing import Moments, Pairing
from simopt_rs.core.samples.samples import background_of
from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.default.skewness import has_favourable_tail, lone_jumps
from simopt_rs.default.tails import Tails, hidden_spread
from simopt_rs.engine.claims import Answer, Claims
from simopt_rs.posteriors.base import Setting
from simopt_rs.targets.question import Criterion

#: The frequentist guarantee has other uses for α, and lets an overlooked event have this share.
_FREQUENTIST_SHARE = 0.25
#: A limit that lies this many quartile ranges from an output's ordinary values is there for rare
#: events. These are looked for down to the chance below, unless `rare` is given.
_FAR, _RARE_AT_LIMITS = 8, 0.02
#: A row that has missed its long tail shows too little spread, so this multiple is assumed.
_WINDFALL = 4
#: Events that vary in size may have shown only their small ones. So a few lone jumps are taken as
#: a sign of others this many times as large, which may be the second number times as rare.
_LARGER, _RARER = 15, 4


def miss(setting: Setting) -> float:
    """The accepted chance of not meeting an event that is just common enough to count."""
    if setting.posterior.guarantee == "frequentist":
        return setting.alpha * _FREQUENTIST_SHARE
    return setting.alpha


def long_enough(setting: Setting, rare: float | None = None) -> int:
    """The scenarios on which an event of chance `rare`, by default the question's, shows."""
    rare = rare or setting.rare or setting.posterior.rare or 1
    if rare == 1:
        return 0
    return math.ceil(-math.log(miss(setting)) / rare)


def needs_watching(setting: Setting, criterion: Criterion) -> bool:
    """Not if the output is exact, or if the proof covers whatever its bounds allow."""
    proved = criterion.output in setting.bounds and setting.posterior.guarantee == "frequentist"
    return not proved and criterion.output not in setting.exact


class Lacking:
    """The replications that each alternative lacks, worked out when first asked for."""

    def __init__(self, setting: Setting, answer: Answer) -> None:
        self._setting, self._answer = setting, answer
        self._found: Ints | None = None

    def __call__(self) -> Ints:
        if self._found is None:
            setting, (selected, claims, _) = self._setting, self._answer
            watched = [each for each in claims if needs_watching(setting, each.evidence.criterion)]
            counts = claims[0].evidence.samples.counts
            goals = counts
            if long_enough(setting):
                goals = _goals(setting, selected, watched)
            self._found = np.maximum(goals - counts, 0)
        return self._found


def _goals(setting: Setting, selected: Ints, watched: Sequence[Claims]) -> Ints:
    enough, goals = long_enough(setting), np.zeros(setting.size + 1, dtype=np.intp)
    for (criterion, samples, belief, _), pairs, _ in watched:
        if not len(pairs):
            continue
        goals[selected] = np.maximum(goals[selected], enough)
        pairing, (first, second) = Pairing(samples), pairs.T
        room = np.maximum(criterion.margin + belief.means[second] - belief.means[first], 0)
        paired = pairing.differences(first, second)
        if criterion.level is None:
            unmet = Tails(pairing, background_of(samples)).unmet(first, second)
            spread = _spread(setting, pairing, pairs, paired, closest=int(room.argmin()))
            wanted = np.minimum(_to_rule_out(setting, room, unmet, spread), enough)
        else:
            far = far_from_the_limit(pairing, first, room)
            longer = long_enough(setting, setting.rare or _RARE_AT_LIMITS)
            wanted = np.where(far, float(max(enough, longer)), 0.0)
        lone = np.maximum(lone_jumps(paired), lone_jumps(pairing.rows)[first])
        larger = np.minimum(_to_rule_out(setting, room, _LARGER * lone), _RARER * enough)
        wanted = np.maximum(wanted, larger)
        np.maximum.at(goals, pairs, wanted.round().astype(np.intp)[:, None])
    return goals[:-1]


def far_from_the_limit(pairing: Pairing, first: Ints, room: Floats) -> Bools:
    """Which claims about a limit could only be wrong through events that have hardly been seen."""
    # To be wrong, a breach needs a jump beyond all that the output has shown so far.
    observed, breach = (
        pairing.values[: pairing.segments.starts[-1]],
        first == len(pairing.counts) - 1,
    )
    return room > np.where(breach, np.ptp(observed), _FAR * pairing.quartile_ranges[first])


def _spread(
    setting: Setting, pairing: Pairing, pairs: Ints, paired: Moments, closest: int
) -> Floats:
    """The spread in which each pair could be hiding an event."""
    rows, (first, second) = pairing.rows, pairs.T
    sd: Floats = np.sqrt(rows.squares / rows.n)
    if has_favourable_tail(rows):  # Then a rival's good days may not have come yet.
        return np.asarray(_WINDFALL * np.maximum(sd[first], sd[second]))
    if setting.independent:
        return np.zeros(len(first))
    spread = hidden_spread(pairing, first, second, paired)
    # On scenarios that only the selection has run, its bad days pass for everyone's. One rival
    # beside it is enough to tell.
    spread[closest] = sd[first[closest]]
    return spread


def _to_rule_out(setting: Setting, room: Floats, jump: Floats, spread: Floats | int = 0) -> Floats:
    """The scenarios on which an event would show, if common enough to move a pair by `room`.

    At a chance of p, a jump J moves it by pJ, and an event that hides in a spread σ by σ√p at most.
    """
    room = np.maximum(room, 1e-9 * np.maximum(jump, spread) + np.finfo(float).tiny)
    return np.asarray(-math.log(miss(setting)) * np.maximum(jump / room, (spread / room) ** 2))
