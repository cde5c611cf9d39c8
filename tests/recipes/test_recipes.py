"""The recipes of the docs, against the real packages."""

import json
import random

import pytest
import salabim as sim
from mesa.examples import VirusOnNetwork

import simopt_rs as rs
from tests.helpers import FIXTURES, ROOT, cli


@pytest.mark.parametrize(
    ("name", "good"),
    [
        ("scenario_class", {"extension"}),
        ("salabim_bank", {"3"}),
        ("mesa_virus", {"0.9"}),
        ("sklearn_splits", {"logistic"}),
    ],
)
def test_it_passes_the_check_and_workers_give_the_serial_run(name, good):
    file = ROOT / "docs" / "recipes" / f"{name}.py"
    checked = cli("check", file, "--seed", 1)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert "A worker gives the same values" in checked.stdout
    serial, pooled = (
        json.loads(cli("run", file, "--seed", 1, "--json", "--workers", n).stdout) for n in (1, 2)
    )
    assert serial["converged"]
    assert serial["selected"][0] in good
    assert pooled["alternatives"] == serial["alternatives"]


def test_salabim_ignores_the_scenario_unless_it_is_given_the_seed():
    def model(mean, _):
        sim.Environment()
        return sim.Exponential(mean).sample()

    (problem,) = rs.check(model, [1, 2], seed_globals=True).problems
    assert "give it scenario.seed" in problem


def test_a_setting_of_salabim_reaches_the_workers():
    before = sim.yieldless()
    sim.yieldless(not before)
    try:
        found = rs.check(lambda _, s: sim.yieldless() + s.rng().random(), [1])
    finally:
        sim.yieldless(before)
    assert (found.ok, found.notes) == (True, ())


def test_mesas_seed_does_not_cover_its_network():
    def edges(nodes, scenario):
        return len(VirusOnNetwork(num_nodes=nodes, seed=scenario.seed).grid.G.edges)

    random.seed(1)
    (problem,) = rs.check(edges, [30, 40], seed=1).problems
    assert "seed_globals=True" in problem


def test_a_salabim_script_repeats_itself_and_its_arrivals_follow_the_scenario():
    script = rs.ScriptSimulator(FIXTURES / "sound" / "vans.py", rs.grid(BAYS=[2, 3]), {"w": "wait"})
    assert rs.check(script, seed=1).ok
    result = rs.select(script, delta=0.2, seed=1)
    assert (result.valid, result.selected) == (True, ({"BAYS": 3},))
    assert not [each for each in result.warnings if "repeatable" in each]
    assert any("ComponentGenerator" in name for name in result.luck[0])
