"""The three posteriors of Görder and Kolonko."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import optional
from numpy.typing import ArrayLike

from simopt_rs.core import checks
from simopt_rs.core.checks import checked_covariance
from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.pairing import Pairing, equal_stretches
from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Floats, Ints
from simopt_rs.posteriors.base import Posterior, Setting
from simopt_rs.posteriors.belief import StudentBelief

MAX_FULL_SIZE = 250

#: From the centred data of the better-sampled rows and of a group, and the positions of both:
#: the group's regression coefficients, and the covariance that its residuals add to Λ.
_Step = Callable[[Floats, Floats, Ints, Ints], tuple[Floats, Floats]]


@attrs.frozen
class FullPosterior(Posterior):
    """The paper's posterior for unknown means and an unknown covariance matrix.

    Each alternative is regressed on all the better-sampled ones, which makes the estimates the
    maximum-likelihood ones for the monotone pattern. It needs a first stage of n0 ≥ L, and serves
    up to 250 alternatives. Choose it to follow the paper; `ControlVariatePosterior` needs fewer
    simulations.

    Parameters
    ----------
    nu0 : float, optional
        The prior's ν0, L − 1 by default. The degrees of freedom are n − L + ν0.
    """

    uses_luck: ClassVar[bool] = False
    nu0: float | None = attrs.field(default=None, validator=optional(checks.number()))

    def fit(self, samples: Samples) -> StudentBelief:
        lost = self._lost_dof(len(samples))

        def step(controls: Floats, group: Floats, _: Ints, __: Ints) -> tuple[Floats, Floats]:
            count = group.shape[1]
            norms = np.linalg.norm(controls, axis=1, keepdims=True)
            norms[norms == 0] = 1
            # Rank-revealing, as real models have singular covariance.
            solution = np.linalg.lstsq((controls / norms).T, group.T, rcond=1e-6)[0]
            beta = (solution / norms).T
            residuals = group - beta @ controls
            return beta, residuals @ residuals.T / (count * (count - lost))

        return StudentBelief(*monotone_estimates(samples, step), samples.counts.min() - lost)

    def first_stage(self, size: int) -> int:
        return max(20, size)

    def check(self, setting: Setting) -> None:
        size = setting.size
        if size > MAX_FULL_SIZE:
            raise InputError(
                f"FullPosterior serves up to {MAX_FULL_SIZE} alternatives, and {size:,} would need "
                f"{size**2:,} simulations before any decision. Use the default, "
                "ControlVariatePosterior."
            )
        if setting.n0 < size:
            raise InputError(
                f"FullPosterior needs a first stage of n0 ≥ {size} replications for each of {size} "
                f"alternatives, but n0 or the simulation limit allows {setting.n0}. The default, "
                "ControlVariatePosterior, has no such need."
            )
        if setting.n0 <= self._lost_dof(size + bool(setting.constraints)):
            raise InputError(
                f"nu0={self.nu0} leaves no degrees of freedom: n0 − L + nu0 must be positive, "
                f"and n0 is {setting.n0}, L is {size}."
            )

    def _lost_dof(self, size: int) -> float:
        if self.nu0 is None:
            return 1
        return size - self.nu0


def frozen_covariance(value: ArrayLike) -> tuple[tuple[float, ...], ...]:
    """A checked covariance matrix in a form that a frozen strategy can hash."""
    if np.ndim(value) != 2:
        raise InputError(f"covariance must be a square matrix, not of shape {np.shape(value)}.")
    return tuple(map(tuple, checked_covariance(value, np.shape(value)[0]).tolist()))


@attrs.frozen
class KnownCovariancePosterior(Posterior):
    """The exact normal posterior when the covariance is known (the paper's Theorem 1).

    Parameters
    ----------
    covariance : array_like, shape (L, L)
        The covariance of the alternatives' outputs on one scenario.
    """

    uses_luck: ClassVar[bool] = False
    covariance: tuple[tuple[float, ...], ...] = attrs.field(converter=frozen_covariance, repr=False)

    def fit(self, samples: Samples) -> StudentBelief:
        sigma = np.array(self.covariance)
        sd = np.sqrt(sigma.diagonal())
        sd = np.where(sd > 0, sd, 1)
        unit = sigma / np.outer(sd, sd)

        def step(_: Floats, group: Floats, known: Ints, new: Ints) -> tuple[Floats, Floats]:
            solution = np.linalg.lstsq(unit[np.ix_(known, known)], unit[np.ix_(known, new)], 1e-12)
            beta = solution[0].T * sd[new, None] / sd[known]
            residual = sigma[np.ix_(new, new)] - beta @ sigma[np.ix_(known, new)]
            return beta, residual / group.shape[1]

        return StudentBelief(*monotone_estimates(samples, step))

    def first_stage(self, size: int) -> int:
        return 2

    def check(self, setting: Setting) -> None:
        if len(self.covariance) != setting.size:
            raise InputError(
                f"The covariance is for {len(self.covariance)} alternatives, not {setting.size}."
            )
        if setting.constrained:
            raise InputError(
                f"KnownCovariancePosterior knows one output, and not {setting.further_outputs}."
            )


@attrs.frozen
class MarginalPosterior(Posterior):
    """Each alternative on its own, as if they were simulated independently.

    It is the paper's "marginal" case. Under common random numbers it throws their benefit away.
    """

    uses_luck: ClassVar[bool] = False

    def fit(self, samples: Samples) -> StudentBelief:
        rows = Pairing(samples).rows
        return StudentBelief(rows.mean, rows.variance_of_mean, rows.n - 1)


def monotone_estimates(samples: Samples, step: _Step) -> tuple[Floats, Floats]:
    """The recursion of Theorem 1 for ν and Λ, taking rows of equal count together."""
    size = len(samples)
    order = np.argsort(-samples.counts, kind="stable")
    rows = [samples[i] for i in order]
    # Each row is measured from its first value, so a large level costs no precision.
    origins = np.array([row[0] for row in rows])
    means, scale = np.zeros(size), np.zeros((size, size))
    for start, stop in equal_stretches(samples.counts[order]):
        data = np.array([row[: len(rows[start])] for row in rows[:stop]]) - origins[:stop, None]
        averages = data.mean(axis=1)
        data -= averages[:, None]
        known, new = slice(start), slice(start, stop)
        beta, added = step(data[known], data[new], order[known], order[new])
        means[new] = averages[new] + beta @ (means[known] - averages[known])
        scale[new, known] = beta @ scale[known, known]
        scale[known, new] = scale[new, known].T
        scale[new, new] = added + scale[new, known] @ beta.T
    np.fill_diagonal(scale, np.maximum(scale.diagonal(), 0))
    back = np.argsort(order)
    return (means + origins)[back], scale[np.ix_(back, back)]
