"""The example models against exact answers."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from models import ciw_network, flow_line, inventory, queueing, routing
from tests import oracles
from tests.benchmarks.problems import FastLine
from tests.benchmarks.search import Routing


def replications(simulator, alternative, count):
    return [simulator.simulate(alternative, rs.Scenario(1, k)) for k in range(count)]


def assert_mean(values, exact):
    assert abs(np.mean(values) - exact) < 3.5 * stats.sem(values) < 0.25 * exact


@pytest.mark.parametrize(("s", "S", "lead_time"), [(20, 60, 2), (5, 30, 0), (25, 45, 3)])
def test_inventory_matches_its_markov_chain(s, S, lead_time):
    simulator = rs.SimPySimulator(partial(inventory.daily_cost, lead_times=(lead_time,)))
    costs = (inventory.ORDER_COST, inventory.HOLDING_COST, inventory.BACKLOG_COST)
    exact = oracles.inventory_cost(s, S, lead_time, inventory.DAILY_DEMAND, *costs)
    assert_mean(replications(simulator, {"s": s, "S": S}, 200), exact)


@pytest.mark.slow
def test_queueing_matches_erlang_c():
    waits = [each["wait"] for each in replications(queueing.simulator, {"agents": 8}, 120)]
    exact = [oracles.erlang_c_wait(agents, 1.5, 4) for agents in (7, 8)]
    assert_mean(waits, exact[1])
    assert exact[0] > 2.1 > 2 > exact[1]
    assert queueing.procedure.run(queueing.simulator, seed=1).selected == ({"agents": 8},)


def test_the_flow_line_chain_has_the_published_optimum():
    # Pichitlamken and Nelson (2003), after Buzacott and Shanthikumar.
    assert oracles.line_throughput((6, 7, 7), (12, 8)) == pytest.approx(5.776, abs=5e-4)
    assert len(flow_line.designs(20, 20)) == 3249


@pytest.mark.parametrize("line", [((2, 3, 2), (1, 3)), ((4, 2, 3), (3, 1)), ((6, 7, 7), (12, 8))])
def test_flow_line_matches_its_markov_chain(line):
    line = flow_line.Line(*line)
    recursion = FastLine([]).simulate_batch(line, [rs.Scenario(1, k) for k in range(150)])
    assert replications(flow_line.simulator, line, 4) == pytest.approx(recursion[:4])
    assert_mean(recursion, oracles.line_throughput(*line))


@pytest.mark.slow
def test_ciw_network_matches_jackson_and_has_common_random_numbers():
    exact = oracles.erlang_c_wait(2, 0.25, 5) + oracles.erlang_c_wait(5, 0.25, 12)
    waits = replications(ciw_network.simulator, (2, 5), 90)
    assert_mean(waits, exact)
    assert replications(ciw_network.simulator, (2, 5), 2) == waits[:2]
    assert np.corrcoef(waits[:15], replications(ciw_network.simulator, (2, 4), 15))[0, 1] > 0.5


@pytest.mark.slow
def test_the_colony_finds_a_near_optimal_tour_and_estimates_it():
    # About one colony in five settles early on another tour, so a single seed shows little.
    gaps = []
    for seed in range(5):
        result = routing.search(seed=seed, simulations=2000)
        minutes = sum(routing.MEAN_MINUTES[road] for road in routing.roads(result.selected[0]))
        gaps.append(minutes / Routing.optimum - 1)
        assert abs(result.estimate.value - minutes) < result.estimate.high - result.estimate.low
    assert -1e-9 <= min(gaps) * Routing.optimum <= 2  # The δ of its last selection.
    assert np.mean(gaps) < 0.08
