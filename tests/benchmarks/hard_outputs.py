"""Output with rare events and skew, whose true means are known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import simopt_rs as rs

PAGE = 512


class Case(NamedTuple):
    #: From `Draws` to a row of output per design, with a column per scenario.
    draw: Callable
    means: tuple
    delta: float
    #: For a constraint: its output, its true means, the limit and the tolerance.
    limit: tuple | None = None
    #: Only where the event is rarer than the Bayesian default.
    rare: float | None = None
    #: The range of the noisy output, if it has one.
    bounds: tuple | None = None

    def outputs(self, rng):
        """The costs, and the limited output if there is one."""
        if self.limit:
            return [self.draw(rng), self.limit[0](rng)]
        return [self.draw(rng)]

    def is_good(self, indices):
        means = np.array(self.means)
        feasible = tolerable = np.ones(len(means), dtype=bool)
        if self.limit:
            _, levels, limit, tolerance = self.limit
            feasible, tolerable = (np.array(levels) <= limit + extra for extra in (0, tolerance))
        best = means[feasible].min()
        return bool(indices) and tolerable[indices[0]] and means[indices[0]] <= best + self.delta


class Draws:
    """A generator, and the number of scenarios that are to be drawn from it at once."""

    def __init__(self, rng, scenarios):
        self._rng = rng
        self.scenarios = scenarios

    def __getattr__(self, name):
        return getattr(self._rng, name)


class Paged(rs.Simulator):
    """A case as a table, which has no luck."""

    def __init__(self, case):
        self.alternatives, self._case, self._tables = range(len(case.means)), case, {}

    def simulate(self, design, scenario):
        return {name: row[0] for name, row in self.simulate_batch(design, [scenario]).items()}

    def simulate_batch(self, design, scenarios):
        seed, indices = scenarios[0].root_seed, [each.index for each in scenarios]
        table = self._tables.get(
            seed, np.empty((1 + bool(self._case.limit), len(self.alternatives), 0))
        )
        while table.shape[2] <= max(indices):
            rng = Draws(np.random.default_rng([seed, table.shape[2]]), scenarios=PAGE)
            page = self._case.outputs(rng)
            table = self._tables[seed] = np.concatenate([table, page], axis=2)
        return dict(zip(("cost", "limited"), table[:, design, indices], strict=False))


def each(*values):
    return np.array(values, dtype=float)[:, None]


def noise(rng, size, correlation=0.5):
    own = rng.standard_normal((size, rng.scenarios))
    return correlation**0.5 * rng.standard_normal(rng.scenarios) + (1 - correlation) ** 0.5 * own


def events(rng, chances, correlation):
    return noise(rng, len(chances), correlation) < special.ndtri(each(*chances))


def lognormal(rng, *sigmas):
    """Of mean 1."""
    return np.exp(each(*sigmas) * noise(rng, len(sigmas)) - each(*sigmas) ** 2 / 2)


def repairs(rng, rate):
    """The total of a Poisson number of exponential times."""
    return rng.gamma(rng.poisson(rate, rng.scenarios))


def fixed(*prices):
    return lambda r: each(*prices) + np.zeros(r.scenarios)


def priced(draw, means, limit, tolerance, **others):
    """The cheapest design that meets a limit."""
    prices = range(1, len(means) + 1)
    return Case(fixed(*prices), tuple(prices), 0.1, (draw, means, limit, tolerance), **others)


LATE = np.array([0.06, 0.035, 0.012, 0.004])

#: The caution was tuned on these.
TUNED = {
    "an 8 % event behind shared noise": Case(
        lambda r: noise(r, 2, 0.9999) + each(0, 0.3) + each(10, 0) * events(r, [0.08] * 2, 1),
        (0.8, 0.3),
        0.1,
    ),
    "a 2 % loss that one design avoids": Case(
        lambda r: (
            each(1, 1.1, 1.2, 1.3, 1.5) + noise(r, 5) / 5 + 100 * events(r, [0.02] * 4 + [0], 1)
        ),
        (3, 3.1, 3.2, 3.3, 1.5),
        0.2,
        rare=0.02,
    ),
    "lognormal rivals": Case(
        lambda r: each(1, 1.3, 1.3, 1.5, 1.5) * lognormal(r, 0.3, 1.5, 1.5, 1.5, 1.5),
        (1, 1.3, 1.3, 1.5, 1.5),
        0.1,
    ),
    "mostly zeros": Case(
        lambda r: (
            events(r, [0.2, 0.1, 0.05, 0.04, 0.05], 0.5)
            * r.poisson(each(2, 6, 12, 20, 20), (5, r.scenarios))
        ),
        (0.4, 0.6, 0.6, 0.8, 1),
        0.1,
    ),
    "a limit on late days, in per cent": priced(
        lambda r: 100 * events(r, LATE, 0.7), 100 * LATE, 2, 0.5, bounds=(0, 100)
    ),
    "a limit on a late share": priced(
        lambda r: events(r, 2 * LATE, 0.7) * r.random((4, r.scenarios)),
        LATE,
        0.02,
        0.005,
        bounds=(0, 1),
    ),
    "a limit on late minutes": priced(
        lambda r: events(r, LATE, 0.7) * r.exponential(100, (4, r.scenarios)), 100 * LATE, 2, 0.5
    ),
    "a 5 % penalty, with a slack limit": Case(
        lambda r: each(10, 11, 12) + 100 * events(r, [0.05, 0.05, 0], 1),
        (15, 16, 12),
        0.5,
        (lambda r: 1 + noise(r, 3) / 5, (1, 1, 1), 2, 0.1),
        rare=0.05,
    ),
    "Pareto tails": Case(
        lambda r: each(2.5, 1.6, 0.8, 0) + each(0.3, 2, 3.5, 5) * r.pareto(2.5, (4, r.scenarios)),
        tuple(np.array([2.5, 1.6, 0.8, 0]) + np.array([0.3, 2, 3.5, 5]) / 1.5),
        0.2,
    ),
    "a long tail of good days": Case(
        lambda r: -each(1.6, 1.2, 1.1, 1) * lognormal(r, 1.2, 0.8, 0.8, 0.5),
        (-1.6, -1.2, -1.1, -1),
        0.2,
    ),
    "repairs of any length": Case(
        lambda r: 0.3 * noise(r, 3) + each(0, 1.2, 1.6) + each(20, 8, 0) * repairs(r, 0.12),
        (2.4, 2.16, 1.6),
        0.3,
    ),
    "the same, under loud shared noise": Case(
        lambda r: 6 * noise(r, 2, 0.97) + each(0, 1) + each(20, 0) * repairs(r, 0.1), (2, 1), 0.3
    ),
}


def stock_out(rng):
    short = np.maximum(rng.poisson(20, rng.scenarios) - STOCK, 0)
    return STOCK + 40 * short


STOCK = each(24, 26, 29, 33)
SHORTFALL = stats.poisson.sf(STOCK + np.arange(100), 20).sum(axis=1)

#: These were written afterwards.
UNSEEN = {
    "a 10 % breakdown under loud shared noise": Case(
        lambda r: 8 * noise(r, 3, 0.995) + each(0, 0.5, 3) + 15 * events(r, [0.1, 0, 0], 0),
        (1.5, 0.5, 3),
        0.3,
    ),
    "Weibull wear, against a steady design": Case(
        lambda r: each(0, 0, 2.4) + each(1.5, 1.8, 0.05) * r.weibull(0.5, (3, r.scenarios)),
        (3, 3.6, 2.5),
        0.2,
    ),
    "lottery wins of 10 to 20 %": Case(
        lambda r: (
            noise(r, 4) / 3
            + each(1, 0.7, 0.5, 0.6)
            - each(20, 6, 3, 4) * events(r, [0.1, 0.15, 0.2, 0.15], 0.3)
        ),
        (-1, -0.2, -0.1, 0),
        0.2,
    ),
    "a dear stock-out": Case(stock_out, tuple(STOCK.ravel() + 40 * SHORTFALL), 0.5),
    "chances of failure": Case(
        lambda r: events(r, [0.12, 0.04, 0.09, 0.15], 0.4),
        (0.12, 0.04, 0.09, 0.15),
        0.03,
        bounds=(0, 1),
    ),
    "a 3 % write-off among millions": Case(
        lambda r: (
            1e6 + 1e3 * (noise(r, 6) + each(*range(6)) + 300 * events(r, [0.03] * 3 + [0] * 3, 0.9))
        ),
        tuple(1e6 + 1e3 * np.array([9, 10, 11, 3, 4, 5])),
        500,
        rare=0.03,
    ),
    "a limit on defects with bad batches": priced(
        lambda r: r.uniform(0.8, 1.2, (3, r.scenarios)) + 60 * events(r, [0.09, 0.06, 0.005], 0.5),
        (6.4, 4.6, 1.3),
        3,
        0.5,
        bounds=(0, 62),
    ),
    "a limit on a very skewed delay": priced(
        lambda r: r.gamma(0.15, each(4, 3, 1) / 0.15, (3, r.scenarios)), (4, 3, 1), 2, 0.5
    ),
}
