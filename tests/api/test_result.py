import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from tests.helpers import assert_share_at_least, noisy, ragged


def test_intervals_at_equal_counts_are_the_textbook_ones():
    samples, _ = ragged([30] * 3)
    result = rs.analyze(samples, maximize=True)
    paired = stats.ttest_rel(samples[0], samples[2]).confidence_interval(0.9)
    assert result.difference(0, "2", alpha=0.1)[1:] == pytest.approx(paired)
    single = stats.ttest_1samp(samples[1], 0).confidence_interval()
    assert result.intervals[1] == pytest.approx(single)
    assert result.difference(1, 1) == (0, 0, 0)
    with pytest.raises(rs.InputError, match="neither a label"):
        result.difference("x", 0)


def test_probability_best_matches_draws_from_the_multivariate_t():
    table = np.array(list(ragged([12] * 4, seed=5)[0]))
    table -= table.mean(axis=1, keepdims=True) * 0.8
    posterior = stats.multivariate_t(table.mean(axis=1), np.cov(table) / 12, df=11, seed=1)
    expected = np.bincount(posterior.rvs(100_000).argmin(axis=1)) / 100_000
    assert rs.analyze(rs.Samples(table)).probability_best == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("guarantee", ["bayesian", "frequentist"])
@pytest.mark.slow
def test_contenders_hold_the_best_and_drop_the_hopeless(guarantee):
    simulator = rs.NormalSimulator([0, 0.1, 0.1, 0.2, 9], correlation=0.5)
    sets = [
        rs.select(simulator, max_simulations=120, guarantee=guarantee, seed=seed).contenders
        for seed in range(100)
    ]
    assert_share_at_least([0 in each for each in sets], 0.95)
    assert not any(4 in each for each in sets)


def warnings(model, alternatives=(0, 0.3, 0.6, 0.9), **settings):
    return " ".join(rs.select(model, alternatives, delta=0.1, **{"seed": 1, **settings}).warnings)


@pytest.mark.slow
def test_a_model_that_ignores_its_scenario_is_noticed():
    rng = np.random.default_rng(0)
    assert "not repeatable" in warnings(lambda x, _: x + rng.normal())
    # Without the guard, the lack of correlation still shows in a run of some length.
    runs = [warnings(lambda x, _: x / 10 + rng.normal(), verify=False) for _ in range(30)]
    assert_share_at_least(["not taking hold" in each for each in runs], 0.9)


@pytest.mark.slow
def test_a_sound_model_is_rarely_warned_about():
    assert_share_at_least([warnings(noisy, seed=seed) == "" for seed in range(60)], 0.97)
