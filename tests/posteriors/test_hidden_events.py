"""Events that hide in removed noise or behind ties, and jumps that belong to other designs."""

import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from tests.benchmarks import live_outputs
from tests.helpers import assert_share_at_least

CASES = live_outputs.TUNED | live_outputs.UNSEEN


def good_runs(name, runs):
    case = CASES[name]
    size = case.means.shape[1]
    results = (live_outputs.run(case.outputs, size, seed, **case.question) for seed in range(runs))
    return np.array([case.is_good(result.indices) for result in results])


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "a discount on 15 % of days",
        "a limit on hours with 5 % overtime",
        "a Pareto set with an 8 % outage",
        "classifiers that mostly agree",
    ],
)
def test_an_event_in_ordinary_noise_does_not_make_runs_bad(name):
    assert_share_at_least(good_runs(name, 100), 0.95)


def test_removed_noise_is_charged_although_no_event_has_shown():
    def model(plan, scenario):
        return 100 if plan == "fixed" else 99.5 + scenario.rng().normal(0, 10)

    result = rs.select(model, ["fixed", "market"], n0=40, max_simulations=80, seed=1)
    assert result.means == pytest.approx([100, 99.5], abs=0.05)
    # One day at 150 would put the market's mean above the fixed price.
    assert result.confidence < 0.8


@pytest.mark.parametrize("scale", [1e-3, 1e4])
def test_a_pair_that_ties_runs_for_as_long_as_its_scale_and_delta_call_for(scale):
    def counts(delta):
        def model(design, scenario):
            return scale * (scenario.rng().normal() + 9 * (design == "poor"))

        return rs.select(model, ["a", "b", "poor"], delta=delta * scale, seed=1).counts

    assert counts(0.5)[1] < 50
    assert 150 < counts(0.01)[1] < 400


def test_a_tie_is_reported_as_a_tie():
    def model(spares, scenario):
        return scenario.rng().normal(10, 3) + max(3 - spares, 0)

    result = rs.select(model, [2, 3, 4, 5], delta=0.1, seed=1)
    tie = str(result).splitlines()[1]
    assert tie.startswith("It is a tie")
    assert sorted([*map(int, tie.split("with: ")[1].split(";")), *result.selected]) == [3, 4, 5]
    assert "tie" not in str(rs.select(model, [2, 3], delta=0.1, seed=1))


def test_fixed_prices_end_at_once():
    assert rs.select(lambda price, _: price, [3, 3, 4], delta=1e-6, seed=1).simulations < 100


def steady_leaders(jumps, unit=1.0):
    rng = np.random.default_rng(4)
    rows = rng.normal([[40], [50], [90], [960]], 10, size=(4, 30))
    rows[2, :jumps] += 870
    rows[3, :2] -= 870
    return dict(zip(["first", "second", "erratic", "stuck"], unit * rows, strict=True))


@pytest.mark.parametrize("unit", [1, 1e-4])
@pytest.mark.parametrize("independent", [True, False])
def test_an_erratic_loser_leaves_a_clear_comparison_alone(independent, unit):
    data = steady_leaders(jumps=6, unit=unit)
    assert stats.ttest_ind(data["first"], data["second"]).pvalue < 0.01
    result = rs.analyze(data, independent=independent)
    assert result.confidence > 0.97
    assert not any("sudden jumps" in warning for warning in result.warnings)


def test_a_jump_that_the_leaders_could_well_have_missed_counts_and_is_named():
    result = rs.analyze(steady_leaders(jumps=1), independent=True)
    assert result.confidence < 0.7
    [warning] = (each for each in result.warnings if "sudden jumps" in each)
    assert warning.startswith("'erratic' has sudden jumps")
    assert "'first' with 'second'" in warning
