"""The default posterior."""

from collections.abc import Iterable
from functools import cached_property
from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from simopt_rs.core.samples.pairing import Pairing
from simopt_rs.core.samples.samples import Background, Samples, background_of
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Floats, Ints
from simopt_rs.default.controls import LEAST_SCENARIOS, LUCKY_ROWS, Controls
from simopt_rs.default.moderation import LEAST_PAIRS, Prior, fitted_prior
from simopt_rs.default.regression import fit_controls
from simopt_rs.default.tails import Tails
from simopt_rs.posteriors.base import Belief, Posterior, StudentBelief

_PAIRS_AT_ONCE = 100_000
#: The prior's lump at the edge of the indifference zone, for neighbours in the estimated order.
_EDGE_CAUTION = 1.4
#: The power of the distance in estimated rank by which that lump fades.
_EDGE_FADE = 1.5
#: An interval is symmetric where the risk is one-sided, so it allows for this many more jumps.
_INTERVAL_JUMPS = 2.5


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

    rare: ClassVar[float | None] = 0.08

    def fit(self, samples: Samples) -> Belief:
        pairing = Pairing(samples)
        background = background_of(samples)
        certain = unvarying(pairing, background)
        if certain:
            return certain
        if background.independent:
            return _IndependentBelief(pairing, background)
        return ControlledBelief(pairing, background)

    def first_stage(self, size: int) -> int:
        # A crowd shares its variances, so each of it needs fewer scenarios to be judged.
        if size >= 100:
            least = 3
        else:
            least = 4
        return max(least, min(15, 60 // size))


def unvarying(pairing: Pairing, background: Background) -> Belief | None:
    """The belief if nothing varies, as with a price. `rare` guards against a surprise."""
    if pairing.rows.squares.any() or background.high < np.inf:
        return None
    return StudentBelief(pairing.rows.mean, np.zeros(len(pairing.counts)))


def luck_is_futile(beliefs: Iterable[Belief]) -> bool:
    """Whether luck has had a fair trial on every output that varies, and explains none of them."""
    futile = [
        isinstance(belief, ControlledBelief | _IndependentBelief) and belief.controls.futile
        for belief in beliefs
        if belief.variances.any()
    ]
    return bool(futile) and all(futile)


class _Comparison(NamedTuple):
    #: The differences as the data show them.
    own: StudentT
    #: What jumps not yet seen add to each estimate, and to its variance.
    penalty: Floats
    inflation: Floats


class ControlledBelief(Belief):
    def __init__(self, pairing: Pairing, background: Background) -> None:
        self._pairing, self._limited = pairing, background.limit_row
        self.controls = Controls(background)
        self._fit = fit = fit_controls(pairing, self.controls)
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
        self.tails = Tails(pairing, background)
        inflation = (_INTERVAL_JUMPS * np.maximum(*self.tails.leaning())) ** 2
        self.marginals = StudentT(fit.means, np.maximum(variances, 0) + inflation, fit.dof)
        self._latest: tuple[bytes, _Comparison] | None = None

    @cached_property
    def _prior(self) -> Prior:
        size = len(self.means)
        lead = self._fit.references[0]
        if size <= LEAST_PAIRS or self._limited:
            return Prior()
        pairs = np.full(size - 1, lead), np.delete(np.arange(size), lead)
        variances = self._controlled_variance(*pairs) * self._worth(*pairs)
        return fitted_prior(variances, self._fit.dof[pairs[1]])

    def _worth(self, first: Ints, second: Ints) -> Floats:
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
        # The rival that a run gets wrong is the one just past δ, so the prior has a lump there:
        # about the flat prior's mass on one δ (one standard error at most), fading with rank.
        own, penalty, inflation = self._compared(first, second)
        variance, dof = own.variance, own.dof
        if self._prior.dof:
            worth = self._worth(first, second)
            moderated, dof = self._prior.moderated(variance * worth, dof)
            variance = moderated / worth
        difference = StudentT(own.location + penalty, variance + inflation, dof)
        places = self.means.argsort().argsort()
        distance = np.maximum(np.abs(places[first] - places[second]), 1)
        error = np.sqrt(difference.variance)
        width_in_errors = abs(delta) / np.maximum(error, abs(delta) or 1)
        lump = difference.density(delta) * _EDGE_CAUTION * width_in_errors / distance**_EDGE_FADE
        return np.asarray((difference.exceeds(delta) + lump) / (1 + lump))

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
        direct = constant | (2 * direct_variance < variance)
        if self._fit.lucky and len(first):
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

    def __init__(self, pairing: Pairing, background: Background) -> None:
        rows = pairing.rows
        self.controls = controls = Controls(background)
        means = rows.mean.copy()
        squares = rows.squares.copy()
        for row in np.argsort(-rows.n, kind="stable")[:LUCKY_ROWS].tolist():
            if controls.available and rows.n[row] >= LEAST_SCENARIOS and squares[row] > 0:
                residuals = pairing.row(row) - means[row]
                means[row] -= controls.remove(row, row, residuals)
                squares[row] = residuals @ residuals
        self._up, self._down = Tails(pairing, background).leaning()
        inflation = np.maximum(self._up, self._down) ** 2
        super().__init__(means, squares / (rows.n * (rows.n - 1)) + inflation, rows.n - 1)

    def doubt(self, first: Ints, second: Ints, delta: float) -> Floats:
        found = self.difference(first, second)
        penalty = self._up[first] + self._down[second]
        return StudentT(found.location + penalty, found.variance, found.dof).exceeds(delta)
