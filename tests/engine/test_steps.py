"""Percentiles of whole numbers, whose true values move in steps."""

import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from tests.benchmarks import claim_problems
from tests.helpers import assert_share_at_least


def counted(**ones):
    """For each design, 400 zeros and ones with so many ones, in an order of its own."""
    rng = np.random.default_rng(0)
    return rs.Samples([rng.permutation(400) < count for count in ones.values()], labels=list(ones))


def stays(share, scenario):
    """Forty stays of 3 days, or of 4 with this chance. Above 0.1, the p90 is 4."""
    return {"stay": 3 + (scenario.rng().random(40) < share), "price": -share}


@pytest.mark.parametrize("ones", [28, 32, 36])
def test_the_doubt_is_about_the_chance_that_the_share_lies_across_the_level(ones):
    limit = rs.AtMost("p90(value)", 0, tolerance=0.5)
    result = rs.analyze(counted(near=ones), objective="value", constraints=[limit])
    across = stats.beta.sf(0.1, ones + 1, 401 - ones)
    doubt = 1 - result.confidence
    assert across < doubt < 4 * across + 0.15


def test_estimates_and_intervals_are_values_that_the_percentile_can_have():
    result = rs.analyze(counted(low=10, near=37, high=90), objective="p90(value)", delta=0.1)
    assert result.estimates().tolist() == [[0, 0, 0], [0, 0, 1], [1, 1, 1]]
    assert result.differences("low").tolist() == [[0, 0, 0], [0, 0, 1], [1, 1, 1]]
    assert "plain" not in result.summary(full=True)
    later = rs.analyze(result, objective="value", delta=0.1)
    assert later.estimates("p90(value)").tolist() == result.estimates().tolist()


@pytest.mark.parametrize("tolerance", [0, 0.5, 1e-3])
@pytest.mark.parametrize(
    ("unit", "zero"), [(1, 0), (0.1, 0), (15, -900), (-1, 0), (1e-20, 0), (1, 1.7e9)]
)
def test_a_percentile_that_is_exactly_at_its_limit_meets_it(tolerance, unit, zero):
    def model(share, scenario):
        outputs = stays(share, scenario)
        return outputs | {"stay": zero + unit * outputs["stay"]}

    kind, name = (rs.AtMost, "p90(stay)") if unit > 0 else (rs.AtLeast, "p10(stay)")
    typed = float(f"{zero + 3 * unit:.12g}")  # 3 × 0.1 is a little more than 0.3.
    limit = kind(name, typed, tolerance=tolerance * abs(unit))
    question = {"objective": "price", "exact": "price", "constraints": limit, "delta": 0.001}
    result = rs.select(model, [0.02, 0.085, 0.115, 0.2], max_simulations=9000, seed=1, **question)
    assert (result.selected, result.converged) == ((0.085,), True)


@pytest.mark.parametrize(
    "objective",
    [{"p90(stay)": 1, "price": 2}, {"p90(stay)": 2, "p50(stay)": -1, "price": 4}],
    ids=["one percentile", "two"],
)
@pytest.mark.parametrize("guarantee", ["bayesian", "frequentist"])
def test_the_best_is_the_cheapest_on_the_lower_step(objective, guarantee):
    question = {"objective": objective, "delta": 0.05, "guarantee": guarantee}
    result = rs.select(stays, [0.02, 0.085, 0.115], seed=1, **question)
    assert (result.selected, result.converged) == ((0.085,), True)


def test_in_a_ratio_and_a_pareto_set():
    shares = [0.02, 0.085, 0.115, 0.2]
    ratio = rs.select(stays, shares, objective="p90(stay) / stay", delta=0.002, seed=1)
    assert ratio.selected == (0.085,)
    assert ratio.means[1] == pytest.approx(3 / 3.085, abs=0.005)
    goals = [rs.Minimize("p90(stay)", delta=0.1), rs.Minimize("price", delta=0.001)]
    front = rs.select(stays, [0.01, 0.03, 0.3, 0.4], objectives=goals, seed=1)
    assert set(front.selected) == {0.03, 0.4}


def test_a_ratio_has_only_the_values_that_its_denominator_allows():
    # The median of the first is 1, but only just. Between the steps, the ratio would be feasible.
    def model(mean, scenario):
        return {"x": scenario.rng().poisson(mean), "y": 1, "mean": mean}

    limit = rs.AtMost("y / p50(x)", 0.9, tolerance=0.01)
    question = {"objective": "mean", "exact": "mean", "constraints": limit, "delta": 0.1}
    for seed in range(5):
        result = rs.select(model, [1.5, 3.2], seed=seed, **question)
        assert result.selected == (3.2,)
        assert result.estimates("y / p50(x)")[0, 0] == pytest.approx(1, abs=1e-3)


def test_an_edge_ends_a_run_under_any_rule_that_has_no_limit():
    def die(shift, scenario):
        return 1 + scenario.rng(str(shift)).integers(6, size=20) + shift / 2

    rule = rs.OpportunityCost(0.01)
    result = rs.select(die, [0, 1], objective="p50(value)", stopping=rule, seed=1)
    assert result.simulations < 10_000


def test_designs_that_keep_their_order_need_not_find_their_steps():
    def model(delay, scenario):
        return np.ceil(delay + scenario.rng().normal(0, 30))

    result = rs.select(model, [0, 2], objective="p50(value)", delta=0.2, seed=1)
    assert (result.selected, result.converged) == ((0,), True)
    assert result.simulations < 400


def test_a_procedure_that_keeps_to_the_smoothed_percentile_says_so():
    def warnings(preset):
        procedure = preset(delta=0.3, objective="p90(stay)")
        return " ".join(procedure.run(rs.FunctionSimulator(stays, [0.02, 0.3]), seed=1).warnings)

    assert "compared a smoothed p90(stay)" in warnings(rs.kn)
    assert "smoothed" not in warnings(rs.bayes_rs)


def test_steps_that_the_margin_covers_stay_smoothed():
    result = rs.analyze(counted(near=37, high=90), objective="p90(value)", delta=1)
    assert result.means[0] == pytest.approx(result.samples.means[0], abs=0.1)
    assert 0.1 < result.means[0] < 0.5


def test_a_run_with_no_limit_ends_on_an_edge_and_says_what_to_do():
    def die(_, scenario):
        return {"roll": 1 + scenario.index % 6, "price": 1}

    def run(tolerance):
        limit = rs.AtMost("p50(roll)", 3, tolerance=tolerance)
        return rs.select(die, ["fair"], objective="price", constraints=limit, delta=1, seed=1)

    result = run(0.5)
    assert (result.converged, result.simulations < 3000) == (False, True)
    text = " ".join(str(result).split())
    assert "stopped at a percentile on the edge" in text
    assert "could be 3 or 4, as about 50." in text
    assert "Raise the tolerance to 1," in text
    assert run(1).converged


def test_a_ranker_under_a_limit_still_tells_designs_on_one_step_apart():
    def model(delay, scenario):
        return {"stay": np.ceil(delay + scenario.rng().normal(5.3, 2, 50)), "load": 1}

    question = {"objective": "p50(stay)", "constraints": [rs.AtMost("load", 2)]}
    with rs.Ranker(model, budget=200, seed=1, **question) as ranker:
        ranking = ranker.rank([0.3, 0.0, 0.15])
    assert ranking.means.tolist() == [6, 6, 6]
    assert len(set(ranking.scores)) == 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stays_as_objective", "stays_under_a_limit", "shelves"])
def test_few_runs_are_sure_and_bad(name):
    trial = getattr(claim_problems, name)
    sure, bad, _, covered, shown = np.array([trial(seed) for seed in range(700, 740)]).T
    assert sure.mean() > 0.5
    assert_share_at_least(1 - sure * bad, 0.95)
    assert covered.sum() >= 0.95 * shown.sum()
