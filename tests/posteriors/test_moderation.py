import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.default.moderation import Prior, fitted_prior
from tests.helpers import assert_share_at_least


@pytest.mark.parametrize(("variance", "dof"), [(5, 3), (1e-6, 8)])
def test_the_prior_that_made_the_variances_is_found(variance, dof):
    rng, own = np.random.default_rng(0), np.tile([2.0, 3, 9], 30_000)
    true = variance * dof / rng.chisquare(dof, len(own))
    found = fitted_prior(true * rng.chisquare(own) / own, own)
    assert found == pytest.approx((variance, dof), rel=0.15)


def test_few_or_unlike_variances_share_little():
    assert fitted_prior(np.ones(5), np.full(5, 3.0)) == Prior()
    assert fitted_prior(np.geomspace(1e-2, 1e4, 50), np.full(50, 3.0)).dof < 1


def test_doubts_are_sharper_and_still_honest_in_a_crowd_of_three_scenarios_each():
    rng, covered, pairs = np.random.default_rng(0), [], (np.arange(150), np.arange(150, 300))
    for _ in range(100):
        table = rng.uniform(1, 3, (300, 1)) * (rng.normal(size=3) + rng.normal(size=(300, 3)))
        belief = rs.ControlVariatePosterior().fit(rs.Samples(table))
        assert belief.doubt(*pairs, 50).sum() < belief.difference(*pairs).exceeds(50).sum() / 3
        covered.append(np.mean(np.abs(belief.doubt(*pairs, 0) - 0.5) <= 0.475))
    assert_share_at_least(covered, 0.95)


def test_no_lucky_leader_swallows_a_batch():
    rng = np.random.default_rng(0)
    means = rng.normal(size=1000)
    result = rs.select(rs.NormalSimulator(means, 4, correlation=0.5), delta=0.1, seed=1)
    first, *others = np.sort(result.counts)[::-1]
    assert means[result.indices[0]] <= means.min() + 0.1
    assert first < 4 * np.linalg.norm(others)
    assert result.counts.min() == 3


@pytest.mark.slow
def test_the_best_of_a_thousand_is_found_as_often_as_claimed():
    good = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        means = rng.normal(size=1000)
        model = rs.NormalSimulator(means, rng.uniform(1, 3, 1000) ** 2, correlation=0.5)
        good.append(means[rs.select(model, delta=0.1, seed=seed).indices[0]] <= means.min() + 0.1)
    assert_share_at_least(good, 0.95)
