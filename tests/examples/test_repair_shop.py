"""The repair shop against its birth-and-death chain."""

import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from models import repair_shop as shop


def exact(repairers, spares):
    """The state is the number of broken machines."""
    broken = np.arange(shop.MACHINES + spares + 1)
    running = np.minimum(shop.MACHINES + spares - broken, shop.MACHINES)
    busy = np.minimum(broken, repairers)
    ratios = (running[:-1] / shop.DAYS_TO_FAILURE) / (busy[1:] / shop.DAYS_TO_REPAIR)
    weights = np.r_[1, ratios.cumprod()]
    return {
        "cost": shop.WAGE * repairers + shop.LEASE * spares,
        "lost_hours": 24 * np.average(shop.MACHINES - running, weights=weights),
        "utilisation": np.average(busy, weights=weights) / repairers,
    }


@pytest.mark.slow
@pytest.mark.parametrize("plant", [shop.TODAY, {"repairers": 2, "spares": 3}])
def test_the_outputs_match_the_chain(plant):
    years = [shop.simulator.simulate(plant, rs.Scenario(1, k)) for k in range(60)]
    for name in ("lost_hours", "utilisation"):
        values, truth = [year[name] for year in years], exact(**plant)[name]
        assert abs(np.mean(values) - truth) < 3.5 * stats.sem(values) < 0.25 * truth


@pytest.mark.slow
def test_the_selected_set_is_good():
    result = shop.procedure.run(shop.simulator, seed=1)
    truth = np.array(
        [[exact(**plant)[o.output] for o in result.objectives] for plant in result.alternatives]
    )
    deltas, chosen = [each.delta for each in result.objectives], truth[list(result.indices)]
    assert all((chosen <= design + deltas).all(axis=1).any() for design in truth)
    assert not any((truth < member - deltas).all(axis=1).any() for member in chosen)
    assert result.baseline not in result.indices
