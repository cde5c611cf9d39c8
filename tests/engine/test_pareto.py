import attrs
import numpy as np
import pytest

import simopt_rs as rs
from tests.benchmarks import pareto
from tests.helpers import assert_same_run, assert_share_at_least

OBJECTIVES = [rs.Minimize("cost", delta=0.3), rs.Maximize("served", delta=0.3)]
#: Cost, served and wait. The second is beaten by the first, and the last waits too long.
DESIGNS = {"lean": (0, 0, 0), "wasteful": (2, -1, 0), "full": (3, 4, 0), "rushed": (1, 5, 6)}


def shop(design, scenario):
    noise = np.random.default_rng([scenario.seed, *map(abs, design)]).normal(size=3) / 2
    values = design + noise + np.random.default_rng(scenario.seed).normal(size=3)
    return dict(zip(("cost", "served", "wait"), values, strict=True))


def choose(designs=DESIGNS, **settings):
    return rs.select(shop, designs, **{"objectives": OBJECTIVES, "seed": 1} | settings)


@pytest.mark.parametrize("guarantee", ["bayesian", "frequentist"])
def test_the_set_and_who_covers_whom(guarantee):
    result = choose(guarantee=guarantee)
    assert (result.indices, result.converged) == ((0, 3), True)
    assert result.covered_by.keys() == {1, 2}
    assert result.covered_by[2] == 3
    limited = choose(guarantee=guarantee, constraints=[rs.AtMost("wait", 3, tolerance=0.3)])
    assert (limited.indices, limited.covered_by, limited.converged) == ((0, 2), {1: 0}, True)


def test_none_is_feasible_and_one_is_alone():
    none = choose(constraints=[rs.AtMost("wait", -5, tolerance=0.3)])
    assert (none.indices, none.converged) == ((), True)
    assert choose([(0, 0, 0)]).confidence == 1


def test_the_smaller_of_two_good_sets_is_preferred():
    def twins(x, scenario):
        luck = np.random.default_rng(scenario.seed).normal()
        return {"cost": x + luck, "served": x - luck}

    result = rs.select(twins, [0, 0.05, 0.1, 5], objectives=OBJECTIVES, seed=1)
    assert len(result.selected) == 2
    assert result.selected[1] == 5


@pytest.mark.slow
@pytest.mark.parametrize("runs", [8, 100])
@pytest.mark.parametrize("case", list(pareto.CASES)[2:4] + list(pareto.CASES)[5:])
def test_sets_are_good(case, runs):
    assert_share_at_least([pareto.trial(case, seed)[0] for seed in range(runs)], 0.97)


@pytest.mark.parametrize("guarantee", ["bayesian", "frequentist"])
def test_a_false_cover_is_not_preferred_to_one_that_is_still_open(guarantee):
    means = np.array([(0, 0, 9), (9, 9, 0), (9.01, 9.01, 0.01)])
    noise = np.random.default_rng(0).normal(size=(10, 3, 3))
    table = (means + noise - noise.mean(axis=0)).reshape(30, 3)
    data = {"design": list("abc" * 10), "rep": np.arange(30) // 3}
    data |= dict(zip("xyz", table.T, strict=True))
    objectives = [rs.Minimize(name, delta=0) for name in "xyz"]
    found = rs.analyze(data, objectives=objectives, guarantee=guarantee)
    assert found.covered_by == {2: 1}
    assert "b" in dict(found.next_runs)


def test_every_member_and_cover_is_right_if_the_claims_are():
    rng = np.random.default_rng(0)
    for _ in range(60):
        size, count = rng.integers(1, 12), rng.integers(2, 6)
        means, deltas = rng.integers(0, 4, (size, count)) / 2, rng.choice([0.2, 0.7], count)
        model = pareto.Normal(means, [0] * count, deltas)
        result = pareto.solve(model, 0, exact=[f"y{k}" for k in range(count)], n0=2)
        assert result.confidence == 1
        assert pareto.is_good(means, deltas, result.indices)
        assert sorted([*result.indices, *result.covered_by]) == list(range(size))
        for other, member in result.covered_by.items():
            assert (means[member] <= means[other] + deltas).all()


@pytest.mark.slow
def test_every_back_end_gives_the_same_run(tmp_path):
    serial = choose()
    assert_same_run(serial, choose(workers=2, checkpoint=tmp_path / "c"))
    run = serial.procedure.start(DESIGNS, seed=1)
    while not run.done:
        for request in run.ask():
            run.tell(request, shop(request.alternative, request.scenario))
    assert_same_run(serial, run.result())
    (tmp_path / "r.json").write_text(serial.to_json(samples=True))
    for data in (serial, tmp_path / "c", tmp_path / "r.json"):
        again = rs.analyze(data)
        assert (again.indices, again.confidence) == (serial.indices, serial.confidence)


def test_an_analysis_says_what_to_run_next():
    early = choose({"a": (0, 0, 0), "b": (1, 1, 0), "c": (9, -9, 0)}, max_simulations=6)
    assert {runs.label for runs in rs.analyze(early).next_runs} >= {"a", "b"}


def test_asking_again_with_a_weighted_sum_and_other_outputs():
    result = choose(baseline="wasteful")
    again = rs.analyze(result, objective={"cost": 1, "served": -0.1}, delta=0.1)
    assert (again.selected, again.objective) == (("lean",), "cost - 0.1·served")
    expected = result.outputs["cost"][0] - 0.1 * result.outputs["served"][0]
    assert again.samples[0] == pytest.approx(expected)
    assert rs.analyze(again, delta=0.1).samples == again.samples
    assert result.baseline == 1
    for output, truth in (("cost", -1), ("served", 6), ("wait", 6)):
        _, low, high = result.difference("rushed", "wasteful", 0.001, output=output)
        assert truth - 2 < low < truth < high < truth + 2
    with pytest.raises(rs.InputError, match="no alternative is the best"):
        _ = result.contenders


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": rs.Rank()}, "no single order"),
        ({"delta": 1}, "leave out"),
        ({"objectives": OBJECTIVES[:1]}, "2 to 5 different"),
        ({"objectives": [rs.Minimize(name, delta=1) for name in "abcdef"]}, "2 to 5"),
        ({"objectives": ["cost", "served"]}, "Minimize or Maximize"),
        ({"objectives": [rs.Minimize("cost"), OBJECTIVES[1]]}, "might never end"),
        ({"baseline": "today"}, "none of the labels"),
    ],
)
def test_refusals_come_before_any_simulation(settings, message):
    with pytest.raises(rs.InputError, match=message):
        rs.select(lambda *_: pytest.fail("ran"), DESIGNS, **{"objectives": OBJECTIVES} | settings)


@pytest.mark.parametrize(
    "procedure",
    [
        rs.kn(delta=0),
        rs.ocba(max_simulations=99),
        rs.pluck(means=[0] * 4, scale=np.eye(4), max_simulations=9),
        rs.Procedure(stopping=rs.OpportunityCost(1)),
        rs.Procedure(posterior=rs.KnownCovariancePosterior(np.eye(4))),
    ],
)
def test_a_strategy_for_one_output_says_so(procedure):
    with pytest.raises(rs.InputError, match="several objectives"):
        attrs.evolve(procedure, objectives=OBJECTIVES).start(DESIGNS)
