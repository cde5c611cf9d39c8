"""Sound models that resemble a fault get no warning of it, and the fault itself still does."""

import random
from types import SimpleNamespace

import numpy as np
import pytest

import simopt_rs as rs
from tests.benchmarks import alarms
from tests.execution.models import counted
from tests.execution.suspects import FAULTY, GLOBALS, IDENTICAL
from tests.helpers import cli


def never_full(capacity, scenario):
    demand = scenario.rng().normal(100, 10)
    return demand + 5 * max(demand - capacity, 0)


def forgiving(capacity, scenario):
    try:
        return never_full(capacity, scenario)
    except TypeError:
        return never_full(200, scenario)


def rare_breakdown(spares, scenario):
    cost = scenario.rng().normal(100, 10)
    if scenario.rng("breakdown").random() < 1e-4:
        cost += 100 / spares
    return cost


TIED = {
    "used in a rare branch": (rare_breakdown, [1, 2]),
    "used there by a helper": (lambda x, s: rare_breakdown(x["n"], s), rs.grid(n=[1, 2])),
    "tested for None": (lambda x, s: never_full(200 + (x is None), s), [None, "large"]),
    "numbers": (never_full, [200, 300]),
    "errors caught": (forgiving, [200, 300]),
    "a dict": (lambda x, s: never_full(x["size"], s), rs.grid(size=[200, 300])),
    "words": (lambda x, s: never_full(200 + (x == "large"), s), ["small", "large"]),
    "objects": (lambda x, s: never_full(x.size, s), [SimpleNamespace(size=k) for k in (200, 300)]),
}


@pytest.mark.parametrize("limit", [20, 40, 100])
@pytest.mark.parametrize(("model", "designs"), TIED.values(), ids=TIED)
def test_designs_that_have_merely_tied_within_a_limit_are_valid(model, designs, limit):
    model, calls = counted(model)
    result = rs.select(model, designs, delta=0.1, max_simulations=limit, seed=1)
    assert result.valid
    assert "tied in value on the" in " ".join(result.warnings)
    assert len(calls) <= limit


@pytest.mark.parametrize("limit", [20, 40, 100])
@pytest.mark.parametrize("name", [name for name in FAULTY if FAULTY[name][2] == IDENTICAL])
def test_a_misspelt_setting_is_found_within_the_same_limits(name, limit):
    make, options, _, evidence = FAULTY[name]
    result = rs.select(make(), [1, 2], max_simulations=limit, seed=1, **options)
    assert evidence in result.faults[0]


def test_so_is_a_misspelt_key_and_the_model_keeps_no_decoy():
    settings = {"size": 200}

    def model(design, scenario):
        settings.update(design)
        return settings["price"] * never_full(settings["size"], scenario)

    result = rs.select(model, rs.grid(sise=[90, 100], price=[2]), max_simulations=40, seed=1)
    assert "make no use of its alternative" in result.faults[0]
    assert settings["sise"] in (90, 100)


def test_so_is_a_name_that_a_script_never_reads(tmp_path):
    (tmp_path / "shop.py").write_text("import random\nN = 3\ncost = random.random()")
    script = rs.ScriptSimulator(tmp_path / "shop.py", rs.grid(N=[1, 2]))
    assert not rs.select(script, objective="cost", max_simulations=40, seed=1).valid


@pytest.mark.parametrize("guarantee", ["bayesian", "frequentist"])
def test_a_model_that_draws_from_its_scenarios_is_not_said_to_ignore_its_seed(guarantee):
    def shortage(stock, scenario):
        return {"short": stock + max(scenario.rng().normal() - 9, 0)}

    (note,) = rs.select(shortage, [1, 2], delta=0.1, guarantee=guarantee, seed=1).warnings
    assert "draws from its scenarios, but each alternative gave the same 'short'" in note


def test_nor_is_a_search_whose_finalists_alone_meet_no_event(caplog):
    warnings = [each for seed in range(12) for each in alarms.mostly_zero(seed).warnings]
    assert not [each for each in warnings if each.startswith("The model")]
    assert "The model" not in caplog.text


@pytest.mark.parametrize(
    ("objective", "suspect"),
    [
        ("cost / served", None),
        ("served / cost", None),
        ("wages / served", None),
        ("served / wages", "served"),
        ({"served": 1, "wages": 1}, "served"),
    ],
)
def test_designs_may_share_one_side_of_a_ratio(objective, suspect):
    def model(staff, scenario):
        served, wages = scenario.rng("customers").poisson(80), 50 * staff
        return {"served": served, "wages": wages, "cost": wages + scenario.rng().gamma(9) / staff}

    result = rs.select(model, [1, 2, 3], objective=objective, delta=0.05, seed=1)
    notes = [each for each in result.warnings if "misspelt" in each]
    assert [repr(suspect) in each for each in notes] == [True] * bool(suspect)


@pytest.mark.parametrize(
    ("text", "evidence"),
    [
        ("y = random.gauss(90 / N, 1)", None),
        ("y = 90 / N + random.random()", None),
        ("mean = 90 / N\ndef wait(m): return random.gauss(m, 1)\ny = wait(mean)", None),
        ("waits = [random.expovariate(3) for _ in range(9)]\ny = sum(waits) + N", "same amount"),
        ("class C: n = 3\nC.m = N\ny = random.expovariate(C.n) + N", "same amount"),
        ("def wait(n): return random.expovariate(3)\ny = wait(N)\nz = N", "have the same y"),
    ],
)
def test_a_name_that_moves_a_draw_has_changed_something(tmp_path, text, evidence):
    (tmp_path / "gates.py").write_text(f"import random\nN = 2\nz = 0\n{text}")
    script = rs.ScriptSimulator(tmp_path / "gates.py", rs.grid(N=[2, 5]), {"y": "y", "z": "z"})
    warnings = rs.select(script, objective="y", delta=0.5, rare=1, seed=1).warnings
    notes = [each for each in warnings if "changed nothing" in each]
    assert [evidence in each for each in notes] == [True] * bool(evidence)


def test_a_flag_that_was_passed_is_not_advised():
    def model(x, _):
        random.seed()
        return x + random.random() + np.random.default_rng().random()

    result = rs.select(model, [1, 2], delta=0.5, seed=1, **GLOBALS)
    assert "not repeatable" in result.warnings[0]
    assert "seed_globals" not in result.warnings[0]


def test_the_command_prints_a_warning_once(tmp_path):
    (tmp_path / "model.py").write_text(
        "import random, simopt_rs as rs\n"
        "simulator = rs.FunctionSimulator(lambda x, _: x + random.random(), [1, 2])"
    )
    done = cli("run", tmp_path / "model.py", "--delta", 0.5, "--seed", 1)
    assert " ".join((done.stdout + done.stderr).split()).count("is not repeatable") == 1


def test_a_lead_on_cases_is_no_fact_if_a_case_has_noise():
    def model(skill, scenario):
        return scenario.case + skill + scenario.rng(str(skill)).normal()

    result = rs.select(model, [0, 0.01], cases=range(100), maximize=True, seed=1)
    text = " ".join(str(result).split())
    assert "In one run of each of these 100 cases" in text
    assert "leads" not in text
