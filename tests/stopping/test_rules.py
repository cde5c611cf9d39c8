import math

import pytest
from scipy import stats

import simopt_rs as rs
from simopt_rs import study
from simopt_rs.stopping.limits import limited

EASY = rs.NormalSimulator([0, 9])


def test_combinations():
    sure, cap = rs.PosteriorBound(), rs.MaxSimulations(100)
    either = rs.Procedure(stopping=sure | cap).run(EASY, seed=1)
    with pytest.warns(UserWarning, match="might never end"):
        both = rs.Procedure(stopping=sure & cap).run(EASY, seed=1)
    assert either.simulations < 100 <= both.simulations
    assert (either.stopped_by, both.stopped_by) == (
        "PosteriorBound",
        "PosteriorBound & MaxSimulations",
    )
    assert (sure & cap).max_simulations == math.inf
    assert ((sure & cap) | rs.MaxSimulations(500)).max_simulations == 500


def test_a_new_limit_replaces_the_old_one_of_its_kind():
    rule = limited(rs.PosteriorBound() | rs.MaxSimulations(10) | rs.MaxSeconds(5), 99)
    assert (rule.max_simulations, rule.max_seconds) == (99, 5)


@pytest.mark.parametrize(("location", "variance", "dof"), [(-1, 4, 5), (0.5, 0.1, 40), (0, 1, 1e7)])
def test_expected_excess_is_the_integral(location, variance, dof):
    expected = stats.t(dof, location, variance**0.5).expect(lambda x: x, lb=0)
    assert rs.StudentT(location, variance, dof).expected_excess() == pytest.approx(expected)


@pytest.mark.slow
def test_stopping_on_opportunity_cost_keeps_the_true_loss_that_low():
    procedure = rs.Procedure(stopping=rs.OpportunityCost(0.02))
    found = study.compare({"it": procedure}, {"p": study.random_problem(5)}, runs=100, seed=1)
    loss = found.measure("opportunity_cost", "it")
    assert loss.mean <= 0.02 + 3 * loss.error
