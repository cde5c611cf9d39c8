import json

import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from tests.benchmarks import controls
from tests.helpers import assert_share_at_least


def bakery(loaves, scenario):
    demand = scenario.rng("demand").gamma(16, 6, size=7)
    return {"cost": loaves - 3 * demand.clip(max=loaves).mean(), "demand": demand.mean()}


def outside(loaves, scenario):
    """The same, from a generator that we do not see."""

    class Seeded:
        rng = staticmethod(lambda _: np.random.default_rng(scenario.seed))

    return bakery(loaves, Seeded)


def true_cost(loaves):
    return loaves - 3 * stats.gamma(16, scale=6).expect(lambda x: min(x, loaves))


def fixed(model, seed, each=20, **settings):
    budget = {"n0": each, "max_simulations": 2 * each, "verify": False}
    return rs.select(model, [95, 110], objective="cost", seed=seed, **budget, **settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "settings"), [(bakery, {}), (outside, {"controls": {"demand": 96}})]
)
def test_estimates_are_sharper_unbiased_and_covered(model, settings):
    truth, runs = true_cost(95) - true_cost(110), 100
    results = [fixed(model, seed, **settings) for seed in range(runs)]
    value, low, high = np.array([each.difference(0, 1) for each in results]).T
    plain = np.array([-np.diff(each.averages())[0] for each in results])
    assert abs(value.mean() - truth) < 3 * stats.sem(value)
    assert_share_at_least((low <= truth) & (truth <= high), 0.95)
    gain = plain.var() / value.var()
    assert gain > 2


def test_the_gain_that_is_claimed_allows_for_an_event_in_the_removed_noise():
    def factor(each):
        return fixed(lambda x, s: {"cost": x * s.rng().normal()}, 1, each).control_factor

    # Luck explains this output entirely, so all that is left is one scenario 5 deviations away.
    assert factor(20) == pytest.approx(1, abs=0.01)
    assert factor(200) == pytest.approx(200 / 5**2, rel=0.01)


@pytest.mark.slow
def test_useless_luck_costs_next_to_nothing():
    def model(x, scenario):
        for name in "abc":
            scenario.rng(name).normal(size=6)
        return {"cost": np.random.default_rng([scenario.seed, x]).normal()}

    results = [fixed(model, seed) for seed in range(100)]
    value, low, high = np.array([each.difference(0, 1) for each in results]).T
    assert value.var() < 1.2 * np.var([np.diff(each.averages()) for each in results])
    assert_share_at_least((low <= 0) & (high >= 0), 0.95)


def test_controls_change_no_sample_and_can_be_turned_off():
    on, off = fixed(bakery, 1), fixed(bakery, 1, controls=False)
    assert on.outputs == off.outputs
    assert list(on.outputs) == ["cost", "demand"]
    assert (off.means, off.control_factor) == (pytest.approx(off.averages()), 1)
    assert (on.means != on.averages()).all()


def test_the_frequentist_rule_uses_none():
    on, off = (fixed(bakery, 1, 60, guarantee="frequentist", controls=c) for c in (True, False))
    assert (on.confidence, on.control_factor) == (off.confidence, 1)


@pytest.mark.parametrize("independent", [False, True])
def test_a_contradicted_mean_is_reported_and_not_used(independent):
    def analysed(controls):
        return rs.analyze(data, controls=controls, independent=independent)

    data = fixed(outside, 1, 100)
    wrong, right = analysed({"demand": 105}), analysed({"demand": 96})
    assert wrong.means.tolist() == analysed(False).means.tolist()
    assert "contradict its declared mean of 105" in " ".join(wrong.warnings)
    assert "contradict" not in " ".join(right.warnings)
    assert np.ptp(right.intervals[1]) < 0.7 * np.ptp(wrong.intervals[1])


def test_exported_samples_reproduce_the_result(tmp_path):
    result = rs.select(bakery, [95, 100, 105, 110], objective="cost", delta=0.2, n0=100, seed=1)
    result.samples_to_csv(tmp_path / "s.csv")
    (tmp_path / "s.json").write_text(result.to_json(samples=True))
    assert result.control_factor > 2
    assert "luck" in json.loads((tmp_path / "s.json").read_text())
    for data in (result, tmp_path / "s.csv", tmp_path / "s.json"):
        again = rs.analyze(data, objective="cost", delta=0.2)
        assert (again.confidence, again.means.tolist()) == (
            result.confidence,
            result.means.tolist(),
        )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"controls": {"cost": 1}}, "judged by the question"),
        ({"controls": {"demnad": 96}}, "demnad"),
        ({"controls": ["demand"]}, "controls must be"),
        ({"controls": {"demand": "96"}}, "known mean"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(rs.Error, match=message):
        fixed(bakery, 1, **settings)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a bakery's week", "the least stock for a shortfall limit"])
def test_a_whole_selection_takes_under_half_the_simulations(name):
    simulations, good, *_ = np.array([controls.trial(name, seed) for seed in range(100)]).T
    without = np.mean([controls.trial(name, seed, controls=False)[0] for seed in range(100)])
    assert simulations.mean() < 0.5 * without + 3 * stats.sem(simulations)
    assert_share_at_least(good, 0.95)


def test_luck_that_the_model_has_tampered_with_is_not_used():
    def model(design, scenario):
        rng = scenario.rng()
        own, rng.bit_generator.state = rng.bit_generator.state, np.random.PCG64(5).state
        rng.normal(size=30)  # The same on every scenario.
        rng.bit_generator.state = own
        return design * rng.normal(size=30).sum()

    result = rs.select(model, [1, -1], n0=100, max_simulations=200, seed=1)
    assert (np.abs(result.means) < 3 * np.sqrt(30 / 100)).all()


def noise_with_luck_worth(share):
    def model(x, scenario):
        unseen = np.random.default_rng([scenario.seed, x]).normal()
        seen = scenario.rng().normal(size=2)[x]
        return 0.05 * x + share**0.5 * seen + (1 - share) ** 0.5 * unseen

    return model


def test_a_run_gives_up_luck_that_explains_nothing(tmp_path):
    settings = {"delta": 0.02, "seed": 1, "max_simulations": 600, "checkpoint": tmp_path / "run"}
    result = rs.select(noise_with_luck_worth(0), [0, 1], **settings)
    assert result.counts.min() > 150
    assert not any(result.luck)
    assert result.control_factor == 1
    resumed = rs.select(noise_with_luck_worth(0), [0, 1], **settings)
    assert resumed.confidence == result.confidence
    for stored in (result, tmp_path / "run"):
        assert rs.analyze(stored, delta=0.02).confidence == result.confidence


def test_a_run_keeps_luck_that_explains_a_third():
    model = noise_with_luck_worth(1 / 3)
    results = [rs.select(model, [0, 1], seed=seed, max_simulations=260) for seed in range(10)]
    assert all(any(result.luck) for result in results)
