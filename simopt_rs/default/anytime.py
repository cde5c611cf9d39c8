"""Evidence that holds for every problem and at any time."""

from typing import ClassVar

import attrs
import numpy as np
import scipy

from simopt_rs.core.samples.pairing import Pairing, Segments
from simopt_rs.core.samples.samples import Samples, with_context
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Floats, Guarantee, Ints
from simopt_rs.default import constants
from simopt_rs.default.posterior import ControlledBelief, unvarying
from simopt_rs.posteriors.base import Posterior
from simopt_rs.posteriors.belief import Belief

_SCALES = np.array(constants.EFFECT_SCALES)[:, None]
_SCALE_WEIGHTS = np.array(constants.EFFECT_WEIGHTS)[:, None]


@attrs.frozen
class AnytimeEvidence(Posterior):
    """Frequentist evidence on paired differences: what ``guarantee="frequentist"`` uses.

    For normal output, the chance of ever reaching a confidence of 1 − α with a bad selection is
    at most α, whatever the means, the covariance, the target, the allocator and the time at which
    one looks. Choose it when the claim must hold for this very problem, not on average over
    problems. For an output with ``bounds`` it holds for any distribution. Its doubts are
    p-values rather than posterior probabilities.

    Parameters
    ----------
    in_order : bool
        Whether scenarios come in the order in which they were run. If they may have been sorted,
        the part of the evidence that depends on their order is left out.

    Examples
    --------
    >>> procedure = rs.Procedure(posterior=rs.AnytimeEvidence(), delta=0.2)
    >>> procedure.run(rs.NormalSimulator([1, 0, 2]), seed=1).guarantee
    'frequentist'
    """

    in_order: bool = True

    guarantee: ClassVar[Guarantee] = "frequentist"
    rare: ClassVar[float | None] = constants.RARE_FREQUENTIST
    uses_luck: ClassVar[bool] = False

    def fit(self, samples: Samples) -> Belief:
        pairing = Pairing(samples)
        in_order = self.in_order and samples.context.in_order
        return unvarying(pairing, samples.context) or _Evidence(samples, pairing, in_order)

    def first_stage(self, size: int) -> int:
        return constants.FREQUENTIST_FIRST_STAGE


class _Evidence(Belief):
    """Doubts from the paired differences alone. Estimates are the default's, without its luck."""

    def __init__(self, samples: Samples, pairing: Pairing, in_order: bool) -> None:
        self._pairing = pairing
        self._context = context = samples.context
        self._in_order = in_order
        self._estimates = ControlledBelief(with_context(samples, context.uncontrolled()), pairing)
        self.marginals = self._estimates.marginals
        self.distribution_free = context.high < np.inf

    def difference(self, first: Ints, second: Ints) -> StudentT:
        return self._estimates.difference(first, second)

    def doubt(self, first: Ints, second: Ints, delta: float) -> Floats:
        if not len(first):
            return np.empty(0)
        if self.distribution_free:
            evidence = self._within_bounds(first, second, delta)
        else:
            evidence = self._if_normal(first, second, delta)
        return np.exp(-np.maximum(evidence, 0))

    def _if_normal(self, first: Ints, second: Ints, delta: float) -> Floats:
        paired = self._pairing.differences(first, second)
        varying = ~self._pairing.constant(first, second, paired)
        # The penalty only ever lowers the evidence, so it costs no validity.
        penalty, inflation = self._estimates.tails.penalty(first, second, paired)
        variance = np.where(varying, paired.variance_of_mean, 0.0)
        student = StudentT(paired.mean + penalty, variance + inflation)
        evidence = mixture_evidence(student.margin(delta), paired.n)
        if not (self._in_order and delta > 0):
            return evidence
        sizes, shares = zip(*constants.BET_SHARES.items(), strict=True)
        share = np.interp(np.log(len(self.means)), np.log(sizes), shares)
        evidence[varying] += np.log(1 - share)
        # The bet leans on symmetry, and a jump would hardly dent what it had won before.
        even = varying & (penalty == 0)
        if even.any():
            (wealth,) = self._pairing.reduce(
                first[even], second[even], lambda r, a, b: (bet_evidence(r, a - b, delta),)
            )
            evidence[even] = np.maximum(evidence[even], wealth + np.log(share))
        return evidence

    def _within_bounds(self, first: Ints, second: Ints, delta: float) -> Floats:
        means = self._pairing.rows.mean
        low = np.full(len(means), self._context.low)
        high = np.full(len(means), self._context.high)
        if self._context.limit_row:
            low[-1] = high[-1] = means[-1]
        worst = high[first] - low[second] - delta
        (evidence,) = self._pairing.reduce(
            first,
            second,
            lambda r, a, b, loss: (bounded_evidence(r, delta - (a - b), loss),),
            worst,
        )
        return evidence


def mixture_evidence(t: Floats, n: Ints) -> Floats:
    """The log likelihood ratio of a t statistic on n observations, mixed over positive effects."""
    nu = n - 1
    k = 1 + n * _SCALES
    finite = np.clip(t, -1e100, 1e100)
    square = finite * finite
    two_sided = n / 2 * (np.log1p(square / nu) - np.log1p(square / (nu * k))) - np.log(k) / 2
    # The posterior chance of a positive effect turns the two-sided ratio into a one-sided one.
    shrunken = finite * np.sqrt((k - 1) / k * n / (nu + square / k))
    positive = scipy.special.stdtr(n, shrunken)
    by_scale = two_sided + np.log(np.maximum(2 * _SCALE_WEIGHTS * positive, 1e-300))
    mixed = np.where(t == np.inf, np.inf, np.logaddexp.reduce(by_scale, axis=0))
    # Past the range of the tail's precision, a negative t is simply no evidence.
    return np.where(t > 0, mixed, -np.inf)


def bet_evidence(segments: Segments, differences: Floats, delta: float) -> Floats:
    """The highest log wealth reached by betting, scenario by scenario, that each is below δ.

    A stake λ multiplies the wealth by 1 + tanh(λ (δ − difference)). That is fair at best if the
    difference is symmetric about δ or more. The stake suits a true difference of −δ, given the
    variance of the earlier scenarios.
    """
    mean, deviations = segments.centre(differences)
    # The stakes do not depend on location or unit. These only keep the running sums precise.
    unit = np.sqrt(segments.sum(deviations**2))
    deviations /= segments.spread(unit)
    earlier = segments.positions(np.zeros_like(segments.starts))

    def running(values: Floats) -> Floats:
        totals = values.cumsum()
        return np.asarray(
            totals - segments.spread(totals[segments.starts] - values[segments.starts])
        )

    squares = deviations**2
    spread = running(squares) - squares
    spread -= (running(deviations) - deviations) ** 2 / np.maximum(earlier, 1)
    precision = np.maximum(earlier - 3, 0) * (spread > 1e-9) / np.maximum(spread, 1e-9)
    exponents = segments.spread((delta - mean) / unit) - deviations
    exponents *= precision * segments.spread(4 * delta / unit)
    # Taking less than was won is always allowed; cutting a loss short is not, but one of e^-700
    # is beyond recovery.
    gains = np.log(2) - np.log1p(np.exp(-np.clip(exponents, -700, 700)))
    return np.asarray(np.maximum.reduceat(running(gains), segments.starts))


def bounded_evidence(segments: Segments, gains: Floats, worst_loss: Floats) -> Floats:
    """The log wealth from betting that the gains have a positive mean, for any distribution.

    The wealth is shared equally among bets that each risk a fixed part of their own on every
    scenario, so the order of the scenarios does not matter.
    """
    returns = np.maximum(gains / segments.spread(np.where(worst_loss > 0, worst_loss, np.inf)), -1)
    wealth = np.logaddexp.reduce(
        [segments.sum(np.log1p(stake * returns)) for stake in constants.STAKES]
    )
    return np.where(worst_loss > 0, wealth - np.log(len(constants.STAKES)), np.inf)
