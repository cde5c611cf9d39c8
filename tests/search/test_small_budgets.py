"""What a search achieves and says when it has only 200 simulations."""

import math

import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.search.optimizer.trust_region import Optimizer
from simopt_rs.search.ordering import safest

TARGETS = np.array([-3, 1, 2.5, 4])
BOX = {name: rs.Real(-10, 10) for name in "abcd"}


def tracking(design, scenario):
    wanted = scenario.rng().normal(TARGETS, 1)
    return float(((list(design.values()) - wanted) ** 2).sum())


def gap(found):
    return ((list(found.selected[0].values()) - TARGETS) ** 2).sum()


def said(found):
    return " ".join(str(found).split())


@pytest.mark.slow
def test_the_gap_is_below_that_of_a_perfect_optimiser_on_ten_scenarios():
    gaps = [gap(rs.optimize(tracking, BOX, max_simulations=200, seed=seed)) for seed in range(6)]
    # The optimum of n scenarios is their mean, which is off by a variance of 1/n each way.
    assert np.mean(gaps) < 4 / 10


@pytest.mark.slow
def test_an_unsettled_search_says_so_first_and_its_suggestion_helps():
    short = rs.optimize(tracking, BOX, max_simulations=200, delta=0.05, seed=1)
    assert short.settled is False
    assert short.remaining_gap > 0.05
    assert said(short).startswith("NOT SETTLED after 197 simulations")
    assert f"Try max_simulations={short.settling_simulations}." in said(short)
    assert 400 <= short.settling_simulations <= short.suggested_simulations
    assert "settled=False" in repr(short)
    longer = rs.optimize(tracking, BOX, max_simulations=short.settling_simulations, seed=1)
    assert gap(longer) < gap(short)


def test_a_search_too_small_to_look_for_rare_events_is_provisional_and_says_what_would_do():
    found = rs.optimize(tracking, BOX, max_simulations=200, delta=5, seed=1)
    assert (found.settled, found.confidence > 0.95, found.converged) == (True, True, False)
    assert "Provisionally selected" in said(found)
    budget = found.suggested_simulations
    assert rs.optimize(tracking, BOX, max_simulations=budget, delta=5, seed=1).converged


def test_a_settled_search_gives_no_warning():
    found = rs.optimize(tracking, BOX, max_simulations=300, delta=5, seed=1)
    assert (found.settled, found.suggested_simulations) == (True, None)
    assert said(found).startswith("The search settled")
    assert "no other finalist is better" in said(found)
    assert gap(found) < 5


@pytest.mark.slow
@pytest.mark.parametrize(("offset", "settled"), [(0, False), (1000, True)])
def test_without_a_delta_a_gap_of_one_per_cent_counts_as_small(offset, settled):
    found = rs.optimize(lambda x, s: offset + tracking(x, s), BOX, max_simulations=200, seed=2)
    assert found.settled is settled


def test_a_ranker_makes_no_claim_to_have_settled():
    found = rs.Ranker(lambda x, s: x + s.rng().normal(), budget=9).finish([0, 1], delta=0.5)
    assert (found.settled, found.remaining_gap) == (None, None)
    assert "settled" not in str(found).lower()


def capacity(design, scenario):
    """The mean shortage is 10 exp(−size / 10), which is 1 at a size of 23."""
    shortage = max(scenario.rng().gamma(25, 1 / 25) * 10 * math.exp(-design["size"] / 10), 0)
    return {"cost": design["size"], "shortage": shortage}


def with_a_limit(limit, budget, seed=1):
    return rs.optimize(
        capacity,
        {"size": rs.Integer(0, 80)},
        max_simulations=budget,
        objective="cost",
        exact=["cost"],
        constraints=[rs.AtMost("shortage", limit, tolerance=abs(limit) / 10)],
        delta=1,
        seed=seed,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_safely_feasible_design_is_among_the_finalists(seed):
    found = with_a_limit(1, 200, seed)
    assert 23 <= found.selected[0]["size"] <= 26
    assert max(each["size"] for each in found.final.alternatives) >= 24


@pytest.mark.slow
@pytest.mark.parametrize("budget", [200, 600])
def test_if_no_finalist_is_feasible_the_safe_designs_seen_get_their_turn(budget, monkeypatch):
    monkeypatch.setattr(Optimizer, "finalists", lambda *_: [{"size": 10}, {"size": 22}])
    found = with_a_limit(1, budget)
    assert found.selected[0]["size"] >= 23
    assert found.simulations <= budget


def test_an_impossible_limit_is_a_claim_about_the_finalists_only():
    found = with_a_limit(-1, 200)
    assert (found.selected, found.estimate, found.settled) == ((), None, False)
    assert "no finalist looks feasible, though other designs may be" in said(found)
    assert "None of the finalists looks feasible" in said(found)
    assert "every finalist breaks a constraint" in said(found.final)
    assert "every alternative" not in " ".join(found.summary(full=True).split())


def test_the_safest_rows_meet_every_limit():
    costs = np.arange(40.0)
    values = np.column_stack([costs, 40 - costs, np.where(costs == 39, 99, 0)])
    # Rows 10 to 38 meet both limits. The safest tenth is 36 to 38, and the safest third 29 to 38.
    assert safest(values, np.array([30, 1])).tolist() == [36, 38, 29]
    assert safest(values, np.array([0, 1])).tolist() == []


@pytest.mark.slow
@pytest.mark.parametrize("size", [None, 50])
def test_a_search_steers_by_a_statistic_and_not_by_the_mean(size):
    """The mean is least at 0. The 90th percentile, x² + 1.28 (2 − x), is least at 0.64."""

    def model(design, scenario):
        x = design["x"]
        return x**2 + (2 - x) * scenario.rng().normal(size=size)

    found = rs.optimize(
        model,
        {"x": rs.Real(-2, 2)},
        objective="p90(value)",
        max_simulations=200 if size else 1000,
        delta="2%",
        seed=1,
    )
    assert found.selected[0]["x"] == pytest.approx(0.64, abs=0.2)


def test_a_start_fits_the_least_budget_and_leads_to_a_needle():
    def needle(design, _):
        return min(sum((value - 8) ** 2 for value in design.values()), 1)

    start = dict.fromkeys(BOX, 7.7)
    found = rs.optimize(needle, BOX, start=start, max_simulations=200, seed=1)
    assert needle(found.selected[0], None) < needle(start, None) / 10


def test_an_exact_optimum_of_zero_is_settled():
    space = {"n": rs.Integer(0, 50), "m": rs.Integer(0, 50)}
    found = rs.optimize(
        lambda x, _: (x["n"] - 7) ** 2 + abs(x["m"] - 30), space, max_simulations=200, seed=1
    )
    assert (found.selected, found.settled) == (({"n": 7, "m": 30},), True)


def test_a_cliff_is_not_called_settled_too_early():
    def cost(design, _):
        x = np.array(list(design.values()))
        return x @ x + 1e5 * (x.sum() < 8)

    found = [rs.optimize(cost, BOX, max_simulations=200, delta=0.1, seed=k) for k in range(3)]
    assert not any(each.settled and cost(each.selected[0], None) > 16.3 for each in found)
    assert all(cost(each.selected[0], None) < 1e5 for each in found)


def test_a_search_under_a_limit_is_not_led_astray_by_a_few_lucky_scenarios():
    """Many scenarios have no shortage at all, so that less stock can look free."""
    prices, usual = np.array([2, 1, 0.7]), np.array([30, 70, 120])

    def model(design, scenario):
        stock = np.array(list(design.values()))
        demand = scenario.rng("d").lognormal(np.log(usual), 0.3)
        return {"cost": prices @ stock, "short": (demand - stock).clip(0).sum() / 230}

    found = rs.optimize(
        model,
        {f"p{k}": rs.Real(0, 400) for k in range(3)},
        max_simulations=200,
        objective="cost",
        exact=["cost"],
        constraints=[rs.AtMost("short", 0.1, tolerance=0.01)],
        delta=2,
        seed=2,
    )
    stock = np.array(list(found.selected[0].values()))
    demands = np.random.default_rng(0).lognormal(np.log(usual), 0.3, (20_000, 3))
    assert (demands - stock).clip(0).sum(axis=1).mean() / 230 < 0.11
    # The cheapest feasible stock costs 233.
    assert prices @ stock < 1.2 * 233
