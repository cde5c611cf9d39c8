"""Needs simoptlib, whose pins call for an environment of its own: tox -e simoptlib."""

import numpy as np
import pytest
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.base import Solution
from simopt.models.cntnv import CntNVMaxProfit
from simopt.models.facilitysizing import FacilitySizingTotalCost
from simopt.models.sscont import SSContMinCost

import simopt_rs as rs
from simopt_rs.integrations.simoptlib import SimOptSimulator, reference_seed
from tests.helpers import assert_same_run


def test_scenarios_are_simoptlibs_own_replications():
    problem = SSContMinCost()
    solution = Solution((600, 100), problem)
    streams = [MRG32k3a(reference_seed(7), [0, k, 0]) for k in range(problem.model.n_rngs)]
    solution.attach_rngs(streams)
    problem.simulate(solution, 4)
    simulator = SimOptSimulator(problem, [(600, 100)])
    ours = {k: simulator.replay(0, rs.Scenario(7, k)) for k in (3, 0, 2, 1)}
    assert [ours[k] for k in range(4)] == np.ravel(solution.objectives).tolist()


def test_the_newsvendor_is_maximised_to_its_closed_form():
    # Burr XII demand with c = 2 and k = 20, and a critical ratio of one half.
    optimum = (2 ** (1 / 20) - 1) ** 0.5
    simulator = SimOptSimulator(CntNVMaxProfit(), [0.1, optimum, 0.3])
    result = rs.select(simulator, delta=0.01, seed=1)
    assert result.selected == (optimum,)
    assert_same_run(result, rs.select(simulator, delta=0.01, seed=1, workers=2))


def test_stochastic_constraints_are_outputs():
    simulator = SimOptSimulator(FacilitySizingTotalCost(), [(100,) * 3, (260,) * 3, (290,) * 3])
    limit = rs.AtMost("constraint 1", 0, tolerance=0.02)
    result = rs.select(simulator, objective="objective", constraints=[limit], delta=1, seed=1)
    assert result.indices == (1,)


def test_an_infeasible_solution_is_refused():
    with pytest.raises(rs.InputError, match="deterministic constraints"):
        SimOptSimulator(SSContMinCost(), [(-1, 5)])
