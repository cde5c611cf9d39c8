"""The default posterior's means as a result shows them.

The regression serves comparisons, which rest on the alternatives that matter. A table also shows
those with a handful of replications, where an adjustment can run wild.
"""

import numpy as np

from simopt_rs.core.samples.pairing import Pairing
from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Bools, Floats
from simopt_rs.default import constants
from simopt_rs.posteriors.plain import plain


def reported_means(samples: Samples, adjusted: StudentT) -> StudentT:
    """Each row's adjusted mean, or its plain one where that is not credible."""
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
    far = np.abs(adjusted - plausible) > averages.half_width(constants.IMPLAUSIBLE_ALPHA)
    for sign, extreme in ((1, lowest.min()), (-1, -highest.max())):
        if extreme >= 0:
            size, plausible_size = sign * adjusted, sign * plausible
            far |= (size < 0) | (size > constants.IMPLAUSIBLE_FACTOR * plausible_size)
            far |= constants.IMPLAUSIBLE_FACTOR * size < plausible_size
    return np.asarray(beyond & far)


def _missed_by_each(samples: Samples) -> Floats:
    """How far the best-sampled row's average moved on the scenarios that a row has not run."""
    longest = samples[int(samples.counts.argmax())]
    running_means = longest.cumsum() / np.arange(1, len(longest) + 1)
    return np.asarray(running_means[-1] - running_means[samples.counts - 1])
