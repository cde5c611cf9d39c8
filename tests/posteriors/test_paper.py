import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from simopt_rs import study
from tests.helpers import all_pairs, ragged

COUNTS = [12, 30, 9, 17, 17]


@pytest.mark.parametrize("seed", range(5))
def test_theorem_1_is_generalised_least_squares(seed):
    samples, sigma = ragged(COUNTS, seed)
    precision, weighted = np.zeros((5, 5)), np.zeros(5)
    for k in range(max(COUNTS)):
        seen = np.flatnonzero(samples.counts > k)
        inverse = np.linalg.inv(sigma[np.ix_(seen, seen)])
        precision[np.ix_(seen, seen)] += inverse
        weighted[seen] += inverse @ [samples[i][k] for i in seen]
    belief = rs.KnownCovariancePosterior(sigma).fit(samples)
    assert belief.covariance == pytest.approx(np.linalg.inv(precision))
    assert belief.means == pytest.approx(np.linalg.solve(precision, weighted))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_estimates_are_those_of_expectation_maximisation(seed):
    samples, _ = ragged([14, 20, 12, 17], seed)
    mean, sigma = np.zeros(4), np.eye(4)
    for _ in range(500):
        filled, missing_part = np.zeros((20, 4)), np.zeros((4, 4))
        for k in range(20):
            seen, lost = np.flatnonzero(samples.counts > k), np.flatnonzero(samples.counts <= k)
            filled[k, seen] = [samples[i][k] for i in seen]
            beta = np.linalg.solve(sigma[np.ix_(seen, seen)], sigma[np.ix_(seen, lost)]).T
            filled[k, lost] = mean[lost] + beta @ (filled[k, seen] - mean[seen])
            missing_part[np.ix_(lost, lost)] += (
                sigma[np.ix_(lost, lost)] - beta @ sigma[np.ix_(seen, lost)]
            )
        mean, sigma = filled.mean(axis=0), np.cov(filled.T, bias=True) + missing_part / 20
    assert rs.FullPosterior().fit(samples).means == pytest.approx(mean, abs=1e-7)


def test_the_scale_matrix_follows_the_printed_recursion():
    samples, _ = ragged([30, 17, 17, 12, 9])
    nu0, scale = 2.5, np.zeros((5, 5))
    for i, n in enumerate(samples.counts):
        sigma = np.atleast_2d(np.cov([samples[k][:n] for k in range(i + 1)], bias=True))
        beta, dof = np.linalg.solve(sigma[:i, :i], sigma[:i, i]), n - 5 + nu0
        scale[i, :i] = scale[:i, i] = scale[:i, :i] @ beta
        scale[i, i] = sigma[i, i] / dof + beta @ (scale[:i, :i] - sigma[:i, :i] / dof) @ beta
    belief = rs.FullPosterior(nu0).fit(samples)
    assert belief.covariance == pytest.approx(scale)
    assert belief.marginals.dof == pytest.approx(9 - 5 + nu0)


@pytest.mark.parametrize(("size", "count"), [(4, 15), (12, 3)])
def test_equal_counts_give_the_paired_t_test(size, count):
    samples, _ = ragged([count] * size)
    first, second = all_pairs(size)
    table = np.array(list(samples))
    expected = stats.ttest_rel(table[first] - 0.2, table[second], axis=1, alternative="greater")
    assert rs.FullPosterior().fit(samples).dominance(first, second, 0.2) == pytest.approx(
        expected.pvalue
    )


def test_the_marginal_posterior_ignores_the_pairing():
    samples, _ = ragged([8, 20])
    welch = stats.ttest_ind(*samples, equal_var=False).statistic
    assert rs.MarginalPosterior().fit(samples).dominance(0, 1) == pytest.approx(
        stats.t.sf(welch, 7)
    )


def test_a_pair_without_variance_gives_zero_or_one():
    base = np.random.default_rng(0).normal(size=30)
    samples = rs.Samples([base, base[:20] + 1, base[:25], np.ones(10), np.zeros(12)])
    dominance = rs.FullPosterior().fit(samples).dominance([0, 1, 0, 2, 3, 4], [1, 0, 2, 0, 4, 3])
    assert dominance.tolist() == [1, 0, 1, 1, 0, 1]


@pytest.mark.parametrize(
    ("size", "settings", "message"),
    [
        (1000, {}, "ControlVariatePosterior"),
        (30, {"n0": 10}, "ControlVariatePosterior"),
        (30, {"posterior": rs.FullPosterior(nu0=0)}, "degrees of freedom"),
        (3, {"posterior": rs.KnownCovariancePosterior(np.eye(2))}, "is for 2"),
    ],
)
def test_what_cannot_be_served_is_refused_at_once(size, settings, message):
    with pytest.raises(rs.InputError, match=message):
        rs.bayes_rs(delta=1, **settings).start(range(size))


# Mean simulations of Equal, GreedyOCBA, DPW and marginal DPW in an independent implementation.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("means", "target", "correlation", "expected"),
    [
        ("ufc", rs.Best(), 0, (2560, 1541, 1514, 1564)),
        ("ufc", rs.Best(), 0.9, (588, 519, 516, 1498)),
        ("ufc", rs.Best(10), 0.5, (2442, 1641, 1634, 2573)),
        ("ufc", rs.Rank(10), -0.9, (4302, 1942, 1932, 2128)),
        ("inc", rs.Best(), 0.5, (598, 485, 484, 538)),
        ("inc", rs.Rank(10), 0, (2651, 1431, 1406, 1432)),
    ],
)
def test_bayes_rs_needs_the_reference_number_of_simulations(means, target, correlation, expected):
    procedures = {
        "equal": rs.bayes_rs(delta=0.05, allocator=rs.EqualAllocation()),
        "greedy": rs.bayes_rs(delta=0.05, allocator=rs.GreedyOCBA()),
        "dpw": rs.bayes_rs(delta=0.05),
        "marginal": rs.bayes_rs(delta=0.05, posterior=rs.MarginalPosterior()),
    }
    problems = {"case": study.paper_problem(means, target, correlation)}
    found = study.compare(procedures, problems, runs=150, seed=1)
    simulations = [found.measure("simulations", name).mean for name in procedures]
    assert simulations == pytest.approx(expected, rel=0.1)
