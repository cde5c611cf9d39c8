"""What recording luck costs, beside NumPy's own generator."""

import time
from functools import partial

import numpy as np

import simopt_rs as rs
from models import flow_line, inventory, queueing, repair_shop
from simopt_rs.core.random.scenario import UnrecordedScenario
from tests.benchmarks.common import SEED, publish

REPLICATIONS = 200


class PlainScenario(rs.Scenario):
    """The yardstick. It has streams of its own, which are NumPy's and nothing more."""

    def __init__(self, root_seed, index):
        super().__init__(root_seed, index)
        self._plain = {}
        self._same_draws = UnrecordedScenario(root_seed, index)

    def prepare(self, simulate):
        """Learn the streams' seeds beforehand, so that both sides simulate the same events."""
        simulate(self._same_draws)
        streams = self._same_draws._streams
        self._seeds = {name: each.bit_generator.seed_seq.entropy for name, each in streams.items()}

    def rng(self, name="default"):
        if name not in self._plain:
            self._plain[name] = np.random.default_rng(self._seeds[name])
        return self._plain[name]


def epidemic(scenario):
    """200 binomial draws for five groups, whose parameters change with every step."""
    rng = scenario.rng()
    susceptible, infected = np.full(5, 2000), np.full(5, 5)
    for _ in range(100):
        force = 1 - np.exp(-0.25 * infected.sum() / 10_000)
        new = rng.binomial(susceptible, force)
        susceptible = susceptible - new
        infected = infected + new - rng.binomial(infected, 0.1)
    return susceptible.sum()


def shelves(scenario):
    """A year's daily demand and spoilage for eight products."""
    rates, stock, lost = np.linspace(2, 16, 8), np.full(8, 40), 0
    for _ in range(365):
        demand = scenario.rng("demand").poisson(rates)
        lost += np.maximum(demand - stock, 0).sum()
        stock = np.maximum(stock - demand, 0)
        stock = stock - (scenario.rng("spoilage").random(8) < 0.1) * (stock > 0)
        stock = np.where(stock < 10, 40, stock)
    return lost


def portfolio(scenario):
    """250 days of twenty returns, with hardly any work beside the draws."""
    rng, holdings = scenario.rng(), np.ones(20)
    for _ in range(250):
        holdings = holdings * np.exp(rng.normal(0, 0.01, size=20))
        holdings = np.minimum(holdings, 2 * holdings.mean())
    return holdings.sum()


def middle_design(simulator):
    designs = simulator.alternatives
    designs = list(designs.values() if isinstance(designs, dict) else designs)
    return partial(simulator.simulate, designs[len(designs) // 2])


MODELS = {
    "an epidemic: 200 arrays of 5": epidemic,
    "a shop's shelves: 730 arrays of 8": shelves,
    "a portfolio: 250 arrays of 20": portfolio,
    "models/queueing": middle_design(queueing.simulator),
    "models/inventory": middle_design(inventory.simulator),
    "models/flow_line": middle_design(flow_line.simulator),
    "models/repair_shop": middle_design(repair_shop.simulator),
}


def seconds(simulate, scenario):
    started = time.process_time()
    simulate(scenario)
    scenario.luck()
    return time.process_time() - started


def ratios(simulate):
    """The median time of a replication with luck and without, over that with plain generators."""
    found = []
    for index in range(REPLICATIONS):
        plain = PlainScenario(SEED, index)
        plain.prepare(simulate)
        recorded = seconds(simulate, rs.Scenario(SEED, index))
        yardstick = seconds(simulate, plain)
        unrecorded = seconds(simulate, UnrecordedScenario(SEED, index))
        found.append([recorded / yardstick, unrecorded / yardstick])
    return np.median(found, axis=0)


def main():
    rows = [[name, *(f"{each:.2f}" for each in ratios(model))] for name, model in MODELS.items()]
    publish("recording", ["model", "luck recorded", "luck not used"], rows)
