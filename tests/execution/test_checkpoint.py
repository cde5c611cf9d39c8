import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import attrs
import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.execution.fingerprint import fingerprint
from tests.execution.models import MEANS, SETTINGS, troubled, unbroken
from tests.helpers import FIXTURES, ROOT, assert_same_run, noisy


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run #1?.sqlite"


def never(*_):
    raise AssertionError("this was stored")


def test_a_finished_run_is_replayed_with_its_stored_seed(path):
    first = rs.select(noisy, MEANS, delta=0.2, checkpoint=path)
    assert_same_run(first, rs.select(never, MEANS, delta=0.2, checkpoint=path))


def test_a_failed_run_resumes(path):
    with pytest.raises(rs.ModelError):
        rs.select(troubled(None, lambda: 1 / 0), MEANS, checkpoint=path, **SETTINGS)
    assert_same_run(rs.select(noisy, MEANS, checkpoint=path, **SETTINGS), unbroken())


@pytest.mark.parametrize(
    ("means", "change"),
    [(MEANS, {"delta": 0.05}), (MEANS, {"target": rs.Rank()}), ([-0.1, *MEANS], {})],
)
def test_a_new_question_simulates_no_cell_twice(path, means, change):
    cells = []

    def model(mean, scenario):
        cells.append((mean, scenario.index))
        return noisy(mean, scenario)

    rs.select(model, MEANS, checkpoint=path, verify=False, **SETTINGS)
    continued = rs.select(model, means, checkpoint=path, verify=False, **SETTINGS | change)
    assert len(cells) == len(set(cells))
    assert_same_run(continued, rs.select(noisy, means, **SETTINGS | change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed 1, not 2"),
        ({"version": "v2"}, "'v1', not 'v2'"),
        ({"alternatives": {"new": 0, "a": 1.5}}, "'a' has other parameters"),
        ({"alternatives": {"b": 2}, "model": lambda *_: {"cost": 1}}, "changed model"),
    ],
)
def test_a_mismatch_is_refused_and_leaves_the_data_whole(path, change, message):
    call = {"alternatives": {"a": 1}, "delta": 1, "seed": 1, "version": "v1", "checkpoint": path}
    first = rs.select(noisy, **call)
    with pytest.raises(rs.CheckpointError, match=message):
        rs.select(**{"model": noisy} | call | change)
    assert_same_run(first, rs.select(never, **call))
    assert rs.analyze(path).samples == first.samples


@pytest.mark.parametrize("kind", ["text", "other database", "newer"])
def test_a_file_that_is_not_ours_is_left_untouched(path, kind):
    if kind == "text":
        path.write_text("my thesis\n" * 100)
    else:
        if kind == "newer":
            rs.select(noisy, [1], delta=1, checkpoint=path)
        with closing(sqlite3.connect(path)) as db:
            db.executescript("PRAGMA user_version = 5; CREATE TABLE mine (x)")
    before = path.read_bytes()
    with pytest.raises(rs.CheckpointError, match="newer format" if kind == "newer" else "not a"):
        rs.select(noisy, [1], delta=1, checkpoint=path)
    assert path.read_bytes() == before


def test_a_second_writer_is_refused_but_a_reader_is_not(path):
    seen = []

    def look(step):
        with pytest.raises(rs.CheckpointError, match="in use"):
            rs.select(noisy, MEANS, checkpoint=path, **SETTINGS)
        seen.append(rs.analyze(path).simulations == step.simulations)

    assert_same_run(rs.select(noisy, MEANS, checkpoint=path, progress=look, **SETTINGS), unbroken())
    assert seen
    assert all(seen)


def test_a_full_disk_is_explained_and_the_run_resumes(path):
    script = f"""
import resource, signal, simopt_rs as rs
from tests.execution.models import *
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))
try:
    rs.select(noisy, MEANS, checkpoint={str(path)!r}, **SETTINGS)
except rs.CheckpointError as error:
    print(error.result.simulations, error)
"""
    said = subprocess.check_output([sys.executable, "-Bc", script], cwd=ROOT, text=True)
    assert "disk is full" in said
    assert rs.analyze(path).simulations == int(said.split()[0]) > 0
    assert_same_run(rs.select(noisy, MEANS, checkpoint=path, **SETTINGS), unbroken())


def shop(design, scenario):
    return {"profit": noisy(design["size"], scenario), "wait": noisy(3 * design["size"], scenario)}


SHOP = {
    "alternatives": {
        "small'; DROP TABLE x; --": {"size": 0},
        "groß": {"size": 1},
        "3": {"size": 3},
    },
    "objective": "profit",
    "maximize": True,
    "constraints": [rs.AtMost("wait", 5, tolerance=0.5)],
    "delta": 0.2,
    "version": "1",
}


def test_format_1_opens_for_analysis_and_resumes(path):
    shutil.copy(FIXTURES / "checkpoint-format-1.sqlite", path)
    analysed = rs.analyze(path, delta=0.2)
    assert (analysed.selected, analysed.seed, analysed.simulations) == (("groß",), 5, 45)
    assert analysed.outputs["wait"]["3"][14] == shop({"size": 3}, rs.Scenario(5, 14))["wait"]
    for controls in (False, True):  # The first opening migrates it; format 1 holds no luck.
        resumed = rs.select(
            lambda x, s: never() if s.index < 15 else shop(x, s),
            checkpoint=path,
            controls=controls,
            **SHOP,
        )
        assert (resumed.selected, resumed.resumed >= 45) == (({"size": 1},), True)
        if not controls:
            assert_same_run(resumed, rs.select(shop, seed=5, controls=False, **SHOP))


def test_independent_sampling(path):
    procedure, simulator = rs.ocba(max_simulations=90), rs.FunctionSimulator(noisy, MEANS)
    first = procedure.run(simulator, checkpoint=path)
    assert rs.analyze(path).samples == first.samples


@attrs.define
class Node:
    _rate: float
    neighbour: object = None


def test_fingerprints_follow_values():
    def closure(k):
        return lambda: k

    loop = Node(1)
    loop.neighbour = loop
    long = np.zeros(5000)
    distinct = [
        Node(1),
        Node(2),
        loop,
        closure(1),
        closure(2),
        long,
        np.where(np.arange(5000) == 2500, 1, long),
    ]
    distinct += [1, "1", [1], {"a": 1}, {"a": 1 + 1e-15}]
    assert len(set(map(fingerprint, distinct))) == len(distinct)
    assert fingerprint({"a": np.int64(1), "b": (2.0,)}) == fingerprint({"b": [2], "a": 1})


def test_methods_and_lambdas_have_fingerprints_of_their_own():
    functions = [Node(1).__repr__, Node(2).__repr__, lambda x: x + 1, lambda x: x - 1, lambda x: 2]
    assert len(set(map(fingerprint, functions))) == len(functions)


def test_an_alternative_that_was_never_reached_is_not_forgotten(path):
    with pytest.raises(rs.ModelError):
        rs.select(lambda x, s: noisy(1 / x, s), [1, 2, 0], delta=1, checkpoint=path)
    result = rs.analyze(path)
    assert (result.labels, result.confidence) == (("1", "2", "0"), 0)


def test_a_refused_question_does_not_replace_the_stored_one(path):
    first = rs.select(noisy, [0, 3], delta=0.1, maximize=True, checkpoint=path)
    with pytest.raises(rs.InputError, match="cots"):
        rs.select(noisy, [0, 3], delta=0.1, objective="cots", checkpoint=path)
    assert rs.analyze(path).indices == first.indices == (1,)
