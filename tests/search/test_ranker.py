import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from simopt_rs.search.ranking.pooled import PooledPosterior
from tests.helpers import noisy, ragged


def recording(cells):
    def model(x, scenario):
        cells.append((x[0], scenario.root_seed, scenario.index))
        return noisy(x[0], scenario)

    return model


def test_the_pooled_posterior_is_two_way_least_squares():
    samples, _ = ragged([1, 5, 3, 3, 7])
    cells = [(i, k) for i, row in enumerate(samples) for k in range(len(row))]
    design = np.array([[*np.eye(5)[i], *np.eye(7)[k, 1:]] for i, k in cells])
    effects, [squares], rank, _ = np.linalg.lstsq(design, np.concatenate(list(samples)))
    contrast = np.eye(11)[0] - np.eye(11)[2]
    variance = (
        squares / (len(cells) - rank) * contrast @ np.linalg.solve(design.T @ design, contrast)
    )
    found = PooledPosterior().fit(samples).difference(np.array([0]), np.array([2]))
    assert (*found.location, *found.variance) == pytest.approx((contrast @ effects, variance))


def test_survivors_and_repeats_keep_their_observations_until_a_refresh():
    cells = []
    settings = {"budget": 40, "misordered": 0, "refresh_every": 2, "verify": False}
    ranker = rs.Ranker(recording(cells), seed=1, **settings)
    first = ranker.rank([[9], [0], [0.5], [0]], top=2)
    assert (first.order[-1], first.counts[1], len(cells)) == (0, first.counts[3], 40)
    second = ranker.rank(np.array([[0], [0.2], [9]]), top=1)
    assert second.counts.sum() == 40 + first.counts[[0, 1]].sum()
    assert len(cells) == len(set(cells)) == ranker.simulations == 80
    assert ranker.rank([[0], [0.2]]).counts.sum() == 40
    assert cells[-1][1] != cells[0][1]


def test_clear_generations_cost_little():
    ranker = rs.Ranker(noisy, budget=1000, maximize=True, seed=1)
    assert ranker.rank(range(0, 2000, 100), top=5).order.tolist() == list(range(19, -1, -1))
    assert ranker.simulations < 40


@pytest.mark.slow
def test_the_final_estimate_is_free_of_the_winners_curse():
    def flat(x, scenario):
        return scenario.rng(str(x)).normal()

    found = [
        rs.Ranker(flat, budget=1, controls=False, seed=seed).finish(range(8), delta=3, validation=6)
        for seed in range(100)
    ]
    assert stats.ttest_1samp([each.estimate.value for each in found], 0).pvalue > 0.001
    assert stats.ttest_1samp([each.final.means.min() for each in found], 0).pvalue < 1e-9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rs.Ranker(noisy, budget=2).rank([1, 2, 3]), "does not cover"),
        (lambda: rs.Ranker(noisy, budget=2).rank([]), "no candidates"),
        (lambda: rs.Ranker(noisy, budget=2).finish(delta=1), "no finalists"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(rs.InputError, match=message):
        call()
