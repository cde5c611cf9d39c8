"""A response surface of one output near where the search is looking.

It is a polynomial with an effect for each group of scenarios. Only differences within a group
shape it, so it gains what common random numbers give.
"""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.types import Floats, Ints
from simopt_rs.search.surrogate.basis import Terms
from simopt_rs.search.surrogate.observations import Rows

#: Rounds of reweighting, and in each the rounds that set how large a kind of term is likely to be.
_WEIGHT_ROUNDS, _PRIOR_ROUNDS = 3, 3
#: No kind of term is ruled out: its prior keeps this share of a coefficient's sampling variance.
_LEAST_PRIOR = 0.1
#: Rows' worth of evidence, for each of its terms, that the variance is the same everywhere.
_EVEN_VARIANCE = 2.0
_TINY = 1e-12


class Surface(NamedTuple):
    """The posterior of an output's mean. Methods take the values of the terms at some points."""

    level: float
    level_error: float
    coefficients: Floats
    #: Turns standard normal draws into errors of the coefficients.
    root: Floats
    #: The variance of one replication, apart from what its scenario does to all points.
    noise: float
    #: The same about the surface, which is more where that misses the shape.
    residual: float
    #: The same about a flat surface.
    total: float
    #: The logarithm of the variance relative to the usual, as a level and coefficients.
    unrest: Floats

    def __call__(self, values: Floats) -> Floats:
        return self.level + values @ self.coefficients

    def calm(self, values: Floats) -> Floats:
        """The usual variance as a share of that at each point, and at most 1."""
        return _calm(values, self.unrest)

    def drawn(self, rng: np.random.Generator) -> "Surface":
        """A surface that could be the true one."""
        errors = self.root @ rng.standard_normal(len(self.coefficients))
        level = self.level + self.level_error * rng.standard_normal()
        return self._replace(level=level, coefficients=self.coefficients + errors)


def fit(terms: Terms, values: Floats, rows: Rows, output: int, worth: Floats) -> Surface:
    """Bayesian regression on the `values` of the terms. A row is `worth` a share of itself.

    Regions where the output is wild, such as a queue near overload, count for less. That weight is
    a smooth function of the point: one that went by a row's own value would hide rare bad days.
    """
    means, repeated = rows.values[:, output], rows.counts > 1
    offset = float(np.median(means))
    unit = float(np.abs(means - offset).max()) or 1.0
    table = np.column_stack([values, (means - offset) / unit, rows.contrasts[:, output] / unit])
    unrest, prior = np.zeros(1 + len(terms.kinds)), None
    for remaining in reversed(range(_WEIGHT_ROUNDS)):
        calm = _calm(values, unrest)
        weights = worth * calm * rows.counts
        centred, freedom = _within_groups(table, weights, rows.groups)
        x, y, contrasts = centred[:, :-2], centred[:, -2], centred[:, -1]
        prior, coefficients, root, variance = _regress(
            x, y, weights, worth, freedom, terms.kinds, prior
        )
        if remaining:
            squares = rows.counts * (y - x @ coefficients) ** 2 + contrasts**2
            squares /= (1 + repeated) * np.maximum(freedom, _TINY)
            unrest = _unrest(values, terms.degrees, squares, worth * (freedom > _TINY))
    noise = float((worth * calm) @ contrasts**2) / max(float((worth * freedom) @ repeated), _TINY)

    levels = table[:, -2] - values @ coefficients
    level = weights @ levels / weights.sum()
    by_group = np.bincount(rows.groups - rows.groups[0], weights * (levels - level))
    return Surface(
        level=offset + unit * level,
        level_error=unit * float(np.linalg.norm(by_group) / weights.sum()),
        coefficients=unit * coefficients,
        root=unit * root,
        noise=unit**2 * noise if noise > _TINY**2 else 0.0,
        residual=unit**2 * variance,
        total=unit**2 * float(weights @ y**2 / worth.sum()),
        unrest=unrest,
    )


def _within_groups(table: Floats, weights: Floats, groups: Ints) -> tuple[Floats, Floats]:
    """The table less its groups' means, and the share of a degree of freedom left to each row."""
    new = np.diff(groups, prepend=groups[0] - 1) != 0
    starts, group = np.flatnonzero(new), new.cumsum() - 1
    shares = weights / np.add.reduceat(weights, starts)[group]
    return table - np.add.reduceat(shares[:, None] * table, starts)[group], 1 - shares


def _regress(
    x: Floats,
    y: Floats,
    weights: Floats,
    worth: Floats,
    freedom: Floats,
    kinds: Ints,
    prior: Floats | None,
) -> tuple[Floats, Floats, Floats, float]:
    """The prior variances, the coefficients, a root of their covariance, and the residual variance.

    The variances move towards those that maximise the evidence, by MacKay's fixed-point rule.
    """
    weighted = x.T * weights
    gram, moments, worthy_gram = weighted @ x, weighted @ y, (weighted * worth) @ x
    total = weights @ y**2 / worth.sum() + _TINY**2
    variance = total / 10
    prior = np.full(len(kinds), total / max(len(kinds), 1)) if prior is None else prior
    for _ in range(_PRIOR_ROUNDS):
        ridge = variance / prior + _TINY * gram.trace()
        root = np.linalg.inv(np.linalg.cholesky(gram + np.diag(ridge))).T
        inverse = root @ root.T
        coefficients = root @ (moments @ root)
        determined = np.bincount(kinds, 1 - ridge * inverse.diagonal())
        left = max(worth @ freedom - (inverse * worthy_gram).sum(), 0.1)
        variance = max(weights @ (y - x @ coefficients) ** 2 / left, 1e-9 * total)
        sizes = np.bincount(kinds, coefficients**2) / np.maximum(determined, _TINY)
        prior = np.clip(sizes, _LEAST_PRIOR * variance / weights.sum(), 1e3 * total)[kinds]
    return prior, coefficients, np.sqrt(variance) * root, variance


def _unrest(values: Floats, degrees: Ints, squares: Floats, worth: Floats) -> Floats:
    """A quadratic for the logarithm of the variance, which is 0 at the median point."""
    used = degrees <= 2
    # A residual that is 0 by luck must not look like a variance of 0.
    logs = np.log(squares + 0.1 * (np.median(squares) or squares.mean() or 1))
    x = np.column_stack([np.ones(len(values)), values[:, used]])
    ridge = np.diag([_TINY, *np.full(used.sum(), _EVEN_VARIANCE * used.sum())])
    found = np.linalg.solve((x.T * worth) @ x + ridge, (x.T * worth) @ logs)
    found[0] -= np.median((x @ found)[worth >= worth.max() / 10])
    unrest = np.zeros(1 + len(degrees))
    unrest[np.append(True, used)] = found
    return unrest


def _calm(values: Floats, unrest: Floats) -> Floats:
    return np.asarray(np.exp(-(unrest[0] + values @ unrest[1:]).clip(0, -np.log(_TINY))))
