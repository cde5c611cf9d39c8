"""A finite set of scenarios."""

import itertools
import json
import threading

import numpy as np
import pandas as pd
import pytest

import simopt_rs as rs
from tests.helpers import assert_same_run, cli

RNG = np.random.default_rng(0)
#: Sorted by topic. A is better on the first topic alone.
RIGHT = {
    "A": RNG.random(500) < np.repeat([0.9, 0.5, 0.4, 0.3, 0.2], 100),
    "B": RNG.random(500) < 0.6,
    "C": RNG.random(500) < 0.6,
}


def score(prompt, scenario):
    return RIGHT[prompt][scenario.case]


def seen(seed, cases, **settings):
    """The cases that each of two equal alternatives was given, in order."""
    found = {0: [], 1: []}

    def model(which, scenario):
        found[which].append(scenario.case)
        return (scenario.index + which) % 2

    rs.select(model, [0, 1], cases=cases, seed=seed, verify=False, **settings)
    return found


def test_they_are_shuffled_by_the_seed_shared_and_never_repeated():
    first = seen(1, range(60))
    assert first[0] == first[1] != sorted(first[0]) == list(range(60))
    assert first == seen(1, iter(range(60)), n0=1000) != seen(2, range(60))
    assert first[0][:5] == [27, 58, 32, 41, 50]  # Checkpoints rest on this order.


def test_every_order_is_as_likely():
    orders = [tuple(seen(seed, ["a", "b", "c"])[0]) for seed in range(180)]
    counts = [orders.count(order) for order in itertools.permutations("abc")]
    assert min(counts) > 30 - 3 * 5


def test_a_frame_gives_its_rows_and_a_mapping_its_values():
    assert {"day": 2} in seen(1, pd.DataFrame({"day": [1, 2]}))[0]
    assert sorted(seen(1, {"a": 1, "b": 2})[0]) == [1, 2]


def test_a_sorted_test_set_does_not_mislead():
    results = [
        rs.select(score, ["A", "B"], cases=range(500), maximize=True, delta=0.01, seed=seed)
        for seed in range(10)
    ]
    assert sum(result.selected == ("B",) for result in results) >= 9
    assert np.mean([result.simulations for result in results]) < 700


def test_when_they_run_out_it_says_who_leads_and_how_sure_that_is():
    result = rs.select(score, ["B", "C"], cases=range(500), maximize=True, seed=1)
    assert (result.counts.tolist(), result.converged) == ([500, 500], False)
    leader, rival = sorted("BC", key=lambda prompt: -RIGHT[prompt].mean())
    text = " ".join(str(result).split())
    assert f"On these 500 cases, {leader} leads {rival}, by {RIGHT[leader].mean():g}" in text
    assert "The cases have run out" in text
    assert json.loads(result.to_json())["stopped_by"] == "the end of the cases"


@pytest.mark.parametrize(
    "procedure",
    [
        rs.Procedure(stopping=rs.MaxSimulations(1000)),
        rs.Procedure(target=rs.Rank(), posterior=rs.AnytimeEvidence()),
        rs.Procedure(objective="p99(value)"),
        rs.bayes_rs(delta=0.001),
        rs.kn_plus_plus(delta=0.001),
    ],
)
@pytest.mark.parametrize("count", [3, 33])
def test_no_procedure_goes_beyond_them(procedure, count):
    simulator = rs.FunctionSimulator(lambda k, s: np.sin(k * s.case + 1), [1, 2, 3])
    assert procedure.run(simulator, cases=range(count), seed=1).counts.max() == count


def test_a_group_pools_its_items_and_counts_as_one_scenario():
    groups = np.split(np.arange(500), np.arange(10, 500, 25))
    result = rs.select(score, ["B", "C"], cases=groups, maximize=True, seed=1)
    assert result.counts.tolist() == [len(groups)] * 2
    assert result.averages() == pytest.approx([RIGHT["B"].mean(), RIGHT["C"].mean()])


@pytest.mark.slow
def test_every_way_to_run_gives_the_same(tmp_path):
    class Batched(rs.FunctionSimulator):
        def simulate_batch(self, prompt, scenarios):
            return RIGHT[prompt][[scenario.case for scenario in scenarios]]

    procedure, given = rs.Procedure(maximize=True), {"cases": range(100, 190), "seed": 3}
    simulator = rs.FunctionSimulator(score, list(RIGHT))
    serial = procedure.run(simulator, **given)
    run = procedure.start(list(RIGHT), **given)
    while not run.done:
        for request in run.ask():
            run.tell(request, score(request.alternative, request.scenario))
    stored = procedure.run(simulator, workers=2, checkpoint=tmp_path / "c", **given)
    resumed = procedure.run(simulator, checkpoint=tmp_path / "c", **given)
    assert resumed.resumed == serial.simulations
    for other in (
        run.result(),
        stored,
        resumed,
        procedure.run(Batched(score, list(RIGHT)), **given),
    ):
        assert_same_run(other, serial)


@pytest.mark.parametrize("others", [None, [3, 2, 1], [1, 2, 3, 4]])
def test_a_checkpoint_refuses_other_cases(tmp_path, others):
    call = {"model": score, "alternatives": ["A", "B"], "delta": 1, "checkpoint": tmp_path / "c"}
    rs.select(cases=[1, 2, 3], **call)
    with pytest.raises(rs.CheckpointError, match="made with 3 cases"):
        rs.select(cases=others, **call)


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ([], "at least two items, but has 0"),
        ([1], "at least two"),
        (500, r"range\(500\)"),
        ("questions.csv", "the items themselves"),
        ({1, 2}, "cannot be a set"),
        (range(10**30), "more than 10,000,000"),
    ],
)
def test_faulty_cases_are_refused_before_any_simulation(cases, message):
    with pytest.raises(rs.InputError, match=message):
        rs.select(lambda *_: 1 / 0, [1, 2], cases=cases)


def test_errors_lead_to_cases_and_name_the_case():
    with pytest.raises(rs.ModelError, match="give the data as cases="):
        rs.select(lambda x, s: [x, 2][s.index], [1, 2], delta=1)
    with pytest.raises(rs.ModelError) as unrelated:
        rs.select(lambda x, _: [x][1], [1, 2], delta=1)
    assert "cases=" not in str(unrelated.value)
    with pytest.raises(rs.ModelError, match="has no case"):
        rs.select(score, ["A"], delta=1)
    with pytest.raises(rs.ModelError, match="case 0") as caught:
        rs.select(lambda _, s: 1 / s.case, [1], cases=[2, 1, 0])
    assert caught.value.scenario.case == 0


def test_on_the_command_line(tmp_path):
    file = tmp_path / "days.py"
    file.write_text(
        "import simopt_rs as rs\n"
        "days = list(range(1, 41))\n"
        "def model(staff, scenario):\n"
        "    return {'wait': [scenario.case / staff, 0], 'wages': staff}\n"
        "simulator = rs.FunctionSimulator(model, [0, 1, 4, 8])\n"
    )
    flags = ["--cases", "days", "--skip-failed", "--objective", "wages", "--delta", "1%"]
    done = cli("run", file, *flags, "--constraint", "share(wait > 12) <= 0.1 ~ 5%", "--json")
    found = json.loads(done.stdout)
    assert (found["selected"], found["cases"], found["failed"][0]["label"]) == (["4"], 40, "0")


class Day:
    def __init__(self, jobs):
        self.jobs = jobs


HOLDERS = {
    "a list": (list, lambda case: case),
    "an array": (np.array, lambda case: case),
    "within a dict": (lambda jobs: {"jobs": list(jobs)}, lambda case: case["jobs"]),
    "within an object": (lambda jobs: Day(list(jobs)), lambda case: case.jobs),
}


@pytest.mark.parametrize(("make", "jobs_of"), HOLDERS.values(), ids=HOLDERS)
def test_a_case_that_is_changed_in_place_reaches_no_other_design(make, jobs_of):
    table = np.random.default_rng(0).exponential(10, (12, 8))
    days = [make(row) for row in table]

    def model(rule, scenario):
        jobs = jobs_of(scenario.case)
        if rule == "shortest first":
            jobs.sort()
        return np.cumsum(jobs).mean()

    result = rs.select(model, ["shortest first", "fifo"], cases=days, n0=12, delta=1, seed=1)
    expected = [np.sort(table).cumsum(axis=1).mean(), table.cumsum(axis=1).mean()]
    assert result.averages() == pytest.approx(expected)
    assert np.array_equal([jobs_of(day) for day in days], table)


def test_a_request_hands_out_a_fresh_case_each_time():
    request = rs.Procedure(delta=1).start([1, 2], cases=[[2, 1], [2, 1]]).ask()[0]
    request.scenario.case.sort()
    assert request.scenario.case == [2, 1]


def test_a_case_that_the_model_knows_or_that_cannot_be_copied_stays_itself():
    answers = {Day([]): size for size in range(12)}
    settings = {"n0": 12, "delta": 1, "seed": 1}
    known = rs.select(lambda x, s: x + answers[s.case], [0, 1], cases=list(answers), **settings)
    locked = [(size, threading.Lock()) for size in range(12)]
    shared = rs.select(lambda x, s: x + s.case[0], [0, 1], cases=locked, **settings)
    assert list(known.averages()) == list(shared.averages()) == [5.5, 6.5]
