"""The abstract posterior, and the beliefs that it produces."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.student import NORMAL_DOF, StudentT
from simopt_rs.core.types import Floats, Guarantee, Ints
from simopt_rs.targets.question import Question


class Belief(ABC):
    """What is known about the means, given one set of samples.

    Pairs are asked for in arrays, so no L×L matrix is needed. Subclasses set `marginals` and
    implement `difference`; most posteriors can return a `StudentBelief` instead.

    Attributes
    ----------
    marginals : StudentT
        The distribution of each alternative's mean.
    """

    marginals: StudentT

    @property
    def means(self) -> Floats:
        """The estimated means (the paper's ν̂)."""
        return self.marginals.location

    @property
    def variances(self) -> Floats:
        """Their squared standard errors (the diagonal of the paper's Λ̂)."""
        return self.marginals.variance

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


class Posterior(ABC):
    """How samples become estimates and doubts. Subclasses implement `fit`.

    Attributes
    ----------
    guarantee : str
        How the doubts are to be read, and so what the result's confidence claims. ``"bayesian"``
        doubts are posterior probabilities, and ``"frequentist"`` ones p-values that hold at any
        time. ``"indifference-zone"`` is the promise of `KNScreening`. With ``"none"`` the
        confidence is always 0.
    rare : float or None
        The default for the question's ``rare``. With None, a run stops as soon as it is confident.
    """

    guarantee: ClassVar[Guarantee] = "bayesian"
    rare: ClassVar[float | None] = None
    _ignores_luck: ClassVar[bool] = False

    @abstractmethod
    def fit(self, samples: Samples) -> Belief:
        """Return the belief given these samples, of which lower is better.

        In a run, every row has at least two observations, unless `first_stage` asks for fewer.
        """

    def update(self, previous: Belief | None, samples: Samples, setting: Setting) -> Belief:
        """Return the belief after a batch, given the one before it (None at first).

        This is what a run calls. Override it to work incrementally, or to use the setting.
        """
        return self.fit(samples)

    def first_stage(self, size: int) -> int:
        """Return the n0 to use among `size` alternatives if the procedure sets none."""
        return 10

    def check(self, setting: Setting) -> None:  # noqa: B027 - optional hook
        """Raise `InputError`, before any simulation, if the posterior cannot serve this setting."""


@attrs.frozen(kw_only=True)
class Setting(Question):
    """The question that a run is to answer, with its fields under the names that `select` uses.

    With ``maximize``, the samples that strategies see are the negated outputs.

    Attributes
    ----------
    size : int
        The number of alternatives (the paper's L).
    n0 : int
        Replications of each alternative in the first stage.
    posterior : Posterior
        The posterior in use.
    constrained : bool
        Whether the run judges more than one output: it has constraints, or several objectives.
    independent : bool
        Whether each alternative has scenarios of its own.
    """

    size: int
    n0: int
    posterior: Posterior
    constrained: bool
    independent: bool = False

    @property
    def uses_luck(self) -> bool:
        """Whether the luck of the model's draws serves as a control. If not, none is recorded."""
        return self.controls is not False and not self.posterior._ignores_luck

    @property
    def further_outputs(self) -> str:
        """What makes the run `constrained`, in words for a refusal."""
        if self.objectives:
            return "several objectives"
        return "constraints"
