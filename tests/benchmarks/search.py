"""A Ranker against fixed replications per candidate, inside the same optimiser."""

import functools
from concurrent.futures import ProcessPoolExecutor

import cma
import numpy as np
from scipy import stats

import simopt_rs as rs
from models import routing
from simopt_rs.reporting.tables import aligned
from simopt_rs.search.coordinates import Coordinates
from simopt_rs.search.cross_entropy import Distribution
from tests.benchmarks.common import SEED, spread

SEEDS = range(SEED, SEED + 40)
FIXED = (1, 2, 4, 8, 16, 32)


@functools.lru_cache(maxsize=20_000)
def drawn(draw, root_seed, index):
    """The variants of one seed meet the same scenarios, and drawing is most of their time."""
    return draw(rs.Scenario(root_seed, index))


class Bakery:
    """Cross-entropy: how many of six products to bake, for Poisson demand."""

    budget, top, refresh_every = 6000, 5, 1
    demand, margin = np.array([20, 35, 50, 80, 120, 200]), np.array([3, 1, 2, 0.5, 1.5, 1])
    amounts = np.arange(401)
    sold = stats.poisson.sf(amounts[:, None] - 1, demand).cumsum(axis=0) - 1
    costs = amounts[:, None] - (1 + margin) * sold
    optimum = costs.min(axis=0).sum()

    def __init__(self, seed):
        space = {f"product {k}": rs.Integer(0, 400) for k in range(6)}
        self.coordinates, self.rng = Coordinates(space), np.random.default_rng(seed)
        self.search = Distribution.over(self.coordinates, generations=100)

    @classmethod
    def draw(cls, scenario):
        return scenario.rng().poisson(cls.demand)

    def model(self, plan, scenario):
        return self.cost(plan, drawn(self.draw, scenario.root_seed, scenario.index))

    @classmethod
    def cost(cls, plan, demand):
        baked = np.array(list(plan.values()))
        return float(baked.sum() - (1 + cls.margin) @ np.minimum(baked, demand))

    def ask(self):
        return self.coordinates.designs(self.search.draw(20, self.rng))

    def tell(self, candidates, scores):
        elite = np.argsort(scores, kind="stable")[: self.top]
        self.search = self.search.learned(self.coordinates.points(candidates)[elite])

    def gap(self):
        [centre] = self.coordinates.designs(self.search.centre)
        return self.costs[list(centre.values()), range(6)].sum() - self.optimum


class Tracking:
    """CMA-ES: eight settings, each to match a target that varies from day to day."""

    budget, top, refresh_every = 6000, 5, 1
    weights = np.geomspace(1, 10, 8)

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        options = {"verbose": -9, "seed": np.nan, "randn": lambda *size: rng.standard_normal(size)}
        self.strategy = cma.CMAEvolutionStrategy(np.full(8, 10.0), 3, options)

    def model(self, x, scenario):
        return float(self.weights @ (x - drawn(self.draw, scenario.root_seed, scenario.index)) ** 2)

    @staticmethod
    def draw(scenario):
        return scenario.rng().standard_normal(8)

    def ask(self):
        return self.strategy.ask()

    def tell(self, candidates, scores):
        self.strategy.tell(candidates, list(scores))

    def gap(self):
        return self.weights @ self.strategy.mean**2


def shortest_tour(minutes):
    """Held and Karp's recursion over the sets of stops visited."""
    others = len(minutes) - 1
    best = np.full((2**others, others), np.inf)
    best[2 ** np.arange(others), range(others)] = minutes[0, 1:]
    for visited in range(1, 2**others):
        onward = (best[visited, :, None] + minutes[1:, 1:]).min(axis=0)
        for stop in range(others):
            if not visited >> stop & 1:
                best[visited | 1 << stop, stop] = onward[stop]
    return (best[-1] + minutes[1:, 0]).min()


class Routing:
    """The ant colony of models/routing.py."""

    budget, top, refresh_every = 3000, routing.RANKED, 3
    optimum = shortest_tour(routing.MEAN_MINUTES)

    def __init__(self, seed):
        self.colony = routing.Colony(seed)
        self.ask = self.colony.ask

    @staticmethod
    def draw(scenario):
        """The minutes on each road, as in routing.round_trip, which takes far longer."""
        weather = scenario.rng("weather").gamma(25, 1 / 25)
        traffic = scenario.rng("traffic").gamma(4, 1 / 4, routing.MEAN_MINUTES.shape)
        return routing.MEAN_MINUTES * weather * traffic

    def model(self, tour, scenario):
        minutes = drawn(self.draw, scenario.root_seed, scenario.index)
        return sum(minutes[road] for road in routing.roads(tour))

    def tell(self, candidates, scores):
        self.colony.tell([candidates[k] for k in np.argsort(scores, kind="stable")])

    def gap(self):
        minutes = sum(routing.MEAN_MINUTES[road] for road in routing.roads(self.colony.best))
        return minutes - self.optimum


def ranked(kind, seed):
    problem = kind(seed)
    each = kind.budget // 10
    ranker = rs.Ranker(problem.model, budget=each, refresh_every=kind.refresh_every, seed=seed)
    while (left := kind.budget - ranker.simulations) >= len(candidates := problem.ask()):
        problem.tell(candidates, ranker.rank(candidates, kind.top, budget=min(each, left)).scores)
    return problem.gap()


def fixed(kind, seed, replications, common, budget):
    """Fresh scenarios in each generation, which its candidates share if `common`."""
    problem, used = kind(seed), 0
    while used + replications * len(candidates := problem.ask()) <= budget:
        scores, start = [], used
        for candidate in candidates:
            first = start if common else used
            scenarios = [rs.Scenario(seed, first + k) for k in range(replications)]
            scores.append(np.mean([problem.model(candidate, scenario) for scenario in scenarios]))
            used += replications
        problem.tell(candidates, scores)
    return problem.gap()


def variants(kind, seed):
    """The gap with a Ranker, and for each fixed n those with and without common scenarios."""
    rivals = [(True, kind.budget), (False, 2 * kind.budget)]
    return ranked(kind, seed), [[fixed(kind, seed, n, *each) for n in FIXED] for each in rivals]


def main():
    rows = []
    with ProcessPoolExecutor() as pool:
        for kind in (Bakery, Tracking, Routing):
            ours, theirs = zip(*pool.map(variants, [kind] * len(SEEDS), SEEDS), strict=True)
            row = [kind.__name__, f"{kind.budget:,}", spread(ours, ".3f")]
            for gaps in np.transpose(theirs, (1, 2, 0)):
                best = gaps.mean(axis=1).argmin()
                row.append(f"{spread(gaps[best], '.3f')} (n = {FIXED[best]})")
            rows.append(row)
    header = [
        "problem",
        "budget",
        "Ranker",
        "fixed n with CRN",
        "fixed n without, twice the budget",
    ]
    print(aligned(header, rows))
