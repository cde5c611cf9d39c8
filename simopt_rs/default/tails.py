"""What a pair of alternatives may not have shown yet.

An average of n values misleads when the scenarios that matter most are missing from it. So each
claim allows for one more scenario, on which it goes wrong by a *jump* J: the largest that the data
of any alternative give reason to expect. That adds a bias penalty of J/n to the estimate, and
inflates its variance by (J/n)². Normal output gives no such reason, and so has no penalty.
"""

import numpy as np

from simopt_rs.core.samples.pairing import Moments, Pairing, Segments
from simopt_rs.core.samples.samples import FitContext
from simopt_rs.core.types import Floats, Ints
from simopt_rs.default import constants
from simopt_rs.default.skewness import are_skewed, beyond_chance


class Tails:
    """The jumps that one table of samples gives reason to expect."""

    def __init__(self, pairing: Pairing, context: FitContext) -> None:
        self._pairing, self._minimum = pairing, context.minimum_sample_size
        rows = pairing.rows
        self._seen = np.where(are_skewed(rows), rows.jump, 0)
        #: For each row, a jump up and a jump down that it may be capable of.
        self._up = self._suspected(sign=1)
        self._down = self._suspected(sign=-1)
        if context.high < np.inf:
            # An output that is mostly one value may hide anything that its bounds allow.
            flat = pairing.quartile_ranges == 0
            self._up = np.maximum(self._up, np.where(flat, context.high - rows.mean, 0))
            self._down = np.maximum(self._down, np.where(flat, rows.mean - context.low, 0))
        if context.limit_row:
            self._up[-1] = self._down[-1] = 0
        self._suspects_any = bool(self._up.any() or self._down.any())

    def penalty(self, first: Ints, second: Ints, paired: Moments) -> tuple[Floats, Floats]:
        """What to add to each estimate of first − second, and to its variance."""
        n, own = paired.n, beyond_chance(paired)
        jump = np.maximum(own, self.unseen_jump(first, second) * self._fading(n))
        # Rare deviations of the other sign suggest that some of this sign exist too.
        spread = np.maximum(jump, np.abs(own))
        hidden = self._hidden(first, second, paired)
        return jump / n, (np.maximum(spread, hidden) / n) ** 2

    def unseen_jump(self, first: Ints, second: Ints) -> Floats:
        """The jump that each pair's sides may be capable of, beyond what they showed together."""
        if not (self._suspects_any and len(first)):
            return np.zeros(len(first))
        ordinary = constants.ORDINARY_DEVIATION * self._pairing.quartile_ranges[[first, second]]
        shown = np.maximum(self._pairing.reduce(first, second, _extremes) - ordinary, 0)
        capable = np.array([self._up[first], self._down[second]])
        return np.asarray((capable - shown).max(axis=0, initial=0))

    def tail_source(self, first: int, second: int) -> int | None:
        """The other row whose jumps weigh most against a claim, if there is one."""
        jumps = {}
        for row, sign in ((first, 1), (second, -1)):
            for source in self._sources(sign):
                if source not in (first, second):
                    jumps[source] = self._rescaled(source, sign)[row]
        largest = max(jumps, key=jumps.__getitem__, default=None)
        if largest is None or jumps[largest] <= 0:
            return None
        return largest

    def mean_shifts(self) -> tuple[Floats, Floats]:
        """By how much one more jump up, and one more down, would move each row's own mean."""
        rows = self._pairing.rows
        own = beyond_chance(rows)
        up, down = (
            np.maximum(sign * own, suspected * self._fading(rows.n)) / rows.n
            for sign, suspected in ((1, self._up), (-1, self._down))
        )
        return up, down

    def _fading(self, n: Ints) -> Floats:
        """The weight of others' jumps. A long row that shows none has far fewer, if any."""
        return np.clip(2 - 2 * n / max(constants.TAIL_MEMORY * self._minimum, 1), 0, 1)

    def _hidden(self, first: Ints, second: Ints, paired: Moments) -> Floats:
        """The hidden spread, which fades with the scenarios that have told the two sides apart.

        A tie says nothing of what happens when they do part, so it does not count.
        """
        hidden = hidden_spread(self._pairing, first, second, paired)
        quiet = np.flatnonzero(hidden)
        if len(quiet):
            n = paired.n[quiet]
            changes = self._pairing.changes(first[quiet], second[quiet])
            telling = np.where(n < constants.DUPLICATE_SCENARIOS, 1 + changes, n)
            hidden[quiet] *= np.maximum(1 - telling / max(self._minimum, 1), 0) ** 2
        return hidden

    def _sources(self, sign: int) -> list[int]:
        """The rows that have jumped furthest in this direction."""
        jumps = sign * self._seen
        sources = np.flatnonzero(jumps > 0)
        return list(sources[np.argsort(-jumps[sources])[: constants.TAIL_SOURCES]].tolist())

    def _suspected(self, sign: int) -> Floats:
        """For each row, the largest jump in this direction of any row that is of its kind."""
        suspected = np.zeros(len(self._seen))
        for source in self._sources(sign):
            suspected = np.maximum(suspected, self._rescaled(source, sign))
        return suspected

    def _rescaled(self, source: int, sign: int) -> Floats:
        """One row's jump as each row might show it: smaller where the ordinary spread is less."""
        pairing = self._pairing
        jump = sign * self._seen[source]
        spreads = pairing.quartile_ranges
        jumps = np.full(len(spreads), jump - constants.ORDINARY_DEVIATION * spreads[source])
        if spreads[source] > 0:
            jumps *= np.minimum(spreads / spreads[source], 1)
        lower, upper = pairing.quartiles
        far = (spreads > 0) & ((lower > upper[source]) | (upper < lower[source]))
        values = sign * pairing.row(source)
        # A far row that is already where the jumps lead has no reason to jump as well.
        reach = values.max() - sign * pairing.rows.mean
        jumps[far] = np.minimum(jumps, reach)[far]
        count = np.count_nonzero(values > values.mean() + jump / 2)
        if count > 1:
            escape = (len(values) / (len(values) + pairing.counts)) ** count
            jumps[far & (escape < constants.TAIL_ESCAPE)] = 0
        return jumps


def hidden_spread(pairing: Pairing, first: Ints, second: Ints, paired: Moments) -> Floats:
    """For a pair that moves as one, the part of the spread in which an event could be hiding.

    Two designs that move as one on ordinary days may part on a rare one. Beside the noise that
    they share, such a day need not stand out in either's own values.
    """
    rows = pairing.rows
    sd = np.sqrt(rows.squares / (rows.n - 1))
    apart = np.sqrt(paired.squares / (paired.n - 1))
    hidden = np.maximum(np.minimum(sd[first], sd[second]) - constants.MOVES_AS_ONE * apart, 0)
    return np.where(first == second, 0.0, hidden)


def _extremes(segments: Segments, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """How far the first side has been above its mean, and the second below."""
    highest = np.maximum.reduceat(segments.centre(first)[1], segments.starts)
    return highest, -np.minimum.reduceat(segments.centre(second)[1], segments.starts)
