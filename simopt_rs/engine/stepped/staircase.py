"""One percentile of every row, as a function of the error of the row's share."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from simopt_rs.core.samples.samples import Samples, view
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.pooling.steps import Steps
from simopt_rs.posteriors.belief import Belief

#: One percentile of a figure, with an entry for each alternative: None where it has no steps.
Term: TypeAlias = Sequence[Steps | None]
Fit: TypeAlias = Callable[[Samples], Belief]

#: Under a limit, a share's standard error is multiplied by this. Optima lie at their limits, where
#: a step leaves no indifference zone, and a run looks again and again. It was set by simulation.
_LIMIT_CAUTION = 1.2
#: A step that is this many standard errors away cannot be reached.
_OUT_OF_REACH = 20
#: Shares that are this close differ by rounding error only.
_TINY = 1e-9


def coarse(terms: Sequence[Term], margin: float) -> list[Term]:
    """The steps that matter. Those that the margin covers may as well be smoothed."""
    kept = [
        [steps if steps and steps.height > margin + steps.rounding else None for steps in term]
        for term in terms
    ]
    return [term for term in kept if any(term)]


class Staircase:
    """Its values are signed and weighted as in the figure whose pseudo-values are the `samples`."""

    def __init__(self, samples: Samples, term: Term, fit: Fit) -> None:
        size, context = len(samples), samples.context
        self.term = [*term, *[None] * (size - len(term))]  # A limit's row has no steps.
        rows = [
            steps.above if steps else np.zeros(count)
            for steps, count in zip(self.term, samples.counts, strict=True)
        ]
        #: What is known of each row's share above its nearest step.
        self.shares = fit(view(rows, samples.counts, samples.labels, context))
        self._caution = _LIMIT_CAUTION if context.limit_row else 1
        #: Each row's value at its likeliest step.
        self.estimates = np.zeros(size)
        #: From 0 to 1, how near each row is to a better step.
        self.nearness = np.zeros(size)
        #: By how many standard errors each row's share is clear of the level.
        self.clearances = np.full(size, np.inf)

        # All rows lie end to end on one line, so that one search serves them all.
        all_cuts, all_moves = [], []
        for row, steps in enumerate(self.term):
            cuts, moves = np.empty(0), np.zeros(1)
            if steps:
                cuts, moves = self._place(row, steps, context.sign * steps.parts)
            all_cuts.append(np.append(cuts, _OUT_OF_REACH) + 2 * _OUT_OF_REACH * row)
            all_moves.append(moves)
        self._cuts, self._moves = np.concatenate(all_cuts), np.concatenate(all_moves)
        #: Which rows could be on another step.
        self.is_open = self.clearances < _OUT_OF_REACH
        #: What rounding errors can make of its values.
        self.rounding = max(steps.rounding for steps in term if steps)

    def errors(self, rows: Ints, normals: Floats) -> Floats:
        """How far each row lies from its estimate, if its share is so many standard errors off."""
        places = normals + 2 * _OUT_OF_REACH * rows[:, None]
        return self._moves[self._cuts.searchsorted(places)]

    def correlation(self, first: Ints, second: Ints) -> Floats:
        """That of the errors of two rows' shares."""
        a, b = self.shares.variances[first], self.shares.variances[second]
        covariance = (a + b - self.shares.difference(first, second).variance) / 2
        scale = np.sqrt(a * b)
        return np.divide(covariance, scale, out=np.zeros(len(first)), where=scale > 0).clip(-1, 1)

    def _place(self, row: int, steps: Steps, parts: Floats) -> tuple[Floats, Floats]:
        """Note where a row stands. Return the errors at which it steps up, and its moves."""
        luck = steps.above.mean() - self.shares.means[row]
        # A share of exactly the level keeps the percentile on the lower step.
        level = steps.level - luck - _TINY
        # What is in question is a share at the level, which may vary more than the observed one.
        observed = steps.shares[steps.edge]
        growth = max(steps.level * (1 - steps.level) / (observed * (1 - observed)), 1)
        error = self._caution * np.sqrt(growth * self.shares.variances[row])
        cuts = (steps.shares - level) / max(error, _TINY**2)
        likeliest = int(cuts.searchsorted(0))
        self.estimates[row] = parts[likeliest]
        self.clearances[row] = np.abs(cuts).min()

        low, high = np.concatenate([[0], steps.shares, [1]])[likeliest : likeliest + 2]
        climbed = np.clip((level - low) / (high - low), 0, 1)
        self.nearness[row] = climbed
        if parts[steps.edge + 1] > parts[steps.edge]:
            self.nearness[row] = 1 - climbed

        first, last = cuts.searchsorted([-_OUT_OF_REACH, _OUT_OF_REACH])
        return cuts[first:last], parts[first : last + 1] - parts[likeliest]
