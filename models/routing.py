"""Which round trip is quickest on average, when traffic is random?

An ant colony builds tours. Only the best ants lay pheromone, the better the more, so each
generation needs a ranking of its best few. The ants see distances, but not the congestion.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import simpy
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

import simopt_rs as rs

STOPS, ANTS, RANKED, EVAPORATION = 14, 16, 4, 0.15
Tour = tuple[int, ...]

_town = np.random.default_rng(7)
_places = _town.uniform(0, 30, (STOPS, 2))
DISTANCE = np.linalg.norm(_places[:, None] - _places, axis=2)
_congestion = np.triu(_town.uniform(1, 3, (STOPS, STOPS)))
MEAN_MINUTES = DISTANCE * (_congestion + _congestion.T)


def round_trip(env: simpy.Environment, tour: Tour, scenario: rs.Scenario) -> ProcessGenerator:
    # Every road gets its traffic whether the tour uses it or not, so all tours meet the same day.
    weather = scenario.rng("weather").gamma(25, 1 / 25)
    traffic = scenario.rng("traffic").gamma(4, 1 / 4, (STOPS, STOPS))
    for road in roads(tour):
        yield env.timeout(MEAN_MINUTES[road] * weather * traffic[road])
    return env.now


def roads(tour: Tour) -> list[tuple[int, int]]:
    return [(min(a, b), max(a, b)) for a, b in itertools.pairwise((*tour, tour[0]))]


class Colony:
    """The rank-based ant system. The best tour so far competes again in each generation."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.pheromone: NDArray[np.float64] = np.ones((STOPS, STOPS))
        self.best: Tour = tuple(range(STOPS))

    def ask(self) -> list[Tour]:
        return [self.best, *(self.walk() for _ in range(ANTS - 1))]

    def tell(self, ranked: Sequence[Tour]) -> None:
        self.best = ranked[0]
        self.pheromone *= 1 - EVAPORATION
        for place, tour in enumerate(ranked[:RANKED]):
            for a, b in roads(tour):
                self.pheromone[[a, b], [b, a]] += EVAPORATION * (RANKED - place) / RANKED
        self.pheromone = self.pheromone.clip(0.02)

    def walk(self) -> Tour:
        tour, left = [0], list(range(1, STOPS))
        while left:
            appeal = (self.pheromone[tour[-1], left] / DISTANCE[tour[-1], left] ** 2).cumsum()
            tour.append(left.pop(int(appeal.searchsorted(self.rng.random() * appeal[-1]))))
        # A tour and its reverse are one candidate.
        return min(tuple(tour), (0, *tour[:0:-1]))


def search(seed: int, simulations: int = 4000) -> rs.SearchResult:
    colony = Colony(seed)
    with rs.Ranker(rs.SimPySimulator(round_trip), budget=200, seed=seed) as ranker:
        while ranker.simulations < simulations and ranker.generations < 500:
            tours = colony.ask()
            colony.tell([tours[k] for k in ranker.rank(tours, top=RANKED).order])
        return ranker.finish(delta=2)


if __name__ == "__main__":
    print(search(seed=1))
