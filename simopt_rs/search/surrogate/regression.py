"""A response surface of one output near where the search is looking.

It is a Gaussian process, as a sum of shapes whose sizes the data decide. Each group of scenarios
adds a level, a slope and a rough shape of its own, which is how common random numbers mislead about
nearby designs alike.
"""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.search.surrogate.kernels import Kernels
from simopt_rs.search.surrogate.observations import Rows

#: Rounds that set the variances, and how many of the first also find where the output is high.
_ROUNDS, _RISE_ROUNDS = 6, 2
#: First guesses of the variances, in units of the scatter within groups: that of each shape, and of
#: each source of error. Those are a group's slope, its rough shape, a row's own noise, a group's
#: level, misfit far away, and noise and misfit where the output is high.
_SHAPE_GUESS, _ERROR_GUESSES = 0.3, (0.03, 0.03, 0.01, 0.1, 0.001, 0.003, 0.003)
_NOISES, _OWN_NOISE, _LEVEL, _HIGH_NOISE, _HIGH_MISFIT = slice(3), 2, 3, 5, 6
#: In the same units: the variance of a constant, and the widest spread of the groups' levels.
_CONSTANT, _WIDEST_LEVELS = 1000.0, 30.0
#: Rows' worth of evidence that a variance is like others of its kind. It keeps each one alive.
_PULL = 0.05
#: The most that a round multiplies or divides a variance by.
_LARGEST_CHANGE = 10.0
#: A row counts half as near at this squared distance. Those nearer than the second are the middle.
_NEAR, _MIDDLE = 3.0, 0.3
#: For the level, nearness counts only to this power: it needs many scenarios more than near ones.
_LEVEL_POWER = 0.25
#: Errors with up to this share of the variance of the surface's lower half never count as wild.
_CALM = 0.1
_TINY = 1e-10


class Surface(NamedTuple):
    """The posterior of an output's mean. Methods take the kernels from some points to the rows."""

    level: float
    #: The standard error of the level, which is as uncertain as the scenarios so far leave it.
    level_error: float
    #: The prior variance of each shape.
    variances: Floats
    weights: Floats
    #: The inverse of the rows' covariance.
    precision: Floats
    #: The variance of the noise that a replication shares with no other design.
    own_noise: float

    def __call__(self, to_rows: Kernels) -> Floats:
        return self.level + self._prior(to_rows) @ self.weights

    def covariance(self, to_rows: Kernels, among: Kernels) -> Floats:
        """That of the surface's errors at some points, relative to its error at the first."""
        prior = self._prior(to_rows)
        covariance = self._prior(among) - prior @ self.precision @ prior.T
        return np.asarray(covariance - covariance[:1] - covariance[:, :1] + covariance[0, 0])

    def drawn(
        self, to_rows: Kernels, among: Kernels, count: int, rng: np.random.Generator
    ) -> Floats:
        """Surfaces that could be the true one, as a row of values at the points for each."""
        sizes, directions = np.linalg.eigh(self.covariance(to_rows, among))
        # The symmetric root does not depend on the signs that a library gives its eigenvectors.
        root = (directions * np.sqrt(sizes.clip(0))) @ directions.T
        shapes = rng.standard_normal((count, len(root))) @ root
        levels = self.level_error * rng.standard_normal((count, 1))
        return np.asarray(self(to_rows) + shapes + levels)

    def _prior(self, kernels: Kernels) -> Floats:
        pairs = zip(self.variances, kernels.all, strict=True)
        return np.asarray(sum(variance * kernel for variance, kernel in pairs))


class Agreement(NamedTuple):
    """How well a surface matches the rows near the centre, as variances within groups."""

    #: About a flat surface.
    total: float
    #: About the fitted one.
    residual: float
    #: The part of that which replications show to be noise. None if too few rows have several.
    noise: float | None
    #: The scenarios behind a row, on average.
    scenarios: float
    #: About how many groups the noise was measured on.
    replicated: float

    @property
    def likely_noise(self) -> float:
        """The noise if it is known, and otherwise all of the residual."""
        if self.noise is None:
            return self.residual
        return self.noise

    @property
    def scatter(self) -> float:
        """The variance of one replication, apart from what its scenario does to all points."""
        return self.scenarios * self.likely_noise


class Regression:
    """Fits any of the outputs of these rows, in each of whose groups there are at least two."""

    def __init__(self, rows: Rows, among: Kernels, remoteness: Floats) -> None:
        self._rows, self._shapes = rows, len(among.all)
        self._nearness = 1 / (1 + (remoteness / _NEAR) ** 4)
        self._nearness /= self._nearness.max()
        self._middle = self._nearness > _MIDDLE
        self._groups = np.unique(rows.groups, return_inverse=True)[1]

        shared = (self._groups[:, None] == self._groups) / rows.counts
        self._shared_rough = shared * among.rough
        noises = [shared * among.slope, self._shared_rough, np.diag(1 / rows.counts)]
        far_misfit = np.diag((remoteness / _NEAR) ** 3)
        not_yet_known = np.zeros_like(shared)
        errors = [*noises, shared, far_misfit, not_yet_known, not_yet_known]
        #: The covariance among the rows of each shape, then of each source of error.
        self._sources = np.array([*among.all, *errors])
        self._errors = self._sources[self._shapes :]

    def fit(self, output: int) -> tuple[Surface, Agreement]:
        values = self._rows.values[:, output]
        unit, within, between = self._standardised(values)
        variances, precision, fitted = self._maximise_evidence(within, between)
        calm = self._calm(variances[self._shapes :], fitted)
        level, level_error = self._level(
            values - unit * fitted, trust=calm * self._nearness**_LEVEL_POWER
        )
        surface = Surface(
            level=level,
            level_error=level_error,
            variances=unit**2 * variances[: self._shapes],
            weights=precision @ (within + between) / unit,
            precision=precision / unit**2,
            own_noise=unit**2 * float(variances[self._shapes + _OWN_NOISE]),
        )
        return surface, self._agreement(output, unit * fitted, trust=calm * self._nearness)

    def _standardised(self, values: Floats) -> tuple[float, Floats, Floats]:
        """The scatter within groups, and in that unit the values' parts within and between them."""
        # Medians, so that one wild row does not make the rest of its group look low.
        medians = [np.median(values[self._groups == k]) for k in range(self._groups.max() + 1)]
        levels = np.array(medians)[self._groups]
        unit = float(np.average(np.abs(values - levels), weights=self._nearness))
        unit = max(unit, _TINY * float(np.abs(values).max())) or 1.0
        between = (levels - np.average(levels, weights=self._nearness)) / unit
        spread = np.sqrt(np.average(between**2, weights=self._nearness))
        # Levels so far apart are all noise. Drawn in, they still are, and cost no precision.
        between /= max(spread / _WIDEST_LEVELS, 1)
        return unit, (values - levels) / unit, between

    def _maximise_evidence(self, within: Floats, between: Floats) -> tuple[Floats, Floats, Floats]:
        """The variances by MacKay's fixed-point rule, with the precision and fit that they give."""
        shapes = self._shapes
        proposed = np.array([*[_SHAPE_GUESS] * shapes, *_ERROR_GUESSES])
        proposed[shapes + _LEVEL] += _SHAPE_GUESS * np.average(between**2, weights=self._nearness)
        fitted = within
        for done in range(_ROUNDS):
            if done < _RISE_ROUNDS:
                self._distrust_the_high(fitted)
            variances = proposed
            precision = _inverse(np.tensordot(variances, self._sources, 1) + _CONSTANT)
            weights = precision @ (within + between)
            parts = self._sources @ weights
            fitted = variances[:shapes] @ parts[:shapes]
            # For each source, the size that the data give it, and how many rows' worth it takes.
            found = variances * (parts @ weights)
            determined = variances * np.tensordot(self._sources, precision, 2)
            proposed = _next_variances(variances, found, determined, shapes)
        return variances, precision, fitted

    def _distrust_the_high(self, fitted: Floats) -> None:
        """Let noise and misfit grow where the output is high, as in a queue near overload.

        In the end that goes by the surface: going by a row's own value would hide rare bad days.
        """
        rise = (fitted - np.median(fitted[self._middle])).clip(0)
        self._errors[_HIGH_NOISE] = self._shared_rough * np.outer(rise, rise)
        self._errors[_HIGH_MISFIT] = np.diag(rise**3)

    def _calm(self, error_variances: Floats, fitted: Floats) -> Floats:
        """A weight for each row: 1, or less where the errors are wilder than in the middle."""
        by_source = error_variances[:, None] * self._errors.diagonal(axis1=1, axis2=2)
        errors = np.delete(by_source, _LEVEL, axis=0).sum(axis=0)
        lower_half = np.median(fitted[self._middle]) - fitted[self._middle].min()
        usual = np.median(errors[self._middle]) + _CALM * lower_half**2
        return np.asarray(np.minimum(usual / errors, 1))

    def _level(self, residuals: Floats, trust: Floats) -> tuple[float, float]:
        """The weighted mean of the groups' levels, and its standard error."""
        levels = self._group_means(residuals, trust)
        weights = np.bincount(self._groups, trust * self._rows.counts) / np.bincount(self._groups)
        weights /= weights.sum()
        level = float(weights @ levels)
        freedom = max(1 - float(weights @ weights), _TINY)
        return level, float(np.linalg.norm(weights * (levels - level)) / np.sqrt(freedom))

    def _agreement(self, output: int, fitted: Floats, trust: Floats) -> Agreement:
        def variance(values: Floats, weights: Floats) -> float:
            centred = values - self._group_means(values, trust)[self._groups]
            return float(np.average(centred**2, weights=weights))

        rows, values = self._rows, self._rows.values[:, output]
        weights = trust * rows.counts
        total, residual = variance(values, weights), variance(values - fitted, weights)
        scenarios = float(np.average(rows.counts, weights=trust))
        repeated = weights * (rows.counts > 1)
        if repeated.sum() < weights.sum() / 10:
            return Agreement(total, residual, None, scenarios, replicated=0)
        noise = variance(rows.contrasts[:, output], repeated) / scenarios
        by_group = np.bincount(self._groups, repeated)
        replicated = float(by_group.sum() ** 2 / (by_group @ by_group))
        return Agreement(total, residual, noise, scenarios, replicated)

    def _group_means(self, values: Floats, trust: Floats) -> Floats:
        sums = np.bincount(self._groups, trust * values)
        return np.asarray(sums / np.bincount(self._groups, trust), dtype=float)


def _next_variances(variances: Floats, found: Floats, determined: Floats, shapes: int) -> Floats:
    typical = variances.copy()
    typical[:shapes] = variances[:shapes].mean()
    typical[shapes:][_NOISES] = variances[shapes:][_NOISES].mean()
    pull = _PULL * np.minimum(typical / variances, _LARGEST_CHANGE)
    change = (found.clip(0) + pull) / (determined.clip(0) + _PULL)
    return np.asarray(variances * change.clip(1 / _LARGEST_CHANGE, _LARGEST_CHANGE))


def _inverse(covariance: Floats) -> Floats:
    """By Cholesky's factor, which takes a third of the time of the general method."""
    from scipy.linalg import lapack

    covariance = covariance + np.diag(_TINY * covariance.diagonal())
    factor, failed = lapack.dpotrf(covariance, lower=True)
    if failed:
        return np.asarray(np.linalg.pinv(covariance, hermitian=True), dtype=float)
    lower = lapack.dpotri(factor, lower=True)[0]
    return np.asarray(lower + np.tril(lower, -1).T)
