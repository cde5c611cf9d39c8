import numpy as np
import pytest
from scipy import integrate, stats

import simopt_rs as rs
from simopt_rs import study
from simopt_rs.core.samples.pairing import Segments
from simopt_rs.core.samples.samples import FitContext, view
from simopt_rs.default import anytime, constants
from tests.helpers import assert_share_at_least


@pytest.mark.parametrize(("t", "n"), [(0.5, 3), (2.5, 10), (4, 40)])
def test_the_mixture_is_the_integral_of_noncentral_t_ratios(t, n):
    def ratio(effect, scale):
        likelihood = stats.nct.pdf(t, n - 1, effect * scale * np.sqrt(n)) / stats.t.pdf(t, n - 1)
        return likelihood * stats.halfnorm.pdf(effect)

    parts = [
        integrate.quad(ratio, 0, min(9, 20 / (scale * np.sqrt(n))), args=(scale,))[0]
        for scale in np.sqrt(anytime._SCALES.ravel())
    ]
    found = np.exp(anytime.mixture_evidence(np.array([t], dtype=float), np.array([n])))
    assert anytime._SCALE_WEIGHTS.sum() == pytest.approx(1)
    assert found == pytest.approx(anytime._SCALE_WEIGHTS.ravel() @ parts, rel=1e-5)


def test_the_bet_is_the_plain_product_with_stakes_from_the_past_alone():
    rng, delta = np.random.default_rng(0), 0.4
    paths = [rng.normal(-0.4, scale, n) for scale, n in [(1, 30), (1e3, 7), (2, 200), (1, 2)]]
    expected = []
    for path in paths:
        wealth = [1.0]
        for k, difference in enumerate(path):
            stake = 2 * delta * (k - 3) / (k * path[:k].var()) if k > 3 else 0
            wealth.append(wealth[-1] * (1 + np.tanh(stake * (delta - difference))))
        expected.append(np.log(max(wealth)))
    runs = Segments.of(np.array([len(path) for path in paths]))
    assert anytime.bet_evidence(runs, np.concatenate(paths), delta) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("sd", [0.3, 3])
def test_a_false_claim_is_rarely_ever_certified_however_often_one_looks(sd):
    pairs, alpha = 1500, 0.1
    differences = np.random.default_rng(1).normal(0.5, sd, (pairs, 150))
    first, second = np.arange(pairs), np.full(pairs, pairs)
    lowest = np.ones(pairs)
    for n in [*range(2, 30), *range(30, 151, 10)]:
        belief = rs.AnytimeEvidence().fit(rs.Samples([*differences[:, :n], np.zeros(n)]))
        lowest = np.minimum(lowest, belief.doubt(first, second, 0.5))
    assert_share_at_least(lowest > alpha, 1 - alpha)
    assert (lowest <= alpha).mean() > alpha / 5  # Nor is it valid merely by being useless.


@pytest.mark.slow
def test_the_guarantee_holds_where_the_bayesian_figure_does_not():
    pair = {
        "bayesian": rs.bayes_rs(delta=1),
        "strict": rs.Procedure(posterior=rs.AnytimeEvidence()),
    }
    problems = {"slippage": study.paper_problem("slippage", rs.Best(5), 0.7, delta=0.5)}
    good = study.compare(pair, problems, runs=60, seed=5).records["good"][:, 0]
    assert_share_at_least(good[1], 0.95)
    assert good[0].mean() < good[1].mean()


def test_the_bounded_bet_is_the_average_of_plain_products():
    paths, worst = [np.array([0.3, -0.9, 1.1, 0.2]), np.array([0.5, 0.4])], np.array([0.9, 2])
    expected = [
        np.log(np.mean([np.prod(1 + stake * path / loss) for stake in constants.STAKES]))
        for path, loss in zip(paths, worst, strict=True)
    ]
    found = anytime.bounded_evidence(Segments.of(np.array([4, 2])), np.concatenate(paths), worst)
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("chance", [0.004, 0.3])
def test_with_bounds_a_false_claim_is_rarely_ever_certified_however_skewed(chance):
    pairs, alpha, length = 600, 0.1, 1000
    events = np.random.default_rng(1).random((pairs, length)) < chance
    first, second, lowest = np.arange(pairs), np.full(pairs, pairs), np.ones(pairs)
    for n in np.geomspace(3, length, 25).astype(int):
        rows = [*events[:, :n] * 1.0, np.zeros(n)]
        samples = view(rows, np.full(pairs + 1, n), ("",) * (pairs + 1), FitContext(low=0, high=1))
        lowest = np.minimum(lowest, rs.AnytimeEvidence().fit(samples).doubt(first, second, chance))
    assert_share_at_least(lowest > alpha, 1 - alpha)
    assert lowest.min() < 0.5  # Nor is it valid merely by being useless.
