import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs import study
from tests.benchmarks.problems import recorded
from tests.helpers import all_pairs, assert_share_at_least, ragged

POSTERIOR = rs.ControlVariatePosterior()


def test_equal_counts_give_the_paired_t():
    samples, _ = ragged([6] * 30)
    first, second = all_pairs(30)
    differences = np.array(list(samples))[first] - np.array(list(samples))[second]
    found = POSTERIOR.fit(samples).difference(first, second)
    assert found.location == pytest.approx(differences.mean(axis=1))
    # By chance a few pairs look skewed, and get a little more.
    excess = found.variance / (differences.var(axis=1, ddof=1) / 6) - 1
    assert excess.min() > -1e-9
    assert (excess < 1e-9).mean() > 0.9
    assert found.dof == pytest.approx(5)


def test_with_much_data_it_agrees_with_theorem_1():
    counts = np.array([9000, 6000, 5000, 3000, 2500, 2000, 1500, 1200, 1000, 500, 500, 400]) * 3
    samples, sigma = ragged(counts, correlation=0.8)
    exact = rs.KnownCovariancePosterior(sigma).fit(samples).difference(*all_pairs(12))
    found = POSTERIOR.fit(samples).difference(*all_pairs(12))
    assert found.variance == pytest.approx(exact.variance, rel=0.15)
    assert (np.abs(found.location - exact.location) < 0.7 * np.sqrt(exact.variance)).all()


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0, 0.6, 0.99])
def test_intervals_cover_with_few_and_uneven_samples(correlation):
    counts = [80, 50, 48, 30, 22, 20, 15, 12, 10, 8, 8, 6, 6, 6]
    simulator = rs.NormalSimulator(np.zeros(14), np.linspace(1, 6, 14), correlation=correlation)
    covered = []
    for seed in range(300):
        scenarios = [rs.Scenario(seed, k) for k in range(80)]
        rows = [simulator.simulate_batch(i, scenarios[:n]) for i, n in enumerate(counts)]
        found = POSTERIOR.fit(rs.Samples(rows)).difference(*all_pairs(14))
        covered.append(np.mean(np.abs(found.location) <= found.half_width(0.05)))
    assert_share_at_least(covered, 0.95)
    assert np.mean(covered) < 0.985


@pytest.mark.slow
def test_a_rare_event_behind_a_constant_difference_is_found():
    def model(design, scenario):
        penalty = 10 * (scenario.rng("failure").random() < 0.08) if design == "risky" else 0.3
        return scenario.rng("common").normal() + penalty

    picks = [rs.select(model, ["risky", "safe"], delta=0.1, seed=s).selected for s in range(100)]
    assert_share_at_least([pick == ("safe",) for pick in picks], 0.95)


def test_identical_alternatives_finish_however_small_delta_is():
    result = rs.select(lambda _, s: s.rng().normal(), ["a", "b"], delta=1e-9, seed=1)
    assert result.converged
    assert result.simulations < 3000


@pytest.mark.slow
def test_it_is_cheaper_than_the_paper_on_the_papers_cases():
    problems = {
        "ufc": study.paper_problem("ufc"),
        "inc": study.paper_problem("inc", rs.Best(10), -0.5),
    }
    # Like the paper's procedure, rare=1 takes no long look at the selection.
    entrants = {"default": rs.Procedure(), "rare=1": rs.Procedure(rare=1)}
    found = study.compare({"paper": rs.bayes_rs(delta=1)} | entrants, problems, runs=80, seed=77)
    for good in found.records["good"][1:].reshape(4, -1):
        assert_share_at_least(good, 0.95)
    for name, most in (("rare=1", 0.65), ("default", 0.8)):
        ratio = found.ratio(name)
        assert ratio.mean < most + 3 * ratio.error


@pytest.mark.slow
def test_it_is_as_right_as_it_claims():
    problems = {"random": study.random_problem(5, rs.Rank()), "facility": recorded("facility")}
    found = study.compare({"default": rs.Procedure()}, problems, runs=80, seed=77)
    for good in found.records["good"][0]:
        assert_share_at_least(good, 0.95)
