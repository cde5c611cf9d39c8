"""Headings that could mean several things, each in a table that shows what it means there."""

import numpy as np
import pytest

import simopt_rs as rs
from tests.reading.experiments import as_text
from tests.reading.test_readings import crossed, offered

RESULTS = np.random.default_rng(3).normal([[20], [21], [22]], size=(3, 5)).round(2)
WORDS = ["calm", "fog", "heat", "ice", "storm"]


def long(header, designs, others):
    """`others` gives the cells between the design and the result, for the positions of a run."""
    rows = [
        [design, *others(d, k), RESULTS[d, k]]
        for d, design in enumerate(designs)
        for k in range(RESULTS.shape[1])
    ]
    return as_text([header.split(","), *rows])


def numbered(design, replication):
    return [replication + 1]


@pytest.mark.parametrize(
    ("header", "designs", "others", "arguments"),
    [
        ("algorithm,seed,instance,y", "abc", lambda d, k: [k, WORDS[k]], {}),
        ("algorithm,instance_id,y", "abc", lambda d, k: [5 * d + k], {}),
        ("threads,dataset,y", [1, 2, 4], lambda d, k: [WORDS[k]], {}),
        ("dataset,run,y", WORDS[:3], numbered, {}),
        ("dataset,run,capex,y", WORDS[:3], lambda d, k: [k, 100 * d], {"objective": "y"}),
        ("item,run,y", WORDS[:3], lambda d, k: [5 * d + k], {}),
        ("item,capex,y", WORDS[:3], lambda d, k: [100 * d], {"independent": True}),
        ("iteration,replication,y", [1, 2, 3], numbered, {}),
        ("id,rep,y", [1, 2, 3], numbered, {}),
        ("day,rep,y", [1, 2, 3], numbered, {}),
        ("initial seeds,run,y", [5, 10, 20], numbered, {}),
        ("servers,scenario,y", [2, 3, 4], numbered, {}),
        ("policy,scenario,y", "abc", lambda d, k: [WORDS[k]], {}),
        ("policy,env_seed,agent_seed,y", "abc", lambda d, k: [k, 100 * d + k], {}),
        ("policy,rep,base_seed,y", "abc", lambda d, k: [k, 42], {}),
        ("policy,rep,n_reps,y", "abc", lambda d, k: [k, 5], {}),
        ("design,i,y", "abc", numbered, {"independent": True, "objective": "y"}),
        ("design,run,i,y", "abc", lambda d, k: [5 * d + k, k], {"objective": "y"}),
        ("tills,i,y", [2, 4, 8], numbered, {"independent": True, "alternative": "tills"}),
        ("rank,run,y", [4, 8, 16], lambda d, k: [5 * d + k], {"objective": "y"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_long_table_with_one_reading(read, header, designs, others, arguments):
    found = read(long(header, designs, others), **arguments)
    assert found.samples == rs.Samples(RESULTS, list(map(str, designs)))


@pytest.mark.parametrize(
    ("header", "designs", "others"),
    [
        ("time,rep,y", [1000, 5000, 9000], numbered),
        ("episode,seed,y", [100, 200, 500], numbered),
        ("k,dataset,y", [1, 2, 3], lambda d, k: [WORDS[k]]),
        ("servers,scenario,y", [2, 3, 4], lambda d, k: [WORDS[k]]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_long_table_in_doubt_is_read_by_the_first_offer(read, header, designs, others):
    content = long(header, designs, others)
    found = read(content, **offered(read, content)[0])
    assert found.samples == rs.Samples(RESULTS, list(map(str, designs)))


def test_repeats_on_each_instance_are_not_taken_for_designs(read):
    content, results = crossed("algorithm,dataset,sim,y", "ab", WORDS, range(3))
    found = read(content, **offered(read, content)[0])
    assert np.array([*found.samples]) == pytest.approx(results.mean(2))


def test_the_id_of_a_configuration_does_not_pair_runs_unasked(read):
    content, _ = crossed("model,config_id,y", "ab", ["c1", "c2", "c3"])
    with pytest.raises(rs.InputError, match=r"each combination|single run"):
        read(content)


@pytest.mark.parametrize(
    ("header", "arguments"),
    [
        ("seed,wait_A,wait_B,cost_A,cost_B", {}),
        ("seed,old wait,new wait,old cost,new cost", {"objective": "wait"}),
    ],
)
def test_a_column_for_each_quantity_of_each_alternative(read, header, arguments):
    rows = [[k, a, b, 40 * c, 50 * c] for k, (a, b, c) in enumerate(RESULTS.T)]
    content = as_text([header.split(","), *rows])
    found = read(content, **arguments, **offered(read, content, **arguments)[0])
    assert found.samples == rs.Samples(RESULTS[:2], header.split(",")[1:3])


def test_statistics_of_one_design_are_not_offered_as_alternatives(read):
    rows = [[k, a, 3 * b, c / 9, c / 2] for k, (a, b, c) in enumerate(RESULTS.T)]
    header = ["rep", "avg_wait", "max_wait", "avg_queue", "max_queue"]
    assert not offered(read, as_text([header, *rows]))


@pytest.mark.parametrize(
    "header",
    ["design,1,2,3,4,5", "x,1,2,3,4,5", ",Run 1,Run 2,Run 3,Run 4,Run 5", "id,r1,r2,r3,r4,r5"],
)
def test_a_row_for_each_design(read, header):
    rows = [[name, *results] for name, results in zip(WORDS, RESULTS, strict=False)]
    assert read(as_text([header.split(","), *rows])).samples == rs.Samples(RESULTS, WORDS[:3])


def test_a_run_that_was_cut_short_gets_a_warning(read):
    content, _ = crossed("design,rep,step,y", "ab", range(4), range(6))
    found = read(content[: content.rindex("b,3,5")])
    assert "1 of the runs ended before step 5" in " ".join(found.warnings)


def test_an_error_text_is_no_factor_though_another_run_failed_without_one(read):
    rows = [[rule, k, RESULTS[d, k], ""] for d, rule in enumerate("ab") for k in range(5)]
    rows[1][2] = ""
    rows.insert(5, ["b", 0, "", "out of memory"])
    found = read(as_text([["rule", "rep", "y", "error"], *rows]), skip_missing=True)
    assert found.labels == ("a", "b")


def test_a_shuffled_switch_with_lost_runs_is_not_pooled_in_silence(read):
    cells = [(rule, cache) for rule in "ab" for cache in ["true"] * 7 + ["false"] * 6]
    order = np.random.default_rng(2).permutation(len(cells))
    rows = [[f"x{k * 7919:x}", *cells[k], 5 + k * 7 % 29 / 4] for k in order]
    content = as_text([["run id", "rule", "cache", "y"], *rows])
    assert offered(read, content)[0] == {"alternative": ["rule", "cache"]}


def test_one_stray_cell_is_no_second_reading(read):
    rows = [[5 * d + k, "LOCAL", 2**d, RESULTS[d, k]] for d in range(3) for k in range(5)]
    rows[0][1] = "local."
    found = read(as_text([["run", "source", "batch", "y"], *rows]))
    assert found.samples == rs.Samples(RESULTS, ["1", "2", "4"])


def test_workers_that_take_the_runs_in_turn_are_no_factor(read):
    rows = [[k, "abc"[k // 10], 5 + k * 7 % 11 / 4, k % 4] for k in range(30)]
    found = read(as_text([["run", "design", "y", "worker"], *rows]), objective="y")
    assert found.labels == ("a", "b", "c")
