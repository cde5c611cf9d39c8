"""The estimates and intervals that a result shows, for whichever posterior."""

from functools import partial
from typing import NamedTuple

import numpy as np

from simopt_rs.core.samples.samples import Samples, flatten
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.claims import Evidence
from simopt_rs.engine.inference import bounds
from simopt_rs.engine.pooling import jumps
from simopt_rs.engine.stepped.belief import SteppedBelief
from simopt_rs.engine.stepped.staircase import coarse
from simopt_rs.engine.tables import Table
from simopt_rs.posteriors.belief import Belief
from simopt_rs.posteriors.plain import PlainBelief, plain

#: The error of a row that has not varied yet, in scenarios on which it does.
_UNSEEN_DEVIATIONS = 1.5


class Figure(NamedTuple):
    """What is known about an output or a statistic. The belief is about it times `sign`."""

    table: Table
    samples: Samples
    belief: Belief
    sign: int
    independent: bool

    @classmethod
    def judged(cls, evidence: Evidence) -> "Figure":
        context = evidence.samples.context
        return cls(
            evidence.table, evidence.samples, evidence.belief, context.sign, context.independent
        )

    @classmethod
    def plain(cls, table: Table, independent: bool) -> "Figure":
        """With no allowance for scenarios or luck."""
        samples, steps = table.samples, coarse(table.steps, margin=0)
        fit = partial(PlainBelief, independent=independent)
        if steps:
            return cls(table, samples, SteppedBelief(samples, steps, fit, fit), 1, independent)
        return cls(table, samples, fit(samples), 1, independent)

    def estimates(self, alpha: float) -> Floats:
        """Each alternative's estimate, low end and high end."""
        rows = np.arange(len(self.samples))
        found = _with_unseen_spread(self._smooth.reported(), self.samples)
        figures = self._bounds(found, rows, None, alpha)[: len(self.table.samples)]
        figures = _extended(figures, self._reach)
        figures[self.table.deficit > 0, 1:] = np.nan
        figures[list(self.table.problems)] = np.nan
        return figures

    def differences(self, first: Ints, second: Ints, alpha: float) -> Floats:
        """The same for each `first` minus its `second`."""
        found = self._smooth.difference(first, second)
        if not isinstance(self._smooth, PlainBelief):
            found = _of_the_shown(found, self._smooth.reported().location, first, second)
        figures = self._bounds(found, first, second, alpha)
        figures = _extended(figures, self._reach_of_pairs(first, second))
        premature = self.table.deficit > 0
        figures[premature[first] | premature[second], 1:] = np.nan
        figures[np.isin([first, second], list(self.table.problems)).any(axis=0)] = np.nan
        return figures

    @property
    def _smooth(self) -> Belief:
        """The belief but for the steps of its percentiles."""
        if isinstance(self.belief, SteppedBelief):
            return self.belief.base
        return self.belief

    @property
    def _reach(self) -> Floats:
        """How far the bad days that each row may have missed would move it."""
        table = self.table
        reach: Floats = (table.unseen + table.reach) / table.samples.counts.clip(min=1)
        if isinstance(self.belief, SteppedBelief):
            return self.belief.in_whole_steps(reach)
        return reach

    def _reach_of_pairs(self, first: Ints, second: Ints) -> Floats:
        """Bad days that both sides have missed mostly cancel, so their differences must tell."""
        reach = self._reach
        apart = reach[first] - reach[second]
        if self.independent or isinstance(self.belief, SteppedBelief):
            return apart
        samples, unseen = self.table.samples, np.broadcast_to(self.table.unseen, len(reach))
        for k in np.flatnonzero(apart):
            i, j = first[k], second[k]
            shared = min(samples.counts[i], samples.counts[j])
            bad_days = jumps.of_bad_days(samples[i][:shared] - samples[j][:shared])
            apart[k] = (bad_days + unseen[i] - unseen[j]) / shared
        return apart

    def _bounds(self, found: StudentT, first: Ints, second: Ints | None, alpha: float) -> Floats:
        figures = bounds(found, self.sign, alpha)
        if isinstance(self.belief, SteppedBelief):
            ends = self.sign * self.belief.interval(found, first, second, alpha)
            figures[:, 1:] = np.sort(ends) + 0.0
        return figures


def _extended(figures: Floats, reach: Floats) -> Floats:
    """A positive `reach` raises the high end, and a negative one lowers the low end."""
    value, low, high = figures.T
    return np.column_stack([value, low + reach.clip(max=0), high + reach.clip(min=0)])


def _of_the_shown(own: StudentT, shown: Floats, first: Ints, second: Ints) -> StudentT:
    """The differences of the means as shown, so that a table agrees with itself.

    A belief may compare a pair in another way. The error then also spans the gap between the two.
    """
    location = shown[first] - shown[second]
    return StudentT(location, own.variance + (own.location - location) ** 2, own.dof)


def _with_unseen_spread(estimates: StudentT, samples: Samples) -> StudentT:
    """Give an error to rows that have so far stayed at a value which other rows leave, such as 0.

    A constant row with a value of its own, such as a fixed price, is taken at its word.
    """
    variance = estimates.variance.copy()
    values, rows = flatten(samples), np.arange(len(samples)).repeat(samples.counts)
    averages = plain(samples)
    constant = (averages.variance == 0) & (variance == 0)
    if samples.context.limit_row:
        constant[-1] = False
    varying = (averages.variance > 0)[rows] & ~np.isnan(values)
    values, rows = values[varying], rows[varying]
    for value in np.intersect1d(averages.location[constant], values):
        leaving = np.isin(rows, rows[values == value]) & (values != value)
        deviation = np.abs(values[leaving] - value).mean()
        stuck = constant & (averages.location == value)
        variance[stuck] = (_UNSEEN_DEVIATIONS * deviation / samples.counts[stuck]) ** 2
    return StudentT(estimates.location, variance, estimates.dof)
