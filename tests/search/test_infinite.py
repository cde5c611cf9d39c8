import math
import sys

import numpy as np
import pytest

import simopt_rs as rs
from tests.helpers import noisy

SPACE = {"rate": rs.Real(0, 5), "spare": rs.Integer(0, 9)}


def queue(x, scenario):
    """Unstable up to a rate of 3, and best at 4."""
    if x["rate"] <= 3:
        return math.inf
    wait = scenario.rng().gamma(20) / 20 / (x["rate"] - 3)
    return {"cost": x["rate"] + wait + (x["spare"] - 2) ** 2, "wait": wait}


@pytest.mark.slow
def test_optimize_avoids_the_infinite_on_every_back_end(tmp_path):
    settings = {"objective": "cost", "max_simulations": 800, "delta": 0.05}
    serial = rs.optimize(queue, SPACE, seed=1, **settings)
    assert serial.selected[0] == {"rate": pytest.approx(4, abs=0.2), "spare": 2}
    assert f"infinite output: {serial.infinite}." in str(serial)
    stored = rs.optimize(queue, SPACE, seed=1, workers=2, checkpoint=tmp_path / "c", **settings)
    resumed = rs.optimize(queue, SPACE, checkpoint=tmp_path / "c", **settings)
    assert repr(serial) == repr(stored) == repr(resumed)


@pytest.mark.slow
def test_an_optimum_at_the_edge_of_the_finite():
    def profit(x, scenario):
        return -math.inf if x["rate"] > 2 else x["rate"] + noisy(0, scenario)

    found = rs.optimize(profit, SPACE, maximize=True, max_simulations=800, seed=1)
    assert 1.9 < found.selected[0]["rate"] <= 2


class Vectorised(rs.Simulator):
    def simulate(self, x, scenario):
        return self.simulate_batch(x, [scenario])[0]

    def simulate_batch(self, x, scenarios):
        return np.array([sometimes(x, scenario) for scenario in scenarios], dtype=np.float32)


def sometimes(x, scenario):
    """0 looks best until its third scenario, and 9 is always infinite."""
    return math.inf if x == 9 or (x == 0 and scenario.index == 2) else noisy(x / 4, scenario)


@pytest.mark.slow
@pytest.mark.parametrize("model", [sometimes, Vectorised(), lambda *a: {"cost": sometimes(*a)}])
def test_a_candidate_that_is_ever_infinite_ranks_last(model):
    ranker = rs.Ranker(model, budget=900, misordered=0, seed=1)
    ranking = ranker.rank([9, 0, 8, 1, 9, 4], top=2)
    assert ranking.order.tolist() == [3, 5, 2, 0, 1, 4]
    assert np.isfinite(ranking.scores).all()
    assert np.isposinf(ranking.means).tolist() == [True, True, False, False, True, False]
    assert ranker.simulations == 900
    assert ranker.rank([9, 0]).order.tolist() == [0, 1]
    assert (ranker.simulations, ranker.finalists) == (900, [1, 4, 8])


@pytest.mark.parametrize("limit", [None, 200])
def test_a_winner_that_proves_infinite_in_its_estimate_is_replaced(limit):
    def late(x, scenario):
        return math.inf if x == 0 and scenario.index == 90 else noisy(10 * x, scenario)

    ranker = rs.Ranker(late, budget=1, seed=1)
    found = ranker.finish([0, 1, 2], delta=1, max_simulations=limit, validation=100)
    assert (found.selected, found.infinite) == ((1,), 1)
    assert found.simulations <= (limit or math.inf) + 100
    assert found.estimate.value == pytest.approx(10, abs=1)


def test_sums_constraints_and_declarations():
    def model(x, scenario):
        if x == 0:
            return {"sales": -math.inf, "wages": None, "late": math.nan}
        return {"sales": noisy(0, scenario), "wages": x, "late": math.inf if x == 1 else 0.5}

    ranker = rs.Ranker(
        model,
        budget=50,
        objective={"wages": 1, "sales": -1},
        constraints=[rs.AtMost("late", 0.9, tolerance=0.05)],
        bounds={"late": (0, 1)},
        exact=["wages"],
        seed=1,
    )
    assert ranker.finish([0, 1, 20, 10], delta=1).selected == (10,)


@pytest.mark.parametrize("value", [-math.inf, math.nan])
def test_other_infinities_remain_errors(value):
    with pytest.raises(rs.ModelError, match=str(value)):
        rs.optimize(lambda *_: value, SPACE, max_simulations=200)


def test_nothing_finite_is_refused():
    with pytest.raises(rs.InputError, match="known to be finite"):
        rs.optimize(lambda *_: math.inf, {"n": rs.Integer(0, 3)}, max_simulations=10**9)


def test_an_outside_program_may_print_infinity():
    program = rs.CommandSimulator([sys.executable, "-S", "-c", "print('{alternative}')"])
    assert rs.Ranker(program, budget=3).rank(["inf", "2", "1"]).order.tolist() == [2, 1, 0]
