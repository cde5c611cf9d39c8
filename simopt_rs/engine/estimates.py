"""The means that a result shows, and their errors.

A belief serves comparisons, which rest on the rows that matter. A table also shows rows with a
handful of replications, where an adjustment can run wild and a sample can miss its own spread.
"""

import numpy as np

from simopt_rs.core.samples.pairing import Pairing
from simopt_rs.core.samples.samples import Samples, background_of, flatten
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.default.posterior import ControlledBelief
from simopt_rs.engine.claims import Evidence
from simopt_rs.engine.inference import plain

#: An adjusted mean outside the plain interval at this level is suspect.
_SUSPECT = 0.01
#: So is one that is this many times the plain mean, or the inverse, of an output of one sign.
_FACTOR = 2
#: The error of a row that has not varied yet, in scenarios on which it does.
_UNSEEN_DEVIATIONS = 1.5


def means(evidence: Evidence) -> StudentT:
    """Each row's mean: the belief's own, but the plain one where the default's is not credible."""
    adjusted, samples = evidence.belief.marginals, evidence.samples
    if not isinstance(evidence.belief, ControlledBelief):
        return adjusted
    averages = plain(samples)
    # The other rows explain a few scenarios too well, so one ordinary deviation is allowed for.
    explained = np.maximum(averages.variance - adjusted.variance, 0)
    variance = adjusted.variance + explained / samples.counts
    wild = _is_wild(samples, adjusted=adjusted.location, averages=averages)
    gap = adjusted.location - averages.location
    return StudentT(
        location=np.where(wild, averages.location, adjusted.location),
        variance=np.where(wild, np.maximum(averages.variance, variance) + gap**2, variance),
        dof=np.where(wild, averages.dof, adjusted.dof),
    )


def difference(evidence: Evidence, first: Ints, second: Ints) -> StudentT:
    """The differences of the means as shown, so that a table agrees with itself.

    A belief may compare a pair in another way. The error then also spans the gap between the two.
    """
    own, shown = evidence.belief.difference(first, second), means(evidence).location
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
    if background_of(samples).limit_row:
        constant[-1] = False
    varying = (averages.variance > 0)[rows] & ~np.isnan(values)
    values, rows = values[varying], rows[varying]
    for value in np.intersect1d(averages.location[constant], values):
        leaving = np.isin(rows, rows[values == value]) & (values != value)
        deviation = np.abs(values[leaving] - value).mean()
        stuck = constant & (averages.location == value)
        variance[stuck] = (_UNSEEN_DEVIATIONS * deviation / samples.counts[stuck]) ** 2
    return StudentT(estimates.location, variance, estimates.dof)


def _is_wild(samples: Samples, adjusted: Floats, averages: StudentT) -> Bools:
    """Which adjusted means lie beyond all of their row's values, and far from what is plausible.

    Plausible is the row's average, its paired estimate, and anything between the two.
    """
    pairing = Pairing(samples)
    lowest = np.minimum.reduceat(pairing.values, pairing.segments.starts)
    highest = np.maximum.reduceat(pairing.values, pairing.segments.starts)
    beyond = (adjusted < lowest) | (adjusted > highest)
    ends = np.sort([averages.location, averages.location + _missed_by_each(samples)], axis=0)
    plausible = adjusted.clip(*ends)
    far = np.abs(adjusted - plausible) > averages.half_width(_SUSPECT)
    for sign, extreme in ((1, lowest.min()), (-1, -highest.max())):
        if extreme >= 0:
            size, plausible_size = sign * adjusted, sign * plausible
            far |= (size < 0) | (size > _FACTOR * plausible_size)
            far |= _FACTOR * size < plausible_size
    return np.asarray(beyond & far)


def _missed_by_each(samples: Samples) -> Floats:
    """How far the best-sampled row's average moved on the scenarios that a row has not run."""
    longest = samples[int(samples.counts.argmax())]
    running_means = longest.cumsum() / np.arange(1, len(longest) + 1)
    return np.asarray(running_means[-1] - running_means[samples.counts - 1])
