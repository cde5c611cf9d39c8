"""A model that the run knows to be faulty heads its result, and a sound one does not."""

import itertools
import json
import math
import os
import random

import numpy as np
import pytest
from numpy.random import default_rng

import simopt_rs as rs
from simopt_rs.execution.backends.divergence import may_diverge
from simopt_rs.execution.serialization.object_graph import ObjectGraph
from tests.execution.models import Ward, counted, leaky
from tests.execution.suspects import FAULTY, GLOBALS, SOUND, same_average
from tests.helpers import assert_same_run, noisy

QUESTION = {"delta": 0.5, "seed": 1, "max_simulations": 3000}


@pytest.mark.parametrize("name", FAULTY)
def test_a_fault_is_the_first_line(name):
    make, options, cause, evidence = FAULTY[name]
    result = rs.select(make(), [1, 2, 3], **options, **QUESTION)
    first = str(result).splitlines()[0]
    assert first.startswith("The answer is NOT VALID.")
    assert cause in first
    (fault,) = result.faults
    assert evidence in fault
    assert "Confidence" not in str(result)


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_model_is_valid_and_gets_a_note_that_fits(name):
    make, options, note = SOUND[name]
    result = rs.select(make(), [1, 2, 3], **QUESTION | options)
    assert result.valid
    assert "VALID" not in str(result)
    about_the_model = [each for each in result.warnings if each.startswith(("The model", "All"))]
    assert [note in each for each in about_the_model] == [True] * bool(note)


@pytest.mark.parametrize("name", ["a list never cleared", "a misspelt setting", "random.seed"])
def test_check_names_the_same_cause_and_promises_no_saving(name):
    make, options, cause, _ = FAULTY[name]
    found = rs.check(make(), [1, 2, 3], seed=1, **options)
    (problem,) = found.problems
    assert cause in problem
    assert "save" not in str(found)


def test_a_list_left_long_by_an_earlier_run_is_found_and_left_whole():
    waits = [1.0] * 200_000

    def model(x, scenario):
        waits.append(1e4 * noisy(x, scenario))
        return float(np.mean(waits[::-1000])) + len(waits)

    result = rs.select(model, [1, 2], delta=1e4, seed=1)
    assert "It changes waits" in result.faults[0]
    assert len(waits) == 200_000 + result.simulations + 1


@pytest.mark.parametrize("name", ["a list never cleared", "a misspelt setting", "random.seed"])
def test_a_fault_is_found_on_workers_too(name):
    make, options, cause, _ = FAULTY[name]
    result = rs.select(make(), [1, 2, 3], workers=2, **options, **QUESTION)
    assert cause in result.faults[0]


def test_every_form_of_the_result_carries_the_fault(tmp_path):
    Ward.reset()
    result = rs.select(leaky, Ward.DESIGNS, delta=1, seed=1, checkpoint=tmp_path / "c")
    line = "The answer is NOT VALID. The model leaks state between replications."
    result.report(tmp_path / "report.html")
    assert f"<h1>{line}</h1>" in (tmp_path / "report.html").read_text("utf-8")
    assert result._repr_html_().index(line) < result._repr_html_().index("Selected")
    assert "NOT VALID" in repr(result)
    document = json.loads(result.to_json())
    assert (document["valid"], document["faults"]) == (False, list(result.faults))
    (tmp_path / "r.json").write_text(result.to_json(samples=True))
    resumed = rs.select(leaky, Ward.DESIGNS, delta=1, checkpoint=tmp_path / "c")
    analyses = [rs.analyze(each) for each in (result, tmp_path / "c", tmp_path / "r.json")]
    assert [str(each).splitlines()[0] for each in (resumed, *analyses)] == [line] * 4


def test_watching_the_seeds_leaves_the_libraries_as_they_were():
    before = random.seed, random.Random, np.random.seed, np.random.RandomState, default_rng
    result = rs.select(lambda x, _: x + default_rng(7).random(), [1, 2], **QUESTION)
    assert "default_rng(7)" in result.faults[0]
    assert before == (
        random.seed,
        random.Random,
        np.random.seed,
        np.random.RandomState,
        default_rng,
    )


def test_a_model_that_reseeds_is_found_within_a_limit_that_the_run_would_spend():
    model, calls = counted(lambda x, _: x + random.Random(42).random())
    result = rs.select(model, [1, 2], max_simulations=60, seed=1)
    assert "reseeds itself" in result.faults[0]
    assert len(calls) <= 60


def test_one_alternative_listed_twice_is_no_fault():
    assert rs.select(noisy, [1, 1], **QUESTION).valid


def test_a_search_over_a_plateau_is_no_fault(caplog):
    with rs.Ranker(lambda x, s: s.rng().normal(), budget=60, seed=1) as ranker:
        ranker.rank([1, 2, 3])
    assert "identical" not in caplog.text


def logging_calls(path, shift):
    """A model that is `shift` higher on a worker, and counts its calls in a file."""
    home = os.getpid()

    def model(x, scenario):
        with path.open("a") as file:
            file.write(".")
        return noisy(x, scenario) + shift * (os.getpid() != home)

    return model


@pytest.mark.parametrize("limit", [20, 50])
def test_a_run_that_would_spend_its_limit_still_finds_that_workers_differ(tmp_path, limit):
    model = logging_calls(tmp_path / "calls", shift=0.01)
    with pytest.raises(rs.ModelError, match="not running your model"):
        rs.select(model, [0, 0.01], n0=10, max_simulations=limit, timeout=60, seed=1)
    assert len((tmp_path / "calls").read_text()) <= limit


def test_that_check_stays_within_the_limit_and_costs_only_the_last_cell(tmp_path):
    question = {"n0": 10, "max_simulations": 50, "seed": 1}
    result = rs.select(logging_calls(tmp_path / "calls", 0), [0, 0.01], workers=2, **question)
    assert (len((tmp_path / "calls").read_text()), result.simulations) == (50, 49)
    assert "Checking the model took 1 of" in result.warnings[0]
    serial = rs.select(noisy, [0, 0.01], **question)
    for row, whole in zip(result.samples, serial.samples, strict=True):
        assert row.tolist() == whole[: len(row)].tolist()


def test_workers_that_cannot_differ_give_the_serial_run_under_a_limit():
    question = {"n0": 10, "max_simulations": 50, "seed": 1}
    pooled = rs.select(noisy, [0, 0.01], workers=2, **question)
    assert_same_run(pooled, rs.select(noisy, [0, 0.01], **question))


def test_a_resumed_run_that_spends_its_limit_is_compared_with_its_checkpoint(tmp_path):
    options = {"n0": 10, "checkpoint": tmp_path / "c", "seed": 1}
    rs.select(noisy, [0, 0.01], max_simulations=20, **options)
    model, calls = counted(lambda x, s: noisy(x, s) + 0.01)
    with pytest.raises(rs.CheckpointError, match="but the model now gives"):
        rs.select(model, [0, 0.01], max_simulations=50, **options)
    assert len(calls) <= 50


def test_a_search_opens_with_the_fault_too():
    model = FAULTY["a list never cleared"][0]()
    settings = {"delta": 0.1, "max_simulations": 400, "seed": 1, **GLOBALS}
    found = rs.optimize(lambda x, s: model(x["staff"], s), {"staff": rs.Real(1, 3)}, **settings)
    assert not found.valid
    assert str(found).startswith("The answer is NOT VALID. The model leaks state")


def test_a_list_that_has_changed_around_the_same_average_is_a_changed_model(tmp_path):
    options = {"objective": "p90(waits)", "checkpoint": tmp_path / "c", "max_simulations": 60}
    rs.select(same_average, [1, 2], seed=1, **options)
    with pytest.raises(rs.CheckpointError, match="standard deviation"):
        rs.select(lambda rule, s: same_average(2 * rule, s), [1, 2], **options)


@pytest.mark.parametrize("name", ["a list never cleared", "a misspelt setting", "random.seed"])
def test_a_fault_is_found_after_the_first_alternative_is_set_aside(name):
    make, options, cause, _ = FAULTY[name]
    model = make()

    def fragile(x, scenario):
        if x == 1 and scenario.index:
            raise OverflowError
        return model(x, scenario)

    result = rs.select(fragile, [1, 2, 3], skip_failed=True, **options, **QUESTION)
    assert len(result.failed) == 1
    assert cause in result.faults[0]


def test_a_script_that_never_uses_the_varied_name_is_told_so_once(tmp_path):
    (tmp_path / "shop.py").write_text("import random\nN = 3\nspare = 2 * N\ncost = random.random()")
    script = rs.ScriptSimulator(tmp_path / "shop.py", rs.grid(N=[1, 2]))
    result = rs.select(script, objective="cost", **QUESTION)
    assert "identical output" in result.faults[0]
    assert result.warnings == result.faults


def test_a_script_that_spends_its_limit_is_compared_with_its_worker(tmp_path):
    text = "import os, random\nN = 3\ncost = N * random.random() + os.getpid() % 1000"
    (tmp_path / "shop.py").write_text(text)
    script = rs.ScriptSimulator(tmp_path / "shop.py", rs.grid(N=[1, 2]))
    with pytest.raises(rs.ModelError, match="not running your model"):
        rs.select(script, objective="cost", max_simulations=20, workers=2, seed=1)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("return x.id + x.set(3)", False),
        ("return sum(SIZES)", False),
        ("open('log', 'a').write('.')", False),
        ("return id(x)", True),
        ("return [len(each) for each in WARDS]", True),
        ("return [len(each) for each in {'a', 'bc'}]", True),
        ("return list({x, 'a'})", True),
        ("open('in', 'w').write(x); return open('out').read()", True),
    ],
)
def test_what_could_make_a_worker_differ(body, expected):
    notebook = {"__name__": "__main__", "WARDS": {"a", "bc"}, "SIZES": {1, 2}}
    exec(f"def model(x, s): {body}", notebook)
    graph = ObjectGraph([rs.FunctionSimulator(notebook["model"])])
    assert may_diverge(graph, has_own_scratch=False) == expected


@pytest.mark.parametrize("name", [each for each in FAULTY if FAULTY[each][3] == "waits"])
def test_a_list_never_cleared_is_found_within_a_limit_that_the_run_would_spend(name):
    make, options, cause, _ = FAULTY[name]
    model, calls = counted(make())
    result = rs.select(model, [1, 2, 3], max_simulations=150, seed=1, **options)
    assert cause in result.faults[0]
    assert len(calls) <= 150


def test_so_it_is_on_workers():
    make, options, cause, _ = FAULTY["a list never cleared"]
    result = rs.select(make(), [1, 2, 3], max_simulations=150, seed=1, workers=2, **options)
    assert cause in result.faults[0]


def test_check_takes_cases():
    found = rs.check(lambda x, s: x * s.case, [1, 2], cases=[3, 1, 4, 5, 9], seed=1)
    assert (found.ok, len(found.passed), found.correlation) == (
        True,
        2,
        {"value": pytest.approx(1)},
    )


@pytest.mark.parametrize("spare", range(1, 7))
def test_a_measurement_is_not_taken_for_a_leak_when_the_calls_run_out(spare):
    def run(limit):
        log, clock = [], map(math.sin, itertools.count())

        def model(x, _):
            log.append(x)
            return 9 * x + next(clock)

        return rs.select(model, [1, 2], delta=1, seed=1, max_simulations=limit)

    assert run(run(1000).simulations + spare).valid


def test_under_a_time_limit_a_leak_is_found_after_the_first_scenario(caplog):
    make, options, cause, _ = FAULTY["a list never cleared"]
    leaking, warned = make(), {}

    def model(x, scenario):
        warned[scenario.index] = cause in caplog.text
        return leaking(x, scenario)

    result = rs.select(model, [1, 2, 3], delta=0.5, max_seconds=600, seed=1, **options)
    assert warned[1]
    assert cause in result.faults[0]
