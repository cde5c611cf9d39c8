import random

import numpy as np
import pytest

import simopt_rs as rs
from tests.helpers import assert_same_run


def process(env, x, scenario):
    yield env.timeout(x)
    return env.now


def runs_itself(env, x, scenario):
    env.run(until=x)
    return env.now


def collects(env, x, scenario):
    ticks = []

    def clock():
        while True:
            yield env.timeout(10.1 / x)
            ticks.append(env.now)

    env.process(clock())
    return lambda: len(ticks) + 1


@pytest.mark.parametrize("model", [process, runs_itself, collects])
def test_each_form_of_simpy_model_gets_a_fresh_environment(model):
    simulator = rs.SimPySimulator(model, [4], until=10)
    assert [simulator.simulate(4, rs.Scenario(1, k)) for k in range(2)] == [4, 4]


def test_a_process_that_outlasts_until_is_an_error():
    with pytest.raises(rs.ModelError, match="until=10"):
        rs.select(rs.SimPySimulator(process, [4, 11], until=10), delta=1)


def test_global_generators_are_made_common_and_put_back():
    def legacy(env, x, scenario):
        yield env.timeout(random.random() + np.random.rand())
        return {"time": env.now + x, "gap": random.random() - np.random.rand()}

    random.seed(0)
    np.random.seed(0)
    simulator = rs.SimPySimulator(legacy, [0, 1], seed_globals=True)
    result = rs.select(simulator, objective="time", delta=0.1, seed=1, n0=40)
    assert random.random() == random.Random(0).random()
    assert np.random.rand() == np.random.RandomState(0).rand()
    assert result.samples[1][:40] - result.samples[0][:40] == pytest.approx(1)
    assert len(set(result.outputs["gap"][0])) == result.counts[0]
    assert_same_run(result, rs.select(simulator, objective="time", delta=0.1, seed=1, n0=40))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"covariance": [[4, -2], [-2, 1]]}, [[4, -2], [-2, 1]]),
        ({"covariance": [4, 1], "correlation": 0.5}, [[4, 1], [1, 1]]),
    ],
)
def test_normal_simulator_has_its_moments_however_it_is_asked(arguments, expected):
    simulator, n = rs.NormalSimulator([1, 2], **arguments), 20_000
    scenarios = [rs.Scenario(1, k) for k in range(n)]
    table = np.array([simulator.simulate_batch(i, scenarios) for i in (0, 1)])
    assert table.mean(axis=1) == pytest.approx([1, 2], abs=4 * 2 / np.sqrt(n))
    assert np.cov(table) == pytest.approx(np.array(expected), abs=4 * 4 * np.sqrt(2 / n))
    assert rs.NormalSimulator([1, 2], **arguments).simulate(1, scenarios[777]) == table[1, 777]


def test_an_impossible_covariance_is_refused():
    with pytest.raises(rs.InputError, match="semi-definite"):
        rs.NormalSimulator([0, 0], [[1, 2], [2, 1]])


class Batched(rs.Simulator):
    alternatives = (1, 2)

    def __init__(self, batch):
        self.batch = batch

    def simulate(self, alternative, scenario):
        raise AssertionError("only batches are asked for")

    def simulate_batch(self, alternative, scenarios):
        return self.batch(np.array([alternative * 10.0 + s.index for s in scenarios]))


@pytest.mark.parametrize(
    "batch", [list, lambda v: {"a": v}, lambda v: {"a": list(v)}, lambda v: [{"a": x} for x in v]]
)
def test_forms_of_a_batch(batch):
    assert rs.select(Batched(batch), max_simulations=6).samples[1].tolist() == [20, 21, 22]


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        (lambda v: np.where(v == 22, np.nan, v), "'2' on scenario 2 .* nan"),
        (lambda v: [1 / (x - 21) for x in v.tolist()], "'2' on scenario 1 .*ZeroDivision"),
        (lambda v: v[1:], "one value for each"),
    ],
)
def test_a_fault_in_a_batch_is_traced_to_its_scenario(batch, message):
    with pytest.raises(rs.ModelError, match=message):
        rs.select(Batched(batch), max_simulations=6)
