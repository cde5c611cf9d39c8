import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from simopt_rs.search.pooled import PooledPosterior
from tests.helpers import noisy, ragged

SPACE = {"n": rs.Integer(-50, 500), "x": rs.Real(0, 1), "kind": rs.Categorical(["a", ["b"], "c"])}


def bowl(p, scenario):
    cost = (p["n"] - scenario.rng().normal(7)) ** 2 / 9 + 30 * (p["x"] - 0.3) ** 2
    return {"cost": cost + 3 * (p["kind"] != ["b"]), "n": p["n"] + scenario.rng("n").normal()}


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
    ranker = rs.Ranker(recording(cells), budget=40, misordered=0, refresh_every=2, seed=1)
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


def test_the_final_estimate_is_free_of_the_winners_curse():
    def flat(x, scenario):
        return scenario.rng(str(x)).normal()

    found = [
        rs.Ranker(flat, budget=1, seed=seed).finish(range(8), delta=3, validation=6)
        for seed in range(100)
    ]
    assert stats.ttest_1samp([each.estimate.value for each in found], 0).pvalue > 0.001
    assert stats.ttest_1samp([each.final.means.min() for each in found], 0).pvalue < 1e-9


def test_optimize_finds_the_optimum_within_its_budget():
    calls = []
    result = rs.optimize(
        lambda p, s: calls.append(p) or -bowl(p, s)["cost"],
        SPACE,
        max_simulations=4000,
        delta=0.05,
        maximize=True,
        seed=1,
    )
    assert result.selected[0] == {"n": 7, "x": pytest.approx(0.3, abs=0.05), "kind": ["b"]}
    assert len(calls) == result.simulations <= 4000
    assert all(type(p["n"]) is int and 0 <= p["x"] <= 1 for p in calls)
    assert "finalists only" in " ".join(str(result).split())


def test_optimize_with_constraints_workers_and_a_checkpoint(tmp_path):
    settings = {"objective": "cost", "constraints": [rs.AtLeast("n", 19.5, tolerance=0.3)]}
    settings |= {"max_simulations": 2500, "delta": 0.1}
    serial = rs.optimize(bowl, SPACE, seed=1, **settings)
    assert serial.selected[0]["n"] in (20, 21)
    stored = rs.optimize(bowl, SPACE, seed=1, workers=2, checkpoint=tmp_path / "c", **settings)
    replayed = rs.optimize(lambda *_: 1 / 0, SPACE, checkpoint=tmp_path / "c", **settings)
    assert repr(serial) == repr(stored) == repr(replayed)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rs.optimize(bowl, {"n": (1, 2)}, max_simulations=999), "Integer, Real or"),
        (lambda: rs.optimize(bowl, SPACE, max_simulations=50), "200 or more"),
        (lambda: rs.Real(1, 0), "below low"),
        (lambda: rs.Ranker(noisy, budget=2).rank([1, 2, 3]), "does not cover"),
        (lambda: rs.Ranker(noisy, budget=2).rank([]), "no candidates"),
        (lambda: rs.Ranker(noisy, budget=2).finish(delta=1), "no finalists"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(rs.InputError, match=message):
        call()
