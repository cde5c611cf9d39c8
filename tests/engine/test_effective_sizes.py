"""Pooled figures that rest on fewer replications than there are: long lists, and bad days."""

import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from tests.benchmarks import claim_problems
from tests.helpers import assert_share_at_least


def said(result):
    return " ".join(str(result).split())


def scores(lengths, gain):
    """Two prompts' scores on each question of these documents."""
    rng = np.random.default_rng(1)
    old = [rng.normal(size=length) for length in lengths]
    return {"old": old, "new": [each + rng.normal(gain, 1, len(each)) for each in old]}


def test_a_lead_counts_for_less_while_few_lists_carry_the_weight():
    unlike = np.ceil(stats.lognorm.ppf(np.linspace(0.01, 0.99, 40), 1.2, scale=5)).astype(int)
    alike = np.full(40, round(unlike.mean()))
    question = {"objective": "mean(value)", "maximize": True, "delta": 0.01}
    assert rs.analyze(scores(alike, 0.3), **question).converged
    unsure = rs.analyze(scores(unlike, 0.3), **question)
    assert not unsure.converged
    assert "A few replications weigh far more than the others" in said(unsure)
    assert rs.analyze(scores(unlike, 3), **question).converged
    assert rs.analyze(scores(np.tile(unlike, 10), 0.1), **question).converged


LENGTHS = {
    "Poisson": lambda rng: rng.poisson(30),
    "busy days": lambda rng: rng.poisson(30 * rng.gamma(9, 1 / 9)),
    "weekends": lambda rng: 60 if rng.random() < 2 / 7 else 20,
}


@pytest.mark.parametrize("length", LENGTHS.values(), ids=LENGTHS)
@pytest.mark.parametrize("objective", ["value", "p90(value)", "share(value > 1)"])
def test_ordinary_lists_cost_no_more_than_lists_of_one_length(objective, length):
    def simulations(length):
        def model(speed, scenario):
            return scenario.rng("waits").exponential(1 / speed, length(scenario.rng("day")))

        return rs.select(model, [1, 1.5, 2], objective=objective, delta=0.05, seed=1).simulations

    assert simulations(length) <= 1.1 * simulations(lambda _: 30)


@pytest.mark.parametrize("name", ["share(wait > 15)", "is_late", "late / served"])
def test_a_limit_on_a_share_that_few_days_contribute_to_is_not_judged_on_thirty(name):
    assert not any(claim_problems.late_customers(seed, name=name).sure for seed in range(20))


def limited_share(days, limit):
    limits = [rs.AtMost("share(value > 15)", limit, tolerance="5%")]
    return rs.analyze({"only": days}, objective="mean(value)", constraints=limits)


def test_it_says_how_many_days_to_add():
    days = claim_problems.shop_days(1.6, seed=1, days=30)
    result = limited_share(days, 0.007)
    assert "NOT SURE" in said(result)
    assert "has 30, and needs about 150" in said(result)
    assert len(result.next_runs[0].replications) == 120


def test_a_loose_limit_or_a_share_that_most_days_contribute_to_needs_no_more_days():
    assert limited_share(claim_problems.shop_days(1.6, seed=1, days=30), 0.1).converged
    assert limited_share(list(np.random.default_rng(1).exponential(3, (30, 100))), 0.02).converged


def test_calm_days_say_nothing_about_a_storm():
    calm = np.random.default_rng(1).exponential(1, (30, 100))
    assert not limited_share(list(calm), 0.02).converged


def test_a_share_that_was_never_seen_has_the_interval_of_the_rule_of_three():
    data = {"never": [[0, 0, 0]] * 60}
    result = rs.analyze(data, objective="mean(value)")
    assert result.estimates("share(value > 1)").tolist() == [[0, 0, 3 / 60]]
    assert result.estimates("share(value < 1)").tolist() == [[1, 1 - 3 / 60, 1]]


def test_an_interval_leans_towards_the_bad_days_and_stays_even_without_them():
    days = claim_problems.shop_days(1.3, seed=1, days=30)
    for sign in (1, -1):
        data = {"shop": [sign * day for day in days]}
        ((value, low, high),) = rs.analyze(data, objective="mean(value)").estimates()
        assert sign * ((high - value) - (value - low)) > 0.2 * (high - low)
    even = list(np.random.default_rng(1).normal(size=(200, 5)))
    ((value, low, high),) = rs.analyze({"even": even}, objective="mean(value)").estimates()
    assert high - value == pytest.approx(value - low)


def test_a_percentile_is_not_sure_to_meet_a_limit_that_lies_well_inside_its_interval():
    data = {"shop": claim_problems.shop_days(1.3, seed=1, days=30)}
    ((value, _, high),) = rs.analyze(data, objective="mean(value)").estimates("p90(value)")

    def is_sure(limit):
        limits = [rs.AtMost("p90(value)", limit, tolerance=0.01)]
        return rs.analyze(data, objective="mean(value)", constraints=limits).converged

    assert not is_sure(value + 0.8 * (high - value))
    assert is_sure(value + 2 * (high - value))


def test_a_difference_stays_sharp_if_both_sides_share_their_bad_days():
    days = claim_problems.shop_days(1.3, seed=1, days=60)
    data = {"old": days, "new": [day + 0.1 for day in days[:30]]}
    result = rs.analyze(data, objective="p50(value)")
    _, low, high = result.difference("new", "old", output="value")
    _, own_low, own_high = result.estimates("value")[1]
    assert low <= 0.1 <= high
    assert high - low < (own_high - own_low) / 2


def test_a_far_percentile_of_a_queue_has_no_interval_from_thirty_days():
    data = {"shop": claim_problems.shop_days(1.5, seed=1, days=30)}
    assert np.isnan(rs.analyze(data, objective="p50(value)").estimates("p99(value)")[0, 1])
    assert "too few replications to judge p99" in said(rs.analyze(data, objective="p99(value)"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["value", "p90(value)", "tail90(value)", "sd(value)", "share(value > 10)"]
)
def test_the_intervals_of_a_queue_hold(name):
    trials = [claim_problems.shop_intervals(seed, name) for seed in range(700, 850)]
    assert_share_at_least([each.covered / each.shown for each in trials if each.shown], 0.9)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["correct", "right / asked"])
def test_few_runs_on_unlike_documents_are_sure_and_bad(objective):
    trials = [claim_problems.prompts(seed, objective=objective) for seed in range(700, 780)]
    assert np.mean([each.sure for each in trials]) > 0.7
    assert_share_at_least([not (each.sure and each.bad) for each in trials], 0.95)
