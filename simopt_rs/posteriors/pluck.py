"""The approximate normal-inverse-Wishart belief of PLUCK."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import optional
from numpy.typing import ArrayLike

from simopt_rs.core import checks
from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Floats, Guarantee, Ints
from simopt_rs.posteriors.base import Posterior, Setting
from simopt_rs.posteriors.belief import Belief, StudentBelief
from simopt_rs.posteriors.paper import frozen_covariance


class WishartBelief(StudentBelief):
    """PLUCK's θ, B, q and b, after the observations in `counts`."""

    def __init__(self, theta: Floats, scale: Floats, q: float, b: float, counts: Ints) -> None:
        self.scale, self.q, self.b, self.counts = scale, q, b, counts
        self.dof = b - len(theta) + 1
        super().__init__(theta, scale / (q * self.dof), self.dof)
        step = 1 / len(theta)
        self._g = q * (b + step) / (self.dof + step) + 1

    def observe(self, k: int, value: float) -> "WishartBelief":
        """The belief after one more observation of alternative `k`."""
        q = self.q
        b = self.b
        step = 1 / len(self.means)
        error = value - self.means[k]
        own = self.scale[k, k]
        slopes = self.scale[k] / own
        weight = (b + step) / (b + 1) * (q * error**2 / self._g - own / b)
        scale = (b + step) / b * self.scale + weight * slopes[:, None] * slopes
        counts = self.counts.copy()
        counts[k] += 1
        return WishartBelief(
            self.means + error / self._g * slopes, scale, q + step, b + step, counts
        )

    def moves(self) -> Floats:
        """Row k: how far θ moves per unit of a standard Student surprise from alternative k."""
        predictive = np.sqrt((self.q + 1) / (self.q * self.dof) / self.scale.diagonal())
        return np.asarray(self.scale * (predictive / self._g)[:, None])


def _frozen_means(values: ArrayLike) -> tuple[float, ...]:
    means = np.asarray(values, dtype=float)
    if means.ndim != 1 or not np.isfinite(means).all():
        raise InputError(f"The prior means must be a sequence of finite numbers, not {values!r}.")
    return tuple(means.tolist())


@attrs.frozen
class PluckPosterior(Posterior):
    """The belief of PLUCK: a normal-inverse-Wishart prior, projected back after each observation.

    It needs no first stage and assumes independent sampling. The projection is approximate and
    leans on the prior, so its results claim no confidence.

    Parameters
    ----------
    means : array_like, shape (L,)
        The prior means θ, in the user's sign.
    scale : array_like, shape (L, L)
        The scale matrix B of the inverse Wishart prior on the covariance.
    q : float
        How many observations the prior means are worth.
    b : float, optional
        The prior's degrees of freedom, above L; L + 1 by default.

    References
    ----------
    H. Qu, I. O. Ryzhov and M. C. Fu, Proceedings of the 2012 Winter Simulation Conference.
    """

    means: tuple[float, ...] = attrs.field(converter=_frozen_means, repr=False)
    scale: tuple[tuple[float, ...], ...] = attrs.field(converter=frozen_covariance, repr=False)
    q: float = attrs.field(default=1.0, validator=checks.number(0, strict=True))
    b: float | None = attrs.field(default=None, validator=optional(checks.number()))

    guarantee: ClassVar[Guarantee] = "none"
    uses_luck: ClassVar[bool] = False

    def fit(self, samples: Samples) -> Belief:
        return _absorb(self._prior(1), samples)

    def update(self, previous: Belief | None, samples: Samples, setting: Setting) -> Belief:
        if not isinstance(previous, WishartBelief):
            sign = 1
            if setting.maximize:
                sign = -1
            previous = self._prior(sign)
        return _absorb(previous, samples)

    def first_stage(self, size: int) -> int:
        return 0

    def check(self, setting: Setting) -> None:
        size = setting.size
        if not len(self.means) == len(self.scale) == size:
            raise InputError(
                f"PLUCK's prior has {len(self.means)} means and a scale matrix of "
                f"{len(self.scale)} rows, but there are {size} alternatives."
            )
        if self.b is not None and self.b <= size:
            raise InputError(f"PLUCK's b must be above the {size} alternatives, not {self.b}.")
        if np.diagonal(self.scale).min() <= 0:
            raise InputError("PLUCK's scale matrix must have a positive diagonal.")
        if setting.constrained:
            raise InputError(
                f"PLUCK has a prior for one output, so cannot serve {setting.further_outputs}."
            )

    def _prior(self, sign: int) -> WishartBelief:
        size = len(self.means)
        theta = sign * np.array(self.means)
        unseen = np.zeros(size, dtype=np.intp)
        return WishartBelief(theta, np.array(self.scale), self.q, self.b or size + 1, unseen)


def _absorb(belief: WishartBelief, samples: Samples) -> WishartBelief:
    while (samples.counts > belief.counts).any():
        for k in np.flatnonzero(samples.counts > belief.counts).tolist():
            belief = belief.observe(k, samples[k][belief.counts[k]])
    return belief
