"""What a posterior makes of the samples."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from simopt_rs.core.student import NORMAL_DOF, StudentT
from simopt_rs.core.types import Floats, Ints


class Belief(ABC):
    """What is known about the means, given one set of samples.

    Pairs are asked for in arrays, so no L×L matrix is needed. Subclasses set `marginals` and
    implement `difference`; most posteriors can return a `StudentBelief` instead.

    Attributes
    ----------
    marginals : StudentT
        The distribution of each alternative's mean.
    uses_controls : bool
        Whether it draws on the `FitContext`'s ``luck`` or ``controls``. The result then says what
        they saved. If not, a run that was given ``controls`` warns that they went unused.
    luck_is_futile : bool
        Whether luck has been tried, and explains too little to be worth its time. The run stops
        recording it once that holds for every output that varies.
    distribution_free : bool
        Whether the doubts hold for any distribution within the context's ``low`` and ``high``. The
        run then needs no minimum sample size for this output.
    """

    marginals: StudentT
    uses_controls: bool = False
    luck_is_futile: bool = False
    distribution_free: bool = False

    @property
    def means(self) -> Floats:
        """The estimated means (the paper's ν̂)."""
        return self.marginals.location

    @property
    def variances(self) -> Floats:
        """Their squared standard errors (the diagonal of the paper's Λ̂)."""
        return self.marginals.variance

    def reported(self) -> StudentT:
        """Return the means as a result is to show them; by default, the `marginals`."""
        return self.marginals

    @abstractmethod
    def difference(self, first: Ints, second: Ints) -> StudentT:
        """Return the distribution of ``mean[first] - mean[second]``, pair by pair."""

    def doubt(self, first: Ints, second: Ints, delta: float) -> Floats:
        """Return the chance that each `first` is worse than its `second` by more than `delta`."""
        return self.difference(first, second).exceeds(delta)

    def dominance(self, first: ArrayLike, second: ArrayLike, delta: float = 0.0) -> Floats:
        """Return the paper's dominance probabilities: one minus the `doubt`."""
        left, right = np.broadcast_arrays(np.asarray(first, np.intp), np.asarray(second, np.intp))
        return (1 - self.doubt(left.ravel(), right.ravel(), delta)).reshape(left.shape)


class StudentBelief(Belief):
    """A belief given by estimates and their covariance.

    Parameters
    ----------
    means : array_like, shape (L,)
        The estimates.
    covariance : array_like, shape (L, L) or (L,)
        The scale matrix of their errors, or its diagonal if they are independent.
    dof : float or array_like
        Degrees of freedom, for all or for each; a pair takes the smaller. Normal by default.

    Examples
    --------
    >>> rs.StudentBelief([0.0, 1.0], [0.5, 0.5]).dominance(0, 1).round(3)
    np.float64(0.841)
    """

    def __init__(
        self, means: ArrayLike, covariance: ArrayLike, dof: ArrayLike = NORMAL_DOF
    ) -> None:
        self.covariance: Floats = np.asarray(covariance, dtype=float)
        if self.covariance.ndim == 2:
            variances = self.covariance.diagonal()
        else:
            variances = self.covariance
        self.marginals = StudentT(means, variances, np.full(len(variances), dof))

    def difference(self, first: Ints, second: Ints) -> StudentT:
        means, dof = self.means, self.marginals.dof
        apart = self.variances[first] + self.variances[second]
        location = means[first] - means[second]
        if self.covariance.ndim == 1:
            variance = np.where(first == second, 0, apart)
        else:
            variance = apart - 2 * self.covariance[first, second]
            # For duplicates, all that is left of the variance and of the gap is rounding error.
            certain = variance <= 1e-13 * apart
            if certain.any():
                variance[certain] = 0
                noise = 1e-9 * np.sqrt(apart) + 4 * np.spacing(np.abs(means[first]))
                location[certain & (np.abs(location) <= noise)] = 0
        return StudentT(location, variance, np.minimum(dof[first], dof[second]))
