"""Textbook estimates, which make no use of other alternatives or of luck."""

import numpy as np

from simopt_rs.core.samples.samples import Samples, flatten, view
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Ints
from simopt_rs.posteriors.belief import Belief, StudentBelief


def plain(samples: Samples) -> StudentT:
    """Each row's mean with its textbook standard error, missing values left out."""
    values, size = flatten(samples), len(samples)
    present = ~np.isnan(values)
    rows, values = np.arange(size).repeat(samples.counts)[present], values[present]
    n = np.bincount(rows, minlength=size)
    # Measuring from each row's first value keeps a constant row's mean exact.
    first = np.append(values, np.nan)[np.where(n > 0, n.cumsum() - n, -1)]
    deviations = values - first[rows]
    rest = np.bincount(rows, deviations, size) / np.maximum(n, 1)
    squares = np.bincount(rows, (deviations - rest[rows]) ** 2, size)
    variances = squares / np.where(n > 1, n * (n - 1), np.nan)
    return StudentT(first + rest, variances, np.maximum(n - 1, 1))


class PlainBelief(Belief):
    """Pairs are compared on the scenarios that both sides have, unless those are independent."""

    def __init__(self, samples: Samples, independent: bool) -> None:
        self._samples, self._independent = samples, independent
        self.marginals = plain(samples)

    def difference(self, first: Ints, second: Ints) -> StudentT:
        samples, own = self._samples, self.marginals
        if self._independent:
            return StudentBelief(own.location, own.variance, own.dof).difference(first, second)
        shared = np.minimum(samples.counts[first], samples.counts[second])
        pairs = zip(first, second, shared, strict=True)
        rows = [samples[i][:n] - samples[j][:n] for i, j, n in pairs]
        return plain(view(rows, shared, ("",) * len(rows)))
