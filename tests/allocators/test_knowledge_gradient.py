import attrs
import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.allocators.knowledge_gradient import expected_gain
from simopt_rs.posteriors.pluck import WishartBelief


@pytest.mark.parametrize("whole", [False, True], ids=["general", "parallel and equal lines"])
def test_the_exact_gain_matches_monte_carlo(whole):
    rng = np.random.default_rng(0)
    heights, slopes = rng.normal(size=7), rng.normal(size=(12, 7))
    if whole:
        heights, slopes = heights.round(), slopes.round()
    draws = rng.standard_t(5, 100_000)
    gains = (heights + slopes[:, None] * draws[:, None]).max(axis=2) - heights.max()
    errors = np.abs(expected_gain(heights, slopes, 5) - gains.mean(axis=1))
    assert (errors <= 4 * gains.std(axis=1) / np.sqrt(len(draws)) + 1e-12).all()


def test_the_predicted_move_is_the_one_that_an_observation_makes():
    scale = np.array([[4, 1, -1], [1, 3, 0.5], [-1, 0.5, 2]])
    before = WishartBelief(np.array([0.0, 1, 2]), scale, 2, 7, np.zeros(3, dtype=int))
    predictive_scale = np.sqrt((2 + 1) / (2 * 5) * 3)
    after = before.observe(1, 1 + 1.7 * predictive_scale)
    assert after.means - before.means == pytest.approx(1.7 * before.moves()[1])
    assert np.linalg.eigvalsh(after.scale).min() > 0


def test_pluck_learns_in_either_direction_and_claims_no_confidence():
    for maximize, best in ((False, 0), (True, 2)):
        prior = {"means": [0, 0, 0], "scale": 4 * np.eye(3), "maximize": maximize}
        result = rs.pluck(**prior, max_simulations=150).run(rs.NormalSimulator([-2, 0, 2]), seed=1)
        assert (result.indices, result.confidence, result.guarantee) == ((best,), 0, "none")
        assert "claims no confidence" in str(result)


def test_refusals():
    procedure = rs.pluck(means=[0, 0, 0], scale=np.eye(3), max_simulations=9)
    with pytest.raises(rs.InputError, match="single best"):
        attrs.evolve(procedure, target=rs.Rank()).start(range(3))
    with pytest.raises(rs.InputError, match="4 alternatives"):
        procedure.start(range(4))
    with pytest.raises(rs.InputError, match="needs PluckPosterior"):
        rs.Procedure(allocator=rs.KnowledgeGradient()).start(range(3))
