import cma
import numpy as np
import pytest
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


@pytest.mark.slow
def test_pymoo():
    losses = []
    for seed in range(5):
        ranker = rs.Ranker(profit, budget=300, maximize=True, seed=seed)
        survival = RankerSurvival(ranker)
        algorithm = GA(pop_size=20, survival=survival, advance_after_initial_infill=True)
        problem = SimulatedProblem(n_var=3, xl=-10, xu=10)
        found = minimize(problem, algorithm, ("n_gen", 25), seed=seed)
        assert ranker.generations == 25
        losses.append(((np.array([found.X, *ranker.finish(delta=0.1).selected]) - 2) ** 2).sum(1))
    # Beyond the optimum's. A random point loses 112, and the optimum of one scenario 3.
    assert (np.median(losses, axis=0) < 1).all()
