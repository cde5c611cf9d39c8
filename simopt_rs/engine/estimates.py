"""The differences and errors that a result shows, for whichever posterior."""

import numpy as np

from simopt_rs.core.samples.samples import Samples, flatten
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Ints
from simopt_rs.engine.claims import Evidence
from simopt_rs.posteriors.plain import plain

#: The error of a row that has not varied yet, in scenarios on which it does.
_UNSEEN_DEVIATIONS = 1.5


def difference(evidence: Evidence, first: Ints, second: Ints) -> StudentT:
    """The differences of the means as shown, so that a table agrees with itself.

    A belief may compare a pair in another way. The error then also spans the gap between the two.
    """
    own, shown = evidence.belief.difference(first, second), evidence.belief.reported().location
    location = shown[first] - shown[second]
    return StudentT(location, own.variance + (own.location - location) ** 2, own.dof)


def with_unseen_spread(estimates: StudentT, samples: Samples) -> StudentT:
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
