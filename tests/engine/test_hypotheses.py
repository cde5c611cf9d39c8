"""The frequentist guarantee divides α by K, the number of false claims that could mislead it."""

import itertools
from functools import partial

import numpy as np
import pytest
from scipy import optimize

import simopt_rs as rs
from simopt_rs.engine.answering import hypotheses
from simopt_rs.engine.loop import Loop
from strategies.beats_incumbent import BeatsIncumbent
from tests.benchmarks.pareto import is_good
from tests.helpers import ragged

TARGETS = [rs.Best(), rs.Best(2), rs.Best(3), rs.Rank(2), rs.Rank(), rs.Median(), rs.Span()]
TARGETS += [rs.Ranks([2]), BeatsIncumbent(1)]
LIMIT = rs.AtMost("wait", 0, tolerance=1)


def fewest_that_meet_all(sets):
    """The size of the smallest set of claims that has one from each of these sets."""
    claims = sorted(set().union(*sets))
    if not claims:
        return 0
    needs = optimize.LinearConstraint([[each in s for each in claims] for s in set(sets)], lb=1)
    ones = np.ones(len(claims))
    return round(optimize.milp(ones, constraints=needs, integrality=ones).fun)


def false_claims(pairs, means, margin, output="cost"):
    return {(output, i, j) for i, j in pairs.tolist() if means[i] > means[j] + margin}


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS, ids=repr)
def test_k_false_pairs_cover_every_bad_selection(target):
    selections = [target.select(np.array(order)) for order in itertools.permutations(range(4))]
    needed = 0
    # With δ = 1, these are ties, near misses, chains of them, and clear gaps.
    for means in itertools.combinations_with_replacement([0, 0.6, 1.2, 2.4, 4], 4):
        bad = [frozenset(false_claims(each.pairs, means, 1)) for each in selections]
        needed = max(needed, fewest_that_meet_all(list(filter(None, bad))))
    assert needed <= target.hypotheses(4)
    if isinstance(target, rs.Best | BeatsIncumbent) or target == rs.Rank():
        assert needed == target.hypotheses(4)


def answers(procedure, outputs, size, count):
    """The claims made on random data, which lead to every kind of answer."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        data = {
            name: rs.Samples(rng.normal(size=(size, 1)) + rng.normal(size=(size, 2)) * scale)
            for name, scale in zip(outputs, rng.uniform(0.05, 1, len(outputs)), strict=True)
        }
        yield Loop(procedure, range(size), 0, data).assessment


def needed_for(assessments, truth, good):
    bad = []
    for each in assessments:
        if not good(each.state.selection.indices):
            false = set()
            for criterion, state in each.states.items():
                means = [*truth[criterion.output], criterion.level]
                false |= false_claims(state.selection.pairs, means, state.delta, criterion.output)
            assert false, "a bad selection rests on true claims only"
            bad.append(frozenset(false))
    return fewest_that_meet_all(bad)


@pytest.mark.parametrize("m", [1, 2])
@pytest.mark.slow
def test_k_with_a_constraint(m):
    procedure = rs.Procedure(target=rs.Best(m), objective="cost", delta=1, constraints=LIMIT, n0=2)
    assessments = list(answers(procedure, ["cost", "wait"], 4, 250))
    needed = 0
    for costs in ([0, 2, 4, 6], [0, 0.6, 1.2, 1.8]):
        for waits in itertools.product([-1, 0.5, 2], repeat=4):
            cost, wait = np.array(costs), np.array(waits)

            def good(chosen, cost=cost, wait=wait):
                rivals = np.setdiff1d(np.flatnonzero(wait <= 0), chosen)
                beaten = (cost[chosen, None] > cost[rivals] + 1).any()
                short = len(chosen) < m and len(rivals)
                return (wait[chosen] <= 1).all() and not beaten and not short

            needed = max(needed, needed_for(assessments, {"cost": cost, "wait": wait}, good))
    assert 3 < needed <= hypotheses(Loop(procedure, range(4)).setting)


@pytest.mark.parametrize(
    ("target", "limited", "k"),
    [
        (rs.Best(), False, 5),
        (rs.Best(2), False, 8),
        (rs.Rank(2), False, 15),
        (rs.Median(), False, 15),
        (rs.Best(), True, 11),
        (rs.Best(2), True, 21),
    ],
)
def test_the_confidence_is_one_minus_k_times_the_largest_doubt(target, limited, k):
    noise, _ = ragged([150] * 6)
    costs = rs.Samples([row - row.mean() + 0.7 * i for i, row in enumerate(noise)])
    data = {"cost": costs, "wait": rs.Samples([row - 50 for row in noise])}
    procedure = rs.Procedure(
        target=target,
        posterior=rs.AnytimeEvidence(),
        objective="cost",
        constraints=[LIMIT] * limited,
    )
    state = Loop(procedure, range(6), 0, data).assessment.state
    assert 1e-9 < state.doubts.max() < 0.03
    assert (1 - state.confidence) / state.doubts.max() == pytest.approx(k, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3])
def test_k_with_several_objectives(count):
    names, rng = [f"y{k}" for k in range(count)], np.random.default_rng(0)
    procedure = rs.Procedure(objectives=[rs.Minimize(name, delta=1) for name in names], n0=2)
    assessments, needed = list(answers(procedure, names, 3, 200)), 0
    for _ in range(60):
        means = rng.choice([0, 0.6, 1.2, 3, 6], (3, count))
        truth, judge = dict(zip(names, means.T, strict=True)), partial(is_good, means, [1] * count)
        needed = max(needed, needed_for(assessments, truth, judge))
    assert 3 < needed <= hypotheses(Loop(procedure, range(3)).setting)
