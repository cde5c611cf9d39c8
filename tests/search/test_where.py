import itertools

import pytest

import simopt_rs as rs


def search(cost, space, where, budget=200, **settings):
    """The winner, having checked that nothing was simulated that is ruled out."""
    tried = []

    def model(design, scenario):
        tried.append(design)
        return cost(**design) * scenario.rng().gamma(100, 1 / 100)

    found = rs.optimize(model, space, where=where, max_simulations=budget, seed=1, **settings)
    allows = where if callable(where) else lambda design: eval(where, {}, design)
    assert all(map(allows, tried))
    return found.selected[0]


@pytest.mark.slow
def test_a_total_that_binds_is_shared_out_as_brute_force_would():
    """Only 1 in 500 of the combinations is allowed."""

    def cost(a, b, c, d):
        return 4 / a + 9 / b + 25 / c + 100 / d

    space = {name: rs.Integer(1, 40) for name in "abcd"}
    allowed = [x for x in itertools.product(range(1, 18), repeat=4) if sum(x) <= 20]
    winner = search(cost, space, "a + b + c + d <= 20")
    assert cost(**winner) <= 1.02 * min(cost(*x) for x in allowed)


@pytest.mark.slow
def test_an_exact_total_of_whole_numbers():
    space = {name: rs.Integer(0, 20) for name in "abc"}
    winner = search(lambda a, b, c: (a - 9) ** 2 + b**2 + (c - 20) ** 2, space, "a + b + c == 21")
    assert winner == {"a": 5, "b": 0, "c": 16}


def test_the_optimum_on_the_edge_of_a_condition_on_reals():
    space = {"s": rs.Real(0, 100), "S": rs.Real(0, 100)}
    winner = search(lambda s, S: (s - 40) ** 2 + (S - 20) ** 2, space, lambda x: x["s"] < x["S"])
    assert winner == pytest.approx({"s": 30, "S": 30}, abs=1)


def test_a_condition_on_a_choice_that_rules_out_the_middle():
    def cost(size, mode):
        return 1 + (size - 55) ** 2 + 2000 * (mode == "van")

    space = {"size": rs.Integer(0, 100), "mode": rs.Categorical(["van", "rail"])}
    winner = search(cost, space, "size < 30 if mode == 'van' else size > 70")
    assert winner == {"size": 71, "mode": "rail"}


@pytest.mark.slow
@pytest.mark.parametrize("where", ["sum(x) <= 15", "sum(x) >= 385", "x == sorted(x)"])
def test_a_sliver_of_a_large_space_is_found(where):
    space = {f"p{k}": rs.Integer(0, 40) for k in range(10)}
    search(lambda **x: 1 + max(x.values()), space, lambda d: eval(where, {"x": list(d.values())}))


def test_a_start_leads_to_what_no_draw_would_meet():
    space = {"a": rs.Real(0, 1), "b": rs.Real(0, 1)}
    where = "abs(a - 0.3) + abs(b - 0.9) < 0.001"
    winner = search(lambda a, b: a, space, where, start={"a": 0.3, "b": 0.9})
    assert winner["a"] < 0.2995


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"where": "a + b == 0.7310001"}, "rules out all of the 20,000 designs .* leave one"),
        ({"where": "a < c"}, "'c' is not defined"),
        ({"where": "a - b"}, "must give True or False"),
        ({"where": "a < b", "start": {"a": 1, "b": 0}}, "rules out the starting design"),
    ],
)
def test_refusals_come_before_any_simulation(settings, message):
    space = {"a": rs.Real(0, 1), "b": rs.Real(0, 1)}
    with pytest.raises(rs.InputError, match=message):
        rs.optimize(lambda *_: 1 / 0, space, max_simulations=200, **settings)
