"""A subclass that forwards only the public members of a built-in gives the identical result."""

import ast
import re
import sys

import attrs
import numpy as np
import pytest

import simopt_rs as rs
from tests.helpers import ROOT, assert_same_run
from tests.plugins.forwarding import KINDS, forwarded

SIZE = 6
COSTS = [1.2, 0.0, 2.4, 0.5, 1.8, 3.0]


def plant(x, scenario):
    """Designs 1 and 4 wait too long. Design 2 has costly days now and then."""
    demand, own = scenario.rng("demand").normal(), scenario.rng(f"design {x}")
    cost = COSTS[x] + demand + 0.4 * own.normal() + 9 * (x == 2 and own.random() < 0.1)
    return {
        "cost": cost,
        "costs": cost + own.normal(size=12),
        "wait": 1 + 1.5 * (x in (1, 4)) + 0.5 * own.normal(),
        "late": float(own.random() < 0.1 + 0.25 * COSTS[x]),
        "demand": demand,
    }


def fragile_plant(x, scenario):
    if x == 3 and scenario.index > 1:
        raise RuntimeError("jammed")
    return plant(x, scenario)


LIMIT = {"constraints": [rs.AtMost("wait", 2, tolerance=0.2)]}
FREQUENTIST = {"posterior": rs.AnytimeEvidence(), "allocator": rs.PairedAllocation()}
BOTH = [rs.Minimize("cost", delta=0.5), rs.Minimize("wait", delta=0.5)]
#: The settings of the procedure, and the options of its run.
FEATURES = {
    "plain": ({}, {}),
    "a constraint": (LIMIT, {}),
    "few feasible": ({"constraints": [rs.AtLeast("wait", 2, tolerance=0.2)]}, {}),
    "Pareto": ({"objective": None, "delta": 0, "objectives": BOTH}, {}),
    "controls": ({"controls": {"demand": 0}, "n0": 20}, {}),
    "a statistic": ({"objective": "p90(costs)"}, {}),
    "cases": ({}, {"cases": range(25)}),
    "skip_failed": (LIMIT, {"skip_failed": True}),
    "frequentist": (FREQUENTIST | LIMIT, {}),
    "bounded": (FREQUENTIST | {"objective": "late", "bounds": {"late": (0, 1)}}, {}),
    "independent": ({"independent": True, "rare": 0.05}, {}),
}
PLUCK = rs.PluckPosterior([0] * SIZE, np.eye(SIZE))
BUILT_INS = {
    "target": [rs.Best(), rs.Best(3), rs.Rank(3), rs.Rank(), rs.Median(), rs.Span(), rs.Ranks([2])],
    "posterior": [
        rs.ControlVariatePosterior(),
        rs.AnytimeEvidence(),
        rs.FullPosterior(),
        rs.MarginalPosterior(),
        rs.KnownCovariancePosterior(1 + np.eye(SIZE)),
        rs.KNScreening(),
        PLUCK,
    ],
    "allocator": [
        rs.AdaptiveAllocation(),
        rs.PairedAllocation(),
        rs.DPW(),
        rs.GreedyOCBA(),
        rs.EqualAllocation(),
        rs.OCBA(),
        rs.OCBAm(),
        rs.SurvivorAllocation(),
    ],
    "stopping": [
        rs.PosteriorBound(),
        rs.OpportunityCost(0.05),
        rs.MaxSimulations(150),
        rs.MaxSeconds(600) | rs.PosteriorBound(),
        rs.PosteriorBound() & rs.MaxSimulations(150),
    ],
}
EACH = [(slot, strategy) for slot, strategies in BUILT_INS.items() for strategy in strategies]


def outcome(settings, options, model=None, limit=400):
    """The result, or the kind of refusal."""
    function = fragile_plant if options.get("skip_failed") else plant
    try:
        procedure = rs.Procedure(**{"objective": "cost", "delta": 0.4} | settings)
        procedure = attrs.evolve(procedure, stopping=procedure.stopping | rs.MaxSimulations(limit))
        return procedure.run(
            model or rs.FunctionSimulator(function, range(SIZE)), seed=3, **options
        )
    except rs.Error as error:
        return type(error)


def assert_identical(ours, theirs):
    if isinstance(ours, type):
        assert theirs is ours
        return
    assert_same_run(ours, theirs)
    for name in ("stopped_by", "control_factor", "blind_spot", "distribution_free", "feasible"):
        assert getattr(ours, name) == getattr(theirs, name)
    np.testing.assert_array_equal(ours.estimates(), theirs.estimates())
    assert _unnamed(ours.summary(), ours) == _unnamed(theirs.summary(), theirs)


def _unnamed(text, result):
    return re.sub(r"\s+", "", text.replace(type(result.procedure.posterior).__name__, "posterior"))


@pytest.mark.parametrize(("slot", "strategy"), EACH, ids=lambda each: str(each)[:30])
def test_a_forwarding_strategy_gives_the_same_result(slot, strategy):
    ran = 0
    for settings, options in FEATURES.values():
        ours = outcome(settings | {slot: strategy}, options)
        assert_identical(ours, outcome(settings | {slot: forwarded(strategy)}, options))
        ran += isinstance(ours, rs.Result)
    assert ran >= 5


def test_every_built_in_is_held_to_that():
    classes = [each for each in map(rs.__dict__.get, rs.__all__) if isinstance(each, type)]
    strategies = {each for each in classes if issubclass(each, KINDS) and each not in KINDS}
    elsewhere = {rs.KnowledgeGradient, rs.MaxSeconds, rs.StudentBelief}
    untested = strategies - {type(strategy) for _, strategy in EACH} - elsewhere
    assert all(issubclass(each, rs.Simulator) for each in untested)


PRESETS = [
    rs.Procedure(),
    rs.bayes_rs(delta=0.4),
    rs.kn(delta=0.4),
    rs.ocba(max_simulations=200, target=rs.Best(2)),
    rs.pluck(means=[0] * SIZE, scale=np.eye(SIZE), max_simulations=60),
]


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize("preset", PRESETS)
def test_a_procedure_of_forwarders_alone_gives_the_same_result(preset, workers):
    settings = {name: getattr(preset, name) for name in (*BUILT_INS, "n0", "batch", "independent")}
    # PLUCK's allocator needs more of a belief than the abstract class has.
    own = {slot: forwarded(settings[slot], beliefs=False) for slot in BUILT_INS}
    model = forwarded(rs.FunctionSimulator(plant, range(SIZE)))
    # With this, comparing the workers with the caller takes nothing from a fixed budget.
    options = {"workers": workers, "speculate": "always"}
    ours = outcome(settings, {})
    assert isinstance(ours, rs.Result)
    assert_same_run(ours, outcome(settings | own, options, model))


def repair(env, crew, scenario):
    yield env.timeout(scenario.rng("work").exponential(8) / crew)
    return {"cost": env.now + crew}


@pytest.mark.parametrize(
    "model",
    [
        rs.FunctionSimulator(
            lambda x, _: {"cost": x + np.random.normal()}, [0, 1], seed_globals=True
        ),
        rs.SimPySimulator(repair, [1, 2, 4]),
        rs.NormalSimulator([0, 1, 2]),
    ],
)
def test_a_forwarding_simulator_gives_the_same_result(model):
    settings = {"objective": None}
    ours = outcome(settings, {}, model)
    assert isinstance(ours, rs.Result)
    assert_identical(ours, outcome(settings, {}, forwarded(model)))


SCRIPT = """
import os, random
N, IDLE = 1, 0
wait = 6 / N + random.random() + 0 * IDLE
total = N + random.random()
process = os.getpid()
"""


@pytest.fixture
def script(tmp_path):
    (tmp_path / "shop.py").write_text(SCRIPT)
    return lambda: rs.ScriptSimulator(
        tmp_path / "shop.py", rs.grid(N=[1, 2, 3], IDLE=[0, 1]), {"cost": "total"}
    )


def test_a_forwarded_script_is_measured_and_watched_like_the_script(script, tmp_path):
    settings = {"objective": None, "constraints": [rs.AtMost("wait", 4, tolerance=0.2)]}
    ours = outcome(settings, {}, script(), limit=60)
    saved = {"checkpoint": tmp_path / "saved"}
    assert_identical(ours, outcome(settings, saved, forwarded(script()), limit=60))
    assert ours.selected[0]["N"] == 2
    assert any("IDLE" in each for each in ours.warnings)
    (tmp_path / "shop.py").write_text(SCRIPT.replace("6 /", "7 /"))
    assert outcome(settings, saved, forwarded(script()), limit=60) is rs.CheckpointError


def test_a_wrapper_that_forwards_too_little_is_told_what_to_forward(script):
    class Wrapper(rs.Simulator):
        def __init__(self, inner):
            self.inner, self.alternatives = inner, inner.alternatives

        def simulate(self, alternative, scenario):
            return self.inner.simulate(alternative, scenario)

    limit = rs.AtMost("wait", 4, tolerance=0.2)
    with pytest.raises(rs.InputError, match=r"forward Simulator\.measuring"):
        rs.select(Wrapper(script()), objective="cost", delta=1, constraints=[limit])


def test_a_forwarded_command_keeps_its_own_timeout():
    program = "import sys, time; print('stuck', file=sys.stderr, flush=True); time.sleep(60)"
    command = rs.CommandSimulator([sys.executable, "-c", program, "{seed}"], [1, 2])
    with pytest.raises(rs.ModelError, match="error output:\nstuck"):
        rs.select(forwarded(command), delta=1, timeout=2)


def test_the_engine_and_the_driver_name_no_built_in():
    built_ins = {type(strategy).__name__ for _, strategy in EACH} | {"RankSet"}
    built_ins |= {name for name in rs.__all__ if name.endswith("Simulator")} - {"Simulator"}
    files = [*ROOT.glob("simopt_rs/engine/*.py"), *ROOT.glob("simopt_rs/execution/**/*.py")]
    trees = [ast.parse(file.read_text("utf-8")) for file in files]
    names = {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
    assert "Posterior" in names
    assert not names & built_ins
