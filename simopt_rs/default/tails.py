"""What a pair of alternatives may not have shown yet.

An average of n values misleads when the scenarios that matter most are missing from it. So each
claim is charged one more scenario, on which it goes wrong by a *jump*: the largest that the data of
any alternative give reason to expect. On normal output there is no such reason, and no charge.
"""

import numpy as np

from simopt_rs.core.samples.pairing import Moments, Pairing, Segments
from simopt_rs.core.samples.samples import Background
from simopt_rs.core.types import Floats, Ints
from simopt_rs.default.skewness import are_skewed, beyond_chance

#: Others' jumps are forgotten by this many times the scenarios that `rare` asks for. A row that
#: has not shown one by then has a good deal fewer of them, if any.
_PATIENCE = 8
#: A difference is quiet if the outputs' own standard deviation is over this many times its own.
_QUIET = 3
#: Deviations of this many quartile ranges are ordinary, and Student's t allows for them.
_ORDINARY = 1.5
_LARGEST_SOURCES = 32
#: A pair that has tied on this many scenarios is taken for duplicates, however small δ is.
_DUPLICATES = 1200
#: A row is of another kind than one that jumps, if at the same rate it would have escaped all the
#: jumps with less than this chance.
_ESCAPE = 0.15


class Tails:
    """The jumps that one table of samples gives reason to expect."""

    def __init__(self, pairing: Pairing, background: Background) -> None:
        self._pairing, self._long_enough = pairing, background.long_enough
        rows = pairing.rows
        self._seen = np.where(are_skewed(rows), rows.jump, 0)
        #: For each row, a jump up and a jump down that it may be capable of.
        self._up = self._borrowed(sign=1)
        self._down = self._borrowed(sign=-1)
        if background.high < np.inf:
            # An output that is mostly one value may hide anything that its bounds allow.
            flat = pairing.quartile_ranges == 0
            self._up = np.maximum(self._up, np.where(flat, background.high - rows.mean, 0))
            self._down = np.maximum(self._down, np.where(flat, rows.mean - background.low, 0))
        if background.limit_row:
            self._up[-1] = self._down[-1] = 0
        self._borrows = bool(self._up.any() or self._down.any())

    def penalty(self, first: Ints, second: Ints, paired: Moments) -> tuple[Floats, Floats]:
        """What to add to each estimate of first − second, and to its variance."""
        n, own = paired.n, beyond_chance(paired)
        jump = np.maximum(own, self.unmet(first, second) * self._remembered(n))
        # Rare deviations of the other sign suggest that some of this sign exist too.
        spread = np.maximum(jump, np.abs(own))
        hidden = self._hidden(first, second, paired)
        return jump / n, (np.maximum(spread, hidden) / n) ** 2

    def unmet(self, first: Ints, second: Ints) -> Floats:
        """The jump that each pair's sides may be capable of, beyond what they showed together."""
        if not (self._borrows and len(first)):
            return np.zeros(len(first))
        ordinary = _ORDINARY * self._pairing.quartile_ranges[[first, second]]
        shown = np.maximum(self._pairing.reduce(first, second, _extremes) - ordinary, 0)
        capable = np.array([self._up[first], self._down[second]])
        return np.asarray((capable - shown).max(axis=0, initial=0))

    def tail_source(self, first: int, second: int) -> int | None:
        """The other row whose jumps weigh most against a claim, if there is one."""
        lent = {}
        for row, sign in ((first, 1), (second, -1)):
            for source in self._sources(sign):
                if source not in (first, second):
                    lent[source] = self._lent(source, sign)[row]
        largest = max(lent, key=lent.__getitem__, default=None)
        if largest is None or lent[largest] <= 0:
            return None
        return largest

    def leaning(self) -> tuple[Floats, Floats]:
        """By how much one more jump up, and one more down, would move each row's own mean."""
        rows = self._pairing.rows
        own = beyond_chance(rows)
        up, down = (
            np.maximum(sign * own, borrowed * self._remembered(rows.n)) / rows.n
            for sign, borrowed in ((1, self._up), (-1, self._down))
        )
        return up, down

    def _remembered(self, n: Ints) -> Floats:
        return np.clip(2 - 2 * n / max(_PATIENCE * self._long_enough, 1), 0, 1)

    def _hidden(self, first: Ints, second: Ints, paired: Moments) -> Floats:
        """The hidden spread, which fades with the scenarios that have told the two sides apart.

        A tie says nothing of what happens when they do part, so it does not count.
        """
        hidden = hidden_spread(self._pairing, first, second, paired)
        quiet = np.flatnonzero(hidden)
        if len(quiet):
            n = paired.n[quiet]
            changes = self._pairing.changes(first[quiet], second[quiet])
            telling = np.where(n < _DUPLICATES, 1 + changes, n)
            hidden[quiet] *= np.maximum(1 - telling / max(self._long_enough, 1), 0) ** 2
        return hidden

    def _sources(self, sign: int) -> list[int]:
        """The rows that have jumped furthest in this direction."""
        jumps = sign * self._seen
        sources = np.flatnonzero(jumps > 0)
        return list(sources[np.argsort(-jumps[sources])[:_LARGEST_SOURCES]].tolist())

    def _borrowed(self, sign: int) -> Floats:
        """For each row, the largest jump in this direction of any row that is of its kind."""
        borrowed = np.zeros(len(self._seen))
        for source in self._sources(sign):
            borrowed = np.maximum(borrowed, self._lent(source, sign))
        return borrowed

    def _lent(self, source: int, sign: int) -> Floats:
        """One row's jump as each row might show it: smaller where the ordinary spread is less."""
        pairing = self._pairing
        jump = sign * self._seen[source]
        spreads = pairing.quartile_ranges
        lent = np.full(len(spreads), jump - _ORDINARY * spreads[source])
        if spreads[source] > 0:
            lent *= np.minimum(spreads / spreads[source], 1)
        lower, upper = pairing.quartiles
        far = (spreads > 0) & ((lower > upper[source]) | (upper < lower[source]))
        values = sign * pairing.row(source)
        # A far row that is already where the jumps lead has no reason to jump as well.
        reach = values.max() - sign * pairing.rows.mean
        lent[far] = np.minimum(lent, reach)[far]
        count = np.count_nonzero(values > values.mean() + jump / 2)
        if count > 1:
            escape = (len(values) / (len(values) + pairing.counts)) ** count
            lent[far & (escape < _ESCAPE)] = 0
        return lent


def hidden_spread(pairing: Pairing, first: Ints, second: Ints, paired: Moments) -> Floats:
    """For a quiet pair, the part of the outputs' spread in which an event could be hiding.

    Two designs that move as one on ordinary days may part on a rare one. Beside the noise that
    they share, such a day need not stand out in either's own values.
    """
    rows = pairing.rows
    sd = np.sqrt(rows.squares / (rows.n - 1))
    apart = np.sqrt(paired.squares / (paired.n - 1))
    hidden = np.maximum(np.minimum(sd[first], sd[second]) - _QUIET * apart, 0)
    return np.where(first == second, 0.0, hidden)


def _extremes(segments: Segments, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """How far the first side has been above its mean, and the second below."""
    highest = np.maximum.reduceat(segments.centre(first)[1], segments.starts)
    return highest, -np.minimum.reduceat(segments.centre(second)[1], segments.starts)
