"""How often a result is called not valid, on sound models and on faulty ones."""

import logging
import random
import time

import numpy as np

import simopt_rs as rs
from tests.benchmarks.common import SEED, publish
from tests.execution import suspects
from tests.helpers import FIXTURES, noisy

RUNS = 30
#: A run with no δ mostly spends its limit, which leaves little for the checks.
USUAL, TIGHT = {"delta": 0.5, "max_simulations": 1000}, {"max_simulations": 150}
#: This leaves just one call after the first stage.
TINY = {"max_simulations": 40}


def clock_ticks():
    log = []

    def model(size, _):
        started = time.time()
        log.append(sum(range(20 * size)))
        return 1e6 * (time.time() - started)

    return model


def capacity(share):
    """Designs differ only when demand passes the smallest capacity, in this share of scenarios."""

    def model(x, scenario):
        demand = scenario.rng("demand").exponential()
        return demand + 5 * max(demand + np.log(share) - (x - 1), 0)

    return suspects.plain(model)


def replayed(name, rows):
    """Some neighbouring rows of a recorded table."""
    costs = np.load(FIXTURES / "tables" / f"{name}.npz")["costs"]

    def make():
        start = random.randrange(len(costs) - rows + 1)
        return lambda x, s: costs[start + x - 1, s.rng().integers(costs.shape[1])]

    return make


SOUND = {
    **{name: (make, options) for name, (make, options, _) in suspects.SOUND.items()},
    "normal noise": (suspects.plain(noisy), {}),
    "a timing, rounded": (suspects.timing(1), {}),
    "a timing in ticks of the clock": (clock_ticks, {}),
    "an unseeded event, global": (suspects.unseeded_event(random.random), {}),
    "an unseeded event, default_rng": (
        suspects.unseeded_event(lambda: np.random.default_rng().random()),
        {},
    ),
    **{
        f"recorded {name}": (replayed(name, 3), {"delta": delta})
        for name, delta in {"inventory": 1, "newsvendor": 0.005, "facility": 0.02}.items()
    },
    "designs that differ in 20 % of scenarios": (capacity(0.2), {}),
    "designs that differ in 5 % of scenarios": (capacity(0.05), {}),
}
#: Sound, but on the scenarios of a short run no different from a misspelt setting.
ALIKE = {"designs that differ in 1 % of scenarios": (capacity(0.01), {})}
FAULTY = {name: (make, options) for name, (make, options, *_) in suspects.FAULTY.items()}


def not_valid(models, runs, question):
    count = 0
    for name, (make, options) in models.items():
        settings = question | options
        seeds = range(SEED, SEED + runs)
        found = sum(not rs.select(make(), [1, 2, 3], seed=k, **settings).valid for k in seeds)
        print(f"{name}: {found} of {runs}", flush=True)
        count += found
    total = runs * len(models)
    return [len(models), total, f"{count} ({count / total:.1%})"]


def main():
    logging.getLogger("simopt_rs").setLevel(logging.ERROR)
    random.seed(SEED)
    groups = [
        ("sound, most of them made to resemble a fault", SOUND, RUNS),
        ("sound, with designs that differ in only 1 % of scenarios", ALIKE, 3 * RUNS),
        ("faulty", FAULTY, RUNS // 3),
    ]
    rows = [
        [title, question["max_simulations"], *not_valid(models, runs, question)]
        for question in (USUAL, TIGHT, TINY)
        for title, models, runs in groups
    ]
    publish("faults", ["models", "limit", "kinds", "runs", "called not valid"], rows)
