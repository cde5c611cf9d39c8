import cma
import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import simopt_rs as rs
from simopt_rs.integrations.cma import step
from simopt_rs.integrations.pymoo import RankerSurvival, SimulatedProblem


def profit(x, scenario):
    return -float(((x - scenario.rng().normal(2, 1, 3)) ** 2).sum())


def test_cma():
    strategy = cma.CMAEvolutionStrategy([9, 9, 9], 3, {"seed": 1, "verbose": -9})
    ranker = rs.Ranker(profit, budget=300, refresh_every=1, maximize=True, seed=1)
    while ranker.simulations < 3000:
        step(strategy, ranker)
    assert np.abs(ranker.finish(delta=0.05).selected[0] - 2).max() < 0.4


def test_pymoo():
    ranker = rs.Ranker(profit, budget=300, maximize=True, seed=1)
    algorithm = GA(pop_size=20, survival=RankerSurvival(ranker), advance_after_initial_infill=True)
    found = minimize(SimulatedProblem(n_var=3, xl=-10, xu=10), algorithm, ("n_gen", 30), seed=1)
    assert ranker.generations == 30
    # The expected loss beyond the optimum's 3, from about 100 at the start.
    assert ((found.X - 2) ** 2).sum() < 1.5
    assert ((ranker.finish(delta=0.05).selected[0] - 2) ** 2).sum() < 1.5
