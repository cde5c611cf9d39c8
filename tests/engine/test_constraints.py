import attrs
import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from simopt_rs.api.presets import with_guarantee
from strategies.beats_incumbent import BeatsIncumbent
from strategies.cost_aware import CostAware
from tests.benchmarks.constraints import CASES, trial
from tests.helpers import assert_share_at_least, noisy

GUARANTEES = ["bayesian", "frequentist"]


def staffing(design, scenario):
    cost, wait = design
    return {"cost": cost, "wait": noisy(wait, scenario), "speed": noisy(-wait, scenario)}


def choose(designs, *constraints, guarantee="bayesian", **settings):
    constraints = constraints or [rs.AtMost("wait", 2, tolerance=0.2)]
    procedure = rs.Procedure(objective="cost", constraints=constraints, delta=0.1, controls=False)
    procedure = with_guarantee(attrs.evolve(procedure, **settings), guarantee)
    return procedure.run(rs.FunctionSimulator(staffing, designs), seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("runs", [40, 500])
@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize("case", CASES)
def test_selections_are_good(case, guarantee, runs):
    good = [trial(case, guarantee, seed)[0] for seed in range(runs)]
    # The union bound leaves the frequentist rule far more often right than it promises.
    assert_share_at_least(good, 0.95 if guarantee == "bayesian" else 0.99)


@pytest.mark.parametrize("guarantee", GUARANTEES)
def test_simulations_go_to_the_feasibility_that_is_in_doubt(guarantee):
    result = choose(
        [(1, 9), (2, 2.3), (3, -3), (4, 2.1)], guarantee=guarantee, exact=["cost"], rare=0.2
    )
    assert (result.indices, result.converged) == ((2,), True)
    # The dearest is the closest to the limit, but it loses on cost either way.
    assert result.counts[1] > 3 * result.counts[[0, 2, 3]].max()
    assert result.contenders == (2,)


@pytest.mark.parametrize("guarantee", GUARANTEES)
def test_none_is_feasible(guarantee):
    result = choose([(1, 5), (2, 4)], guarantee=guarantee)
    assert (result.selected, result.converged, result.feasible) == ((), True, (False, False))
    assert "None of the alternatives is feasible" in str(result)
    assert result.probability_best.sum() < 0.05


def test_several_constraints_and_directions():
    band = [rs.AtMost("wait", 6, tolerance=0.2), rs.AtMost("speed", -2, tolerance=0.2)]
    designs = [(1, 9), (2, 0), (3, 4), (4, 4.1), (5, 0)]
    assert choose(designs, *band).indices == (2,)
    assert choose(designs, *band, maximize=True).indices == (3,)
    result = choose(designs, rs.AtLeast("speed", -2, tolerance=0.2))
    assert result.indices == (1,)
    assert result.estimates("speed")[0, 0] == pytest.approx(-9, abs=2)


@pytest.mark.parametrize(
    ("target", "expected"),
    [(rs.Best(2), (1, 3)), (rs.Rank(5), (1, 3, 4)), (rs.Median(), (3,)), (rs.Span(), (1, 4))],
)
def test_targets_apply_among_the_feasible(target, expected):
    result = choose([(1, 6), (2, 0), (3, 7), (4, -1), (5, -2), (6, 8)], target=target)
    assert (result.indices, result.converged) == (expected, True)


def test_the_confidence_counts_the_odds_against_feasibility_three_times():
    data = {"alternative": ["a"] * 4, "replication": range(4), "cost": [1] * 4}
    data["wait"] = np.array([1.0, 2.6, 1.2, 2.8])
    result = rs.analyze(data, objective="cost", constraints=[rs.AtMost("wait", 2)])
    chance = 1 - stats.ttest_1samp(data["wait"], 2).pvalue / 2
    assert result.confidence == pytest.approx(chance / (chance + 3 * (1 - chance)))


def test_an_unknown_output_is_named():
    with pytest.raises(rs.InputError, match="'delay'"):
        choose([(1, 1)], rs.AtMost("delay", 1, tolerance=1))


def test_a_custom_target_keeps_its_positions_and_a_custom_allocator_its_size():
    procedure = rs.Procedure(
        target=BeatsIncumbent(1),
        allocator=CostAware((1, 1, 9, 1)),
        objective="cost",
        constraints=[rs.AtMost("wait", 2, tolerance=0.2)],
    )
    designs = [(1, 2.4), (3, 0), (2, 0), (4, 0)]
    with pytest.warns(UserWarning, match="might never end"):
        assert procedure.run(rs.FunctionSimulator(staffing, designs), seed=1).indices == (2,)


def test_one_that_is_only_tolerably_feasible_does_not_rule_out_the_true_best():
    assert 1 in choose([(1, 2.03), (2, -1)], guarantee="frequentist").contenders


@pytest.mark.slow
def test_a_failure_that_has_not_happened_yet_is_not_taken_for_impossible():
    def model(_, scenario):
        return {"cost": 1, "fails": scenario.rng().random() < 0.04}

    settings = {"objective": "cost", "constraints": [rs.AtMost("fails", 0.01, tolerance=0.005)]}
    refused = [not rs.select(model, [1], delta=1, seed=k, **settings).selected for k in range(40)]
    assert_share_at_least(refused, 0.95)
