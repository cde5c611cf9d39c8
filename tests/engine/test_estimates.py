"""The means and intervals that a result shows."""

import numpy as np
import pytest

import simopt_rs as rs
from tests.benchmarks.live_outputs import normal_excess
from tests.helpers import assert_share_at_least


def test_intervals_cover_an_output_with_a_kink_that_is_seldom_met():
    def cost(capacity, scenario):
        demand = scenario.rng("demand").normal(100, 20)
        return demand + 3 * max(demand - capacity, 0)

    capacities = np.array([125, 130])
    truth = 100 + 60 * normal_excess((capacities - 100) / 20)
    results = [rs.select(cost, capacities.tolist(), delta=1, seed=seed) for seed in range(30)]
    low, high = np.array([result.intervals for result in results]).transpose(2, 0, 1)
    assert_share_at_least(((low <= truth) & (truth <= high)).all(axis=1), 0.95)
    assert (high - low).min() > 1


def test_with_few_runs_of_each_the_means_are_the_plain_ones():
    def wait(speed, scenario):
        return scenario.rng().lognormal(0, 1.5) / speed

    result = rs.select(wait, [1, 2], n0=10, max_simulations=20, seed=1)
    assert result.means == pytest.approx(result.averages())


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("slope", [-40, 60])
def test_a_wild_adjustment_gives_way_to_the_plain_mean(slope, maximize):
    """The rival follows the leader exactly on five scenarios that were all alike."""
    leader = np.append([1.0, 1.1, 1.2, 1.3, 1.4], np.random.default_rng(1).uniform(2, 5, 55))
    rival = 31 + slope * (leader[:5] - 1.2)
    result = rs.analyze({"leader": leader, "rival": rival}, maximize=maximize)
    assert result.means[1] == pytest.approx(31)
    low, high = result.intervals[1]
    assert low < 31 + slope * (leader.mean() - 1.2) < high
    assert result.difference(1, 0).value == pytest.approx(31 - result.means[0])


def test_a_sound_adjustment_stays():
    leader = np.random.default_rng(1).normal(50, 5, 60)
    result = rs.analyze({"leader": leader, "rival": leader[:5] + 3})
    assert result.means[1] == pytest.approx(leader.mean() + 3)


@pytest.mark.parametrize("output", ["wait", "other"])
def test_a_row_of_zeros_has_an_error_and_a_fixed_price_has_none(output):
    def model(design, scenario):
        waits = {"none yet": 0, "some": 6 * (scenario.index % 2), "fixed": 2.5}
        return {"wait": waits[design], "other": waits[design]}

    designs = ["none yet", "some", "fixed"]
    result = rs.select(model, designs, objective="wait", n0=12, max_simulations=36, seed=1)
    _, low, high = result.estimates(output).T
    # By the rule of three, 12 zeros leave room for a wait of 6 on a quarter of the days.
    assert high[0] == pytest.approx(6 * 3 / 12, rel=0.2)
    assert high[2] == low[2]


@pytest.mark.parametrize("origin", [0, 25, 1000])
def test_a_rival_that_ran_only_on_easy_days_is_not_shown_ahead_of_the_selection(origin):
    rng = np.random.default_rng(2)
    day = origin + np.append(rng.uniform(1, 3, 8), rng.uniform(10, 30, 32))
    result = rs.analyze({"a": day, "b": day[:8] + 3 + rng.normal(0, 0.1, 8)})
    assert result.selected == ("a",)
    assert result.means[1] - result.means[0] == pytest.approx(3, abs=1.5)
