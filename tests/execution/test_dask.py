"""On a real scheduler with worker processes, all on loopback."""

import json
import random

import pytest
from distributed import Client, LocalCluster

import simopt_rs as rs
from tests.execution.models import MEANS, SETTINGS, CountsArrivals, die, hang, troubled, unbroken
from tests.helpers import ROOT, assert_same_run, cli, noisy

pytestmark = pytest.mark.xdist_group("dask")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as c,
    ):
        yield c


def test_it_gives_the_serial_run_and_each_worker_loads_the_model_once(client, tmp_path):
    result = rs.select(CountsArrivals(tmp_path / "log"), executor=client, **SETTINGS)
    assert_same_run(result, unbroken())
    arrivals = (tmp_path / "log").read_text().split()
    assert 1 <= len(arrivals) == len(set(arrivals))


def test_the_frequentist_guarantee_with_constraints_and_a_checkpoint(client, tmp_path):
    def model(x, scenario):
        return {"cost": noisy(x, scenario), "wait": noisy(-3 * x, scenario)}

    settings = {"guarantee": "frequentist", "objective": "cost", "delta": 0.5, "seed": 1}
    settings["constraints"] = [rs.AtMost("wait", -1.5, tolerance=0.5)]
    result = rs.select(model, [0, 1, 3], executor=client, checkpoint=tmp_path / "c", **settings)
    assert result.selected == (1,)
    assert_same_run(result, rs.select(model, [0, 1, 3], **settings))


def test_global_generators_need_single_threaded_workers(client):
    simulator = rs.FunctionSimulator(lambda x, _: x * random.random(), [1, 2], seed_globals=True)
    assert_same_run(
        rs.select(simulator, executor=client, **SETTINGS), rs.select(simulator, **SETTINGS)
    )
    threaded = LocalCluster(n_workers=1, threads_per_worker=2, **LOOPBACK)
    with threaded, Client(threaded) as other, pytest.raises(rs.InputError, match="threads"):
        rs.select(simulator, executor=other, **SETTINGS)


def test_a_timeout_is_enforced_on_the_worker(client, tmp_path):
    model, settings = troubled(tmp_path / "once", hang), {"n0": 10, "delta": 9, "seed": 1}
    result = rs.select(model, [0.6], executor=client, timeout=2, retries=1, **settings)
    assert_same_run(result, rs.select(noisy, [0.6], **settings))


def test_the_command_takes_a_scheduler_address(client):
    arguments = ("run", ROOT / "models/inventory.py", "--seed", 1, "--json", "--delta", 1)
    remote = cli(*arguments, "--scheduler", client.scheduler.address)
    assert json.loads(remote.stdout) == json.loads(cli(*arguments).stdout)


def test_a_killed_worker_changes_nothing(client, tmp_path):
    result = rs.select(troubled(tmp_path / "once", die), MEANS, executor=client, **SETTINGS)
    assert (tmp_path / "once").exists()
    assert_same_run(result, unbroken())
