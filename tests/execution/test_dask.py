"""On a real scheduler with worker processes, all on loopback."""

import json
import os
import random
import threading
import time

import dask
import pytest
from distributed import Client, LocalCluster

import simopt_rs as rs
from tests.execution.models import (
    MEANS,
    SETTINGS,
    CountsArrivals,
    Plant,
    Ward,
    die,
    hang,
    troubled,
    unbroken,
)
from tests.execution.workshop import WORKSHOP, assert_like_serial, changed
from tests.helpers import ROOT, assert_same_run, cli, noisy

pytestmark = pytest.mark.xdist_group("dask")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module", autouse=True)
def patience_with_restarts():
    """A cluster drops a worker for good if that is down 15 s after a death, as under load."""
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}):
        yield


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


@pytest.mark.slow
def test_global_generators_need_single_threaded_workers(client):
    simulator = rs.FunctionSimulator(lambda x, _: x * random.random(), [1, 2], seed_globals=True)
    assert_same_run(
        rs.select(simulator, executor=client, **SETTINGS), rs.select(simulator, **SETTINGS)
    )
    threaded = LocalCluster(n_workers=1, threads_per_worker=2, **LOOPBACK)
    with threaded, Client(threaded) as other, pytest.raises(rs.InputError, match="threads"):
        rs.select(simulator, executor=other, **SETTINGS)


@pytest.mark.slow
def test_a_timeout_is_enforced_on_the_worker(client, tmp_path):
    model, settings = troubled(tmp_path / "once", hang), {"n0": 10, "delta": 9, "seed": 1}
    result = rs.select(model, [0.6], executor=client, timeout=2, retries=1, **settings)
    assert_same_run(result, rs.select(noisy, [0.6], **settings))


@pytest.mark.slow
def test_the_command_takes_a_scheduler_address(client):
    arguments = ("run", ROOT / "models/inventory.py", "--seed", 1, "--json", "--delta", 1)
    remote = cli(*arguments, "--scheduler", client.scheduler.address)
    assert json.loads(remote.stdout) == json.loads(cli(*arguments).stdout)


def test_a_killed_worker_changes_nothing(client, tmp_path):
    result = rs.select(troubled(tmp_path / "once", die), MEANS, executor=client, **SETTINGS)
    assert (tmp_path / "once").exists()
    assert_same_run(result, unbroken())


def test_workers_keep_their_own_state_and_get_the_callers_changes(client, imported):
    assert_like_serial(changed(imported("workshop", WORKSHOP)), executor=client)


@pytest.mark.slow
def test_workers_run_the_callers_settings(client, monkeypatch):
    for level in (3, 4):
        monkeypatch.setattr(Ward, "nurses", level)
        result = rs.select(lambda *_: Ward.nurses, [1], delta=1, executor=client, verify=False)
        assert result.means[0] == level


@pytest.mark.slow
def test_a_restart_changes_nothing(client):
    restart = threading.Thread(target=client.restart)

    def model(x, scenario):
        time.sleep(0.01)
        return noisy(x, scenario)

    def after_a_batch(_):
        if restart.ident is None:
            restart.start()

    settings = SETTINGS | {"controls": False}
    result = rs.select(model, MEANS, executor=client, progress=after_a_batch, **settings)
    restart.join()
    assert_same_run(result, rs.select(noisy, MEANS, **settings))


def test_a_client_that_closes_hands_back_the_result(client):
    other = Client(client.scheduler.address, set_as_default=False)
    with pytest.raises(rs.ModelError, match=r"closed|broke") as caught:
        rs.select(noisy, [0, 0.01], delta=1e-3, executor=other, progress=lambda _: other.close())
    assert caught.value.result.selected


@pytest.mark.slow
def test_a_killed_worker_error_is_not_tried_again(tmp_path):
    def fatal(*_):
        (tmp_path / str(os.getpid())).touch()
        die()

    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as own,
        pytest.raises(rs.ModelError, match="took 4 Dask workers down"),
    ):
        rs.select(fatal, [1], delta=1, executor=own, retries=3)
    assert len(list(tmp_path.iterdir())) == 4


@pytest.fixture
def late():
    """A cluster whose one worker, of four threads, joins after the run has begun."""
    with (
        LocalCluster(n_workers=0, threads_per_worker=4, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as own,
    ):
        threading.Timer(0.3, cluster.scale, [1]).start()
        yield own


def test_an_empty_cluster_is_reported_and_its_late_threads_are_still_vetted(late, caplog):
    with pytest.raises(rs.InputError, match="threads"):
        rs.select(lambda *_: random.random(), [1], delta=1, seed_globals=True, executor=late)
    assert "has no workers" in caplog.text
    settings = {"delta": 0.5, "seed": 1}
    assert_same_run(rs.select(Plant(), executor=late, **settings), rs.select(Plant(), **settings))


@pytest.mark.slow
def test_late_workers_are_used_within_the_batch(late):
    def model(x, scenario):
        started = time.time()
        time.sleep(0.15)
        return {"cost": noisy(x, scenario), "start": started, "end": time.time()}

    result = rs.select(model, [1], objective="cost", n0=20, max_simulations=20, executor=late)
    start, end = result.outputs["start"][0], result.outputs["end"][0]
    assert max(((start <= moment) & (moment < end)).sum() for moment in start) > 2
