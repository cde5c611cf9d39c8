"""Selection under the constraint "mean wait at most 2", on problems with known answers."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import stats

import simopt_rs as rs
from simopt_rs.study import Measure
from tests.benchmarks.common import SEED, percent, publish

LIMIT, TOLERANCE, DELTA, RUNS = 2, 0.1, 0.2, 500
# Costs, their noise, and waits.
CASES = {
    "fixed costs, a cheaper one just infeasible": ([1, 2, 3, 4, 5], 0, [3, 2.11, 1.7, 1.2, 0.9]),
    "fixed costs, the best just feasible": ([1, 2, 3, 4, 5], 0, [3, 2.4, 1.99, 1.2, 0.9]),
    "noisy costs, both in doubt": ([1, 1.3, 1.6, 2, 2.4], 1, [2.15, 1.8, 1.5, 2.3, 1]),
    "none feasible": ([1, 2, 3, 4, 5], 1, [3, 2.7, 2.5, 2.3, 2.15]),
}


class Staffing(rs.Simulator):
    def __init__(self, costs, noise, waits):
        self.alternatives = range(len(costs))
        self.costs = rs.NormalSimulator(costs, noise, correlation=0.5)
        self.waits = rs.NormalSimulator(waits, 0.5, correlation=0.5)

    def simulate(self, alternative, scenario):
        other = rs.Scenario(scenario.root_seed + 2**40, scenario.index)
        return {
            "cost": self.costs.simulate(alternative, scenario),
            "wait": self.waits.simulate(alternative, other),
        }


def trial(case, guarantee, seed):
    result = rs.select(
        Staffing(*CASES[case]),
        objective="cost",
        constraints=[rs.AtMost("wait", LIMIT, tolerance=TOLERANCE)],
        delta=DELTA,
        guarantee=guarantee,
        seed=seed,
    )
    costs, _, waits = (np.array(each, dtype=float) for each in CASES[case])
    best = costs[waits <= LIMIT].min(initial=np.inf)
    if not result.indices:
        return best == np.inf, result.simulations
    [chosen] = result.indices
    return waits[chosen] <= LIMIT + TOLERANCE and costs[chosen] <= best + DELTA, result.simulations


def main():
    rows = []
    with ProcessPoolExecutor() as pool:
        for case in CASES:
            rows.append([case])
            for guarantee in ("bayesian", "frequentist"):
                trials = pool.map(partial(trial, case, guarantee), range(SEED, SEED + RUNS))
                good, simulations = np.array(list(trials), dtype=float).T
                rows[-1] += [
                    percent(Measure(good.mean(), stats.sem(good))),
                    f"{Measure(simulations.mean(), stats.sem(simulations)):,.0f}",
                ]
    header = ["case", "% good, Bayesian", "simulations", "% good, frequentist", "simulations"]
    publish("constraints", header, rows)
