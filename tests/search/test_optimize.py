import math
import random

import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs

SPACE = {"n": rs.Integer(-50, 500), "x": rs.Real(0, 1), "kind": rs.Categorical(["a", ["b"], "c"])}


def bowl(p, scenario):
    cost = (p["n"] - scenario.rng().normal(7)) ** 2 / 9 + 30 * (p["x"] - 0.3) ** 2
    return {"cost": cost + 3 * (p["kind"] != ["b"]), "n": p["n"] + scenario.rng("n").normal()}


@pytest.mark.slow
def test_optimize_finds_the_optimum_within_its_budget():
    calls = []
    result = rs.optimize(
        lambda p, s: calls.append(p) or -bowl(p, s)["cost"],
        SPACE,
        max_simulations=4000,
        delta=0.05,
        maximize=True,
        seed=1,
        verify=False,
    )
    assert result.selected[0] == {"n": 7, "x": pytest.approx(0.3, abs=0.05), "kind": ["b"]}
    assert len(calls) == result.simulations <= 4000
    assert all(type(p["n"]) is int and 0 <= p["x"] <= 1 for p in calls)
    assert "finalists only" in " ".join(str(result).split())


@pytest.mark.slow
def test_optimize_with_constraints_workers_and_a_checkpoint(tmp_path):
    settings = {"objective": "cost", "constraints": [rs.AtLeast("n", 19.5, tolerance=0.3)]}
    settings |= {"max_simulations": 4000, "delta": 0.1}
    serial = rs.optimize(bowl, SPACE, seed=1, **settings)
    assert serial.selected[0]["n"] in (20, 21)
    stored = rs.optimize(bowl, SPACE, seed=1, workers=2, checkpoint=tmp_path / "c", **settings)
    replayed = rs.optimize(lambda *_: 1 / 0, SPACE, checkpoint=tmp_path / "c", **settings)
    assert repr(serial) == repr(stored) == repr(replayed)


@pytest.mark.slow
def test_a_surface_finds_what_noise_hides():
    """Demand is common to all designs, and skewed: the optimum is far from its median."""

    def cost(x, scenario):
        return x["stock"] + 5 * max(scenario.rng().exponential(10) - x["stock"], 0)

    space = {"stock": rs.Real(0, 200)}
    found = [rs.optimize(cost, space, max_simulations=1000, seed=seed) for seed in range(12)]
    stocks = np.array([each.selected[0]["stock"] for each in found])
    gaps = stocks + 50 * np.exp(-stocks / 10) - 10 * (math.log(5) + 1)
    # The quantile of n scenarios loses 20 / n on average, and that of the median scenario 5.8.
    assert gaps.mean() < 20 / 40


def test_a_shape_that_no_polynomial_fits_is_ranked():
    def cliff(x, _):
        return abs(x["a"] - 1.3) + abs(x["b"] + 2) + 50 * (x["a"] < 1.3)

    space = {"a": rs.Real(-5, 5), "b": rs.Real(-5, 5)}
    found = rs.optimize(cliff, space, max_simulations=1500, seed=1)
    assert cliff(found.selected[0], None) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("kind", [rs.Real, rs.Integer])
def test_a_logarithmic_scale_is_searched_by_ratios(kind):
    tried = []

    def loss(x, scenario):
        tried.append(x["size"])
        return (math.log(x["size"] / 300) - scenario.rng().normal(0, 0.1)) ** 2

    found = rs.optimize(loss, {"size": kind(1, 10**12, log=True)}, max_simulations=800, seed=1)
    assert found.selected[0]["size"] == pytest.approx(300, rel=0.1)
    assert all(1 <= size <= 10**12 and type(size) is type(tried[0]) for size in tried)
    # The search starts from the geometric middle.
    assert math.log10(tried[0]) == pytest.approx(6, abs=0.01)


@pytest.mark.slow
def test_a_start_leads_to_a_needle_and_is_a_finalist():
    def needle(x, scenario):
        distance = sum((value - 0.8) ** 2 for value in x.values())
        return min(distance / 0.05**2, 1) + scenario.rng().normal()

    space, today = {name: rs.Real(0, 1) for name in "abcd"}, dict.fromkeys("dcba", 0.7812345678)
    found = rs.optimize(needle, space, max_simulations=1200, start=today, delta=0.01, seed=1)
    assert list(found.selected[0].values()) == pytest.approx([0.8] * 4, abs=0.005)
    assert list(found.final.alternatives[-1].items()) == [(name, today[name]) for name in "abcd"]


@pytest.mark.slow
def test_a_poor_start_does_not_hold_the_search_back():
    starts = [{"n": 500.0, "x": 1, "kind": "a"}, {"n": np.int64(-50), "x": 0, "kind": ["b"]}]
    found = rs.optimize(bowl, SPACE, objective="cost", max_simulations=1500, start=starts, seed=1)
    assert (found.selected[0]["n"], found.selected[0]["kind"]) == (7, ["b"])


def level(x, scenario):
    """Nearly flat, and no design shares its noise: telling finalists apart is all the work."""
    own = random.Random(f"{x} {scenario}")  # Not a stream, whose luck would be taken out.
    return (x["x"] - 0.5) ** 2 + own.gauss()


@pytest.mark.slow
def test_the_last_selection_gets_what_it_needs():
    easy, hard = (
        rs.optimize(level, {"x": rs.Real(0, 1)}, max_simulations=2500, delta=delta, seed=1)
        for delta in (2, 0.25)
    )
    assert (easy.converged, hard.converged, hard.suggested_simulations) == (True, True, None)
    assert hard.simulations - hard.final.simulations < easy.simulations - easy.final.simulations


@pytest.mark.slow
@pytest.mark.parametrize("guarantee", ["bayesian", "frequentist"])
def test_the_suggested_budget_mostly_does(guarantee):
    def run(budget, seed):
        settings = {"delta": 0.25, "guarantee": guarantee, "seed": seed}
        return rs.optimize(level, {"x": rs.Real(0, 1)}, max_simulations=budget, **settings)

    short = [first for seed in range(20) if not (first := run(400, seed)).converged]
    again = [run(first.suggested_simulations, first.seed).converged for first in short]
    assert len(short) >= 10
    assert stats.binomtest(sum(again), len(again), 0.9, alternative="less").pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("delta", "advice"), [(0.01, "raise max_simulations to"), (0, "Set delta")]
)
def test_a_selection_that_falls_short_says_what_would_do(delta, advice):
    found = rs.optimize(level, {"x": rs.Real(0, 1)}, max_simulations=300, delta=delta, seed=4)
    assert not found.converged
    assert advice in " ".join(str(found).split())
    # Two designs with a variance of 1 each take 2 · 2 · (1.645 / δ)² replications.
    assert found.suggested_simulations > 100_000 if delta else found.suggested_simulations is None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_any_space_and_model_stay_within_the_budget_and_the_ranges(seed):
    rng = random.Random(seed)
    kinds = [
        rs.Real(-1e-9, 1e-9),
        rs.Real(1e-8, 1e9, log=True),
        rs.Real(2, 2),
        rs.Integer(0, 1),
        rs.Integer(1, 5, log=True),
        rs.Integer(-(2**53), 2**53),
        rs.Categorical([None]),
        rs.Categorical([np.arange(2), "b", 3]),
    ]
    space = {f"p{k}": rng.choice(kinds) for k in range(rng.choice([1, 1, 2, 6]))}
    scale, noise, calls = rng.choice([0, 1e-30, 1, 1e30]), rng.choice([0, 1]), []

    def model(x, scenario):
        calls.append(x)
        value = scale * (len(str(x)) + noise * scenario.rng(str(x)).standard_cauchy())
        return {"y": value, "z": float(scenario.rng().random() < 0.5)}

    budget, limits = rng.randint(200, 400), [rs.AtMost("z", 0.6, tolerance=0.2)] * (seed % 2)
    found = rs.optimize(
        model,
        space,
        max_simulations=budget,
        objective="y",
        constraints=limits,
        guarantee=rng.choice(["bayesian", "frequentist"]),
        population=rng.choice([4, 7, 20]),
        seed=seed,
    )
    assert found.simulations <= len(calls) <= budget
    for name, each in space.items():
        if not isinstance(each, rs.Categorical):
            assert all(each.low <= x[name] <= each.high for x in calls)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"space": {"n": (1, 2)}}, "Integer, Real or"),
        ({"max_simulations": 50}, "200 or more"),
        ({"start": {"n": 1}}, "a value for each of"),
        ({"start": [7, 0.3, "a"]}, "must be a dict"),
        ({"start": {"n": 1.5, "x": 0, "kind": "a"}}, "n = 1.5, .* a whole number from -50 to 500"),
        ({"start": {"n": 1, "x": math.nan, "kind": "a"}}, "x = nan"),
        ({"start": {"n": 1, "x": 0, "kind": "b"}}, "kind = 'b', .* one of"),
        ({"start": [{"n": 1, "x": 0, "kind": "a"}] * 90}, "90 starting designs needs .* 1,100"),
        ({"rare": 2}, "rare must be"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(rs.InputError, match=message):
        rs.optimize(bowl, **{"space": SPACE, "max_simulations": 999} | settings)


def test_ranges_are_checked():
    with pytest.raises(rs.InputError, match="below low"):
        rs.Real(1, 0)
    with pytest.raises(rs.InputError, match="above 0, not 0"):
        rs.Integer(0, 9, log=True)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_global_generators_can_be_seeded(workers):
    def legacy(x, _):
        return (x["x"] - random.gauss(0.3, 0.1)) ** 2 + 100 * np.random.random()

    found = rs.optimize(
        legacy,
        {"x": rs.Real(0, 1)},
        max_simulations=400,
        seed_globals=True,
        workers=workers,
        seed=1,
    )
    assert found.selected[0]["x"] == pytest.approx(0.3, abs=0.06)
    ranker = rs.Ranker(legacy, budget=30, seed_globals=True, seed=1)
    assert ranker.rank([{"x": 2}, {"x": 0.3}, {"x": 1}]).order.tolist() == [1, 2, 0]
