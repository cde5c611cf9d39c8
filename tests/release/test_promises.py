"""A program written against a release keeps working."""

import json
import runpy
import sys

import attrs
import numpy as np
import pytest

import simopt_rs as rs
from tests.helpers import FIXTURES, noisy
from tests.release import surface

RELEASE = FIXTURES / "release-0.1.0"
PINNED = json.loads((RELEASE / "surface.json").read_text())


def released(path):
    return runpy.run_path(str(RELEASE / f"{path}.py"))


def test_names_and_signatures_are_only_ever_extended():
    present = surface.signatures()
    assert not PINNED["signatures"].keys() - present.keys()
    for name, old in PINNED["signatures"].items():
        if old is None:
            continue
        new = present[name]
        for key, (kind, default) in old.items():
            assert new[key][0] == kind, (name, key)
            assert default in (new[key][1], "required"), (name, key)
        positional = [key for key, (kind, _) in old.items() if "POSITIONAL" in kind]
        assert list(new)[: len(positional)] == positional, name
        assert all(new[key][1] != "required" for key in new.keys() - old.keys()), name


def test_flags_and_json_keys_stay():
    present = surface.flags()
    for command, flags in PINNED["flags"].items():
        assert set(flags) <= set(present[command]), command
    assert set(PINNED["json"]) <= set(surface.json_keys())


@pytest.mark.parametrize("name", surface.PRESETS)
def test_a_published_procedure_makes_the_same_run(name):
    assert surface.preset_run(name) == pytest.approx(PINNED["presets"][name], rel=1e-9)


CIW_MAY_FAIL = pytest.mark.xfail(
    sys.version_info >= (3, 14), reason="Ciw copies an itertools.cycle.", raises=rs.ModelError
)


@pytest.mark.parametrize(
    "name", [pytest.param("ciw_network", marks=CIW_MAY_FAIL), "flow_line", "inventory", "queueing"]
)
def test_its_models_run(name):
    names = released(f"models/{name}")
    simulator = names["simulator"]
    limit = rs.MaxSimulations(2 * len(simulator.alternatives))
    result = attrs.evolve(names["procedure"], stopping=limit).run(simulator, seed=1)
    replayed = simulator.replay(1, rs.Scenario(1, 1))
    assert result.samples[1][1] == (replayed["wages"] if name == "queueing" else replayed)
    assert "elected" in str(result)


def test_its_search_runs():
    assert len(released("models/routing")["search"](seed=1, simulations=100).selected[0]) == 14


@pytest.mark.parametrize(
    ("file", "name", "slot", "arguments"),
    [
        ("beats_incumbent", "BeatsIncumbent", "target", (2,)),
        ("closest_call", "ClosestCall", "allocator", ()),
        ("cost_aware", "CostAware", "allocator", ((1, 1, 9),)),
        ("informed_prior", "InformedPrior", "posterior", ((3, 0, 1), 2)),
        ("precise_estimate", "PreciseEstimate", "stopping", (0.3,)),
    ],
)
def test_its_strategies_run(file, name, slot, arguments):
    strategy = released(f"strategies/{file}")[name](*arguments)
    procedure = rs.Procedure(delta=0.1, **{slot: strategy})
    assert procedure.run(rs.FunctionSimulator(noisy, [3, 0, 1]), seed=1).indices == (1,)


def test_subclasses_see_lower_as_better_and_a_constraints_limit_row():
    fitted, allocated, judged = [], [], []

    class Posterior(rs.Posterior):
        def fit(self, samples):
            fitted.append(samples)
            return rs.MarginalPosterior().fit(samples)

    class Allocator(rs.Allocator):
        def allocate(self, state, budget):
            allocated.append(state)
            return np.ones(2)

    class Rule(rs.StoppingRule):
        def should_stop(self, state):
            judged.append(state)
            return state.simulations > 40

    def model(x, scenario):
        return {"gain": 10 + noisy(x, scenario), "speed": noisy(5 + x, scenario)}

    rs.Procedure(
        posterior=Posterior(),
        allocator=Allocator(),
        stopping=Rule(),
        objective="gain",
        maximize=True,
        constraints=[rs.AtLeast("speed", 5, tolerance=0.2)],
    ).run(rs.FunctionSimulator(model, [0, 0.01]), seed=1)
    assert all(len(state.samples) == 2 and state.means.max() < 0 for state in judged)
    limited = [state for state in allocated if len(state.samples) == 3]
    assert limited
    assert {len(samples) for samples in fitted} == {2, 3}
    for state in limited:
        assert set(state.samples[2]) == {-4.9}
        assert state.delta == 0.1
        assert (state.selection.pairs == 2).any(axis=1).all()
        assert len(state.doubts) == len(state.selection.pairs)
