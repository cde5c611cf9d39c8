"""The default posterior."""

from functools import cached_property
from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from simopt_rs.core.samples.pairing import Pairing
from simopt_rs.core.samples.samples import FitContext, Samples
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Floats, Ints
from simopt_rs.default import constants, rare_events
from simopt_rs.default.controls import Controls
from simopt_rs.default.jump_warnings import about_jumps
from simopt_rs.default.moderation import Prior, fitted_prior
from simopt_rs.default.regression import fit_controls
from simopt_rs.default.reported_means import reported_means
from simopt_rs.default.tails import Tails
from simopt_rs.posteriors.base import Posterior, Setting
from simopt_rs.posteriors.belief import Belief, StudentBelief
from simopt_rs.posteriors.state import State

_PAIRS_AT_ONCE = 100_000


@attrs.frozen
class ControlVariatePosterior(Posterior):
    """The default: the best-sampled alternatives serve the others as control variates.

    Under common random numbers, an alternative with many replications shows whether the few
    scenarios that another has seen were easy or hard ones. This posterior makes that correction
    with a handful of replications however many alternatives there are, and with singular
    covariance and discrete output. Its cost grows in proportion to the number of samples.

    The luck of the model's random streams serves as a control too, as do outputs of known mean.

    It is deliberately wary in two places. A jump or a long tail in any alternative is suspected in
    the others, and neighbours in the estimated order are suspected of being just over δ apart.
    """

    rare: ClassVar[float | None] = constants.RARE

    def fit(self, samples: Samples) -> Belief:
        pairing = Pairing(samples)
        certain = unvarying(pairing, samples.context)
        if certain:
            return certain
        if samples.context.independent:
            return _IndependentBelief(pairing, samples.context)
        return ControlledBelief(samples, pairing)

    def first_stage(self, size: int) -> int:
        least = constants.FIRST_STAGE_LEAST
        if size >= constants.MANY_ALTERNATIVES:
            least -= 1
        return max(least, min(constants.FIRST_STAGE_MOST, constants.FIRST_STAGE // size))

    def minimum_counts(self, state: State, setting: Setting) -> Ints:
        return rare_events.minimum_counts(state, setting)

    def result_warnings(self, state: State, setting: Setting) -> list[str]:
        return list(about_jumps(state, setting, self.fit))


def unvarying(pairing: Pairing, context: FitContext) -> Belief | None:
    """The belief if nothing varies, as with a price. `rare` guards against a surprise."""
    if pairing.rows.squares.any() or context.high < np.inf:
        return None
    return StudentBelief(pairing.rows.mean, np.zeros(len(pairing.counts)))


class _Comparison(NamedTuple):
    #: The differences as the data show them.
    own: StudentT
    #: What jumps not yet seen add to each estimate, and to its variance.
    penalty: Floats
    inflation: Floats


class ControlledBelief(Belief):
    """The regression of each alternative on the references, and on its luck."""

    def __init__(self, samples: Samples, pairing: Pairing) -> None:
        self._samples, self._pairing, context = samples, pairing, samples.context
        controls = Controls(context)
        self._fit = fit = fit_controls(pairing, controls)
        self.uses_controls, self.luck_is_futile = controls.available, controls.futile
        references = fit.references
        # An estimate's error is a combination of the references' residuals, plus a private part.
        # A reference has no private part, as its own residuals are in the combination.
        self._loadings = fit.loadings.copy()
        self._loadings[references, np.arange(len(references))] += 1
        self._private = np.ones(len(fit.means), dtype=bool)
        self._private[references] = False
        own = pairing.segments.sum(fit.residuals**2) + fit.overfit
        self._own = np.where(self._private, own, 0.0)
        self._products = np.where(self._private[:, None], fit.products, 0.0)
        self._reference_covariance = fit.products[references] + np.diag(fit.overfit[references])
        variances = self._own + self._shared(self._loadings, self._products)
        self.tails = Tails(pairing, context)
        inflation = (constants.INTERVAL_JUMPS * np.maximum(*self.tails.mean_shifts())) ** 2
        self.marginals = StudentT(fit.means, np.maximum(variances, 0) + inflation, fit.dof)
        self._latest: tuple[bytes, _Comparison] | None = None

    def reported(self) -> StudentT:
        return reported_means(self._samples, self.marginals)

    @cached_property
    def _prior(self) -> Prior:
        size = len(self.means)
        lead = self._fit.references[0]
        if size <= constants.SHARED_VARIANCE_PAIRS or self._samples.context.limit_row:
            return Prior()
        pairs = np.full(size - 1, lead), np.delete(np.arange(size), lead)
        variances = self._controlled_variance(*pairs) * self._effective_count(*pairs)
        return fitted_prior(variances, self._fit.dof[pairs[1]])

    def _effective_count(self, first: Ints, second: Ints) -> Floats:
        """The number of observations by which each pair's noise is divided."""
        counts = self._pairing.counts
        return np.asarray(1 / (1 / counts[first] + 1 / counts[second]))

    def _shared(self, loadings: Floats, products: Floats) -> Floats:
        return np.asarray(
            ((loadings @ self._reference_covariance + 2 * products) * loadings).sum(axis=1)
        )

    def difference(self, first: Ints, second: Ints) -> StudentT:
        # Shared variances are right on average over pairs, but too small for the noisiest. That
        # serves a sum of doubts, whereas an interval must hold for its own pair.
        own, _, inflation = self._compared(first, second)
        return StudentT(own.location, own.variance + inflation, own.dof)

    def _compared(self, first: Ints, second: Ints) -> _Comparison:
        # The allocator asks again for the pairs that the stopping rule has just seen.
        key = first.tobytes() + second.tobytes()
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._difference(first, second)
        return self._latest[1]

    def doubt(self, first: Ints, second: Ints, delta: float) -> Floats:
        own, penalty, inflation = self._compared(first, second)
        variance, dof = own.variance, own.dof
        if self._prior.dof:
            count = self._effective_count(first, second)
            moderated, dof = self._prior.moderated(variance * count, dof)
            variance = moderated / count
        difference = StudentT(own.location + penalty, variance + inflation, dof)
        # The rival that a run gets wrong is the one just past δ, so the prior has a point mass
        # there. Its unit is the flat prior's mass on one δ, or on one standard error if less.
        places = self.means.argsort().argsort()
        distance = np.maximum(np.abs(places[first] - places[second]), 1)
        error = np.sqrt(difference.variance)
        width_in_errors = abs(delta) / np.maximum(error, abs(delta) or 1)
        edge = (
            difference.density(delta)
            * constants.EDGE_MASS
            * width_in_errors
            / distance**constants.EDGE_DECAY
        )
        return np.asarray((difference.exceeds(delta) + edge) / (1 + edge))

    def _difference(self, first: Ints, second: Ints) -> _Comparison:
        pairing, dof = self._pairing, self._fit.dof
        location = self.means[first] - self.means[second]
        variance = self._controlled_variance(first, second)
        freedom = np.minimum(dof[first], dof[second])

        paired = pairing.differences(first, second)
        n, direct_variance = paired.n, paired.variance_of_mean
        # A fit can be exact on a few scenarios by luck, so one ordinary deviation is allowed for.
        variance = np.maximum(variance, direct_variance / n)
        # Close relatives that the references do not explain are better compared directly.
        constant = pairing.constant(first, second, paired)
        direct = constant | (constants.DIRECT_ADVANTAGE * direct_variance < variance)
        if self._fit.uses_controls and len(first):
            # A pair that mostly ties has parted too seldom for luck to explain when it does.
            direct |= 2 * pairing.changes(first, second) < n - 1
        if direct.any():
            location = np.where(direct, paired.mean, location)
            variance = np.where(direct, direct_variance, variance)
            freedom = np.where(direct, n - 1, freedom)
        own = StudentT(location, np.where(constant, 0, variance), freedom)
        return _Comparison(own, *self.tails.penalty(first, second, paired))

    def _controlled_variance(self, first: Ints, second: Ints) -> Floats:
        variance = self._own[first] + self._own[second]
        for start in range(0, len(first), _PAIRS_AT_ONCE):
            chunk = slice(start, start + _PAIRS_AT_ONCE)
            i, j = first[chunk], second[chunk]
            variance[chunk] += self._shared(
                self._loadings[i] - self._loadings[j], self._products[i] - self._products[j]
            )
        both = self._private[first] & self._private[second]
        if both.any():
            (covariance,) = self._pairing.reduce(
                first[both],
                second[both],
                lambda r, a, b: (r.sum(a * b),),
                values=self._fit.residuals,
            )
            variance[both] -= 2 * covariance
        return variance


class _IndependentBelief(StudentBelief):
    """For alternatives that share no scenarios: each on its own, with the same care for jumps."""

    def __init__(self, pairing: Pairing, context: FitContext) -> None:
        rows = pairing.rows
        controls = Controls(context)
        means = rows.mean.copy()
        squares = rows.squares.copy()
        for row in np.argsort(-rows.n, kind="stable")[: constants.LUCK_ROWS].tolist():
            if controls.available and rows.n[row] >= constants.LUCK_SCENARIOS and squares[row] > 0:
                residuals = pairing.row(row) - means[row]
                means[row] -= controls.remove(row, row, residuals)
                squares[row] = residuals @ residuals
        self.uses_controls, self.luck_is_futile = controls.available, controls.futile
        self._up, self._down = Tails(pairing, context).mean_shifts()
        inflation = np.maximum(self._up, self._down) ** 2
        super().__init__(means, squares / (rows.n * (rows.n - 1)) + inflation, rows.n - 1)

    def doubt(self, first: Ints, second: Ints, delta: float) -> Floats:
        found = self.difference(first, second)
        penalty = self._up[first] + self._down[second]
        return StudentT(found.location + penalty, found.variance, found.dof).exceeds(delta)
